"""`wearline compare`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option

from wearline_edge.wear.coverage import GAP_RULES
from wearline_edge.wear.models import DEFAULT_MODEL, KINDS

from ..errors import InputError
from . import options

if TYPE_CHECKING:
    from ..profiles.history import History
    from ..profiles.times import TimeOptions
    from ..wear.difference import Counted


def compare(
    baseline: Annotated[Path, Argument(help="A table or a recording.")],
    candidate: Annotated[Path, Argument(help="The one to judge.")],
    tj: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="A column or field of junction temperatures. Repeatable."),
    ] = None,
    converter: Annotated[
        Path | None, Option(metavar="FILE.toml", help="Estimate temperatures for this converter.")
    ] = None,
    agent: Annotated[
        Path | None, Option(metavar="CONFIG", help="Count as the agent with this configuration.")
    ] = None,
    limit: Annotated[
        float, Option(metavar="PERCENT", help="How much faster a device may wear.")
    ] = 5.0,
    total: Annotated[
        bool, Option("--total", help="Compare each trace's whole damage, and not its rate.")
    ] = False,
    min_coverage: Annotated[
        float, Option(metavar="SHARE", help="Give no verdict if less of a device was seen.")
    ] = 0.9,
    model: Annotated[
        str | None, Option(metavar="NAME", help=options.MODEL_HELP, show_default=DEFAULT_MODEL)
    ] = None,
    kind: Annotated[
        list[str] | None,
        Option(help=f"Of all --tj, or of each: {', '.join(KINDS)}.", show_default="igbt"),
    ] = None,
    gate: options.Gate = 0.0,
    keep_zeros: options.KeepZeros = False,
    gaps: Annotated[str, Option(help=f"What gaps are: {', '.join(GAP_RULES)}.")] = "auto",
    json: options.Json = False,
    mapping: options.Map = None,
    select: options.Select = None,
    weather: options.WeatherFile = None,
    time: options.Time = None,
    step: options.Step = None,
    day_first: options.DayFirst = None,
    timezone: options.Timezone = None,
) -> None:
    """Exit with 1 if the candidate wears a device faster than the baseline, and show why."""
    if sum(map(bool, (tj, converter, agent))) != 1:
        raise InputError("give one of --tj NAME, --converter FILE.toml and --agent CONFIG")
    if (
        (agent and (model or gate or keep_zeros or gaps != "auto"))
        or (kind and not tj)
        or (tj and (mapping or weather))
    ):
        raise InputError(
            "--kind goes with --tj, and --map and --weather do not; "
            "with --agent, its configuration says how to count"
        )

    from dataclasses import asdict, replace
    from json import dumps

    from ..profiles.stream import Stream
    from ..replay.counting import count_recording, count_samples, read_agent_settings
    from ..replay.recording import is_recording, read_recording
    from ..views import difference as wording
    from ..views import terminal
    from ..wear import difference

    settings = read_agent_settings(agent) if agent else _settings(tj, converter, kind, model, gate)
    if not agent:
        settings |= {"keep_zeros": keep_zeros, "gaps": gaps}
    # Both sides are counted by the same code, so that no difference is the counter's.
    by_agent = bool(agent) or is_recording(baseline) or is_recording(candidate)
    names = list(dict.fromkeys(tj or []))

    def counted(path: Path) -> "Counted":
        if is_recording(path):
            return count_recording(read_recording(path), settings)
        from ..profiles.times import TimeOptions

        timing = TimeOptions(time, step, day_first, timezone, tuple(select or ()))
        history = _read(path, settings, names, mapping or [], timing, weather)
        if not by_agent:
            return _count_fast(history, settings, names)
        renamed = {f"tj{i}": name for i, name in enumerate(names)}
        fields = {renamed.get(name, name): values for name, values in history.fields.items()}
        return count_samples(Stream.of(replace(history, fields=fields)), settings)

    with terminal.progress("Counting"):
        result = difference.compare(
            counted(baseline), counted(candidate), limit, total, min_coverage
        )
    if json:
        terminal.warn(result.notes)
        print(dumps(asdict(result), indent=2))
    else:
        for line in (wording.verdict(result), *wording.details(result)):
            print(terminal.printable(line))
    if not result.passed:
        raise Exit(1)


def _settings(
    tj: list[str] | None,
    converter: Path | None,
    kind: list[str] | None,
    model: str | None,
    gate: float,
) -> dict[str, Any]:
    from wearline_edge.ports.cpython.files import read_converter, read_model

    settings = {"name": "compared", "gate_k": gate, "residue": 100_000}
    settings["model"] = read_model(model or DEFAULT_MODEL)
    if converter:
        return settings | {"converter": read_converter(converter)}
    names, kinds = list(dict.fromkeys(tj or [])), kind or ["igbt"]
    if len(kinds) not in (1, len(names)):
        raise InputError("give --kind once for all, or once for each --tj")
    devices = [{"name": name, "kind": kinds[i % len(kinds)]} for i, name in enumerate(names)]
    return settings | {"devices": devices}


def _read(
    path: Path,
    settings: dict[str, Any],
    names: list[str],
    mapping: list[str],
    timing: "TimeOptions",
    weather: Path | None,
) -> "History":
    from wearline_sim.profiles import read_profile

    from ..converter.mission import read_mission
    from ..profiles.columns import MAPPABLE, parse_mapping
    from ..profiles.junctions import stream_junctions

    if names:
        history = stream_junctions([path], names, timing).whole()
    elif "converter" in settings and not _measured_fields(settings):
        columns = parse_mapping(mapping, MAPPABLE)
        history = read_mission([path], settings["converter"], columns, timing, weather)
    else:
        history = read_profile([path], None, "profile", mapping, timing)
    if not len(history.time_us):
        raise InputError(f"{history.source}: no rows of data")
    return history


def _measured_fields(settings: dict[str, Any]) -> list[str]:
    from wearline_edge.config import MonitorConfig
    from wearline_edge.settings import Table

    return [device.field for device in MonitorConfig(Table(settings)).devices if device.field]


def _count_fast(history: "History", settings: dict[str, Any], names: list[str]) -> "Counted":
    import numpy as np

    from wearline_edge.config import MonitorConfig
    from wearline_edge.settings import Table

    from ..fleet.assessment import assess_ways, sampling_doubts
    from ..fleet.pipeline import Way
    from ..profiles.stream import Stream
    from ..wear.batch import Method
    from ..wear.difference import Counted, Cycles
    from ..wear.steps import Steps

    if names:  # a column may have any name, and a field may not
        fields = zip(settings["devices"], history.fields, strict=False)
        settings = settings | {"devices": [device | {"name": field} for device, field in fields]}
    config = MonitorConfig(Table(settings))
    for device, name in zip(config.devices, names, strict=False):
        device.name = name
    steps = {device.name: Steps() for device in config.devices}
    [(report, wears)] = assess_ways(
        history,
        config,
        [Way(config.model.name, Method(), True)],
        watch=lambda name, trace: steps[name].add(trace.time_us, trace.previous_us, trace.slept_us),
    )
    cycles = {
        device.name: Cycles(
            wear.swing_k,
            wear.mean_c,
            wear.count,
            (wear.end_us - history.time_us[0]) / 1e6,
            wear.damage,
            np.arange(len(wear.count)) >= len(wear.slow_t_on_s),
        )
        for device, wear in zip(report.devices, wears, strict=True)
        if not device.ageing
    }
    notes = (*history.notes, *sampling_doubts(Stream.of(history), report, config))
    return Counted(history.source, report.model_dump(exclude_none=True), cycles, notes, steps)
