"""Which parts share an error of their law, and which err independently."""

import math
from collections.abc import Iterable
from functools import cache

import numpy as np

from wearline_edge.parts.kinds import PART_KINDS

from ..numeric import Integers
from ..schema.reports import DeviceReading
from .model_error import IN_ORDER, INDEPENDENT, WEIGHTS, scrambled_levels


def error_groups() -> list[str]:
    return list(dict.fromkeys(kind.group for kind in PART_KINDS.values()))


def joint_draws(
    readings: Iterable[DeviceReading], lead: DeviceReading | None = None
) -> list[Integers]:
    """For each device, its draw of the error in each draw of the whole.

    Chips err together, since one life model describes them all. Each other group has a law of its
    own, and errs independently. The group of `lead` is resolved best, or else that of the chips.
    """
    groups = error_groups()
    if lead:
        groups.sort(key=lambda group: group != lead.part_kind.group)
    return [_draws(groups.index(reading.part_kind.group)) for reading in readings]


@cache
def _draws(rank: int) -> Integers:
    if rank < 2:
        return INDEPENDENT if rank else IN_ORDER
    # 4 n - 1 is never a square, so each of these steps is irrational.
    return np.searchsorted(np.cumsum(WEIGHTS), scrambled_levels(math.sqrt(4 * rank - 1)))
