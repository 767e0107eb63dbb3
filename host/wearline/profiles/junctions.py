"""Logs of junction temperatures."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from ..numeric import Floats
from ..readers.logs.stream import Stream
from ..readers.tables.table import DataTable
from ..readers.times.reading import TimeOptions
from .columns import read_junctions
from .frames import Log
from .states import StateColumns


def stream_junctions(files: Sequence[Path], names: list[str], timing: TimeOptions) -> Stream:
    """The columns of these names, as the fields tj0, tj1 and so on; then the inverter's states."""
    columns = {f"tj{index}": name for index, name in enumerate(names)}
    return stream_measured(Log.of(files), columns, {}, timing)


def stream_measured(
    log: Log, columns: Mapping[str, str], mapping: Mapping[str, str], timing: TimeOptions
) -> Stream:
    """`columns` has each device's field and its column; `mapping` may name those of the states."""
    states = StateColumns(mapping)
    return log.read(lambda table, _: read_measured(table, columns) | states.read(table), timing)


def read_measured(table: DataTable, columns: Mapping[str, str]) -> dict[str, Floats]:
    return dict(zip(columns, read_junctions(table, list(columns.values())).values(), strict=True))
