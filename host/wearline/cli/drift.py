"""`wearline drift`."""

import json as json_module
import math
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from ..errors import InputError
from ..notes import Note, sentences
from . import options

if TYPE_CHECKING:
    from ..lifetime.degradation.units import Readings


def drift(
    file: Annotated[Path, Argument(help="Columns: unit, time (a number, in any unit), value.")],
    threshold: Annotated[
        str | None,
        Option(
            metavar="VALUE",
            help="Where life ends: a value, or a change from the first reading such as +5%.",
        ),
    ] = None,
    method: Annotated[
        str | None,
        Option(help="wiener, gamma, gaussian-process or line.", show_default="gaussian-process"),
    ] = None,
    alone: Annotated[
        bool, Option("--alone", help="Learn nothing from the other units in the file.")
    ] = False,
    score: Annotated[
        bool, Option("--score", help="Score every method, leaving out one unit at a time.")
    ] = False,
    mapping: Annotated[
        list[str] | None,
        Option("--map", metavar="FIELD=COLUMN", help="Which column is unit, time or value."),
    ] = None,
    json: options.Json = False,
) -> None:
    """Detect drift in measured degradation, and predict the time to a threshold."""
    from ..lifetime.degradation.prediction import DEFAULT_METHOD, METHODS
    from ..readers.datasets.degradation import read_degradation
    from ..readers.logs.columns import parse_mapping
    from ..views.text import terminal

    if method is not None and method not in METHODS:
        raise InputError(f"unknown --method; choose from {', '.join(METHODS)}")
    if score and (method or alone):
        raise InputError("--score tries every method, alone too; leave out --method and --alone")
    limit, relative = _parse_threshold(threshold)
    columns = parse_mapping(mapping or [], ("unit", "time", "value"))
    units, time_name, notes = read_degradation(file, columns)
    try:
        with terminal.progress("Fitting"):
            if score:
                result = _score(units, limit, relative, notes)
            else:
                result = _predict(units, limit, relative, method or DEFAULT_METHOD, alone, notes)
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
    terminal.warn(notes)
    if json:
        print(json_module.dumps({"time": time_name, **result, "notes": sentences(notes)}, indent=2))
    elif score:
        _show_scores(result)
    else:
        _show_units(result, time_name)


def _parse_threshold(text: str | None) -> tuple[float | None, bool]:
    if text is None:
        return None, False
    relative = text.strip().endswith("%")
    try:
        value = float(text.strip().removesuffix("%"))
    except ValueError:
        value = math.nan
    if not abs(value) < 1e30:
        raise InputError(f"--threshold is {text!r}; give a value, or a change such as +5% or -20%")
    return value / 100 if relative else value, relative


def _predict(
    units: "Readings",
    limit: float | None,
    relative: bool,
    method: str,
    alone: bool,
    notes: list[Note],
) -> dict[str, Any]:
    from ..lifetime.degradation.detection import FALSE_ALARMS, LEAST_READINGS
    from ..lifetime.degradation.units import outlooks

    if limit is None:
        notes.append(Note("threshold_not_given"))
    if short := sum(len(times) < LEAST_READINGS for times, _ in units.values()):
        notes.append(Note("too_few_drift_readings", least=LEAST_READINGS, units=short))
    return {
        "method": method,
        "false_alarm_rate": FALSE_ALARMS,
        "units": [asdict(each) for each in outlooks(units, limit, relative, method, alone)],
    }


def _score(
    units: "Readings", limit: float | None, relative: bool, notes: list[Note]
) -> dict[str, Any]:
    from ..lifetime.degradation.scoring import score
    from ..lifetime.degradation.units import common_threshold, paths_of

    if limit is None:
        limit = common_threshold(units)
        notes.append(Note("threshold_assumed", threshold=limit))
    count, scores = score(list(paths_of(units, limit, relative).values()))
    return {
        "threshold": limit,
        "relative": relative,
        "units": len(units),
        "scored_units": count,
        "scores": [asdict(each) for each in scores],
    }


def _show_units(result: dict[str, Any], time_name: str) -> None:
    from ..views.text import terminal

    def time(value: float | None) -> str:
        return "never" if value is None else f"{float(f'{value:.3g}'):,.12g}"

    rows = []
    for unit in result["units"]:
        left = ("-", "-")
        if unit["reached_at"] is not None:
            left = (f"reached at {time(unit['reached_at'])}", "")
        elif unit["left_90"]:
            left = (time(unit["left"]), " to ".join(map(time, unit["left_90"])))
        last = f"{unit['last_time']:,.6g}", f"{unit['first']:.4g}", f"{unit['last']:.4g}"
        rows.append((unit["unit"], *last, "yes" if unit["detected"] else "no", *left))
    header = ("Unit", "Until", "First", "Last", "Drift", "Left", "90% interval")
    terminal.show_table(f"Times in {time_name!r}; method {result['method']}", header, rows, (0,))


def _show_scores(result: dict[str, Any]) -> None:
    from ..views.text import terminal

    def share(value: float, sign: str = "") -> str:
        return ">1000%" if value > 10 else f"{value:{sign}z.1%}"

    rows = [
        (
            each["method"],
            "used" if each["with_peers"] else "no",
            share(each["error"]),
            share(each["bias"], "+"),
            f"{each['coverage_90']:.0%}",
            f"{each['too_late']:.0%}",
            share(each["width_90"]),
        )
        for each in result["scores"]
    ]
    title = f"{result['scores'][0]['predictions']} predictions for the {result['scored_units']} "
    title += f"of {result['units']} units that reach the threshold, best first"
    header = ("Method", "Peers", "Error", "Bias", "In 90%", "Too late", "Width")
    terminal.show_table(title, header, rows, (0, 1))
    terminal.say("Error, bias and width are medians, as shares of the unit's life.", "dim")
