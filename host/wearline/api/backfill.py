"""`wl.backfill`, and what it returns."""

import os
import re
from collections.abc import Mapping, Sequence
from contextlib import closing
from html import escape
from pathlib import Path
from typing import Any

import pandas as pd

from wearline_edge.settings import name_fault

from ..analysis import backfill as backfilling
from ..analysis.backfill import Backfilled
from ..analysis.option_records import from_keywords
from ..analysis.options import BackfillOptions
from ..analysis.progress import Progress, quietly
from ..analysis.setup import set_up
from ..converter.design import ConverterLike
from ..errors import InputError
from ..notes import distinct
from ..service.cluster import mapper_for
from ..store.ledger import Ledger
from ..views.html.notebook import Digest
from ..views.text import wording
from .calls import LogLike, PathLike, as_design, as_input_errors, as_log
from .results import Result

_COLUMNS = ["converter", "device", "days", "damage", "elapsed_s", "coverage", "peak_c"]


class Backfill(Result):
    """`converters` has each one's `name`, last `report` and `notes`; or its `refusal`."""

    def __init__(self, converters: Sequence[Backfilled]):
        self.converters = tuple(converters)
        self.refused = {each.name: each.refusal for each in converters if each.refusal}
        self.coded_notes = tuple(distinct(n for each in converters for n in each.coded_notes))

    def to_dict(self) -> dict[str, Any]:
        counted = [
            {"name": each.name, "days": each.days, "notes": list(each.notes)}
            | {"report": each.report.model_dump(mode="json")}
            for each in self.converters
            if each.report
        ]
        return {"converters": counted, "refused": self.refused}

    def to_frame(self) -> pd.DataFrame:
        """A row for each device that was counted, by the converter's name and its own."""
        rows = [
            (each.name, d.name, each.days, d.damage, d.elapsed_s, d.coverage, d.peak_c)
            for each in self.converters
            if each.report
            for d in each.report.devices
        ]
        return pd.DataFrame(rows, columns=_COLUMNS).set_index(["converter", "device"])

    def figures(self) -> dict[str, Any]:
        """`damage`: of each converter's devices."""
        from ..views.html.plots import new_figure

        figure = new_figure("Converter", "Damage")
        for device, rows in self.to_frame().reset_index().groupby("device", sort=False):
            figure.add_bar(
                x=list(map(escape, rows["converter"])), y=rows["damage"], name=escape(device)
            )
        return {"damage": figure}

    def digest(self) -> Digest:
        return Digest([outcome_line(each) for each in self.converters], [], self.notes)


def outcome_line(outcome: Backfilled) -> str:
    if not outcome.report:
        return f"Not counted, {outcome.name}: {outcome.refusal}"
    worst = max(outcome.report.devices, key=lambda device: device.damage)
    span = wording.duration(worst.elapsed_s)
    return f"{outcome.name}: {span}; {worst.name} has a damage of {worst.damage:.3g}"


def backfill(
    ledger: PathLike,
    logs: Mapping[str, LogLike] | Sequence[PathLike] | PathLike,
    converter: ConverterLike | None = None,
    *,
    progress: Progress = quietly,
    **options: Any,
) -> Backfill:
    """Count converters' old logs into a ledger, as a report for each day. A new ledger is made.

    `logs` has each converter's name and its frame or files; or it lists files and folders, each of
    which bears its converter's name. Counting stops where that converter's agent began, and replaces
    an earlier backfill. A log that cannot be counted is in `.refused`, and does not stop the others.

    What is counted, and how a log is read and screened, is given as for `assess`, in the same units.
    `scheduler` is the address of a Dask cluster.

    >>> import tempfile, wearline as wl
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     done = wl.backfill(f"{folder}/fleet.sqlite", {"roof": "examples/day.csv"},
    ...                        converter="examples/converters/plant-100kw.toml")
    >>> list(done.to_frame().index), done.refused
    ([('roof', 'igbt'), ('roof', 'diode')], {})
    """
    asked = from_keywords(BackfillOptions, options)
    named = logs if isinstance(logs, Mapping) else _by_name(logs)
    sources, outcomes = {str(name): as_log(log) for name, log in named.items()}, []
    with as_input_errors():
        setup = set_up(as_design(converter), asked.devices, asked.log)
        backfilling.check_names(sources, setup)
    with (
        mapper_for(asked.cluster.scheduler) as mapper,
        closing(Ledger(Path(ledger), create=True)) as book,
        progress("Counting", len(sources)) as advance,
    ):
        for outcome in backfilling.backfill(book, sources, setup, asked.log.reading, mapper):
            outcomes.append(outcome)
            advance(1)
    return Backfill(outcomes)


def _by_name(logs: Any) -> dict[str, list[Path]]:
    is_one = isinstance(logs, str | os.PathLike | pd.DataFrame | pd.Series)
    given: list[Any] = [logs] if is_one else list(logs)
    if not all(isinstance(log, str | os.PathLike) for log in given):
        raise InputError("a frame needs its converter's name: give {NAME: frame}")
    files: dict[str, list[Path]] = {}
    for path in (Path(log).absolute() for log in given):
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
