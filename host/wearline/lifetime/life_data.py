"""Observed lives: exact failures, failures within an interval, survivors and late entries."""

import math
from dataclasses import dataclass, field

import numpy as np

from ..errors import InputError
from ..numeric import Floats, Integers
from .families import Family

MOST_TIMES = 1500
_NARROWEST = 1e-9  # of an interval, relative to its end; a narrower one is an exact time
_INTERVAL_GROUPS, _GROUPS_BY_START = 300, 15


class ShapeNeeded(InputError):
    """The data determine no fit, but would with a given Weibull shape."""

    def __init__(self, cause: str, gives: str = ""):
        self._why, self.gives = cause, gives
        super().__init__(self.advising("a shape"))

    def advising(self, argument: str) -> str:
        """The message, with the caller's own name for that argument."""
        return f"{self._why}; give {argument}" + (f" for {self.gives}" if self.gives else "")

    @classmethod
    def for_no_failure(cls) -> "ShapeNeeded":
        return cls("with no failure nothing can be fitted", "a lower bound on the scale")


def _empty() -> Floats:
    return np.zeros(0)


@dataclass(frozen=True)
class LifeData:
    """Distinct times in rising order, and how many units each stands for.

    An interval's units failed after its start and by its end; a start of 0 is left censoring.
    Units with an entry are also among the others. They are on record only because they reached it.
    """

    failed: Floats
    failed_counts: Floats
    running: Floats
    running_counts: Floats
    starts: Floats = field(default_factory=_empty)
    ends: Floats = field(default_factory=_empty)  # intervals are in the order of these
    interval_counts: Floats = field(default_factory=_empty)
    entries: Floats = field(default_factory=_empty)
    entry_counts: Floats = field(default_factory=_empty)

    @classmethod
    def from_rows(cls, lower: Floats, upper: Floats, counts: Floats, entry: Floats) -> "LifeData":
        """Each life is from `lower` to `upper`: equal if exact, and to infinity for a survivor."""
        lower = np.maximum(lower, entry)
        informative = (counts > 0) & (np.isfinite(upper) | (lower > entry))
        running = informative & np.isinf(upper)
        exact = informative & (lower >= upper * (1 - _NARROWEST))
        within, late = informative & ~running & ~exact, informative & (entry > 0)
        # Complex numbers sort by their real part, then by the other.
        pairs, pair_counts = _distinct(upper[within] + 1j * lower[within], counts[within])
        return cls(
            *_distinct(upper[exact], counts[exact]),
            *_distinct(lower[running], counts[running]),
            pairs.imag,
            pairs.real,
            pair_counts,
            *_distinct(entry[late], counts[late]),
        )

    @property
    def failures(self) -> float:
        return float(self.failed_counts.sum() + self.interval_counts.sum())

    @property
    def units(self) -> float:
        return self.failures + float(self.running_counts.sum())

    @property
    def only_right_censored(self) -> bool:
        return not (len(self.ends) or len(self.entries))

    @property
    def failed_by(self) -> Floats:
        """The distinct times of exact failures and of the ends of intervals."""
        return np.union1d(self.failed, self.ends)

    @property
    def longest(self) -> float:
        return float(max(each.max(initial=0.0) for each in (self.failed, self.ends, self.running)))

    @property
    def longest_survived(self) -> float:
        """The greatest age that a unit is known to have reached."""
        reached = self.failed, self.starts, self.running
        return float(max(each.max(initial=0.0) for each in reached))

    @property
    def watched_from(self) -> float:
        """The age before which no failure could have come on record."""
        all_late = len(self.entries) and self.entry_counts.sum() >= self.units * (1 - 1e-14)
        return float(self.entries[0]) if all_late else 0.0

    def since(self, start: float) -> "LifeData":
        """With the clock started at `start`, which is before the first failure."""
        later, late = self.running > start, self.entries > start
        return LifeData(
            self.failed - start,
            self.failed_counts,
            self.running[later] - start,
            self.running_counts[later],
            np.maximum(self.starts - start, 0.0),
            self.ends - start,
            self.interval_counts,
            self.entries[late] - start,
            self.entry_counts[late],
        )

    def log_likelihood(self, life: Family) -> float:
        """Meeker and Escobar, Statistical Methods for Reliability Data, chapters 2 and 11."""
        with np.errstate(all="ignore"):
            total = self.failed_counts @ life.ln_density(self.failed)
            total += self.running_counts @ life.ln_above(self.running)
            if not self.only_right_censored:
                at_start = np.where(self.starts > 0, life.ln_above(self.starts), 0.0)
                total += self.interval_counts @ ln_between(at_start, life.ln_above(self.ends))
                total -= self.entry_counts @ life.ln_above(self.entries)
        return float(total) if total < math.inf else -math.inf

    def merged(self) -> "LifeData":
        """With close neighbours at their mean time; itself if it has few enough times."""
        if max(map(len, (self.failed, self.running, self.ends, self.entries))) <= MOST_TIMES:
            return self
        return LifeData(
            *_merged(self.failed, self.failed_counts),
            *_merged(self.running, self.running_counts),
            *_merged_intervals(self.starts, self.ends, self.interval_counts),
            *_merged(self.entries, self.entry_counts),
        )


def ln_between(ln_above_start: Floats, ln_above_end: Floats) -> Floats:
    """ln P(start < X <= end), which keeps its digits in both tails."""
    return np.asarray(ln_above_start + np.log(0.0 - np.expm1(ln_above_end - ln_above_start)))


def _distinct(times: Floats, counts: Floats) -> tuple[Floats, Floats]:
    distinct, index = np.unique(times, return_inverse=True)
    return distinct, np.bincount(index, counts, len(distinct)).astype(float)


def _group_starts(times: Floats, most: int) -> Integers:
    """A group is narrow in rank, in time and in its logarithm."""
    each = most // 3
    ranks = (len(times) - 1) * (1 - np.cos(np.linspace(0, math.pi, each))) / 2
    marks = [space(times[0], times[-1], each)[:-1] for space in (np.linspace, np.geomspace)]
    return np.union1d(np.ceil(ranks).astype(int), np.searchsorted(times, np.ravel(marks)))


def _merged(times: Floats, counts: Floats) -> tuple[Floats, Floats]:
    if len(times) <= MOST_TIMES:
        return times, counts
    starts = _group_starts(times, MOST_TIMES)
    totals = np.add.reduceat(counts, starts)
    return np.add.reduceat(times * counts, starts) / totals, totals


def _merged_intervals(
    starts: Floats, ends: Floats, counts: Floats
) -> tuple[Floats, Floats, Floats]:
    """A group has close ends, and starts at a like share of them. Left censoring stays apart."""
    if len(ends) <= MOST_TIMES:
        return starts, ends, counts
    by_end = np.searchsorted(_group_starts(ends, _INTERVAL_GROUPS), np.arange(len(ends)), "right")
    by_start = np.ceil(starts / ends * _GROUPS_BY_START)
    group = np.unique(by_end * (_GROUPS_BY_START + 1) + by_start, return_inverse=True)[1]
    totals = np.bincount(group, counts).astype(float)
    starts, ends = (np.bincount(group, times * counts) / totals for times in (starts, ends))
    order = np.argsort(ends)
    return starts[order], ends[order], totals[order]
