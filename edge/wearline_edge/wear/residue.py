"""The open reversals as half cycles, and as the whole cycles of a history that repeats."""

from .heating import LEFT, MARK, NEAR, POINT, rise_start

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any


def heating(points: "list[Any]", dips: "list[Any]", peak: int, valley: int) -> "tuple[int, int]":
    """When the heating of a cycle between two open reversals began and ended.

    If the record began too late to show the rise into the peak, the next rise of that size stands
    in for it. If there is none, all the time until the valley is left does.
    """
    swing = points[peak] - points[valley]
    for top in range(peak, len(points), 2 * POINT):
        if top and 2 * (points[top] - points[top - POINT]) >= swing:
            start = rise_start(points, dips, top, points[top] - swing)
            return start, _peak_left(points, top, swing)
    return points[LEFT], points[max(peak, valley) + LEFT]


def _peak_left(points: "list[Any]", peak: int, swing: "Any") -> "Any":
    """A record may end on a plateau, which lasts through its ripple."""
    if peak + POINT < len(points) and 3 * (points[peak] - points[peak + POINT]) >= 2 * swing:
        return points[peak + LEFT]
    last = peak
    while last + 2 * POINT < len(points):
        if NEAR * (points[peak] - points[last + 2 * POINT]) > swing:
            break
        last += 2 * POINT
    return points[last + MARK]


def repeated(points: "list[Any]") -> "Iterator[tuple[int, int]]":
    """The peak and the valley of each cycle, if the end leads to the start (ASTM E1049, 5.4.5)."""
    size = len(points)
    highest = max(range(0, size, POINT), key=lambda i: points[i])
    stack = [highest]
    for i in range(highest + POINT, highest + size + 1, POINT):
        new = i % size
        level = points[new]
        if len(stack) % 2 == 0:  # the last is a valley
            if level <= points[stack[-1]]:
                stack.pop()
        elif level >= points[stack[-1]]:
            stack.pop()
        stack.append(new)
        while len(stack) > 2:
            first, second = stack[-3], stack[-2]
            if abs(level - points[second]) < abs(points[first] - points[second]):
                break
            yield (first, second) if len(stack) % 2 else (second, first)
            del stack[-3:-1]
