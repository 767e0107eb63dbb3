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


@dataclass(frozen=True)
class Survey:
    file: LogSource
    rows: DataTable
    is_whole: bool
    time_columns: list[int]
    value_names: ValueNames | None  # of a table with one value a row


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


def held_together(surveys: Iterable[Survey], count: int) -> Iterator[Survey]:
    """Surveys of up to `count` files that fit in memory at once: the later ones are samples."""
    rows = cells = 0
    for each in surveys:
        rows, cells = rows + len(each.rows), cells + len(each.rows) * len(each.rows.names)
        if len(each.rows) and _is_long(rows, cells):
            sampler = _Sampler(SPREAD_CELLS // count)
            sampler.add(each.rows)
            each = replace(each, rows=sampler.kept[0], is_whole=False)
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
