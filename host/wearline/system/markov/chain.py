"""A continuous-time Markov chain over time, for rates of any stiffness.

Time is cut into stretches. A short one, such as the first, is solved by uniformisation. A long one
is up to three times all before it, and is a Laguerre series in the resolvent B = (I - hQ)^-1:

    p(t0 + h x) = sum over n of L_n(x) p(t0) B (I - B)^n

What is too fast for that series has died out by t0.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import eval_laguerre, gammaln, xlogy

from ...errors import InputError
from ...kernels.elimination import NOTHING, solve
from ...numeric import Floats
from .elimination import Elimination

FOR_EVER = 1e60
_JUMPS, _POISSON_TERMS = 200.0, 330  # of a short stretch, at the fastest rate
_RETRY_EVERY = 6  # short stretches
_REACH, _MOST_TERMS, _TOLERANCE = 8.0, 130, 1e-13
_MOST_STRETCHES = 1500


@dataclass(frozen=True)
class _Stretch:
    begins: float
    length: float
    is_long: bool
    start: Floats
    watched: Floats  # a row for each term

    def weights(self, times: Floats) -> Floats:
        share = ((times - self.begins) / self.length)[:, np.newaxis]
        n = np.arange(len(self.watched))
        if self.is_long:
            return np.asarray(eval_laguerre(n, _REACH * share))
        return np.asarray(np.exp(xlogy(n, _JUMPS * share) - _JUMPS * share - gammaln(n + 1)))


class Chain:
    """`rates[i, j]` leads from state i to state j. A state of capacity 0 is down."""

    def __init__(self, rates: Any, start: Floats, capacity: Floats):
        self._system = Elimination(rates)
        order, down = self._system.order, capacity == 0
        self._rates, self._start = rates[order][:, order], start[order]
        self._watch = np.column_stack([down, ~down, (rates @ (1.0 * down)) * ~down, capacity])[
            order
        ]
        self._back = np.argsort(order)
        self._stretches: list[_Stretch] = []
        self._ends: list[float] = []
        self._reached, self._next_length = self._start, 0.0

    @cached_property
    def _limit(self) -> Floats:
        return solve(
            self._start / FOR_EVER, self._system.pattern, self._system.factors(1 / FOR_EVER)
        )

    @property
    def long_run(self) -> Floats:
        """What `watch` gives in the end."""
        return self._limit @ self._watch

    @property
    def long_run_states(self) -> Floats:
        return self._limit[self._back]

    @property
    def time_up(self) -> float:
        """In all; infinite unless it ends down."""
        return float(self.long_run[1] * FOR_EVER if self.long_run[1] < 1e-10 else np.inf)

    def watch(self, times: Floats) -> Floats:
        """Rows: the probability of being down, of being up, the rate of going down, the capacity."""
        return self._at(times, self.long_run, lambda stretch: stretch.watched).T

    def states(self, times: Floats) -> Floats:
        """A row for each state."""

        def terms(stretch: _Stretch) -> Floats:
            start = stretch.start
            return (
                self._long_terms(start, stretch.length) if stretch.is_long else self._terms(start)
            )

        return self._at(times, self._limit, terms).T[self._back]

    def _at(self, times: Floats, limit: Floats, terms: Callable[[_Stretch], Floats]) -> Floats:
        finite = times[times < FOR_EVER / 1e5]
        while len(finite) and finite.max() >= (self._ends or [0])[-1] and not self._is_settled():
            self._extend()
        values, places = (
            np.tile(limit, (len(times), 1)),
            np.searchsorted(self._ends, times, "right"),
        )
        for place in np.unique(places[places < len(self._ends)]):
            stretch = self._stretches[place]
            values[places == place] = stretch.weights(times[places == place]) @ terms(stretch)
        return np.maximum(values, 0.0)

    def _is_settled(self) -> bool:
        left = abs(self._reached - self._limit)
        return bool(
            left.sum() < 1e-11 and np.all(left @ self._watch <= 1e-9 * self.long_run + 1e-18)
        )

    def _extend(self) -> None:
        if len(self._ends) >= _MOST_STRETCHES:
            raise InputError(
                f"the chain still oscillates at {self._ends[-1]:.3g}; ask for less time"
            )
        begins = self._ends[-1] if self._ends else 0.0
        short, terms = _JUMPS / self._rates.sum(axis=1).max(), np.empty(0)
        if self._next_length <= short and len(self._ends) % _RETRY_EVERY == 1:
            self._next_length = 3 * short
        length = min(self._next_length, 3 * begins)
        while length > short and not len(terms := self._long_terms(self._reached, length)):
            length /= 3.1
        if not (is_long := length > short):
            length, terms = short, self._terms(self._reached)
        stretch = _Stretch(begins, length, is_long, self._reached, terms @ self._watch)
        self._stretches.append(stretch)
        self._ends.append(begins + length)
        self._next_length = length * (4 if len(terms) < 0.85 * _MOST_TERMS else 1)
        reached = np.maximum(stretch.weights(np.array([begins + length]))[0] @ terms, 0.0)
        self._reached = reached / reached.sum()

    def _terms(self, start: Floats) -> Floats:
        """The states after each number of jumps."""
        leaving, terms = self._rates.sum(axis=1), [start]
        stays, inflow = 1 - leaving / leaving.max(), (self._rates.T / leaving.max()).tocsr()
        for _ in range(_POISSON_TERMS):
            after = terms[-1] * stays + inflow @ terms[-1]
            terms.append(after * (after > NOTHING))
        return np.array(terms)

    def _long_terms(self, start: Floats, length: float) -> Floats:
        """None at all if the series does not converge soon."""
        leak, terms, rest, largest = _REACH / length, [], start, np.zeros(4)
        across = np.ascontiguousarray(self._watch.T)
        factors = self._system.pattern, self._system.factors(leak)
        for _ in range(_MOST_TERMS):
            terms.append(solve(leak * rest, *factors))
            rest, sizes = rest - terms[-1], np.einsum("i,ji", abs(terms[-1]), across)
            largest = np.maximum(largest, sizes)
            if (sizes <= _TOLERANCE * largest + 1e-30).all():
                return np.array(terms)
        return np.empty(0)
