"""Histories of a system, event by event. It shares nothing with the analytic solvers but the model."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..lifetime.distributions import Exponential
from ..numeric import Flags, Floats, Integers
from .markov.process import Process
from .series import Series
from .trees.logic import Tree

MAX_CELLS = 50_000_000  # histories times events of the tree
_MOST_WORK = 1_500_000_000  # those, times the steps taken


@dataclass(frozen=True)
class Histories:
    first_stop: Floats  # infinite if it never stops, or was not followed that far
    is_down: Flags  # at the mission's end
    followed_to: float  # the time that every unfinished history has reached

    @property
    def is_complete(self) -> bool:
        return self.followed_to == np.inf


@dataclass(frozen=True)
class Effort:
    histories: int
    most_events: int = 10_000  # in each


def simulate(
    tree: Tree,
    processes: Mapping[str, Process],
    effort: Effort,
    mission: float,
    random: np.random.Generator,
) -> Histories:
    """Each history is followed to the mission's end and to its first stop, within the effort."""
    count, most_events = effort.histories, effort.most_events
    walkers = {id(process): _Walker(process, random) for process in processes.values()}
    each = [walkers[id(process)] for process in processes.values()]
    if not any(process.is_repaired for process in processes.values()):
        times = {n: w.first_down(count, most_events) for n, w in zip(processes, each, strict=True)}
        reached = min(walker.followed_to for walker in each)
        for name, gate in tree.gates.items():
            times[name] = np.sort([times[source] for source in gate.inputs], axis=0)[gate.need - 1]
        return Histories(times[tree.top], times[tree.top] <= mission, reached)

    due, coming = map(np.array, zip(*(w.leave(np.zeros(count, int)) for w in each), strict=True))
    down = np.zeros(due.shape, dtype=bool)
    first_stop, is_down = np.full(count, np.inf), np.zeros(count, bool)
    going, work = np.arange(count), 0
    for _ in range(most_events):
        mover = due[:, going].argmin(axis=0)
        now = due[mover, going]
        wanted = (now <= mission) | (np.isfinite(now) & np.isinf(first_stop[going]))
        going, mover, now = going[wanted], mover[wanted], now[wanted]
        if not len(going) or (work := work + len(going) * (len(each) + 20)) > _MOST_WORK:
            break
        for index in np.unique(mover):
            moved = going[mover == index]
            down[index, moved] = each[index].is_down[coming[index, moved]]
            waits, coming[index, moved] = each[index].leave(coming[index, moved])
            due[index, moved] += waits
        stopped = tree.evaluate(dict(zip(processes, down[:, going], strict=True)))
        first_stop[going] = np.minimum(first_stop[going], np.where(stopped, now, np.inf))
        is_down[going] = np.where(now <= mission, stopped, is_down[going])
    return Histories(first_stop, is_down, float(due[:, going].min(initial=np.inf)))


class _Walker:
    def __init__(self, process: Process, random: np.random.Generator):
        self._random, self._rates, self.is_down = random, process.rates, process.capacity == 0
        self._totals = self._rates.sum(axis=1)
        rows = np.repeat(self._totals, np.diff(self._rates.indptr))
        self._shares = np.append(0.0, np.cumsum(self._rates.data / rows))
        self._timed = [
            (state, way.target, Series([(way.life, way.weight)]))
            for state, ways in enumerate(process.exits)
            for way in ways
            if not isinstance(way.life, Exponential)
        ]
        self.followed_to = np.inf

    def leave(self, states: Integers) -> tuple[Floats, Integers]:
        """How long each stays in its state, and where it goes then."""
        random, starts = self._random, self._rates.indptr
        waits, targets = np.full(len(states), np.inf), states.copy()
        some = np.flatnonzero(self._totals[states])
        rows = states[some]
        waits[some] = random.exponential(1 / self._totals[rows])
        entries = np.searchsorted(
            self._shares, self._shares[starts[rows]] + random.random(len(rows))
        )
        targets[some] = self._rates.indices[
            np.clip(entries - 1, starts[rows], starts[rows + 1] - 1)
        ]
        for state, target, life in self._timed:
            if len(here := np.flatnonzero(states == state)):
                times = life.draw(len(here), random)
                sooner = times < waits[here]
                waits[here[sooner]], targets[here[sooner]] = times[sooner], target
        return waits, targets

    def first_down(self, count: int, most_events: int) -> Floats:
        times, going, states = np.zeros(count), np.arange(count), np.zeros(count, int)
        for _ in range(min(most_events, _MOST_WORK // (20 * count))):
            waits, states = self.leave(states)
            times[going] += waits
            onward = np.isfinite(waits) & ~self.is_down[states]
            if not len(going := going[onward]):
                return times
            states = states[onward]
        self.followed_to = min(self.followed_to, times[going].min())
        times[going] = np.inf
        return times
