"""The fraction failed by each time, from the data alone: the dots of a probability plot."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import betaincinv

from ..numeric import Floats, Integers
from .families import Family
from .life_data import MOST_TIMES, LifeData

Method = Literal["median-ranks", "kaplan-meier", "turnbull"]
_MOST_HAZARD = 1 - 1e-7  # later entrants need some probability left to share
_MOST_ROUNDS = 3000


@dataclass(frozen=True)
class Positions:
    method: Method
    times: Floats
    fractions: Floats


def plotting_positions(data: LifeData, life: Family) -> Positions:
    """The fitted `life` supplies the fraction that failed at ages when no unit was watched."""
    if data.only_right_censored:
        data = data.merged()
        return Positions("median-ranks", data.failed, median_ranks(data))
    steps = _Steps(data)
    hazards = steps.hazards()
    before, after = steps.survival(hazards)
    watched_from = steps.watched_from
    with np.errstate(all="ignore"):
        reached = np.where(watched_from > 0, np.exp(life.ln_above(watched_from)), 1.0)
    # An exact failure is drawn half-way up its step, and an interval's failures at its end.
    fractions = 1 - reached * np.where(steps.exact, (before + after) / 2, after)
    on_paper = (hazards > 1e-4 / data.units) & (steps.exact | (hazards < 1 - 1e-4 / data.units))
    shown = np.flatnonzero(on_paper & (steps.exact | (hazards < _MOST_HAZARD)) & (fractions < 1))
    if len(shown) > MOST_TIMES:
        shares = (1 - np.cos(np.linspace(0, np.pi, MOST_TIMES))) / 2
        shown = shown[np.unique(np.round(shares * (len(shown) - 1)).astype(int))]
    method: Method = "turnbull" if len(data.ends) else "kaplan-meier"
    return Positions(method, steps.times[shown], fractions[shown])


def median_ranks(data: LifeData) -> Floats:
    """The fraction failed at each failure time, from Johnson's adjusted ranks.

    Survivors outlast failures of the same time, and tied failures share their middle rank.
    """
    failed, units = data.failed_counts, data.units
    left = np.append(0.0, np.cumsum(data.running_counts))[
        np.searchsorted(data.running, data.failed)
    ]
    at_risk = units - left - (np.cumsum(failed) - failed)
    # Each failure takes an equal share of the ranks still free, among those at risk and one more.
    ln_free = np.append(0.0, np.cumsum(np.log1p(-failed / (at_risk + 1))))[:-1]
    ranks = -(units + 1) * np.expm1(ln_free + np.log1p(-(failed + 1) / 2 / (at_risk + 1)))
    return np.asarray(betaincinv(ranks, units + 1 - ranks, 0.5))


class _Steps:
    """Turnbull's estimate, with entries as Frydman added them; Kaplan-Meier's without intervals.

    The estimate steps only within the innermost intervals, which hold no other interval's end.
    """

    def __init__(self, data: LifeData):
        groups = data.failed, data.starts, data.ends, data.running, data.entries
        times = np.unique(np.concatenate(groups))
        # Place 2k is the k-th time itself, and 2k + 1 the ages between it and the next.
        failed, starts, ends, running, entries = (2 * np.searchsorted(times, g) for g in groups)
        firsts, lasts = np.append(failed, starts + 1), np.append(failed, ends)
        lefts, rights = np.union1d(firsts, running + 1), np.union1d(lasts, entries)
        rights = rights[rights >= lefts[0]]
        nearest = np.searchsorted(lefts, rights, "right") - 1
        places = rights[np.unique(nearest, return_index=True)[1]]
        self.times, self.exact = times[places // 2], np.isin(places, failed)
        # Each failure lies in the steps from its first to its last.
        self._first = np.searchsorted(places, firsts)
        self._last = np.searchsorted(places, lasts, "right") - 1
        self._counts = np.append(data.failed_counts, data.interval_counts)

        from_new = data.units - data.entry_counts.sum()
        self._entered_less_left = (
            from_new
            + _total_before(entries, data.entry_counts, places)
            - _total_before(running, data.running_counts, places)
        )
        # The estimate starts afresh at an entry that finds no other unit watched.
        exits = np.append(lasts, running), np.append(self._counts, data.running_counts)
        others = from_new + _total_before(entries, data.entry_counts, entries)
        others -= _total_before(*exits, entries + 1)
        fresh = data.entries[others < 1e-12 * data.units]
        self.watched_from = np.append(0.0, fresh)[np.searchsorted(fresh, self.times)]
        self._run_start = np.searchsorted(self.watched_from, self.watched_from)

    def survival(self, hazards: Floats) -> tuple[Floats, Floats]:
        """Before and after each step, of the units alive at its `watched_from`."""
        drops = np.log1p(-hazards)
        ln_before = np.cumsum(drops) - drops
        before = np.exp(ln_before - ln_before[self._run_start])
        return before, before * (1 - hazards)

    def hazards(self) -> Floats:
        """At each step, by expectation maximisation."""
        size = len(self.times)
        hazards, single = np.full(size, 1 / (size + 1)), self._first == self._last
        certain = np.bincount(self._first[single], self._counts[single], size)
        first, last, counts = (x[~single] for x in (self._first, self._last, self._counts))
        for _ in range(_MOST_ROUNDS):
            before, after = self.survival(hazards)
            weights = counts / np.maximum(before[first] - after[last], 1e-300)
            changes = np.bincount(first, weights, size + 1) - np.bincount(
                last + 1, weights, size + 1
            )
            deaths = certain + before * hazards * np.cumsum(changes)[:-1].clip(0.0)
            at_risk = self._entered_less_left - (np.cumsum(deaths) - deaths)
            previous, hazards = hazards, (deaths / at_risk.clip(1e-300)).clip(0.0, _MOST_HAZARD)
            if abs(hazards - previous).sum() < 1e-9:
                break
        return hazards


def _total_before(places: Integers, counts: Floats, limits: Integers) -> Floats:
    order = np.argsort(places)
    return np.asarray(
        np.append(0.0, np.cumsum(counts[order]))[np.searchsorted(places[order], limits)]
    )
