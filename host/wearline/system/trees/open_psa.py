"""Reads a fault tree in the Open-PSA Model Exchange Format, from one file or several."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from ...errors import InputError
from ...notes import Note
from .common_cause import FIRST_LEVEL, Expansion, expand
from .logic import Gate, LoopError, Tree, suggestion, tops
from .psa_expressions import Calculator
from .psa_files import Definition, Model, Node
from .psa_formulas import Formulas


@dataclass(frozen=True)
class FaultTree:
    """`name` is the top's. `mission_h` is None where nothing under the top depends on it."""

    name: str
    tree: Tree
    probabilities: dict[str, float]
    labels: dict[str, str]
    notes: list[Note]
    mission_h: float | None


@dataclass(frozen=True)
class _Group:
    definition: Definition
    members: list[str]
    distribution: Node
    factors: list[Node]


def read_open_psa(
    paths: Sequence[Path], top: str | None = None, mission_h: float | None = None
) -> FaultTree:
    """Only what lies under the top is calculated. Without `top`, just one gate may be unused."""
    model = Model(paths)
    calculator = Calculator(model.parameters, mission_h)
    groups = _read_groups(model)
    gates = Formulas(model.events).gates
    defined = model.events.by_key
    events = {key for key, definition in defined.items() if definition.kind == "basic-event"}
    files = ", ".join(map(str, paths))
    unused = _unused_gates(gates, defined)
    with _at(files):
        tree = Tree(_choose_top(model, unused, top), gates, events)

    labels = {key: definition.node.label for key, definition in defined.items()}
    probabilities: dict[str, float] = {}
    notes: list[Note] = []
    reached = set(tree.events)
    for group in groups:
        if reached.isdisjoint(group.members):
            continue
        expansion = _expand(group, calculator, notes)
        total = _probability(group.definition, group.distribution, calculator)
        gates.update(expansion.gates)
        events.difference_update(group.members)
        for name, cause in expansion.causes.items():
            if name in labels:
                raise group.definition.node.error(
                    f"this group needs the name {name!r}, which is taken"
                )
            events.add(name)
            probabilities[name] = cause.share * total
            labels[name] = _describe(cause.members, group, labels)
    with _at(files):
        tree = Tree(tree.top, gates, events)
    for name in tree.events:
        if name not in probabilities:
            probabilities[name] = _probability(defined[name], defined[name].node, calculator)

    return FaultTree(
        tree.top,
        tree,
        {name: probabilities[name] for name in tree.events},
        {name: labels[name] for name in (*tree.gates, *tree.events) if labels.get(name)},
        [*notes, *_notes(model, tree, calculator, mission_h)],
        mission_h if calculator.used_mission else None,
    )


def _unused_gates(gates: Mapping[str, Gate], defined: Mapping[str, Definition]) -> list[str]:
    try:
        return [name for name in tops(gates) if defined[name].kind == "gate"]
    except LoopError as error:
        first = next(name for name in error.loop if name in defined)
        raise defined[first].node.error(str(error)) from None


def _choose_top(model: Model, unused: list[str], top: str | None) -> str:
    if top is not None:
        if found := model.events.get(top):
            return found.key
        raise InputError(f"no gate or event {top!r}{suggestion(top, model.events.by_key)}")
    if not unused:
        raise InputError("no gate is defined; give the file with the fault tree as well")
    if len(unused) > 1:
        listing = ", ".join(unused[:20]) + (", ..." if unused[20:] else "")
        raise InputError(f"{len(unused)} gates could be the top: {listing}; choose with --top NAME")
    return unused[0]


def _read_groups(model: Model) -> list[_Group]:
    groups = []
    group_of: dict[str, str] = {}
    for key, definition in model.groups.by_key.items():
        children = definition.node.children()
        parts = {"factors" if node.tag == "factor" else node.tag: node for node in children}
        if len(children) != 3 or parts.keys() != {"members", "distribution", "factors"}:
            raise definition.node.error(
                f"the group {key!r} must hold one each of <members>, <distribution> and <factors>"
            )
        members = [member.key for member in model.members(definition, parts["members"])]
        if not members:
            raise definition.node.error(f"the group {key!r} has no members")
        for member in members:
            if group_of.setdefault(member, key) != key:
                raise definition.node.error(
                    f"{member!r} is already in the group {group_of[member]!r}"
                )
        listing = parts["factors"]
        factors = [listing] if listing.tag == "factor" else listing.children()
        groups.append(_Group(definition, members, parts["distribution"], factors))
    return groups


def _expand(group: _Group, calculator: Calculator, notes: list[Note]) -> Expansion:
    key, node, size = group.definition.key, group.definition.node, len(group.members)
    model = node.get("model")
    if model not in FIRST_LEVEL:
        raise node.error(f"model={model!r} is not one of {', '.join(FIRST_LEVEL)}")
    by_level: dict[int, float] = {}
    levels = range(FIRST_LEVEL[model], FIRST_LEVEL[model] + len(group.factors))
    for expected, factor in zip(levels, group.factors, strict=True):
        if factor.tag != "factor":
            raise factor.error(f"<factors> holds <factor>, not <{factor.tag}>")
        level = factor.integer("level") if factor.get("level", "") else expected
        if model == "beta-factor" and level == size:
            level = expected
        if level not in levels or level in by_level:
            raise factor.error(
                f"level={level} does not fit: the {model} levels run from {levels[0]}, "
                "each once and without a gap"
            )
        by_level[level] = calculator.value(factor.children(1)[0])
    with _at(node.place):
        expansion = expand(key, group.members, model, [by_level[level] for level in levels])
    if model != "beta-factor" and levels[-1] < size:
        notes.append(Note("factors_end_early", group=key, level=levels[-1], members=size))
    if model == "phi-factor" and size > 2:
        notes.append(Note("phi_factors", group=key))
    return expansion


def _probability(owner: Definition, holder: Node, calculator: Calculator) -> float:
    if not holder.children():
        raise holder.error(f"{owner.key!r} has no probability")
    value = calculator.value(holder.children(1)[0])
    if not 0 <= value <= 1:
        raise holder.error(f"the probability of {owner.key!r} is {value:g}, not from 0 to 1")
    return value


def _describe(struck: tuple[str, ...], group: _Group, labels: Mapping[str, str]) -> str:
    if len(struck) == 1:
        return f"{labels[struck[0]] or struck[0]}, on its own"
    if len(struck) == len(group.members):
        return f"Common cause: {group.definition.node.label or group.definition.key}"
    return f"Common cause of {', '.join(struck)}"


def _notes(
    model: Model, tree: Tree, calculator: Calculator, mission_h: float | None
) -> Iterator[Note]:
    if calculator.deviates:
        yield Note("deviates_at_mean", deviates=sorted(calculator.deviates))
    if mission_h is not None and not calculator.used_mission:
        yield Note("mission_time_unused")
    unset = [
        key
        for key, definition in model.events.by_key.items()
        if definition.kind == "house-event" and key in tree.gates and not definition.node.children()
    ]
    if unset:
        yield Note("house_events_unset", events=unset)
    if model.left_out:
        yield Note("psa_parts_left_out", parts=sorted(model.left_out))


@contextmanager
def _at(place: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
