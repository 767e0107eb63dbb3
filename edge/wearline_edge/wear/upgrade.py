"""Reads the counter of a checkpoint of format 1, which has only each reversal's level and time."""

from .heating import POINT, REACH

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_OUT_OF_REACH_MK = 10_000_000


def counter_state(old: "list[Any]", first_reach: float) -> "list[Any]":
    levels, times, latest = old
    extreme, extreme_time, direction, _ = latest
    points: list[Any] = []
    for level, time, following in zip(levels, times, levels[1:] + [extreme]):
        points += [level, time, time, abs(following - level)]
    if not direction:
        if points:
            points[REACH] = first_reach
        return [points, [], latest, max([extreme_time] + times), None]
    points[REACH - POINT] = _OUT_OF_REACH_MK  # the flank under way has no marks, and gets none
    return [points, [], latest, extreme_time, extreme_time]
