"""Makes room in a full residue. Most agents never load this file."""

from .heating import LEFT, POINT, forget_dips, join_rises

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .heating import CycleSink


def close_early(points: "list[Any]", dips: "list[Any]", sink: "CycleSink") -> None:
    """Close a cycle by raising a peak (or lowering a valley) to its neighbour's level.

    That can only widen swings, and the cycle takes the whole rise into the peak that goes, so damage
    errs upward. The two neighbours nearest in level are chosen, which keeps the error small.
    """
    levels = [points[i] for i in range(0, len(points), POINT)]
    best, middle, outer = None, 0, 0
    for i in range(2, len(levels) - 2):
        before, after = abs(levels[i] - levels[i - 1]), abs(levels[i] - levels[i + 1])
        side = -1 if before >= after else 1
        enclosed = abs(levels[i + 2 * side] - levels[i + side]) >= max(before, after)
        if enclosed and (best is None or abs(before - after) < best):
            best, middle, outer = abs(before - after), i, i + side
    first = POINT * (middle if outer < middle else middle - 1)
    peak = first if points[first] > points[first + POINT] else first + POINT
    start, end = points[peak - POINT + LEFT], points[peak + LEFT]
    sink(levels[outer], levels[middle], start, end, 1.0)
    if peak == first:
        join_rises(points, dips, first - POINT, points[first + 2 * POINT])
    else:
        forget_dips(dips, start, end)
    del points[first : first + 2 * POINT]
