"""A block diagram or fault tree over independent processes: its life, and its availability."""

import math
from collections.abc import Callable, Mapping
from functools import cached_property

import numpy as np
from scipy.integrate import cumulative_trapezoid

from ..errors import InputError
from ..lifetime.distributions import Life, Sampled
from ..notes import Note
from ..numeric import Floats
from .markov.joint import joint_life
from .markov.process import Process, two_states
from .series import Chance, Composite, in_series
from .simulation import Effort, simulate
from .trees.diagram import Diagram
from .trees.logic import Gate, Tree

_PILOT, _PILOT_EVENTS, _HISTORIES = 200, 1000, 20_000
_QUICK_REPAIR = 0.1  # other failures to expect during one outage, at most


class Structure:
    """Each event of the tree is one of the processes being down."""

    def __init__(self, tree: Tree, processes: Mapping[str, Process]):
        self.tree, self.processes = tree, {name: processes[name] for name in tree.events}
        self.notes: list[Note] = []  # on what in `life` is not exact

    @cached_property
    def diagram(self) -> Diagram:
        return Diagram(self.tree)

    @property
    def is_repaired(self) -> bool:
        return any(process.is_repaired for process in self.processes.values())

    def each(self, function: Callable[[Process], Floats]) -> dict[str, Floats]:
        """By event. Copies share a process, and so its result."""
        distinct = {id(process): process for process in self.processes.values()}
        results = {key: function(process) for key, process in distinct.items()}
        return {name: results[id(process)] for name, process in self.processes.items()}

    def outage(self, times: Floats) -> Floats:
        """Rows: the probability of being down, of being up, and the rate of going down."""
        return self.combine(self.each(lambda process: process.outage(times)))

    def combine(self, outages: Mapping[str, Floats]) -> Floats:
        down = {name: np.minimum(chance, 1.0) for name, (chance, _, _) in outages.items()}
        up = {name: np.minimum(chance, 1.0) for name, (_, chance, _) in outages.items()}
        critical = self.diagram.birnbaum(down, up)
        with np.errstate(invalid="ignore"):  # a density may be infinite at 0
            rates = (critical[name] * own_rate for name, (_, _, own_rate) in outages.items())
            rate = sum(map(np.nan_to_num, rates))
        return np.array([*self.diagram.probability(down, up), rate])

    @cached_property
    def life(self) -> Life:
        """The time until it first stops."""
        if len(self.processes) == 1:
            return next(iter(self.processes.values())).life
        if not self.is_repaired:
            return _Unrepaired(self)
        if len(modules := self._modules()) == 1:
            return self._repaired_life()
        life = in_series((module.life, 1) for module in modules)
        self.notes += [note for module in modules for note in module.notes]
        return life

    def _modules(self) -> list["Structure"]:
        """Pieces in series that share nothing."""
        gates, waiting = self.tree.gates, [self.tree.top]
        seen, groups = set(waiting), list[tuple[list[str], set[str]]]()
        for name in waiting:
            if name in gates and gates[name].need == 1:
                waiting += [each for each in dict.fromkeys(gates[name].inputs) if each not in seen]
                seen.update(gates[name].inputs)
                continue
            names = [name]
            events = set(Tree(name, gates, self.processes).events) if name in gates else {name}
            for other in [group for group in groups if not group[1].isdisjoint(events)]:
                groups.remove(other)
                names, events = names + other[0], events | other[1]
            groups.append((names, events))
        tops = [(" or ".join(names) + " ", Gate(1, tuple(names))) for names, _ in groups]
        return [
            Structure(Tree(top, {**gates, top: gate}, self.processes), self.processes)
            for top, gate in tops
        ]

    def _repaired_life(self) -> Life:
        """Whether a failure stops it now depends on whether the last one has been repaired."""
        name = self.tree.top.strip()
        try:
            return joint_life(self.tree, self.processes)
        except InputError as error:
            why = str(error)
        random = np.random.default_rng(0)
        for histories, events in ((_PILOT, _PILOT_EVENTS), (_HISTORIES, 10 * _PILOT_EVENTS)):
            run = simulate(self.tree, self.processes, Effort(histories, events), 0.0, random)
            if not run.is_complete:
                life, how = self._approximate_life()
                self.notes.append(Note("no_exact_life", name=name, why=why, instead=how))
                return life
        how = Note("life_simulated", histories=_HISTORIES)
        self.notes.append(Note("no_exact_life", name=name, why=why, instead=how))
        return Sampled(np.minimum(run.first_stop, 1e300))

    def _approximate_life(self) -> tuple[Life, Note]:
        """Vesely counts every stop as a first one, but they come in runs while a backup is down."""
        ends = self.each(lambda process: process.long_run)
        failing = sum(rate for *_, rate in ends.values())
        slow = [
            name
            for name, (down, _, rate) in ends.items()
            if down * (failing - rate) > _QUICK_REPAIR * rate
        ]
        if not slow:
            return _Vesely(self), (Note("life_by_vesely"))
        try:
            life = joint_life(self.tree, self.processes, fitted=True)
        except InputError:
            down = two_states(Chance(1.0))
            worst = {name: down if p.is_repaired else p for name, p in self.processes.items()}
            return _Longer(_Vesely(self), _Unrepaired(Structure(self.tree, worst))), (
                Note("life_is_a_bound", name=slow[0])
            )
        return life, Note("life_by_phase_type")


