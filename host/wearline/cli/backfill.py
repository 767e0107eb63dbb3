"""`wearline backfill`."""

import re
from contextlib import closing
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from wearline_edge.settings import name_fault

from ..errors import InputError
from . import fleet_options as shared
from . import options


def backfill(
    logs: Annotated[
        list[Path],
        Argument(help="For each converter a file, or a folder of files, that bears its name."),
    ],
    converter: Annotated[
        Path | None, Option(metavar="FILE.toml", help="Estimate temperatures for this converter.")
    ] = None,
    tj: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="An IGBT's column of junction temperatures. Repeatable."),
    ] = None,
    model: Annotated[str | None, Option(metavar="NAME", help=options.MODEL_HELP)] = None,
    gate: options.Gate = 0.0,
    mapping: options.Map = None,
    time: options.Time = None,
    day_first: options.DayFirst = None,
    timezone: options.Timezone = None,
    ledger: options.LedgerFile = options.DEFAULT_LEDGER,
    scheduler: shared.Scheduler = None,
) -> None:
    """Count converters' old logs into the ledger, as their agents would have."""
    if bool(tj) == bool(converter):
        raise InputError("give either --tj NAME or --converter FILE.toml")
    files = _by_name(logs)

    from wearline_edge.config.monitor import parse_monitor
    from wearline_edge.ports.cpython.files import read_converter
    from wearline_edge.settings import SettingsTable

    from ..analysis.backfill import Log, agent_began_ms, count_log, file_log
    from ..readers.logs.columns import MAPPABLE, parse_mapping
    from ..readers.times.reading import TimeOptions
    from ..service.cluster import mapper_for
    from ..store.ledger import Ledger
    from ..views.text import terminal, wording
    from ..wear.models import life_model

    settings: dict[str, Any] = {"gate_k": gate, "model": life_model(*filter(None, [model])).name}
    columns = {f"tj{i}": name for i, name in enumerate(dict.fromkeys(tj or ()))}
    if converter:
        settings["converter"] = read_converter(converter)
        columns = parse_mapping(mapping or [], MAPPABLE)
    else:
        settings["devices"] = [{"name": name, "field": field} for field, name in columns.items()]
    parse_monitor(SettingsTable(settings))
    timing, refused = TimeOptions(time, None, day_first, timezone), 0
    with closing(Ledger(ledger, create=True)) as book, mapper_for(scheduler) as mapper:
        jobs = [
            Log(name, paths, settings, columns, timing, agent_began_ms(book, name))
            for name, paths in files.items()
        ]
        for job, counted in zip(jobs, mapper(count_log, jobs), strict=True):
            try:
                if isinstance(counted, str):
                    raise InputError(counted)
                last = file_log(book, job.name, counted)
            except InputError as error:
                terminal.warn([str(error)], f"Not counted, {job.name}")
                refused += 1
                continue
            worst = max(last.devices, key=lambda device: device.damage)
            span = wording.duration(worst.elapsed_s)
            terminal.say(f"{job.name}: {span}; {worst.name} has a damage of {worst.damage:.3g}")
            terminal.warn(counted.notes, f"Note on {job.name}")
    if refused:
        raise InputError(
            f"{refused} of {len(jobs)} logs were not counted; the others are in {ledger}"
        )


def _by_name(logs: list[Path]) -> dict[str, list[Path]]:
    files: dict[str, list[Path]] = {}
    for path in (log.absolute() for log in logs):
        name = re.sub(r"(\.[A-Za-z]\w{1,6})?(\.gz|\.zip)?$", "", path.name, count=1)
        found = [path]
        if path.is_dir():
            name, found = path.name, sorted(p for p in path.glob("[!.~]*") if p.is_file())
        if fault := name_fault(name) or (name in files and "is given twice"):
            raise InputError(f"{path}: the converter's name {name!r} {fault}")
        if not found or not path.exists():
            raise InputError(f"{path}: no such file, or an empty folder")
        files[name] = found
    return files
