"""A converter that runs on after a fault: spare legs, bypassed cells, derated operation."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from ..lifetime.distributions import Exponential, Life
from ..numeric import Floats
from .markov.lattice import Exit
from .markov.process import MAX_STATES, METHODS, Process
from .series import NEVER

_NOT_IN_TIME = 1e300


def fault_tolerant(healthy: Life, degraded: Life, method: str = "exact") -> Life:
    """The life of a system that runs on after its first fault, from its two sojourns.

    `exact` convolves them; `stages` and `phase-type` make a Markov chain of them. All take the
    sojourns as independent.
    """
    if method not in METHODS:
        raise InputError(f"unknown method '{method}'; choose from {', '.join(METHODS)}")
    exits = [[Exit(1, healthy)], [Exit(2, degraded)], []]
    return Process(("healthy", "degraded", "failed"), np.array([1.0, 1.0, 0.0]), exits, method).life


@dataclass(frozen=True)
class Unit:
    """What one fault takes out: a leg, a cell, or a single part. Lives are at the healthy stress."""

    name: str
    life: Life  # what it has left
    spare: Life  # of the twin that would take its place


@dataclass(frozen=True)
class Redundancy:
    """Wear accumulates: a unit fails when the wear that it has taken, at whatever rate, is its life."""

    units: Sequence[Unit]  # those at work
    need: int
    spares: int = 0
    standby_wear: float = 0.0  # of a waiting spare: 0 is cold, 1 is hot
    coverage: float = 1.0  # the share of faults that it can run on after
    post_fault_wear: float = 1.0
    load_exponent: float = 0.0  # wear grows with this power of each unit's share of the load
    capacity: Sequence[float] = (1.0,)  # after the first fault, the second, and so on
    faults: int = 0  # that it has had already
    lost: int = 0  # units that those have cost it

    @property
    def has_constant_rates(self) -> bool:
        lives = (life for unit in self.units for life in (unit.life, unit.spare))
        return all(isinstance(life, Exponential) or life is NEVER for life in lives)

    @property
    def is_markov(self) -> bool:
        """Which of unlike units a waiting spare is the twin of is not known until it is needed."""
        waiting = {unit.spare for unit in self.units} if self.spares and self.standby_wear else ()
        return self.has_constant_rates and len(waiting) < 2

    @property
    def most_faults(self) -> int:
        """The last of these stops it at the latest."""
        return self.spares + len(self.units) - self.need + 1

    def capacity_after(self, faults: int) -> float:
        return self.capacity[min(faults, len(self.capacity)) - 1] if faults else 1.0

    def simulate(self, samples: int, random: np.random.Generator) -> Floats:
        """A row for the time of each further fault. Once it has stopped, that time is repeated."""
        due = np.array([unit.life.draw(samples, random) for unit in self.units]).clip(
            0, _NOT_IN_TIME
        )
        now, worn, each = np.zeros(samples), np.zeros(samples), np.arange(samples)
        working, spares = np.full(samples, len(self.units)), np.full(samples, self.spares)
        running, times = np.ones(samples, dtype=bool), []
        for faults in range(self.faults, self.faults + self.most_faults):
            unit = due.argmin(axis=0)
            before, worn = worn, due[unit, each]
            step = (worn - before) / self._wear(faults, np.maximum(working, 1))
            now = np.minimum(now + running * step, _NOT_IN_TIME)
            times.append(now)
            due[unit, each], waiting = _NOT_IN_TIME, running.copy()
            while len(trying := np.flatnonzero(waiting & (spares > 0))):
                left = self._draw_spares(unit[trying], random) - self.standby_wear * now[trying]
                spares[trying] -= 1
                taken = trying[left > 0]  # a hot spare may have failed while it waited
                due[unit[taken], taken], waiting[taken] = worn[taken] + left[left > 0], False
            working -= waiting
            running &= (working >= self.need) & (random.random(samples) < self.coverage)
        return np.array(times)

    def as_chain(self, repair_rate: float = 0.0) -> Process:
        """Exact for constant rates. A repair makes it whole again, from any state."""
        kinds = list(dict.fromkeys((unit.name, unit.life) for unit in self.units))
        whole = tuple(sum((u.name, u.life) == kind for u in self.units) for kind in kinds)
        states = [(whole, self.spares, self.faults)]
        places, exits = {states[0]: 0}, []

        def place(counts: tuple[int, ...], spares: int, faults: int) -> int:
            if sum(counts) < self.need:
                return -1
            if (counts, spares, faults) not in places:
                places[counts, spares, faults] = len(states)
                states.append((counts, spares, faults))
            if len(states) > MAX_STATES:
                raise InputError(f"it has over {MAX_STATES:,} states; make its units alike")
            return places[counts, spares, faults]

        for counts, spares, faults in states:
            ways, wear = [], float(self._wear(faults, sum(counts)))
            for index, (_, life) in enumerate(kinds):
                if weight := counts[index] * wear:
                    left = tuple(n - (i == index and not spares) for i, n in enumerate(counts))
                    onward = place(left, max(spares - 1, 0), faults + 1)
                    ways += [(onward, life, weight * self.coverage)]
                    ways += [(-1, life, weight * (1 - self.coverage))]
            if weight := spares * self.standby_wear:
                ways.append((place(counts, spares - 1, faults), kinds[0][1], weight))
            exits.append(ways)

        size = len(states) + 1
        repair = [Exit(0, Exponential(repair_rate))] if repair_rate else []
        return Process(
            [*(self._name(kinds, whole, *state) for state in states), "failed"],
            np.array([*(self.capacity_after(faults) for *_, faults in states), 0.0]),
            [
                [Exit(target % size, life, weight) for target, life, weight in ways]
                + (repair if i > 0 else [])
                for i, ways in enumerate([*exits, []])
            ],
        )

    def _wear(self, faults: int, working: Floats | int) -> Floats:
        sharing = ((len(self.units) + self.lost) / np.asarray(working)) ** self.load_exponent
        return np.asarray(sharing * (self.post_fault_wear if faults else 1.0))

    def _draw_spares(self, units: Floats, random: np.random.Generator) -> Floats:
        lives = np.empty(len(units))
        for index in np.unique(units):
            chosen = units == index
            lives[chosen] = self.units[index].spare.draw(int(chosen.sum()), random)
        return np.minimum(lives, _NOT_IN_TIME)

    def _name(
        self,
        kinds: Sequence[tuple[str, Life]],
        whole: tuple[int, ...],
        counts: tuple[int, ...],
        spares: int,
        faults: int,
    ) -> str:
        lost = [name for (name, _), a, b in zip(kinds, whole, counts, strict=True) if b < a]
        name = state_name(faults) + (f": {', '.join(lost)}" if lost and len(kinds) > 1 else "")
        return name + (f", {spares} in reserve" if self.spares and self.standby_wear else "")


def state_name(faults: int) -> str:
    if not faults:
        return "healthy"
    return "1 fault" if faults == 1 else f"{faults} faults"
