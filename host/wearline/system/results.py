"""What the analysis of a system says. These records are the JSON output."""

import math
from dataclasses import asdict
from typing import Annotated, Any

from pydantic import BeforeValidator

from ..errors import InputError
from ..notes import Note, distinct, sentences
from ..schema.reports import Record
from .trees.diagram import Diagram

# A time that never comes, or a ratio without a value, is null.
Number = Annotated[
    float | None, BeforeValidator(lambda x: x if x is not None and abs(x) < 1e100 else None)
]


class Summary(Record):
    name: str
    reliability: float  # of not having stopped once by the mission's end
    probability: float  # of the opposite
    mttf: Number
    b1: Number
    b10: Number
    b50: Number


class Availability(Record):
    at_mission: float
    unavailability_at_mission: float
    long_run: float
    long_run_unavailability: float
    mtbf: Number  # from one stop to the next, in the long run
    mttr: Number


class PartResult(Record):
    name: str
    count: int | None  # None inside a chain
    probability: float  # that one of them has failed by the mission's end
    share: Number  # of the system's probability of being down, that goes if it never fails
    handbook_fit: dict[str, float]
    factors: dict[str, dict[str, float]]


class State(Record):
    name: str
    capacity: float
    probability: float
    long_run: float | None


class Approximation(Summary):
    states: int


class States(Record):
    """Of one chain or converter, at the mission's end."""

    name: str
    method: str
    capacity: float
    long_run_capacity: float | None
    states: tuple[State, ...]
    methods: tuple[Approximation, ...]


class Estimate(Record):
    value: float
    standard_error: float


class Simulated(Record):
    histories: int
    probability: Estimate | None
    unavailability: Estimate | None
    mttf: Estimate | None


class CutSet(Record):
    events: tuple[str, ...]
    probability: float


class Logic(Record):
    """What a tree says at one moment."""

    importance: tuple[dict[str, str | float | None], ...]
    cut_set_count: int | None
    cut_sets_by_order: dict[int, int]
    rare_event: Number
    cut_sets: tuple[CutSet, ...]
    notes: tuple[str, ...]


class TreeResult(Logic):
    name: str
    probability: float
    mission: float | None
    labels: dict[str, str]


class Curve(Record):
    time: tuple[float, ...]
    reliability: tuple[float, ...]
    probability: tuple[float, ...]
    hazard: tuple[Number, ...]
    availability: tuple[float, ...] | None


class SystemResult(Logic, Summary):
    unit: str
    mission: float
    from_now: bool
    hazard: Number
    availability: Availability | None
    parts: tuple[PartResult, ...]
    chains: tuple[States, ...]
    alternatives: tuple[Summary, ...]
    simulation: Simulated | None
    curve: Curve


def logic_of(
    diagram: Diagram, down: dict[str, float], most: int, notes: list[Note]
) -> dict[str, Any]:
    """The fields of `Logic`."""
    fields: dict[str, Any] = {"importance": [asdict(each) for each in diagram.importance(down)]}
    try:
        sets = diagram.cut_sets(down, most)
    except InputError as error:
        notes = [*notes, Note("cut_sets_left_out", error=error)]
        fields |= {
            "cut_set_count": None,
            "cut_sets_by_order": {},
            "rare_event": math.nan,
            "cut_sets": (),
        }
    else:
        fields |= {"cut_set_count": sets.count, "cut_sets_by_order": sets.by_order}
        fields |= {"rare_event": sets.rare_event}
        fields["cut_sets"] = [CutSet(events=events, probability=p) for events, p in sets.likeliest]
    return fields | {"notes": sentences(distinct(notes))}
