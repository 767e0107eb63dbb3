"""What an architecture buys: everything that `wearline system` says of a model."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..errors import InputError
from ..lifetime.distributions import Life, Sampled
from ..notes import Note
from ..numeric import Floats
from .markov.process import METHODS, Process, two_states
from .model.file import Built, Element, Model
from .model.parts import Service
from .redundancy import state_name
from .results import (
    Approximation,
    Availability,
    Curve,
    Estimate,
    PartResult,
    Simulated,
    State,
    States,
    Summary,
    SystemResult,
    logic_of,
)
from .simulation import MAX_CELLS, Effort, simulate
from .warnings import model_warnings

CONVERTER_HISTORIES = 100_000
_CURVE_POINTS = 161


@dataclass(frozen=True)
class Question:
    tops: Sequence[str] = ()  # the first in full, the others beside it
    mission: float | None = None
    histories: int = 0  # of a direct simulation, as a check
    cut_sets: int = 10
    seed: int = 0


def analyse(model: Model, service: Service, question: Question) -> tuple[SystemResult, list[Built]]:
    tops = question.tops or model.tops
    builds = [model.build(top, service, CONVERTER_HISTORIES, question.seed) for top in tops]
    built, structure = builds[0], builds[0].structure
    for each in builds:
        for name, element in each.elements.items():
            with model.blaming(name):
                element.process.life.unreliability(0.0)
    with model.blaming():
        life = structure.life
        mission = question.mission or model.mission or _round_mission(life)
        summaries = [
            _summary(top, b.structure.life, mission) for top, b in zip(tops, builds, strict=True)
        ]
        outages = structure.each(lambda process: process.outage(np.array([mission])))
        notes = [] if question.tops else [*model.notes]
        notes += dict.fromkeys(
            note for each in builds for note in model_warnings(model, each, service)
        )
        if _is_unresolved(built, summaries[0].probability):
            notes.append(Note("probability_unresolved"))
        simulation = _simulate(built, mission, question, notes) if question.histories else None
        down = {name: min(float(outage[0, 0]), 1.0) for name, outage in outages.items()}
        result = SystemResult(
            **summaries[0].model_dump(),
            unit=model.unit,
            mission=mission,
            from_now=service.from_now,
            hazard=life.hazard(mission),
            availability=_availability(built, outages) if structure.is_repaired else None,
            parts=_parts(model, built, service, question.seed, mission),
            chains=tuple(
                _states(name, element, mission, notes)
                for name, element in built.elements.items()
                if name in model.chains or name in model.converters
            ),
            alternatives=tuple(summaries[1:]),
            simulation=simulation,
            curve=_curve(built, mission),
            **logic_of(structure.diagram, down, question.cut_sets, notes),
        )
    return result, builds


def _is_unresolved(built: Built, probability: float) -> bool:
    simulated = any(element.fault_times is not None for element in built.elements.values())
    return simulated and probability < 100 / CONVERTER_HISTORIES


def _round_mission(life: Life) -> float:
    b10 = life.b_life(10)
    return float(f"{b10:.0e}") if 0 < b10 < 1e100 else 1.0


def _summary(name: str, life: Life, mission: float) -> Summary:
    return Summary(
        name=name,
        reliability=life.reliability(mission),
        probability=life.unreliability(mission),
        mttf=life.mean,
        **{f"b{percent}": life.b_life(percent) for percent in (1, 10, 50)},
    )


def _availability(built: Built, outages: dict[str, Floats]) -> Availability:
    structure = built.structure
    down, up, _ = structure.combine(outages)[:, 0]
    ends = structure.each(lambda process: process.long_run[:, np.newaxis])
    end_down, end_up, rate = structure.combine(ends)[:, 0]
    goes_on = rate > 1e-50
    return Availability(
        at_mission=up,
        unavailability_at_mission=down,
        long_run=end_up if end_up > 1e-30 else 0.0,
        long_run_unavailability=end_down,
        mtbf=1 / rate if goes_on else None,
        mttr=end_down / rate if goes_on else None,
    )


def _parts(
    model: Model, built: Built, service: Service, seed: int, mission: float
) -> tuple[PartResult, ...]:
    """The share is Fussell and Vesely's measure, of all copies of a part together."""
    names, events = list(built.counts), built.structure.tree.events
    outages = built.structure.each(lambda process: process.outage(np.array([mission])))
    down = {event: np.full(len(names) + 1, min(outages[event][0, 0], 1.0)) for event in events}
    for column, perfect in enumerate(names):
        changed = model.without(built, perfect, service, CONVERTER_HISTORIES, seed)
        chances = {name: p.outage(np.array([mission]))[0, 0] for name, p in changed.items()}
        for event in events:
            if built.element_of[event] in chances:
                down[event][column] = min(chances[built.element_of[event]], 1.0)
    *without, whole = built.structure.diagram.probability(down)[0]
    results = []
    for name, rest in zip(names, without, strict=True):
        part, lives = model.parts[name], built.lives[name]
        hazard = lives.alone.cumulative_hazard(mission) / part.count
        results.append(
            PartResult(
                name=name,
                count=built.counts[name] or None,
                probability=-math.expm1(-hazard - lives.common.cumulative_hazard(mission)),
                share=max(1 - rest / whole, 0.0) if whole else None,
                handbook_fit={key: rate.fit for key, rate in part.rates.items()},
                factors={key: rate.factors for key, rate in part.rates.items()},
            )
        )
    return tuple(sorted(results, key=lambda result: -round(result.share or 0.0, 9)))


