"""Four-point rainflow counting with heating times, one sample at a time, in fixed memory."""

from .heating import LEFT, MARK, POINT, REACH, forget_dips, join_falls, join_rises, rise_start
from .residue import heating, repeated

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .heating import CycleSink

DEFAULT_CAPACITY = 63
MIN_CAPACITY = 8
LEAST_REACH_MK = 250


class Rainflow:
    """Finds closed cycles in a stream and passes each to `sink`.

    A turn is a reversal once the signal has come back from it by more than `gate`. On a plateau
    the reversal is the last sample. Values are millikelvin, of any number type; with small integers,
    a sample that is no reversal allocates nothing under MicroPython.

    Between reversals, marks are set where the signal has gone the gate's distance (at least
    `LEAST_REACH_MK`), then 2, 8, 32... times as far. `heating` says what they are for.
    """

    # Cycles that ended by this time keep revision 1's heating time, from reversal to reversal.
    _revised: "int | None" = None

    def __init__(self, sink: "CycleSink", gate: float = 0, capacity: int = DEFAULT_CAPACITY):
        if capacity < MIN_CAPACITY:
            raise ValueError(f"the residue needs room for at least {MIN_CAPACITY} reversals")
        self._sink = sink
        self.gate = gate
        self.first_reach = max(gate, LEAST_REACH_MK)
        self._capacity = capacity
        self.points: list[Any] = []
        self._dips: list[Any] = []
        # The furthest sample in the present direction. Until there is a direction, this is the
        # highest sample and the residue's only entry is the lowest.
        self.extreme: Any = 0
        self._extreme_time = 0
        self.direction = 0
        self._mark_level: Any = 0  # past which the next mark is set
        self.last_time = 0
        self.overflows = 0

    def feed(self, value: "Any", time: int) -> None:  # noqa: C901 (a call costs more than a sample)
        """Take one sample. NaN is skipped."""
        direction = self.direction
        if direction > 0:
            if value >= self.extreme:
                self.extreme = value
                self._extreme_time = time
                if value > self._mark_level:
                    self._mark(time)
            elif self.extreme - value > self.gate:
                self._reverse(value, time, -1)
        elif direction < 0:
            if value <= self.extreme:
                self.extreme = value
                self._extreme_time = time
                if value < self._mark_level:
                    self._mark(time)
            elif value - self.extreme > self.gate:
                self._reverse(value, time, 1)
        elif value == value:
            self._find_direction(value, time)
        if value == value:
            self.last_time = time

    def read_residue(self, sink: "CycleSink", repeating: "CycleSink | None" = None) -> None:
        """Pass on what would be counted if the signal ended here (ASTM E1049), changing nothing.

        `repeating` gets the whole cycles that would replace the half cycles if the signal repeated.
        """
        if not self.direction:
            return
        points, dips = self.points[:], self._dips[:]
        self._push(points, dips, self.last_time, sink)
        for second in range(POINT, len(points), POINT):
            first = second - POINT
            if self._revised is not None and points[second + LEFT] <= self._revised:
                start, end = points[first + LEFT], points[second + LEFT]
            elif points[first] > points[second]:
                start, end = heating(points, dips, first, second)
            else:
                start, end = heating(points, dips, second, first)
            sink(points[first], points[second], start, end, 0.5)
        if repeating:
            for peak, valley in repeated(points):
                start, end = heating(points, dips, peak, valley)
                repeating(points[peak], points[valley], start, end, 1.0)

    def state(self) -> "list[Any]":
        latest = [self.extreme, self._extreme_time, self.direction, self.overflows]
        return [self.points[:], self._dips[:], latest, self.last_time, self._revised]

    def restore(self, state: "list[Any]") -> None:
        if len(state) == 3:
            from .upgrade import counter_state  # needed once in a gateway's life

            state = counter_state(state, self.first_reach)
        points, dips, latest, self.last_time, revised = state
        if revised is not None:  # or the attribute would take heap in every counter
            self._revised = revised
        self.points, self._dips = list(points), list(dips)
        self.extreme, self._extreme_time, self.direction, self.overflows = latest
        if self.direction:
            self._mark_level = points[-POINT] + self.direction * points[REACH - POINT]

    def _find_direction(self, value: "Any", time: int) -> None:
        points = self.points
        if not points or value >= self.extreme:
            self.extreme, self._extreme_time = value, time
        if not points or value <= points[0]:
            self._begin_flank(value, time)
        if self.extreme - points[0] <= self.gate:
            return
        self.direction = 1
        if value != self.extreme:
            self._begin_flank(self.extreme, self._extreme_time)
            self.extreme, self._extreme_time, self.direction = value, time, -1
        self._mark(time)

    def _begin_flank(self, value: "Any", time: int) -> None:
        points = self.points
        while len(points) < POINT:
            points.append(0)
        points[0], points[REACH] = value, self.first_reach
        points[LEFT] = points[MARK] = time

    def _mark(self, time: int) -> None:
        """Set the marks that the present flank has passed, at the sample before this one."""
        points, direction = self.points, self.direction
        origin, reach = points[-POINT], points[REACH - POINT]
        distance = direction * (self.extreme - origin)
        while distance > reach:
            mark = points[MARK - POINT]
            if 2 * (time - mark) < mark - points[LEFT - POINT]:
                points[LEFT - POINT] = mark
            points[MARK - POINT] = self.last_time
            reach *= 4 if reach > self.first_reach else 2
        points[REACH - POINT], self._mark_level = reach, origin + direction * reach

    def _reverse(self, value: "Any", time: int, direction: int) -> None:
        self._push(self.points, self._dips, self._extreme_time, self._sink)
        self.extreme = value
        self._extreme_time = time
        self.direction = direction
        self._mark(time)
        while len(self.points) > POINT * self._capacity:
            from .overflow import close_early  # only when needed, to spare a board's heap

            close_early(self.points, self._dips, self._sink)
            self.overflows += 1

    def _push(self, points: "list[Any]", dips: "list[Any]", time: int, sink: "CycleSink") -> None:
        """Add reversal D. Of A, B, C, D, the pair B, C is a closed cycle when A and D enclose it."""
        d = self.extreme
        points[MARK - POINT], points[REACH - POINT] = points[LEFT - POINT], abs(d - points[-POINT])
        while len(points) >= 3 * POINT:
            at_c = len(points) - POINT
            at_b, at_a = at_c - POINT, at_c - 2 * POINT
            a, b, c = points[at_a], points[at_b], points[at_c]
            if (a > c or d < b) if b > c else (a < c or d > b):
                break
            start, end = points[at_b + LEFT], points[at_c + LEFT]
            if self._revised is None or end > self._revised:
                if b > c:
                    start, end = rise_start(points, dips, at_b, c), start
                    join_rises(points, dips, at_a, d)
                else:
                    forget_dips(dips, start, end)
                    join_falls(points, at_a, d)
            del points[at_b:]
            sink(b, c, start, end, 1.0)
        # On MicroPython this takes just the room that it needs, where `extend` would double it.
        points[len(points) :] = [d, time, time, self.first_reach]
