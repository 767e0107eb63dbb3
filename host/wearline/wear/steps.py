"""How finely a device was sampled. A coarser trace shows fewer and smaller cycles of the same duty."""

from dataclasses import dataclass, field

import numpy as np

from wearline_edge.units import SECOND_US
from wearline_edge.wear.coverage import SHORTEST_GAP_US

from ..numeric import Floats, Integers

_BINS_PER_OCTAVE = 32
_BINS = 56 * _BINS_PER_OCTAVE  # from a microsecond to a thousand years
# Steps are unlike if one trace has this ratio of the other's, for more than this share of its time.
# Jitter and a few lost samples stay within the first two. The last holds for three steps in a row.
_ANY_STEPS = ((1.25, 0.25), (2.5, 0.1))
_STEPS_IN_A_ROW = (1.75, 0.001)
_SLACK = 1.1  # two traces that both have fine and coarse parts may divide their time a little apart


def _no_time() -> Floats:
    return np.zeros(_BINS)


@dataclass
class Steps:
    """The time spent at each size of step. It takes a device's good samples piece by piece."""

    offered_us: Floats = field(default_factory=_no_time)  # from one sample to the next, good or not
    sustained_us: Floats = field(default_factory=_no_time)  # between good ones, for three in a row
    _last: tuple[int, int] | None = None  # the latest time, and the time slept until then
    _recent_us: Integers = field(default_factory=lambda: np.zeros(2, np.int64))

    def add(self, time_us: Integers, previous_us: Integers, slept_us: Integers | None) -> None:
        """Steps in which the inverter said that it slept are left out."""
        if not len(time_us):
            return
        slept_us = np.zeros(len(time_us), np.int64) if slept_us is None else slept_us
        last_us, last_slept_us = self._last or (time_us[0], slept_us[0])
        self._last = int(time_us[-1]), int(slept_us[-1])
        step_us = np.diff(time_us, prepend=last_us)
        counts = (step_us > 0) & (np.diff(slept_us, prepend=last_slept_us) == 0)
        step_us, own_us = step_us[counts], (time_us - previous_us)[counts]

        row_us = np.append(self._recent_us, step_us)
        self._recent_us = row_us[-2:]
        shortest_us = np.minimum(np.minimum(row_us[:-2], row_us[1:-1]), row_us[2:])
        self.sustained_us += _time_by_size(shortest_us)
        # A lone long step is a gap, which the coverage shows.
        is_gap = (own_us > SHORTEST_GAP_US) & (own_us > 3 * row_us[1:-1]) & (row_us[1:-1] > 0)
        self.offered_us += _time_by_size(own_us[~is_gap])


@dataclass(frozen=True)
class Coarser:
    """One trace has steps of `step_s` or more for `share` of its time, and the other for less."""

    step_s: float
    share: float
    others_step_s: float  # the other trace's usual step


def coarser(steps: Steps, other: Steps) -> Coarser | None:
    """Where `steps` are coarser than the `other` trace's, if they are."""
    rules = [(steps.offered_us, other.offered_us, *rule) for rule in _ANY_STEPS]
    rules.append((steps.sustained_us, other.sustained_us, *_STEPS_IN_A_ROW))
    for own_us, others_us, ratio, most_share in rules:
        if not (own_us.any() and others_us.any()):
            continue
        own, others = _share_from(own_us), _share_from(others_us)
        apart = round(np.log2(ratio) * _BINS_PER_OCTAVE)
        excess = own[apart:] - _SLACK * others[:-apart]
        if excess.max() > most_share:
            size = apart + int(np.flatnonzero(excess == excess.max())[-1])
            usual = int(np.flatnonzero(others >= 0.5)[-1])
            return Coarser(_seconds(size), float(own[size]), _seconds(usual))
    return None


def _time_by_size(step_us: Integers) -> Floats:
    sizes = np.rint(np.log2(np.maximum(step_us, 1)) * _BINS_PER_OCTAVE).astype(int)
    return np.bincount(np.minimum(sizes, _BINS - 1), step_us, _BINS).astype(float)


def _share_from(time_us: Floats) -> Floats:
    """For each size, the share of the time that is spent at that size or a larger one."""
    return np.asarray(np.cumsum(time_us[::-1])[::-1] / time_us.sum())


def _seconds(size: int) -> float:
    """To two digits, which is as fine as the sizes are."""
    return float(f"{2 ** (size / _BINS_PER_OCTAVE) / SECOND_US:.2g}")
