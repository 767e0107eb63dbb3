"""The first pass over a file, which finds what can be judged only from all of it.

That is the decimal mark, day or month first, the unit of a stamp, and sentinels. A short file is
kept whole, as one block. Of a long one, rows are kept from end to end, and the second pass reads
each block in its place among them.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..tables.table import DataTable, stack
from ..times.reading import TimeOptions, find_time_columns
from .pivot import ValueNames
from .selection import LogSource, Selection

WHOLE_CELLS = 1 << 21
WHOLE_ROWS = 1 << 18
FIRST_ROWS = 250  # from which a column's kind is judged
SPREAD_CELLS = 1 << 15
_FEWEST_SPREAD_ROWS = 64
_COLUMN_CELLS = 200  # an empty column takes as much memory as so many cells


@dataclass(frozen=True)
class Survey:
    file: LogSource
    rows: DataTable
    is_whole: bool
    time_columns: list[int]
    value_names: ValueNames | None  # of a table with one value a row
    has_only_times: bool = False  # so the file must be surveyed again before it is read


def survey(file: LogSource, selection: Selection, options: TimeOptions) -> Survey:
    sampler, names = _Sampler(SPREAD_CELLS), ValueNames(selection.starred)
    held: list[DataTable] = []
    is_whole, rows = True, 0
    for block in selection.blocks(file):
        names.add(block)
        held.append(block)
        rows += len(block)
        if len(held) > 1 and _is_long(rows, rows * len(block.names)):
            is_whole = False
        while held and not is_whole:
            sampler.add(held.pop(0))
    table = stack(held) if is_whole else sampler.kept[0]
    columns = find_time_columns(table, options)
    return Survey(file, table, is_whole, columns, names if names.fit(table, columns) else None)


def held_together(surveys: Iterable[Survey]) -> Iterator[Survey]:
    """Surveys that fit in memory at once: the later ones keep only a sample of their times."""
    rows = cells = 0
    for each in surveys:
        table = each.rows
        rows, cells = rows + len(table), cells + (len(table) + _COLUMN_CELLS) * len(table.names)
        if len(table) and _is_long(rows, cells):
            kept, sampler = each.time_columns or [0], _Sampler(0)
            names, columns = [table.names[i] for i in kept], [table.cells[i] for i in kept]
            units = ["".join(table.units[i : i + 1]) for i in kept]
            sampler.add(replace(table, names=names, cells=columns, units=units))
            numbers = list(range(len(each.time_columns)))
            each = replace(each, rows=sampler.kept[0], time_columns=numbers, has_only_times=True)
        yield each


def _is_long(rows: int, cells: int) -> bool:
    return rows > WHOLE_ROWS or cells > WHOLE_CELLS


class _Sampler:
    """Keeps the first rows, the last, and others at a distance that doubles as the file goes on."""

    def __init__(self, cells: int):
        self.kept: list[DataTable] = []  # one table, once a block was added
        self._cells, self._seen, self._every = cells, 0, 1
        self._numbers = np.empty(0, np.int64)

    def add(self, block: DataTable) -> None:
        numbers = np.append(self._numbers, self._seen + np.arange(len(block)))
        self._seen += len(block)
        while self._seen // self._every > max(self._cells // len(block.names), _FEWEST_SPREAD_ROWS):
            self._every *= 2
        keep = (numbers % self._every == 0) | (numbers < FIRST_ROWS) | (numbers == self._seen - 1)
        self.kept = [replace(stack([*self.kept, block]).take(keep), notes=[])]
        self._numbers = numbers[keep]
