"""The compiled twin of the agent's counter, heating times included. It takes a signal in pieces.

`wearline_edge.wear.heating` explains the method, and has the same names.
"""

# numba inlines the inner functions, and cannot compile annotations on them.
# mypy: allow-untyped-defs, allow-untyped-calls

from typing import NamedTuple

import numpy as np

from wearline_edge.wear import residue
from wearline_edge.wear.heating import (
    DIP,
    DIP_LEFT,
    DIP_LEVEL,
    DIP_SWING,
    LEFT,
    LEVEL,
    MARK,
    MOST_DIPS,
    NEAR,
    POINT,
    REACH,
)
from wearline_edge.wear.rainflow import LEAST_REACH_MK

from ..numeric import Floats, Integers, compiled, read_only

# A reversal also keeps its sample's stamp and label.
_STAMP, _LABEL, _COLUMNS = range(POINT, POINT + 3)
_NO_DIRECTION = 0.0


class TimedCycles(NamedTuple):
    peak: Floats
    valley: Floats
    heating: Floats  # in the clock's unit
    peak_stamp: Floats
    valley_stamp: Floats
    label: Floats  # of the peak


class Residue(NamedTuple):
    """What the end of a signal adds."""

    closed: TimedCycles  # by its last extreme
    halves: TimedCycles
    repeated: TimedCycles  # in place of the halves, if the signal repeats


class _Flank(NamedTuple):
    """The flank under way. Until there is a direction, its extreme is the highest sample."""

    direction: float = _NO_DIRECTION
    extreme: float = 0.0
    extreme_time: float = 0.0
    stamp: float = 0.0
    label: float = 0.0
    last_time: float = 0.0
    depth: int = 0  # of the open reversals
    dips: int = 0


