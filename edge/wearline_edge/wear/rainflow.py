"""Four-point rainflow counting, one sample at a time, in fixed memory."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    # Two reversals, their times, and the count: 1.0 or 0.5.
    CycleSink = Callable[[Any, Any, int, int, float], None]

DEFAULT_CAPACITY = 63  # one more is held for a moment, and lists grow by doubling
MIN_CAPACITY = 8


class Rainflow:
    """Finds closed cycles in a stream and passes each to `sink`.

    A turn is a reversal once the signal has come back from it by more than `gate`. On a plateau
    the reversal is the last sample. Values may be of any number type; with small integers, a
    sample that is no reversal allocates nothing under MicroPython.
    """

    def __init__(self, sink: "CycleSink", gate: float = 0, capacity: int = DEFAULT_CAPACITY):
        if capacity < MIN_CAPACITY:
            raise ValueError(f"the residue needs room for at least {MIN_CAPACITY} reversals")
        self._sink = sink
        self._gate = gate
        self._capacity = capacity
        self._values: list[Any] = []
        self._times: list[int] = []
        # The furthest sample in the present direction. Until there is a direction, this is the
        # highest sample and the residue's only entry is the lowest.
        self._extreme: Any = 0
        self._extreme_time = 0
        self._direction = 0
        self.overflows = 0

    def feed(self, value: "Any", time: int) -> None:
        """Take one sample. NaN is skipped, since it fails every comparison."""
        direction = self._direction
        if direction > 0:
            if value >= self._extreme:
                self._extreme = value
                self._extreme_time = time
            elif self._extreme - value > self._gate:
                self._reverse(value, time, -1)
        elif direction < 0:
            if value <= self._extreme:
                self._extreme = value
                self._extreme_time = time
            elif value - self._extreme > self._gate:
                self._reverse(value, time, 1)
        elif value == value:
            self._find_direction(value, time)

    def read_residue(self, sink: "CycleSink") -> None:
        """Pass on what would be counted if the signal ended here (ASTM E1049), changing nothing."""
        if not self._direction:
            return
        values, times = self._values[:], self._times[:]
        _push(values, times, self._extreme, self._extreme_time, sink)
        for i in range(1, len(values)):
            sink(values[i - 1], values[i], times[i - 1], times[i], 0.5)

    def state(self) -> "list[Any]":
        latest = [self._extreme, self._extreme_time, self._direction, self.overflows]
        return [self._values[:], self._times[:], latest]

    def restore(self, state: "list[Any]") -> None:
        self._values, self._times = list(state[0]), list(state[1])
        self._extreme, self._extreme_time, self._direction, self.overflows = state[2]

    def _find_direction(self, value: "Any", time: int) -> None:
        values, times = self._values, self._times
        if not values:
            values.append(value)
            times.append(time)
            self._extreme = value
        if value >= self._extreme:
            self._extreme, self._extreme_time = value, time
        if value <= values[0]:
            values[0], times[0] = value, time
        if self._extreme - values[0] <= self._gate:
            return
        if value == self._extreme:
            self._direction = 1
        else:
            values[0], times[0] = self._extreme, self._extreme_time
            self._extreme, self._extreme_time, self._direction = value, time, -1

    def _reverse(self, value: "Any", time: int, direction: int) -> None:
        _push(self._values, self._times, self._extreme, self._extreme_time, self._sink)
        self._extreme = value
        self._extreme_time = time
        self._direction = direction
        while len(self._values) > self._capacity:
            self._make_room()

    def _make_room(self) -> None:
        """Close a cycle early, by raising a peak (or lowering a valley) to its neighbour's level.

        That can only widen swings and lengthen heating times, so damage errs upward. The two
        neighbours nearest in level are chosen, which keeps the error small.
        """
        values, times = self._values, self._times
        best, middle, outer = None, 0, 0
        for i in range(2, len(values) - 2):
            before, after = abs(values[i] - values[i - 1]), abs(values[i] - values[i + 1])
            side = -1 if before >= after else 1
            enclosed = abs(values[i + 2 * side] - values[i + side]) >= max(before, after)
            if enclosed and (best is None or abs(before - after) < best):
                best, middle, outer = abs(before - after), i, i + side
        heating = max(times[middle] - times[middle - 1], times[middle + 1] - times[middle])
        self._sink(values[outer], values[middle], 0, heating, 1.0)
        first = middle if outer < middle else middle - 1
        del values[first : first + 2]
        del times[first : first + 2]
        self.overflows += 1


def _push(values: "list[Any]", times: "list[int]", d: "Any", time: int, sink: "CycleSink") -> None:
    """Add reversal D. Of A, B, C, D, the pair B, C is a closed cycle when A and D enclose it."""
    while len(values) >= 3:
        a, b, c = values[-3], values[-2], values[-1]
        if (a > c or d < b) if b > c else (a < c or d > b):
            break
        end = times.pop()
        values.pop()
        values.pop()
        sink(b, c, times.pop(), end, 1.0)
    values.append(d)
    times.append(time)
