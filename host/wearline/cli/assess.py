"""`wearline assess`."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from wearline_edge.wear.coverage import GAP_RULES
from wearline_edge.wear.models import DEFAULT_MODEL, KINDS

from ..errors import InputError
from . import options

if TYPE_CHECKING:
    from ..profiles.history import History
    from ..profiles.times import TimeOptions


class Engine(StrEnum):
    fast = "fast"
    edge = "edge"


def assess(
    files: options.Files,
    tj: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="A column of junction temperatures; repeat for each device."),
    ] = None,
    converter: Annotated[
        Path | None, Option(metavar="FILE.toml", help="Estimate temperatures for this converter.")
    ] = None,
    model: Annotated[str, Option(metavar="NAME", help=f"One of {options.MODELS}.")] = DEFAULT_MODEL,
    kind: Annotated[
        list[str] | None,
        Option(
            help=f"What --tj measures: {', '.join(KINDS)}. Once for all, or once for each.",
            show_default="igbt",
        ),
    ] = None,
    gate: options.Gate = 0.0,
    engine: Annotated[
        Engine, Option(help="Compiled arrays, or the agent's own code.")
    ] = Engine.fast,
    json: options.Json = False,
    report: Annotated[
        Path | None, Option(metavar="FILE.html", help="Write a self-contained page.")
    ] = None,
    mapping: options.Map = None,
    weather: options.WeatherFile = None,
    keep_zeros: options.KeepZeros = False,
    spike: Annotated[
        float | None,
        Option(metavar="K", help="The smallest jump that may be a spike; 0 keeps all."),
    ] = None,
    stuck: Annotated[
        float | None,
        Option(metavar="SECONDS", help="How long a reading may stand still; 0 is for ever."),
    ] = None,
    prior_age: Annotated[
        float, Option(metavar="YEARS", help="Service before the first sample.")
    ] = 0.0,
    time: options.Time = None,
    step: options.Step = None,
    day_first: options.DayFirst = None,
    timezone: options.Timezone = None,
    gaps: Annotated[
        str, Option(help=f"What gaps are: {', '.join(GAP_RULES)}.", rich_help_panel="Time")
    ] = "auto",
    max_gap: Annotated[
        float | None,
        Option(metavar="SECONDS", help="Longer steps are gaps.", rich_help_panel="Time"),
    ] = None,
    samples: options.Samples = 10_000,
    variation: options.Variation = 0.05,
    seed: options.Seed = 0,
) -> None:
    """Forecast a converter's life from temperatures, a power log or a weather year."""
    if bool(tj) == bool(converter):
        raise InputError("give either --tj NAME or --converter FILE.toml")
    if (tj and (mapping or weather)) or (converter and kind):
        raise InputError("--map and --weather go with --converter, and --kind goes with --tj")
    names, kinds = list(dict.fromkeys(tj or [])), kind or ["igbt"]
    if len(kinds) not in (1, len(names)):
        raise InputError("give --kind once for all, or once for each --tj")
    if report and report.suffix.lower() not in (".html", ".htm"):
        raise InputError(
            f"--report {report}: the name must end in .html, so that no data is overwritten"
        )
    if not 0 <= prior_age <= 100:
        raise InputError(f"--prior-age is {prior_age}; give 0 to 100 years")

    from wearline_edge.config import MonitorConfig
    from wearline_edge.ports.cpython.files import read_converter
    from wearline_edge.settings import Table

    from ..converter.mission import read_mission
    from ..fleet.assessment import assess_edge, assess_fast, sampling_doubts
    from ..fleet.forecast import forecast
    from ..lifetime.monte_carlo import MonteCarlo
    from ..profiles.columns import FIELDS, parse_mapping
    from ..profiles.times import TimeOptions
    from ..views import terminal
    from ..wear.models import life_model

    for each in kinds:
        life_model(model, each)
    monte_carlo, timing = (
        MonteCarlo(samples, variation, seed),
        TimeOptions(time, step, day_first, timezone),
    )
    settings: dict[str, Any] = {"model": model, "gate_k": gate, "gaps": gaps, "max_gap_s": max_gap}
    settings |= {"keep_zeros": keep_zeros, "spike_k": spike, "stuck_s": stuck, "residue": 100_000}
    if converter:
        settings["converter"] = read_converter(converter)
    else:
        settings["devices"] = [
            {"name": f"tj{i}", "kind": kinds[i % len(kinds)]} for i in range(len(names))
        ]
    config = MonitorConfig(Table(settings))
    for index, device in enumerate(config.devices):
        device.name = names[index] if names else device.name  # a column may have any name
        device.prior_age_years = prior_age

    with terminal.progress("Reading"):
        if converter:
            columns = parse_mapping(mapping or [], list(FIELDS))
            history = read_mission(files, settings["converter"], columns, timing, weather)
        else:
            history = _read_temperatures(files, names, timing)
    if engine is Engine.fast or report:
        with terminal.progress("Counting"):
            reading, wears = assess_fast(history, config)
    if engine is Engine.edge:
        with terminal.progress("Counting sample by sample", len(history.time_us)) as advance:
            reading = assess_edge(history, config, advance)
    notes = [*history.notes, *sampling_doubts(history, reading, config)]
    result, curves = forecast(reading, monte_carlo, notes)

    if report:
        from ..views.page import write_report

        with terminal.progress("Drawing"):
            title = files[0].name + (f" and {len(files) - 1} more" if len(files) > 1 else "")
            write_report(
                report,
                title + (f" with {converter.stem}" if converter else ""),
                result,
                curves,
                wears,
            )
    if json:
        terminal.warn(result.notes)
        print(result.model_dump_json(indent=2))
    else:
        terminal.show_forecast(history.source, result)
        if report:
            terminal.say(f"Report: {report}")


def _read_temperatures(files: list[Path], names: list[str], timing: "TimeOptions") -> "History":
    from ..profiles.files import read_table
    from ..profiles.history import join_tables

    return join_tables(
        [read_table(path) for path in files],
        lambda table, _: {
            f"tj{i}": table.measurements(table.find(name), "temperature")
            for i, name in enumerate(names)
        },
        timing,
    )