def states_of(element: Element, times: Floats) -> tuple[Sequence[str], Floats, Floats]:
    """Names, capacities, and a row of probabilities for each state."""
    process, design, faults = element.process, element.redundancy, element.fault_times
    if design is None or faults is None:
        return process.names, process.capacity, process.states(times)
    counts = range(design.faults, design.faults + design.most_faults)
    reached = [np.searchsorted(np.sort(row), times, "right") / len(row) for row in faults]
    return (
        [*map(state_name, counts), "failed"],
        np.array([*map(design.capacity_after, counts), 0.0]),
        -np.diff([np.ones(len(times)), *reached, np.zeros(len(times))], axis=0) + 0.0,
    )


def _states(name: str, element: Element, mission: float, notes: list[Note]) -> States:
    process = element.process
    names, capacity, chances = states_of(element, np.array([mission]))
    ends: Any = process.long_run_states if process.is_repaired else [None] * len(names)
    return States(
        name=name,
        method="simulation" if element.fault_times is not None else process.method,
        capacity=float(capacity @ chances[:, 0]),
        long_run_capacity=capacity @ ends if process.is_repaired else None,
        states=tuple(
            State(name=state, capacity=share, probability=min(chance, 1.0), long_run=end)
            for state, share, chance, end in zip(names, capacity, chances[:, 0], ends, strict=True)
        ),
        methods=() if element.redundancy else tuple(_methods(name, process, mission, notes)),
    )


def _methods(
    name: str, process: Process, mission: float, notes: list[Note]
) -> Iterator[Approximation]:
    if not process.needs_a_method:
        return
    for method in METHODS:
        other = process if method == process.method else replace(process, method=method)
        try:
            yield Approximation(
                **_summary(method, other.life, mission).model_dump(), states=other.size
            )
        except InputError as error:
            notes.append(Note("method_not_compared", name=name, method=method, error=error))


def _curve(built: Built, mission: float) -> Curve:
    life = built.structure.life
    late = life.b_life(97)
    times = np.linspace(0, max(mission, min(late, 5 * mission)), _CURVE_POINTS)
    repaired = built.structure.is_repaired
    return Curve(
        time=tuple(times),
        reliability=tuple(life.reliability(times)),
        probability=tuple(life.unreliability(times)),
        hazard=tuple(life.hazard(times)),
        availability=tuple(built.structure.outage(times)[1]) if repaired else None,
    )


def _simulate(built: Built, mission: float, question: Question, notes: list[Note]) -> Simulated:
    count, tree = question.histories, built.structure.tree
    if not 100 <= count <= (most := min(MAX_CELLS // (len(tree.events) + len(tree.gates)), 10**6)):
        raise InputError(f"this model can be simulated 100 to {most:,} times, not {count:,}")
    random = np.random.default_rng([question.seed, 1 << 20])
    processes = {
        # Unit by unit, so that the chain made of a converter is checked too.
        name: two_states(
            Sampled(e.redundancy.simulate(max(count, CONVERTER_HISTORIES), random)[-1])
        )
        if e.redundancy and not e.process.is_repaired
        else e.process
        for name, e in built.elements.items()
    }
    by_event = {event: processes[built.element_of[event]] for event in tree.events}
    run = simulate(tree, by_event, Effort(count), mission, random)

    def estimate(values: Any) -> Estimate:
        error = values.std(ddof=1) / math.sqrt(count) or 1 / count  # that none happened is no proof
        return Estimate(value=values.mean(), standard_error=error)

    if not run.is_complete:
        notes.append(Note("simulation_cut_short", time=run.followed_to))
    reached, ended = run.followed_to > mission, bool((run.first_stop < 1e100).all())
    return Simulated(
        histories=count,
        probability=estimate(run.first_stop <= mission) if reached else None,
        unavailability=estimate(run.is_down) if reached and built.structure.is_repaired else None,
        mttf=estimate(run.first_stop) if ended else None,
    )