class _Unrepaired(Composite):
    def __init__(self, structure: Structure):
        self._structure = structure

    def _chances(self, times: Floats) -> tuple[Floats, Floats]:
        each = self._structure.each
        return self._structure.diagram.probability(
            each(lambda process: process.life.unreliability(times)),
            each(lambda process: process.life.reliability(times)),
        )

    def _failed(self, times: Floats) -> Floats:
        return self._chances(times)[0]

    def _working(self, times: Floats) -> Floats:
        return self._chances(times)[1]

    def _density(self, times: Floats) -> Floats:
        _, _, rate = self._structure.outage(times)
        return np.asarray(rate)


class _Longer(Composite):
    """The better of two lower bounds on a life, at each time."""

    def __init__(self, *lives: Life):
        self._lives = lives

    def _each(self, times: Floats) -> Floats:
        return np.array([life.cumulative_hazard(times) for life in self._lives])

    def _ln_working(self, times: Floats) -> Floats:
        return np.asarray(-self._each(times).min(axis=0))

    def _failed(self, times: Floats) -> Floats:
        return -np.expm1(self._ln_working(times))

    def _hazard(self, times: Floats) -> Floats:
        hazards = [life.hazard(times) for life in self._lives]
        return np.asarray(np.choose(self._each(times).argmin(axis=0), hazards))


class _Vesely(Composite):
    """Takes the rate at which the running system goes down as its hazard."""

    def __init__(self, structure: Structure):
        scales = [process.life.b_life(10) for process in structure.processes.values()]
        least = min((scale for scale in scales if 0 < scale < math.inf), default=1.0)
        self._times = least * np.geomspace(1e-6, 1e12, 2000)
        down, up, rate = structure.outage(self._times)
        self._rates = np.maximum.reduce([rate / np.maximum(up, 1e-300), 0 * up + 1e-300])
        # It has stopped at least as often as it is down, which also covers the time before these.
        integral = down[0] + cumulative_trapezoid(self._rates, self._times, initial=0)
        self._totals = np.maximum(integral, 1e-300 - np.log1p(-np.minimum(down, 1 - 1e-16)))

    def _ln_working(self, times: Floats) -> Floats:
        within = np.interp(np.log(times), np.log(self._times), np.log(self._totals))
        beyond = self._rates[-1] * np.maximum(times - self._times[-1], 0.0)
        return np.asarray(-np.exp(within) - beyond)

    def _failed(self, times: Floats) -> Floats:
        return -np.expm1(self._ln_working(times))

    def _hazard(self, times: Floats) -> Floats:
        return np.interp(times, self._times, self._rates)
