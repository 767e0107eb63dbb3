"""The public calls that work on a ledger."""

import os
import re
from collections.abc import Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

import pandas as pd

from wearline_edge.settings import name_fault

from ..analysis import backfill as backfilling
from ..analysis.option_records import from_keywords
from ..analysis.options import BackfillOptions
from ..analysis.progress import Progress, quietly
from ..analysis.setup import set_up
from ..converter.design import ConverterLike
from ..errors import InputError
from ..service.cluster import mapper_for
from ..store.ledger import Ledger
from .backfill import Backfill
from .calls import LogLike, PathLike, as_design, as_input_errors, as_log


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