class HeatingCounter:
    """Levels are finite, in units of `unit_mk`. The cycles come in the order of `count_cycles`."""

    def __init__(self, gate: float, unit_mk: float = 1):
        self._first_reach = float(max(gate, LEAST_REACH_MK / unit_mk))
        self._gate, self._flank = float(gate), _Flank()
        self._points, self._dips = np.empty((0, _COLUMNS)), np.empty((MOST_DIPS + 1, DIP))

    def feed(
        self, levels: Floats, clock: Integers, stamps: Integers, labels: Floats
    ) -> TimedCycles:
        """The cycles that close. `clock` times the heating; `stamps` and `labels` are passed on."""
        return self._run(levels, clock, stamps, labels, is_end=False)

    def finish(self) -> Residue:
        no_levels, no_times = np.empty(0), np.empty(0, np.int64)
        closed = self._run(no_levels, no_times, no_times, no_levels, is_end=True)
        if self._flank.direction == _NO_DIRECTION:
            return Residue(closed, closed, closed)
        levels = self._points[: self._flank.depth, LEVEL]
        halves = [
            (POINT * i, POINT * (i + 1))[:: 1 if levels[i] > levels[i + 1] else -1]
            for i in range(len(levels) - 1)
        ]
        points = self._points[: len(levels), :POINT].ravel().tolist()
        dips = self._dips[: self._flank.dips].ravel().tolist()

        def timed(pairs: list[tuple[int, ...]]) -> TimedCycles:
            start, end = np.array([residue.heating(points, dips, *pair) for pair in pairs]).T
            peak, valley = self._points[np.array(pairs).T // POINT].transpose(0, 2, 1)
            return TimedCycles(
                peak[LEVEL], valley[LEVEL], end - start, peak[_STAMP], valley[_STAMP], peak[_LABEL]
            )

        return Residue(closed, timed(halves), timed(list(residue.repeated(points))))

    def _run(
        self, levels: Floats, clock: Integers, stamps: Integers, labels: Floats, is_end: bool
    ) -> TimedCycles:
        depth = self._flank.depth
        size = depth + len(levels) + 2
        if len(self._points) < size:  # what is never written takes no memory
            points = np.empty((size + depth + 64, _COLUMNS))
            points[:depth] = self._points[:depth]
            self._points = points
        cycles = np.empty((len(TimedCycles._fields), size // 2))
        samples = read_only(levels), read_only(clock), read_only(stamps), read_only(labels)
        found, flank = _count(
            *samples,
            self._gate,
            self._first_reach,
            is_end,
            tuple(self._flank),
            self._points,
            self._dips,
            cycles,
        )
        self._flank = _Flank(*flank)
        return TimedCycles(*cycles[:, :found])


@compiled
def _turns(levels: Floats, first: int, is_end: bool) -> Integers:
    """The samples between which the signal goes one way only. Found without branches, for speed."""
    turns, found = np.empty(len(levels) + 1, np.int64), 0
    last_slope = 0
    for i in range(first, len(levels) - 1):
        slope = int(levels[i + 1] > levels[i]) - int(levels[i + 1] < levels[i])
        turns[found] = i
        found += (slope != last_slope) & (slope != 0)
        last_slope = slope
    turns[found] = len(levels) - 1 + is_end
    return turns[: found + (len(levels) > first or is_end)]


@compiled
def _count(levels, clock, stamps, labels, gate, first_reach, is_end, flank, points, dips, cycles):
    """One function with inner ones, since numba counts references to arrays at every real call."""
    direction, extreme, extreme_time, stamp, label, last_time, depth, kept = flank
    found = 0

    def put(at, level, time, stamp, label):
        points[at, LEVEL], points[at, LEFT], points[at, MARK] = level, time, time
        points[at, REACH], points[at, _STAMP], points[at, _LABEL] = first_reach, stamp, label

    def remove_dips(first, end, kept):
        for i in range(end, kept if first < end else 0):
            for column in range(DIP):
                dips[first + i - end, column] = dips[i, column]
        return kept - (end - first)

    def dips_until(time, end):
        while end and dips[end - 1, DIP_LEFT] > time:
            end -= 1
        return end

    def forget_dips(after, until, kept):
        end = dips_until(until, kept)
        return remove_dips(dips_until(after, end), end, kept)

    def rise_start(peak, valley_level, kept):
        start, swing = points[peak - 1, LEFT], points[peak, LEVEL] - valley_level
        if NEAR * (valley_level - points[peak - 1, LEVEL]) <= swing:
            return start
        i = kept - 1
        while i >= 0 and dips[i, DIP_LEFT] > start:
            is_near = NEAR * (dips[i, DIP_LEVEL] - valley_level) <= swing
            if is_near and dips[i, DIP_LEFT] < points[peak, LEFT]:
                return dips[i, DIP_LEFT]
            i -= 1
        return start

    def join_rises(a, top, kept):
        start, mark, left = points[a, LEFT], points[a, MARK], points[a + 2, LEFT]
        height, valley = top - points[a, LEVEL], points[a + 2, LEVEL]
        if NEAR * (valley - points[a, LEVEL]) <= height:
            points[a, LEFT], points[a, MARK], points[a, REACH] = left, left, height
            return forget_dips(start, left, kept)
        swing, end = points[a + 1, LEVEL] - valley, dips_until(left, kept)
        first = end
        while first and dips[first - 1, DIP_LEFT] > start:
            if dips[first - 1, DIP_SWING] > 2 * swing:
                break
            first -= 1
        if first < end:
            kept = remove_dips(first + 1, end, kept)
        else:
            for i in range(kept, first, -1):
                for column in range(DIP):
                    dips[i, column] = dips[i - 1, column]
            kept += 1
        dips[first, DIP_LEFT], dips[first, DIP_LEVEL], dips[first, DIP_SWING] = left, valley, swing
        if kept > MOST_DIPS:
            kept = remove_dips(0, 1, kept)
        if height > 4 * points[a, REACH]:
            if 2 * (left - mark) < mark - start:
                kept = forget_dips(start, mark, kept)
                points[a, LEFT] = mark
            points[a, MARK], points[a, REACH] = left, height
        return kept

    def join_falls(a, bottom):
        peak, left = points[a, LEVEL], points[a + 2, LEFT]
        fallen = peak - (max(bottom, points[a - 1, LEVEL]) if a else bottom)
        if NEAR * (peak - points[a + 2, LEVEL]) <= fallen:
            points[a, MARK], points[a, REACH] = points[a + 2, MARK], peak - points[a + 1, LEVEL]
        if 2 * fallen > 3 * points[a, REACH]:
            mark = points[a, MARK]
            if 4 * (left - mark) < mark - points[a, LEFT]:
                points[a, LEFT] = mark
            points[a, MARK], points[a, REACH] = max(left, mark), fallen

    def close_cycles(d, sign, depth, kept, found):
        top = depth - 1
        points[top, MARK], points[top, REACH] = points[top, LEFT], abs(d - points[top, LEVEL])
        while depth >= 3:
            a, b, c = points[depth - 3, LEVEL], points[depth - 2, LEVEL], points[depth - 1, LEVEL]
            if (sign * a > sign * c) | (sign * d < sign * b):
                break
            depth -= 2
            if sign > 0:
                peak, valley, start = depth, depth + 1, rise_start(depth, c, kept)
                kept = join_rises(depth - 1, d, kept)
            else:
                peak, valley, start = depth + 1, depth, points[depth, LEFT]
                kept = forget_dips(start, points[peak, LEFT], kept)
                join_falls(depth - 1, d)
            cycles[0, found], cycles[1, found] = points[peak, LEVEL], points[valley, LEVEL]
            cycles[2, found], cycles[3, found] = points[peak, LEFT] - start, points[peak, _STAMP]
            cycles[4, found], cycles[5, found] = points[valley, _STAMP], points[peak, _LABEL]
            found += 1
        return depth, kept, found

    n = 0
    while n < len(levels) and direction == _NO_DIRECTION:
        value, time = levels[n], float(clock[n])
        if not depth or value >= extreme:
            extreme, extreme_time, stamp, label = value, time, float(stamps[n]), labels[n]
        if not depth or value <= points[0, LEVEL]:
            if depth and extreme - value > gate:
                put(0, extreme, extreme_time, stamp, label)
                direction = -1.0
                break
            put(0, value, time, float(stamps[n]), labels[n])
            depth = 1
        if extreme - points[0, LEVEL] > gate:
            direction = 1.0
            break
        n, last_time = n + 1, time
    if direction == _NO_DIRECTION:
        return 0, (direction, extreme, extreme_time, stamp, label, last_time, depth, kept)

    # Falling stretches are mirrored, so that one comparison serves both directions.
    origin, reach = direction * points[depth - 1, LEVEL], points[depth - 1, REACH]
    extreme, extreme_at = direction * extreme, -1
    for i in _turns(levels, n, is_end):
        value, passed = direction * levels[i] if i < len(levels) else -np.inf, n
        n = i + 1
        if value < extreme:
            if extreme - value <= gate:
                continue
            if extreme_at >= 0:
                extreme_time, stamp = float(clock[extreme_at]), float(stamps[extreme_at])
                label = labels[extreme_at]
            depth, kept, found = close_cycles(direction * extreme, direction, depth, kept, found)
            time = extreme_time if i < len(levels) else last_time
            put(depth, direction * extreme, time, stamp, label)
            depth += 1
            if i == len(levels):
                break
            direction, origin, value, reach = -direction, -extreme, -value, first_reach
        extreme, extreme_at = value, i
        while value - origin > reach:
            while direction * levels[passed] - origin <= reach:
                passed += 1
            mark = points[depth - 1, MARK]
            if 2 * (clock[passed] - mark) < mark - points[depth - 1, LEFT]:
                points[depth - 1, LEFT] = mark
            points[depth - 1, MARK] = clock[passed - 1] if passed else last_time
            reach *= 4 if reach > first_reach else 2
    points[depth - 1, REACH] = reach
    if extreme_at >= 0:
        extreme_time, stamp = float(clock[extreme_at]), float(stamps[extreme_at])
        label = labels[extreme_at]
    if len(levels):
        last_time = float(clock[-1])
    extreme *= direction
    return found, (direction, extreme, extreme_time, stamp, label, last_time, depth, kept)
