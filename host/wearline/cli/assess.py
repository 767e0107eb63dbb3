"""`wearline assess`."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from wearline_edge.wear.coverage import GAP_RULES
from wearline_edge.wear.models import DEFAULT_MODEL, KINDS

from ..errors import InputError
from . import options
from .running import share_one_heap

if TYPE_CHECKING:
    pass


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
    model: Annotated[
        list[str] | None,
        Option(
            metavar="NAME",
            help=f"{options.MODEL_HELP} Repeat it, or give all, to see several side by side.",
            show_default=DEFAULT_MODEL,
        ),
    ] = None,
    kind: Annotated[
        list[str] | None,
        Option(
            help=f"What --tj measures: {', '.join(KINDS)}. Once for all, or once for each.",
            show_default="igbt",
        ),
    ] = None,
    max_tj: Annotated[
        float | None, Option(metavar="C", help="The rating of what --tj measures.")
    ] = None,
    system: options.SystemFile = None,
    gate: options.Gate = 0.0,
    counting: Annotated[
        str, Option(help="rainflow, simple-range, peak or level-crossing.")
    ] = "rainflow",
    rule: Annotated[str, Option(help="miner, double-linear or manson-halford.")] = "miner",
    engine: Annotated[
        Engine, Option(help="Compiled arrays, or the agent's own code.")
    ] = Engine.fast,
    json: options.Json = False,
    report: Annotated[
        Path | None, Option(metavar="FILE.html", help="Write a self-contained page.")
    ] = None,
    mapping: options.Map = None,
    select: options.Select = None,
    weather: options.WeatherFile = None,
    keep_zeros: options.KeepZeros = False,
    spike: options.Spike = None,
    stuck: options.Stuck = None,
    max_ambient: options.MaxAmbient = None,
    prior_age: Annotated[
        float, Option(metavar="YEARS", help="Service before the first sample.")
    ] = 0.0,
    hours_per_day: Annotated[
        float, Option(help="How much of each day is like the file; the rest does no damage.")
    ] = 24.0,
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
    tolerance: options.Tolerance = None,
    seed: options.Seed = 0,
) -> None:
    """Forecast a converter's life from temperatures, a power log or a weather year."""
    if bool(tj) == bool(converter):
        raise InputError("give either --tj NAME or --converter FILE.toml")
    if (tj and (mapping or weather)) or (converter and (kind or max_tj)):
        raise InputError(
            "--map and --weather go with --converter, and --kind and --max-tj with --tj"
        )
    names, kinds = list(dict.fromkeys(tj or [])), kind or ["igbt"]
    if len(kinds) not in (1, len(names)):
        raise InputError("give --kind once for all, or once for each --tj")
    options.check_page_name(report)
    if not 0 <= prior_age <= 100:
        raise InputError(f"--prior-age is {prior_age}; give 0 to 100 years")
    if not 0.01 <= hours_per_day <= 24:
        raise InputError(f"--hours-per-day is {hours_per_day}; give 0.01 to 24")
    if engine is Engine.edge and (counting, rule) != ("rainflow", "miner"):
        raise InputError("the agent counts by rainflow and adds by Miner's rule; use --engine fast")

    from wearline_edge.config import MonitorConfig
    from wearline_edge.ports.cpython.files import read_converter
    from wearline_edge.settings import Table

    from ..converter.mission import stream_mission
    from ..fleet.assessment import assess_edge, assess_ways, sampling_doubts
    from ..fleet.comparison import describe_method, left_out_of_all, split_by_direction, summarise
    from ..fleet.forecast import forecast
    from ..fleet.pipeline import Way
    from ..lifetime.monte_carlo import MonteCarlo
    from ..profiles.columns import MAPPABLE, parse_mapping
    from ..profiles.junctions import stream_junctions
    from ..profiles.times import TimeOptions
    from ..system.model.file import Model
    from ..views import terminal, wording
    from ..wear.batch import Method

    share_one_heap()
    labels = _choose_models(model or [DEFAULT_MODEL], kinds)
    models, method = list(labels), Method(counting, rule)
    monte_carlo, timing = (
        MonteCarlo(samples, variation, seed, tuple(tolerance or ())),
        TimeOptions(time, step, day_first, timezone, tuple(select or ())),
    )
    settings: dict[str, Any] = {
        "model": models[0],
        "gate_k": gate,
        "gaps": gaps,
        "max_gap_s": max_gap,
    }
    settings |= {"keep_zeros": keep_zeros, "spike_k": spike, "stuck_s": stuck, "residue": 100_000}
    settings["max_ambient_c"] = max_ambient
    if converter:
        settings["converter"] = read_converter(converter)
    else:
        settings["max_tj_c"] = max_tj
        settings["devices"] = [
            {"name": f"tj{i}", "kind": kinds[i % len(kinds)]} for i in range(len(names))
        ]
    config, parts = MonitorConfig(Table(settings)), Model(system) if system else None
    for index, device in enumerate(config.devices):
        device.name = names[index] if names else device.name  # a column may have any name
        device.prior_age_years = prior_age

    with terminal.progress("Reading"):
        if converter:
            columns = parse_mapping(mapping or [], MAPPABLE)
            stream = stream_mission(files, settings["converter"], columns, timing, weather)
        else:
            stream = stream_junctions(files, names, timing)
    ways = [Way(name, method, bool(report or system) and name == models[0]) for name in models]
    ways += [Way(models[0], Method())] * (method != Method())
    with terminal.progress("Counting", stream.rows) as advance:
        (reading, wears), *others = assess_ways(stream, config, ways, advance)
    if engine is Engine.edge:
        with terminal.progress("Counting sample by sample", stream.rows) as advance:
            reading = assess_edge(stream, config, advance)
    notes = [*stream.notes, *sampling_doubts(stream, reading, config)]
    if method != Method():
        notes.append(describe_method(reading, others.pop()[0], method))
    duty = hours_per_day / 24
    if duty < 1:
        notes.append(f"It runs {hours_per_day:g} h a day; cooling down in between is not counted.")
    by_name = {device.name: wear for device, wear in zip(config.devices, wears, strict=True)}
    result, curves = forecast(reading, monte_carlo, notes, duty, parts, by_name)
    comparison = [summarise(result)] if len(models) > 1 else []
    for other, _ in others:
        comparison.append(summarise(forecast(other, monte_carlo, (), duty, parts, by_name)[0]))
    labelled = tuple(row.model_copy(update={"model": labels[row.model]}) for row in comparison)
    notes = [*wording.disagreement(labelled), *left_out_of_all(model or []), *result.notes]
    result = result.model_copy(
        update={**vars(method), "comparison": labelled, "notes": tuple(notes)}
    )
    if converter:
        result = split_by_direction(result, wears)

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
        print(result.model_copy(update={"comparison": tuple(comparison)}).model_dump_json(indent=2))
    else:
        terminal.show_forecast(stream.source, result)
        if report:
            terminal.say(f"Report: {report}")


def _choose_models(asked: list[str], kinds: list[str]) -> dict[str, str]:
    """Each model's text, and what to call it in a table: a model file goes by its name."""
    from ..wear.catalogue import READY
    from ..wear.models import life_model

    names = [name for each in asked for name in (READY if each == "all" else [each])]
    texts = {life_model(name, kind).name: name for name in names for kind in kinds}
    return {text: text if text == name else Path(name).name for text, name in texts.items()}
