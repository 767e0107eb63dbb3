"""Picks the samples whose ripple at the output frequency counts as cycles."""

from typing import NamedTuple

import numpy as np

from wearline_edge.units import SECOND_US, STILL_HZ
from wearline_edge.wear.odometer import SMALLEST_LINE_SWING_K

from ..numeric import Floats, Integers
from .compiling import compiled, read_only


class Ripple(NamedTuple):
    """An entry for each sample."""

    high_c: Floats
    low_c: Floats
    frequency_hz: Floats  # or a single entry for all
    observed_us: Integers


class RippleCycles(NamedTuple):
    """An entry for each sample that counts."""

    rows: Integers  # the sample's index
    swing_k: Floats
    mean_c: Floats
    counts: Floats


def ripple_cycles(ripple: Ripple) -> RippleCycles:
    size = len(ripple.high_c)
    room = RippleCycles(np.empty(size, np.int64), *np.empty((3, size)))
    found = _pick(Ripple(*map(read_only, ripple)), SMALLEST_LINE_SWING_K, STILL_HZ, room)
    return RippleCycles._make(column[:found] for column in room)


def _pick_plain(ripple: Ripple, least_k: float, least_hz: float, room: RippleCycles) -> int:
    high_c, low_c, hertz, observed_us = ripple
    swing_k = high_c - low_c
    rows = np.flatnonzero((observed_us > 0) & (swing_k >= least_k) & (hertz >= least_hz))
    columns = (
        np.arange(len(swing_k)),
        swing_k,
        high_c - swing_k / 2,
        observed_us * (hertz / SECOND_US),
    )
    for target, column in zip(room, columns, strict=True):
        target[: len(rows)] = column[rows]
    return len(rows)


@compiled(twin=_pick_plain)
def _pick(ripple: Ripple, least_k: float, least_hz: float, room: RippleCycles) -> int:
    found, has_each_hertz = 0, len(ripple.frequency_hz) > 1
    for n in range(len(ripple.high_c)):
        swing_k = ripple.high_c[n] - ripple.low_c[n]
        hertz = ripple.frequency_hz[n if has_each_hertz else 0]
        if swing_k >= least_k and ripple.observed_us[n] > 0 and hertz >= least_hz:
            room.rows[found], room.swing_k[found] = n, swing_k
            room.mean_c[found] = ripple.high_c[n] - swing_k / 2
            room.counts[found] = ripple.observed_us[n] * (hertz / SECOND_US)
            found += 1
    return found
