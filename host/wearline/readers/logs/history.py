"""A time series in memory: in order, and with one row for each moment."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from wearline_edge.units import DAY_US, SECOND_US

from ...notes import Note
from ...numeric import Floats, Integers
from ..tables.preamble import Site

_ROWS_AT_ONCE = 10_000


@dataclass(frozen=True)
class History:
    source: str
    time_us: Integers  # strictly increasing
    fields: dict[str, Floats]  # NaN where there is no value
    notes: list[Note] = field(default_factory=list)
    is_local: bool = False  # the stamps named no zone, and were taken as UTC
    site: Site | None = None  # if the file says where it is from

    def rows(self) -> Iterator[tuple[int, dict[str, float]]]:
        """Each time with its fields, as plain numbers."""
        for start in range(0, len(self.time_us), _ROWS_AT_ONCE):
            some = slice(start, start + _ROWS_AT_ONCE)
            columns = [values[some].tolist() for values in self.fields.values()]
            for time_us, *values in zip(self.time_us[some].tolist(), *columns, strict=True):
                yield time_us, dict(zip(self.fields, values, strict=True))

    @property
    def is_dated(self) -> bool:
        """Whether the times are calendar times rather than a count from some start."""
        return len(self.time_us) > 0 and int(self.time_us[0]) > 365 * DAY_US

    @property
    def typical_step_s(self) -> float:
        return float(np.median(np.diff(self.time_us))) / SECOND_US if len(self.time_us) > 1 else 0.0
