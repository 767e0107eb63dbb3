"""The geometry of a state diagram: states in a column, with a lane beside it for each target."""

from collections import defaultdict
from dataclasses import dataclass, fields

from ...lifetime.distributions import Exponential, Family, Life
from ...system.markov.phases import Stages
from ...system.markov.process import Process
from ...system.redundancy import Redundancy

MAX_STATES = 20
_BOX, _LABEL, _LANE, _PORT, _GAP = 170, 112, 12, 20, 40

Edges = dict[tuple[int, int], str]


@dataclass(frozen=True)
class Box:
    name: str
    capacity: float
    probability: float
    top: float
    height: float


@dataclass(frozen=True)
class Arrow:
    path: str
    label: str
    x: float
    y: float
    anchor: str


@dataclass(frozen=True)
class Drawing:
    left: float
    width: float
    height: float
    boxes: list[Box]
    arrows: list[Arrow]
    box_width: float = _BOX


def edges_of(process: Process) -> Edges:
    labels = defaultdict(list)
    for (source, target), rate in process.rates.todok().items():
        labels[int(source), int(target)].append(f"{rate:.3g}")
    for source, ways in enumerate(process.exits):
        for way in ways:
            if not isinstance(way.life, Exponential):
                weight = "" if way.weight == 1 else f"{way.weight:.3g} x "
                labels[source, way.target].append(weight + _describe(way.life))
    return {edge: " + ".join(texts) for edge, texts in labels.items()}


def fault_edges(design: Redundancy) -> Edges:
    """Of a converter that is simulated, whose transitions have no rates."""
    last = design.most_faults
    stops = "not covered" if design.coverage < 1 else "no spare left"
    early = range(last - 1) if design.coverage < 1 or design.standby_wear else ()
    return {(i, last): stops for i in early} | {(i, i + 1): "a unit fails" for i in range(last)}


def _describe(life: Life) -> str:
    if isinstance(life, Stages):
        return f"{life.count} stages of {life.rate:.3g}"
    if isinstance(life, Family):
        given = [(f, getattr(life, f.name)) for f in fields(life)]  # type: ignore[arg-type]
        values = [f.name if v is True else f"{v:.4g}" for f, v in given if v != f.default]
        return f"{type(life).__name__} {', '.join(values)}"
    return f"median {life.b_life(50):.3g}"


def draw(states: list[tuple[str, float, float]], edges: Edges) -> Drawing:
    """`states` has names, capacities and probabilities. Forward edges go right, and others left."""
    sides = {(a, b): 1 if b > a else -1 for a, b in edges if b != a + 1}
    # A state's ports on one side: where others arrive, then where each of its own leaves.
    ports: dict[tuple[int, int], list[int]] = defaultdict(list)
    for state, side in sorted({(b, side) for (_, b), side in sides.items()}):
        ports[state, side].append(state)
    for (a, b), side in sorted(sides.items()):
        ports[a, side].append(b)
    boxes, top = [], 8.0
    for index, (name, capacity, probability) in enumerate(states):
        height = max(46, _PORT * (1 + max(len(ports[index, side]) for side in (1, -1))))
        boxes.append(Box(name, capacity, probability, top, height))
        top += height + _GAP

    def level(state: int, side: int, port: int) -> float:
        box, here = boxes[state], ports[state, side]
        return box.top + box.height * (here.index(port) + 1) / (len(here) + 1)

    lanes = {
        side: sorted({b for (_, b), s in sides.items() if s == side}, key=lambda b: side * b)
        for side in (1, -1)
    }
    reach = {
        side: max([_LABEL / 2, *(6.5 * len(edges[e]) + 14 for e, s in sides.items() if s == side)])
        for side in (1, -1)
    }
    arrows = []
    for (a, b), label in edges.items():
        if (a, b) not in sides:
            start = boxes[a].top + boxes[a].height
            arrows.append(Arrow(f"M24 {start}V{boxes[b].top}", label, 32, start + 22, "start"))
            continue
        side = sides[a, b]
        wall, y = _BOX if side > 0 else 0, level(a, side, b)
        lane = wall + side * (reach[side] + _LANE * lanes[side].index(b))
        path = f"M{wall} {y}H{lane}V{level(b, side, b)}H{wall}"
        arrows.append(Arrow(path, label, wall + side * 6, y - 4, "start" if side > 0 else "end"))
    left, right = (8 + reach[s] + _LANE * len(lanes[s]) if lanes[s] else 8 for s in (-1, 1))
    widest = max([_BOX + right, *(a.x + 6.5 * len(a.label) for a in arrows if a.anchor == "start")])
    return Drawing(-left, left + widest, top - _GAP + 8, boxes, arrows)
