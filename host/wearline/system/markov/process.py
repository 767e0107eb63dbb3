"""Something that goes from state to state: a part, a converter, or a chain that the user wrote."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ...errors import InputError
from ...lifetime.distributions import Exponential, Life
from ...numeric import Floats, Integers
from ..series import NEVER, Chance, Composite, in_series
from . import lattice
from .chain import Chain
from .lattice import Exit, Lattice
from .phases import Phase, Stages, phases_of

MAX_STATES = 20_000
METHODS = ("exact", "stages", "phase-type")


class Markov(NamedTuple):
    rates: Any
    start: Floats
    capacity: Floats


@dataclass(frozen=True)
class Process:
    """It starts in state 0. A state of capacity 0 is down."""

    names: Sequence[str]
    capacity: Floats
    exits: Sequence[Sequence[Exit]]
    method: str = "exact"

    def __post_init__(self) -> None:
        exits = [
            [way for way in ways if way.weight and way.life is not NEVER] for ways in self.exits
        ]
        object.__setattr__(self, "exits", exits)

    @cached_property
    def is_markov(self) -> bool:
        return all(isinstance(way.life, Exponential) for ways in self.exits for way in ways)

    @property
    def is_demand(self) -> bool:
        """Whether it has failed from the start, or else never will."""
        ways = [way for ways in self.exits for way in ways]
        return len(ways) == 1 and isinstance(ways[0].life, Chance)

    @cached_property
    def markov(self) -> Markov:
        """With constant rates alone: phase-type fits stand in for any other times."""
        if self.is_demand:
            start = np.array([self.life.reliability(0.0), self.life.unreliability(0.0)])
            return Markov(self.rates, start, self.capacity)
        if self.is_markov:
            return Markov(self.rates, np.eye(1, len(self.names))[0], self.capacity)
        return self._in_phases("phase-type")[0]

    @cached_property
    def needs_a_method(self) -> bool:
        """Whether some time is more than a row of exponential stages."""
        lives = (way.life for ways in self.exits for way in ways)
        return not all(isinstance(life, Exponential | Stages) for life in lives)

    @cached_property
    def is_repaired(self) -> bool:
        """Whether it ever comes back up."""
        down = self.capacity == 0
        return any(not down[w.target] for i in np.flatnonzero(down).tolist() for w in self.exits[i])

    @cached_property
    def life(self) -> Life:
        """The time until it is first down."""
        first = self.exits[0]
        if self.method == "exact" and not any(self.capacity[way.target] for way in first):
            return in_series((way.life, way.weight) for way in first)
        if not self.is_repaired:
            return FirstFailure(self._solution[0])
        exits = [ways if up else () for ways, up in zip(self.exits, self.capacity, strict=True)]
        return FirstFailure(replace(self, exits=exits)._solution[0])

    @property
    def size(self) -> int:
        """With every stage as a state of its own."""
        return len(self._solution[1])

    def outage(self, times: Floats) -> Floats:
        """Rows: the probability of being down, of being up, and the rate of going down."""
        if self.is_repaired:
            return self._solution[0].watch(times)[:3]
        life = self.life
        return np.array([life.unreliability(times), life.reliability(times), life.density(times)])

    def states(self, times: Floats) -> Floats:
        """A row for each state, with its probability at each time."""
        return self._merged(self._solution[0].states(times))

    @property
    def long_run(self) -> Floats:
        """What `outage` gives in the end."""
        if self.is_repaired:
            return self._solution[0].long_run[:3]
        return np.array([self.life.unreliability(1e100), self.life.reliability(1e100), 0.0])

    @property
    def long_run_states(self) -> Floats:
        return self._merged(self._solution[0].long_run_states)

    def _merged(self, stages: Floats) -> Floats:
        merged = np.zeros((len(self.names), *stages.shape[1:]))
        np.add.at(merged, self._solution[1], stages)
        return merged

    @cached_property
    def rates(self) -> Any:
        """Of the transitions that have a constant one, as a sparse matrix."""
        return rate_matrix(
            [
                (state, way.target, way.weight * way.life.rate)
                for state, ways in enumerate(self.exits)
                for way in ways
                if isinstance(way.life, Exponential)
            ],
            len(self.names),
        )

    @cached_property
    def _solution(self) -> tuple[Chain | Lattice, Integers]:
        """The solver, and the state that each of its own stands for."""
        size = len(self.names)
        if self.is_markov:
            return Chain(*self.markov), np.arange(size)
        if self.method != "exact" or not self.needs_a_method:
            markov, owners = self._in_phases(self.method)
            return Chain(*markov), owners
        if size > lattice.MAX_STATES:
            raise InputError(
                f"with times that are not exponential, the exact method takes {lattice.MAX_STATES} "
                f'states, not {size:,}; give method = "phase-type"'
            )
        return Lattice(self.exits, self.capacity), np.arange(size)

    def _in_phases(self, method: str) -> tuple[Markov, Integers]:
        known: dict[tuple[int, float], list[Phase]] = {}
        clocks = [_clocks(ways, method, known) for ways in self.exits]
        sizes = [math.prod(len(phases) for phases, _ in each) for each in clocks]
        if sum(sizes) > MAX_STATES:
            raise InputError(f"its stages make {sum(sizes):,} states; the limit is {MAX_STATES:,}")
        firsts = np.cumsum([0, *sizes])
        entries = [
            [
                (first + index, share)
                for index, now in enumerate(product(*(phases for phases, _ in each)))
                if (share := math.prod(phase.entry for phase in now))
            ]
            for first, each in zip(firsts, clocks, strict=False)
        ]
        edges = []
        for state, each in enumerate(clocks):
            for here, now in enumerate(product(*(phases for phases, _ in each)), firsts[state]):
                stride = sizes[state]
                for phase, (phases, shares) in zip(now, each, strict=True):
                    stride //= len(phases)
                    if not phase.is_last:
                        edges.append((here, here + stride, phase.rate))
                        continue
                    for target, share in shares:
                        edges += [(here, j, phase.rate * share * p) for j, p in entries[target]]
        start, owners = np.zeros(firsts[-1]), np.repeat(np.arange(len(sizes)), sizes)
        for index, share in entries[0]:
            start[index] = share
        return Markov(rate_matrix(edges, len(start)), start, self.capacity[owners]), owners


def two_states(life: Life, repair_rate: float = 0.0, new: Life | None = None) -> Process:
    """A repair gives it the life `new`, if `life` is only what a used part has left."""
    if repair_rate and new and not (isinstance(life, Exponential) or life is NEVER):
        exits = [[Exit(1, life)], [Exit(2, Exponential(repair_rate))], [Exit(1, new)]]
        return Process(("working", "failed", "renewed"), np.array([1.0, 0.0, 1.0]), exits)
    repair = [Exit(0, Exponential(repair_rate))] if repair_rate else []
    return Process(("working", "failed"), np.array([1.0, 0.0]), [[Exit(1, life)], repair])


def _clocks(
    ways: Sequence[Exit], method: str, known: dict[tuple[int, float], list[Phase]]
) -> list[tuple[list[Phase], list[tuple[int, float]]]]:
    """Exits that share a life share its phases, and split when those end."""
    by_life = defaultdict(list)
    for way in ways:
        by_life[id(way.life)].append(way)
    clocks = []
    for key, shared in by_life.items():
        weight = round(sum(way.weight for way in shared), 12)
        if (key, weight) not in known:
            life = in_series([(shared[0].life, weight)])
            known[key, weight] = (
                [Phase(1.0, life.rate, True)]
                if isinstance(life, Exponential)
                else phases_of(life, method)
            )
        clocks.append((known[key, weight], [(way.target, way.weight / weight) for way in shared]))
    return clocks


def rate_matrix(edges: list[tuple[int, int, float]], size: int) -> Any:
    sources, targets, rates = np.reshape(edges, (-1, 3)).T
    return sparse.csr_array((rates, (sources.astype(int), targets.astype(int))), (size, size))


class FirstFailure(Composite):
    def __init__(self, solver: Chain | Lattice):
        self._solver = solver

    @property
    def mean(self) -> float:
        return self._solver.time_up

    def _failed(self, times: Floats) -> Floats:
        down, *_ = self._solver.watch(times)
        return np.asarray(np.minimum(down, 1.0))

    def _working(self, times: Floats) -> Floats:
        _, working, *_ = self._solver.watch(times)
        return np.where(working < 1e-13, 0.0, np.minimum(working, 1.0))  # less is rounding error

    def _density(self, times: Floats) -> Floats:
        _, _, rate, *_ = self._solver.watch(times)
        return np.asarray(rate)

    def _quantile(self, fraction: float) -> float:
        return self._solve(fraction, self.mean * fraction)
