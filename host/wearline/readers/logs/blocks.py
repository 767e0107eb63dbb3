"""The second pass over a file: each block's times and fields."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from wearline_edge.names import AWAKE_FIELD, ISOLATED_FIELD
from wearline_edge.units import DAY_US, HOUR_US

from ...notes import Note
from ...numeric import Flags, Floats, Integers
from ..tables.table import DataTable, stack
from ..times.reading import TimeOptions, read_times, sections_of
from ..times.stamps import NO_TIME
from .survey import Survey

# Given a table and its time columns, returns the wanted series by name. It is called for each block.
Picker = Callable[[DataTable, list[int]], dict[str, Floats]]


@dataclass
class Block:
    table: DataTable
    notes: list[Note]
    fields: dict[str, Floats] = field(default_factory=dict)
    time_us: Integers | None = None  # None if the rows are a step apart
    is_local: bool = False
    names: pd.Series | None = None  # of each row's value, in a table with one value a row
    are_apart: bool = False  # whether each field has rows of its own
    sentinels: dict[str, Floats] = field(default_factory=dict)  # by column


class BlockReader:
    """Reads each block in its place among the surveyed rows, and the last rows before it."""

    def __init__(self, file: Survey, pick: Picker, options: TimeOptions):
        self._file, self._pick, self._options = file, pick, options
        self._recent: list[DataTable] = []  # one table, once a block was read
        self._recent_us = np.empty(0, np.int64)

    def blocks(self, tables: Iterable[DataTable]) -> Iterator[Block]:
        """`tables` are the file's blocks. They are not read again if the survey has all rows."""
        surveyed, lines = self._file.rows, np.asarray(self._file.rows.lines)
        if self._file.is_whole:
            yield self._read(surveyed, surveyed, 0)
            return
        for table in tables:
            if not len(table):
                yield Block(table, table.notes)
                continue
            from_line = np.concatenate([np.asarray(t.lines) for t in (*self._recent, table)]).min()
            before = [surveyed.take(lines < from_line), *self._recent]
            among = stack([*before, table, surveyed.take(lines > np.asarray(table.lines)[-1])])
            block = self._read(table, among, sum(map(len, before)))
            if block.time_us is not None:
                time_us = np.append(self._recent_us, block.time_us)
                keep = _landmarks(time_us)
                self._recent = [stack([*self._recent, table]).take(keep)]
                self._recent_us = time_us[keep]
            yield block

    def _read(self, table: DataTable, among: DataTable, start: int) -> Block:
        own, names = slice(start, start + len(table)), self._file.value_names
        among = replace(among, notes=list(table.notes), sentinels={})
        fields = self._pick(names.pivoted(among) if names else among, self._file.time_columns)
        block = Block(table, among.notes, {name: values[own] for name, values in fields.items()})
        for column, (rows, values) in among.sentinels.items():
            block.sentinels[column] = values[(rows >= own.start) & (rows < own.stop)]
        if names and len(names.units) > 1:
            block.names, block.are_apart = among.text(names.name_column)[own], True
        if not self._options.step_s:
            block.time_us, block.is_local = self._times(among, own)
            block.are_apart |= _never_coincide(fields)
        return block

    def _times(self, among: DataTable, own: slice) -> tuple[Integers, bool]:
        time_us, is_local = read_times(among, self._file.time_columns, self._options)
        if not len(self._recent_us):
            return time_us[own], is_local
        # Times of day have lost the midnights that fell between the surveyed rows.
        lost_us, sections = self._recent_us[-1] - time_us[own.start - 1], sections_of(among)
        if lost_us % DAY_US:
            raise among.error(
                "the times here cannot be placed in a file this long; write them in UTC, in order",
                own.start,
            )
        has_lost = (time_us[own] != NO_TIME) & (sections[own] == sections[own.start - 1])
        return np.where(has_lost, time_us[own] + lost_us, time_us[own]), is_local


def _never_coincide(fields: dict[str, Floats]) -> bool:
    """Each field has values, but no row has them all: as in a log of MQTT messages."""
    readings = [v for name, v in fields.items() if name not in (AWAKE_FIELD, ISOLATED_FIELD)]
    filled = ~np.isnan(readings or list(fields.values()))
    return bool((filled.sum(axis=1) > 1).all() and not filled.all(axis=0).any())


def _landmarks(time_us: Integers) -> Flags:
    """The last row of each of the last half hours. By them, an hour is seen to come twice."""
    known = np.flatnonzero(time_us != NO_TIME)
    ends = known[np.diff(time_us[known] // (HOUR_US // 2), append=NO_TIME) != 0]
    return np.isin(np.arange(len(time_us)), ends[-5:])
