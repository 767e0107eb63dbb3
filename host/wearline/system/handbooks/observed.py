"""What a part has been through: hours at each temperature, hours off, and thermal cycles."""

import numpy as np
from numpy.typing import ArrayLike

from ...errors import InputError
from ...notes import Note
from ...numeric import Floats

COLDEST_C, HOTTEST_C = -60.0, 250.0
WIDEST_SWING_K = HOTTEST_C - COLDEST_C
_MOST = 1e15


class ThermalCycles:
    """`count` cycles of each kind. A duration is that of the whole cycle, up and down."""

    def __init__(
        self, swing_k: ArrayLike, peak_c: ArrayLike, duration_h: ArrayLike, count: ArrayLike
    ):
        self.swing_k = _checked("swing_k", swing_k, 0, WIDEST_SWING_K)
        self.peak_c = _checked("peak_c", peak_c, COLDEST_C, HOTTEST_C, len(self.swing_k))
        self.duration_h = _checked("duration_h", duration_h, 0, _MOST, len(self.swing_k))
        self.count = _checked("count", count, 0, _MOST, len(self.swing_k))


class Observed:
    """A stretch of time that stands for the part's whole life.

    It ran for `hours` at each `temp_c`, and was off for `off_hours`. `cycles` are those of all that
    time, or None if unknown. `notes` are passed on to each rate that rests on it.
    """

    def __init__(
        self,
        temp_c: ArrayLike,
        hours: ArrayLike,
        off_hours: float = 0.0,
        cycles: ThermalCycles | None = None,
        notes: tuple[Note, ...] = (),
    ):
        self.temp_c = _checked("temp_c", temp_c, COLDEST_C, HOTTEST_C)
        self.hours = _checked("hours", hours, 0, _MOST, len(self.temp_c))
        self.off_hours = float(_checked("off_hours", off_hours, 0, _MOST, 1)[0])
        self.cycles, self.notes = cycles, notes
        if not self.hours.any():
            raise InputError("no time was observed at any temperature")

    @property
    def calendar_hours(self) -> float:
        return float(self.hours.sum()) + self.off_hours


def _checked(
    name: str, values: ArrayLike, low: float, high: float, length: int | None = None
) -> Floats:
    array = np.array(values, dtype=float, ndmin=1)
    if array.ndim != 1:
        raise InputError(f"{name} must have one dimension, not {array.ndim}")
    if length is not None and len(array) != length:
        raise InputError(f"{name} has {len(array)} values, not {length}")
    for value in array[~((array >= low) & (array <= high))][:1]:
        raise InputError(f"{name} has {value:g}, outside {low:g} to {high:g}; check its unit")
    return array
