"""What `wl.cycles` returns."""

from collections.abc import Iterator
from typing import Any, TextIO

import numpy as np
import pandas as pd

from ..analysis.cycles import COLUMNS, CountedCycles
from ..readers.frames import time_index
from ..views.html.notebook import Digest
from ..views.text.sheet import Sheet
from .results import Result

_LARGEST_SHOWN = 15
_SWING_BINS = 40


class CycleCount(Result):
    """The cycles of a signal: `swing_k`, `mean_c`, `count` and the heating time `t_on_s`.

    Those of a long log wait in a temporary file. Only `to_frame` and `to_dict` hold them all at once.
    """

    def __init__(self, counted: CountedCycles):
        self._counted, self.coded_notes = counted, tuple(counted.notes)

    def frames(self) -> Iterator[pd.DataFrame]:
        """The rows of `to_frame`, some thousands at a time."""
        for end_us, columns in self._counted.blocks():
            index = time_index(end_us, self._counted.log.first)
            yield pd.DataFrame(dict(zip(COLUMNS, columns, strict=True)), index)

    def to_frame(self) -> pd.DataFrame:
        """By the time of each one's second reversal; in the order of closing, and the halves last."""
        return pd.concat(self.frames())

    def to_dict(self) -> dict[str, Any]:
        """A list for each column of `wearline cycles --csv`."""
        return {name: column.tolist() for name, column in self.to_frame().items()}

    def write_csv(self, file: TextIO) -> None:
        """What `wearline cycles --csv` prints."""
        file.write(",".join(COLUMNS) + "\n")
        for end_us, columns in self._counted.blocks():
            lines = "%.12g,%.12g,%.12g,%.12g\n" * len(end_us)
            file.write(lines % tuple(columns.T.ravel().tolist()))

    def figures(self) -> dict[str, Any]:
        """`swings`: how many cycles there are of each size."""
        from ..views.html.plots import new_figure

        blocks = self._counted.blocks
        largest = max(swing.max(initial=0.0) for _, (swing, *_) in blocks())
        edges, counts = np.linspace(0, largest or 1.0, _SWING_BINS + 1), np.zeros(_SWING_BINS)
        for _, (swing, _, count, _) in blocks():
            counts += np.histogram(swing, edges, weights=count)[0]
        figure = new_figure("Swing (K)", "Cycles")
        figure.add_bar(x=(edges[:-1] + edges[1:]) / 2, y=counts)
        return {"swings": figure.update_yaxes(type="log")}

    def digest(self) -> Digest:
        counted, rows = self._counted, self._counted.table.rows
        total, closed, largest = 0.0, 0, np.empty((0, len(COLUMNS)))
        for _, columns in counted.blocks():
            count = columns[COLUMNS.index("count")]
            total, closed = total + count.sum(), closed + int(np.count_nonzero(count == 1))
            largest = np.concatenate([largest, columns.T])
            largest = largest[np.argsort(-largest[:, 0], kind="stable")[:_LARGEST_SHOWN]]
        how = counted.method
        if how == "rainflow":
            how = f"{closed:,} closed, {rows - closed:,} half"
        sheets = self._crossings()
        if rows:
            title = "Cycles" if rows <= _LARGEST_SHOWN else "The largest (--csv gives all)"
            cells = [tuple(f"{value:.8g}" for value in row) for row in largest]
            sheets.append(Sheet(title, COLUMNS, cells, ()))
        headline = (
            f"{counted.log.source}: {counted.log.rows:,} samples, {total:,.1f} cycles ({how})"
        )
        return Digest([headline], sheets, self.notes)

    def _crossings(self) -> list[Sheet]:
        if not self._counted.crossings:
            return []
        levels, counts = self._counted.crossings
        every = len(levels) // (2 * _LARGEST_SHOWN) + 1
        title = f"Crossings, of one level in {every}" if every > 1 else "Crossings"
        rows = [(f"{level:.6g}", f"{n:,}") for level, n in zip(levels, counts, strict=True)]
        return [Sheet(title, ("level", "count"), rows[::-every], ())]
