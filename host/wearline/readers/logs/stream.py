"""A history of any length, of which only a piece is in memory at a time."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from wearline_edge.units import SECOND_US

from ...notes import Note
from .history import History

PIECE_ROWS = 1 << 15
_EXCERPTS, _EXCERPT_ROWS = 509, 512  # a prime, so that they fall on all times of the day


@dataclass(frozen=True)
class Stream:
    source: str
    rows: int
    cut: Callable[[int, int], History]  # the rows from one number to before another
    notes: list[Note] = field(default_factory=list)

    @staticmethod
    def of(history: "History | Stream") -> "Stream":
        if isinstance(history, Stream):
            return history

        def cut(start: int, stop: int) -> History:
            fields = {name: values[start:stop] for name, values in history.fields.items()}
            return replace(history, time_us=history.time_us[start:stop], fields=fields)

        return Stream(history.source, len(history.time_us), cut, history.notes)

    def __reduce__(self) -> tuple[Callable[[History], "Stream"], tuple[History]]:
        """Another process gets the rows themselves, since it cannot read the temporary file."""
        return Stream.of, (self.whole(),)

    def pieces(self, overlap: int = 0) -> Iterator[History]:
        """Each but the first repeats `overlap` rows. There is always one, even if it is empty."""
        for start in range(0, self.rows or 1, PIECE_ROWS):
            yield self.cut(max(start - overlap, 0), min(start + PIECE_ROWS, self.rows))

    def whole(self) -> History:
        return replace(self.cut(0, self.rows), notes=self.notes)

    def digest(self) -> History:
        """The excerpts as one history, from which to judge the whole."""
        parts = self.excerpts()
        fields = {name: np.concatenate([p.fields[name] for p in parts]) for name in parts[0].fields}
        return replace(parts[0], time_us=np.concatenate([p.time_us for p in parts]), fields=fields)

    def excerpts(self) -> list[History]:
        """All of a short history; of a long one, stretches from end to end."""
        if self.rows <= _EXCERPTS * _EXCERPT_ROWS:
            return [self.cut(0, self.rows)]
        starts = np.linspace(0, self.rows - _EXCERPT_ROWS, _EXCERPTS).astype(int).tolist()
        return [self.cut(start, start + _EXCERPT_ROWS) for start in starts]

    @cached_property
    def first(self) -> History:
        """The first row, which tells what fields and times there are."""
        return self.cut(0, min(self.rows, 1))

    @cached_property
    def last_us(self) -> int:
        return int(self.cut(self.rows - 1, self.rows).time_us[0])

    @property
    def elapsed_us(self) -> int:
        return self.last_us - int(self.first.time_us[0]) if self.rows else 0

    @cached_property
    def typical_step_s(self) -> float:
        steps_us = np.concatenate([np.diff(part.time_us) for part in self.excerpts()])
        return float(np.median(steps_us)) / SECOND_US if len(steps_us) else 0.0
