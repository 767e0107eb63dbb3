"""Logs of junction temperatures."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from ..numeric import Floats
from .columns import read_junctions
from .long.blocks import LogFile
from .long.joining import read_log
from .states import StateColumns
from .stream import Stream
from .table import Table
from .times import TimeOptions


def stream_junctions(
    files: Sequence[Path],
    names: list[str],
    timing: TimeOptions,
    mapping: Mapping[str, str] | None = None,
) -> Stream:
    """The columns of these names, as the fields tj0, tj1 and so on; then the inverter's states."""
    states = StateColumns(mapping or {})

    def pick(table: Table, _: list[int]) -> dict[str, Floats]:
        return read_junctions(table, names) | states.read(table)

    return read_log([LogFile(path) for path in files], pick, timing)
