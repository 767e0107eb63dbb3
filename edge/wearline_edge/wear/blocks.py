"""Gives a counter those samples of a block that it needs."""

from array import array

from .heating import POINT, REACH

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .rainflow import Rainflow

find: "Any"
try:
    from .turning_points import find
except (ImportError, SyntaxError, ValueError):  # not MicroPython, or no viper emitter
    find = None

_room: "list[Any]" = [()]  # for a block's turning points; it grows to the longest block


def feed_block(counter: "Rainflow", tj_centi_c: "Any", start_us: int, step_us: int) -> float:
    """Returns the block's highest temperature, unless an earlier block had a higher one."""
    feed, count, first, peak = counter.feed, len(tj_centi_c), 0, -0x8000
    while first < count and not counter.direction:
        feed(10 * tj_centi_c[first], start_us + first * step_us)
        peak = max(peak, tj_centi_c[first])
        first += 1
    indices: Any = range(first, count)
    if find and first < count <= 0xFFFF:
        if len(_room[0]) < count:
            _room[0] = array("H", bytearray(2 * count))
        indices = memoryview(_room[0])[: find(tj_centi_c, count, _flank(counter, first), _room[0])]
    for index in indices:
        value = tj_centi_c[index]
        feed(10 * value, start_us + index * step_us)
        if value > peak:
            peak = value
    return peak / 100


def _flank(counter: "Rainflow", first: int) -> "Any":
    """Where `find` begins, with levels as it sees them: never negative, and rising."""
    sign, points = counter.direction, counter.points
    flip, zero = (0x8000, 10 * 0x8000) if sign > 0 else (0x7FFF, 10 * 0x7FFF)
    extreme, origin = zero + sign * counter.extreme, zero + sign * points[-POINT]
    reach = points[REACH - POINT]
    return array("i", (first, flip, extreme, origin, reach, counter.gate, counter.first_reach))
