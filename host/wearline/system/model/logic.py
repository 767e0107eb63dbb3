"""`[block.NAME]` and `[gate.NAME]`: one logic, said by what must work or by what must fail."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

from wearline_edge.settings import SettingsTable

from ...errors import InputError
from ..trees.logic import MAX_EVENTS, MAX_GATES, Gate, suggestion

_KEYS = {"block": ("series", "parallel", "need"), "gate": ("or", "and", "at_least")}


@dataclass(frozen=True)
class Logic:
    """It fails with `failing` of its inputs. Each input is a name, and its copy's number or 0."""

    failing: int
    inputs: tuple[tuple[str, int], ...]


def read_logic(kind: str, table: SettingsTable, known: Collection[str]) -> Logic:
    any_one, every_one, some = _KEYS[kind]
    given = [key for key in _KEYS[kind] if table.raw(key, None) is not None]
    if len(given) != 1:
        raise table.error(any_one, f"or {every_one}, or {some} with of, must be given: one of them")
    key = "of" if given == [some] else given[0]
    inputs = _read_inputs(table, key)
    if not inputs:
        raise table.error(key, "is empty")
    for name, _ in inputs:
        if name not in known:
            raise table.error(key, f"names {name!r}, which is not defined{suggestion(name, known)}")
    failing = 1 if given == [any_one] else len(inputs)
    if given == [some]:
        count = table.integer(some, 1, len(inputs))
        failing = count if kind == "gate" else len(inputs) - count + 1
    table.finish()
    return Logic(failing, tuple(inputs))


def _read_inputs(table: SettingsTable, key: str) -> list[tuple[str, int]]:
    """Each entry is a name, or a table of names with their numbers of copies."""
    listed, inputs = table.raw(key), list[tuple[str, int]]()
    for entry in listed if isinstance(listed, list) else [listed]:
        if isinstance(entry, str):
            if (entry, 0) in inputs:
                hint = f"for independent copies, write {{ {entry} = 2 }}"
                raise table.error(key, f"names {entry!r} twice, which is one thing; {hint}")
            inputs.append((entry, 0))
            continue
        copies = table.nested(key, entry)
        for name in copies.names():
            before = sum(other == name and number > 0 for other, number in inputs)
            inputs += [(name, before + n + 1) for n in range(copies.integer(name, 1, MAX_EVENTS))]
        if len(inputs) > MAX_EVENTS:
            raise table.error(key, f"has over {MAX_EVENTS:,} inputs")
    return inputs


def expand(
    top: str, logic: Mapping[str, Logic], shared: Collection[str]
) -> tuple[dict[str, Gate], dict[str, str]]:
    """The gates, and the item that each event is, with every copy under a name of its own.

    A copy has its own of everything in it, but for what is shared.
    """
    gates, events, waiting = {}, {}, [("", top)]
    seen = set(waiting)
    for scope, name in waiting:
        if name not in logic:
            events[_label(scope, name)] = name
            continue
        inputs = []
        for source, number in logic[name].inputs:
            within = "" if name == top else f"{_label(scope, name)}/"
            place = f"{within}{source}#{number}" if number else scope
            if number and source in shared:
                raise InputError(f"{name} has copies of {source!r}, which is shared")
            inputs.append(("" if source in shared else place, source))
        gates[_label(scope, name)] = Gate(logic[name].failing, tuple(_label(*i) for i in inputs))
        waiting += [each for each in inputs if each not in seen]
        seen.update(inputs)
        if len(waiting) > MAX_EVENTS + MAX_GATES:
            raise InputError(f"with its copies, {top!r} has over {MAX_EVENTS:,} parts, the limit")
    return gates, events


def _label(scope: str, name: str) -> str:
    is_the_copy = scope.rpartition("/")[2].partition("#")[0] == name
    return scope if is_the_copy else f"{scope}/{name}" if scope else name
