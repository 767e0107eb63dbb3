"""Logs of junction temperatures."""

from collections.abc import Mapping

from ..numeric import Floats
from .frames import Log
from .logs.columns import read_junctions
from .logs.states import StateColumns
from .logs.stream import Stream
from .tables.table import DataTable
from .times.reading import TimeOptions


def stream_measured(
    log: Log, columns: Mapping[str, str], mapping: Mapping[str, str], timing: TimeOptions
) -> Stream:
    """`columns` has each device's field and its column; `mapping` may name those of the states."""
    states = StateColumns(mapping)
    return log.read(lambda table, _: read_measured(table, columns) | states.read(table), timing)


def read_measured(table: DataTable, columns: Mapping[str, str]) -> dict[str, Floats]:
    return dict(zip(columns, read_junctions(table, list(columns.values())).values(), strict=True))
