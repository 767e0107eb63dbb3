"""Heating time: from when the signal left a cycle's valley until it left the cycle's peak.

A flank is the stretch from one open reversal to the next. Each reversal keeps the time at which its
flank really began, which may be long after the reversal itself: after a rest, or a plateau. When a
cycle closes, the flanks around it become one, and the functions here decide when that one began.

A flank's beginning moves to a later mark once the signal has gone several times as far as it had at
the mark, in a fraction of the time that it took to get there. Steady rises and falls never do that.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    # Two reversals, when the cycle's heating began and ended, and the count: 1.0 or 0.5.
    CycleSink = Callable[[Any, Any, int, int, float], None]

# `points` holds these for each open reversal. It is one flat list, to spare a board's heap.
# LEFT is when its flank began. MARK may yet replace that, and REACH is how far the flank was then.
LEVEL, LEFT, MARK, REACH, POINT = range(5)
# `dips` holds these for the valleys of closed cycles within rising flanks, oldest first.
DIP_LEFT, DIP_LEVEL, DIP_SWING, DIP = range(4)
MOST_DIPS = 12
NEAR = 5  # a reversal's neighbourhood is the swing divided by this


def rise_start(points: "list[Any]", dips: "list[Any]", peak: int, valley_level: "Any") -> "Any":
    """When the rise into a peak last left the neighbourhood of a level."""
    start, end = points[peak - POINT + LEFT], points[peak + LEFT]
    swing, i = points[peak] - valley_level, len(dips) - DIP
    if NEAR * (valley_level - points[peak - POINT]) <= swing:
        return start
    while i >= 0 and dips[i] > start:
        if dips[i] < end and NEAR * (dips[i + DIP_LEVEL] - valley_level) <= swing:
            return dips[i]
        i -= DIP
    return start


def join_rises(points: "list[Any]", dips: "list[Any]", a: int, top: "Any") -> None:
    """The rise from valley A now goes on to `top`, through peak B and valley C."""
    c = a + 2 * POINT
    start, mark, left = points[a + LEFT], points[a + MARK], points[c + LEFT]
    height = top - points[a]
    if NEAR * (points[c] - points[a]) <= height:  # what came before C was rest, or other pulses
        forget_dips(dips, start, left)
        points[a + LEFT] = points[a + MARK] = left
        points[a + REACH] = height
        return
    # A dip is remembered until one of at least half its swing follows.
    swing, end = points[a + POINT] - points[c], len(dips)
    while end and dips[end - DIP] > left:
        end -= DIP
    first = end
    while first and dips[first - DIP] > start and dips[first - DIP + DIP_SWING] <= 2 * swing:
        first -= DIP
    dips[first:end] = [left, points[c], swing]
    if len(dips) > MOST_DIPS * DIP:
        del dips[:DIP]
    if height > 4 * points[a + REACH]:
        if 2 * (left - mark) < mark - start:
            forget_dips(dips, start, mark)
            points[a + LEFT] = mark
        points[a + MARK], points[a + REACH] = left, height


def join_falls(points: "list[Any]", a: int, bottom: "Any") -> None:
    """The fall from peak A now goes on to `bottom`, through valley B and peak C.

    If C is near A, it may be ripple on a plateau or the next pulse. It was ripple if the signal
    soon falls much further than it did between them.
    """
    c = a + 2 * POINT
    if a and bottom < points[a - POINT]:  # A's own cycle goes no deeper than the valley before it
        bottom = points[a - POINT]
    depth, left = points[a] - bottom, points[c + LEFT]
    if NEAR * (points[a] - points[c]) <= depth:
        points[a + MARK], points[a + REACH] = points[c + MARK], points[a] - points[a + POINT]
    if 2 * depth > 3 * points[a + REACH]:
        mark = points[a + MARK]
        if 4 * (left - mark) < mark - points[a + LEFT]:
            points[a + LEFT] = mark
        points[a + MARK], points[a + REACH] = max(left, mark), depth


def forget_dips(dips: "list[Any]", after: int, until: int) -> None:
    i = len(dips) - DIP
    while i >= 0 and dips[i] > after:
        if dips[i] <= until:
            del dips[i : i + DIP]
        i -= DIP
