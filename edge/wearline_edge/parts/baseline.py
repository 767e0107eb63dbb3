"""What a quantity read when the part was new, at each temperature and current that it has met.

Conditions are cut into cells, each with a plane fitted to the logarithm of its first readings.
A reading is only ever compared within the conditions that its cell has seen, so no law of
temperature or current is assumed, and none is extrapolated.
"""

from array import array
from math import floor

_CELLS = 32
# A cell's numbers: readings, days learned from, the last of those, three means and five moments.
_COUNT = 0
_DAYS = 1
_DAY = 2
_MEANS = 3
_MOMENTS = 6
_SIZE = 11
_LEAST_READINGS = 16
_LEARNING_DAYS = 21
_REACH = 9  # squared standard deviations from the middle of a cell's readings
_LEAST_VARIANCE = 0.0002  # in cells squared; it stands in for a condition that never varies
_WILD = 0.4  # a reading so far from a cell's first few, in the logarithm, disputes them


class Baseline:
    """`x` and `y` are the conditions, in cells; `z` is the logarithm of a reading."""

    def __init__(self) -> None:
        self.keys = array("h", bytes(2 * _CELLS))
        self.cells = array("f", bytes(4 * _SIZE * _CELLS))

    def find(self, x: float, y: float, day: int, evict: bool) -> int:
        """Where the cell of these conditions starts; -1 if there is no room for it.

        A cell that was met only in passing makes room. With `evict`, so does the least used one.
        """
        cells, key = self.cells, 256 * floor(x) + floor(y)
        spare, fewest = -1, 1e30
        for index in range(_CELLS):
            at = index * _SIZE
            count = cells[at]
            if count and self.keys[index] == key:
                return at
            idle = day - cells[at + _DAY] > _LEARNING_DAYS
            passing = cells[at + _DAYS] < _LEARNING_DAYS and idle
            if count < fewest and (not count or passing or (evict and idle)):
                spare, fewest = index, count
        if spare < 0:
            return -1
        self.keys[spare] = key
        cells[spare * _SIZE] = 0
        return spare * _SIZE

    def expect(self, at: int, x: float, y: float) -> "tuple[float | None, bool]":
        """`z` when new, or None from too few readings; and whether the cell has seen the like."""
        cells = self.cells
        if cells[at] < _LEAST_READINGS:
            return None, False
        x, y = x % 1 - cells[at + _MEANS], y % 1 - cells[at + _MEANS + 1]
        xx, xy, yy, xz, yz = cells[at + _MOMENTS : at + _SIZE]
        xx, yy = xx + _LEAST_VARIANCE, yy + _LEAST_VARIANCE
        determinant = xx * yy - xy * xy
        u, v = (yy * x - xy * y) / determinant, (xx * y - xy * x) / determinant
        if u * x + v * y > _REACH:
            return cells[at + _MEANS + 2], False
        return cells[at + _MEANS + 2] + u * xz + v * yz, True

    def is_learning(self, at: int) -> bool:
        return self.cells[at + _DAYS] <= _LEARNING_DAYS

    def learn(self, at: int, x: float, y: float, z: float, day: int) -> None:
        cells = self.cells
        count = cells[at + _COUNT]
        if not count:
            for index in range(at, at + _SIZE):
                cells[index] = 0
        elif count < _LEAST_READINGS and abs(z - cells[at + _MEANS + 2]) > _WILD:
            cells[at + _COUNT] = count - 1  # the majority stays
            return
        if not count or day != cells[at + _DAY]:
            cells[at + _DAYS] += 1
        cells[at + _COUNT], cells[at + _DAY], share = count + 1, day, 1 / (count + 1)
        steps = [value - cells[at + _MEANS + i] for i, value in enumerate((x % 1, y % 1, z))]
        for i, step in enumerate(steps):
            cells[at + _MEANS + i] += share * step
        for i, (a, b) in enumerate(((0, 0), (0, 1), (1, 1), (0, 2), (1, 2))):
            moment = cells[at + _MOMENTS + i] + share * steps[a] * steps[b]
            cells[at + _MOMENTS + i] = (1 - share) * moment
