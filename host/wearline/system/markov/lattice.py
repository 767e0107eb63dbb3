"""A chain whose transitions take any times, solved exactly but for a fine lattice of times.

Each sojourn is shared between its two neighbouring nodes so that its mean is kept, also if it is far
shorter than a step. The renewal equations are then products of damped Fourier transforms.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.special import expit

from ...lifetime.distributions import Life
from ...numeric import Floats
from .chain import Chain

MAX_STATES = 40
_NODES, _PADDED = 2048, 8192
_DAMPING = 1e-12 ** (np.arange(_NODES + 2) / _PADDED)
_FRACTIONS = expit(np.arange(-36, 36, 0.005))


@dataclass(frozen=True)
class Exit:
    """It competes with a state's other exits, at `weight` times the hazard of `life`."""

    target: int
    life: Life
    weight: float = 1.0


class _Sojourn:
    def __init__(self, exits: Sequence[Exit]):
        self._exits, self.targets = exits, [way.target for way in exits]
        lives = {id(way.life): way.life for way in exits}.values()
        mesh = np.unique(np.concatenate([life.quantiles(_FRACTIONS) for life in lives]))
        mesh = mesh[np.isfinite(mesh)]
        self._mesh = np.union1d(mesh, [0, *mesh[-1] * 1.003 ** np.arange(4000)])
        times, masses = self._masses(self._mesh)
        self.shares, self.mean = masses.sum(axis=1), max(masses.sum(axis=0) @ times, 1e-30)

    def on_lattice(self, step: float) -> Floats:
        """For each exit, the probability of taking it at each node."""
        nodes = step * np.arange(_NODES + 3)
        times, masses = self._masses(np.union1d(self._mesh[self._mesh < nodes[-1]], nodes))
        below, beyond = np.divmod(times / step, 1)
        places = np.concatenate([below, below + 1]).astype(int)
        shared = np.hstack([masses * (1 - beyond), masses * beyond])
        return np.array([np.bincount(places, row)[: _NODES + 2] for row in shared])

    def _masses(self, mesh: Floats) -> tuple[Floats, Floats]:
        """The middle of each interval, and the probability of each exit within it."""
        hazards = np.array(
            [way.weight * np.minimum(way.life.cumulative_hazard(mesh), 1e6) for way in self._exits]
        )
        steps = np.diff(np.maximum.accumulate(hazards, axis=1), prepend=0.0)
        total = steps.sum(axis=0)
        leaving = np.exp(-np.append(0, np.cumsum(total)[:-1])) * -np.expm1(-total)
        return np.append(0, mesh[:-1] + np.diff(mesh) / 2), steps / np.maximum(
            total, 1e-300
        ) * leaving


class Lattice:
    """It starts in state 0. Every time counts from the moment at which its state is entered."""

    def __init__(self, exits: Sequence[Sequence[Exit]], capacity: Floats):
        self._sojourns = {state: _Sojourn(ways) for state, ways in enumerate(exits) if ways}
        self._capacity = capacity
        self._solved: dict[int, Floats] = {}

    @cached_property
    def _by_means(self) -> Chain:
        """A Markov chain with the same means has the same MTTF, and the same long run."""
        rates = np.zeros((len(self._capacity),) * 2)
        for state, sojourn in self._sojourns.items():
            np.add.at(rates[state], sojourn.targets, sojourn.shares / sojourn.mean)
        return Chain(sparse.csr_array(rates), np.eye(len(rates))[0], self._capacity)

    @property
    def long_run(self) -> Floats:
        return self._by_means.long_run

    @property
    def long_run_states(self) -> Floats:
        return self._by_means.long_run_states

    @property
    def time_up(self) -> float:
        return self._by_means.time_up

    def watch(self, times: Floats) -> Floats:
        values, down = self._at(times), self._capacity == 0
        states = values[:-1]
        return np.array([down @ states, ~down @ states, values[-1], self._capacity @ states])

    def states(self, times: Floats) -> Floats:
        return self._at(times)[:-1]

    def _at(self, times: Floats) -> Floats:
        means = [sojourn.mean for sojourn in self._sojourns.values()]
        values, late = np.empty((len(self._capacity) + 1, len(times))), times > 1e6 * max(means)
        values[:-1, late] = self._by_means.states(times[late])
        _, _, late_rate, *_ = self._by_means.watch(times[late])
        values[-1, late] = late_rate
        powers = np.ceil(np.log(np.maximum(times, 1e-9 * min(means))) / math.log(4))
        for power in np.unique(powers[~late]).astype(int).tolist():
            if power not in self._solved:
                self._solved[power] = self._solve(4.0**power / _NODES)
            wanted, nodes = (powers == power) & ~late, np.arange(_NODES + 1) + 0.5
            steps = times[wanted] / 4.0**power * _NODES
            values[:, wanted] = [np.interp(steps, nodes, row) for row in self._solved[power]]
        return values

    def _solve(self, step: float) -> Floats:
        """Midway between the nodes: each state's probability, and last the rate of going down."""

        def transform(rows: Floats) -> Floats:
            return np.asarray(np.fft.rfft(rows * _DAMPING, _PADDED))

        size, down = len(self._capacity), self._capacity == 0
        renewal = np.tile(np.eye(size, dtype=complex), (_PADDED // 2 + 1, 1, 1))
        staying, falling = np.ones((size, _NODES + 2)), np.zeros((size, _NODES + 2))
        for state, sojourn in self._sojourns.items():
            masses = sojourn.on_lattice(step)
            staying[state] -= np.cumsum(masses.sum(axis=0))
            falling[state] = (down[sojourn.targets] & ~down[state]) @ masses / step
            for target, row in zip(sojourn.targets, transform(masses), strict=True):
                renewal[:, target, state] -= row
        entries = np.linalg.solve(renewal, np.eye(size)[0]).T
        spectra = np.vstack([entries * transform(staying), (entries * transform(falling)).sum(0)])
        values = np.maximum(np.fft.irfft(spectra)[:, : _NODES + 2] / _DAMPING, 0.0)
        return np.vstack([np.minimum(values[:-1, :-1], 1), (values[-1, :-1] + values[-1, 1:]) / 2])
