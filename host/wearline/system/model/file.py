"""A system file: its items by name, and the structure that any one of them stands for."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from wearline_edge.ports.cpython.files import read_settings
from wearline_edge.settings import ConfigError, SettingsTable

from ...errors import InputError
from ...lifetime.distributions import Sampled
from ...notes import Note
from ...numeric import Floats
from ..markov.process import Process, two_states
from ..redundancy import Redundancy
from ..series import NEVER
from ..structure import Structure
from ..trees.logic import Gate, Tree, inputs_first, suggestion
from .chains import ChainSpec
from .converters import ConverterSpec
from .logic import Logic, expand, read_logic
from .parts import PERFECT, Lives, Part, Service
from .times import LEAST, MOST, UNITS_H

SYSTEM_FORMAT = 1
MAX_ITEMS = 2000
_KINDS = ("part", "chain", "converter", "block", "gate")
_WHOLE = "system"


@dataclass(frozen=True)
class Element:
    """An item that fails on its own, or a part's common cause."""

    process: Process
    redundancy: Redundancy | None = None
    fault_times: Floats | None = None  # if that had to be simulated


@dataclass(frozen=True)
class Built:
    structure: Structure
    elements: dict[str, Element]
    element_of: dict[str, str]  # each event
    lives: dict[str, Lives]
    counts: Counter[str]  # of each part, in all; 0 where a chain hides it


class Model:
    def __init__(self, path: Path):
        self.path = path
        try:
            settings = read_settings(path)
        except ConfigError as error:  # which names the file
            raise InputError(str(error)) from None
        with self.blaming():
            table = SettingsTable(settings)
            table.check_format(SYSTEM_FORMAT)
            self.unit: str = table.choice("unit", UNITS_H)
            self.unit_h = UNITS_H[self.unit]
            self.mission: float | None = table.number("mission", LEAST, MOST, None)
            self._read_items(table)
            self.tops = self._read_tops(table)
            table.finish()

    @contextmanager
    def blaming(self, item: str = "") -> Iterator[None]:
        """Names the file, and the item, in any complaint."""
        try:
            yield
        except (InputError, ConfigError) as error:
            cause = str(error)
            if isinstance(error, InputError) and error.file == str(self.path):
                cause = error.cause
            if item and f".{item}." not in cause:  # a key's path has the item's name
                cause = f"{item}: {cause}"
            raise InputError(cause, file=self.path) from None

    def build(self, top: str, service: Service, samples: int, seed: int) -> Built:
        """Simulated converters get `samples` histories."""
        with self.blaming():
            if top not in self._names:
                raise InputError(f"nothing is named {top!r}{suggestion(top, self._names)}")
            gates, items = expand(top, self._logic, self._shared)
            counts: Counter[str] = Counter()
            for item in items.values():
                counts.update(self._uses(item))
            lives = {name: self.parts[name].lives(service) for name in counts}
            elements = {
                item: self.element(item, lives, service, samples, seed)
                for item in dict.fromkeys(items.values())
            }
            element_of: dict[str, str] = {}
            for event, item in items.items():
                common = {f"{p} (common cause)": p for p in self._uses(item) if self.parts[p].beta}
                if common:
                    gates[event] = Gate(1, (f"{event} (alone)", *common))
                element_of |= {f"{event} (alone)" if common else event: item} | {
                    c: c for c in common
                }
            for part in (name for name in counts if self.parts[name].beta):
                repair, life = self._common_repair(part, elements), lives[part]
                new = life.common_new if service.from_now else None
                elements[f"{part} (common cause)"] = Element(two_states(life.common, repair, new))
            processes = {event: elements[name].process for event, name in element_of.items()}
            structure = Structure(Tree(top, gates, processes), processes)
        totals = Counter({name: n * self.parts[name].count for name, n in counts.items()})
        return Built(structure, elements, element_of, lives, totals)

    def without(
        self, built: Built, part: str, service: Service, samples: int, seed: int
    ) -> dict[str, Process]:
        """The elements that change if this part never fails."""
        lives = {**built.lives, part: PERFECT}
        changed = {
            name: self.element(name, lives, service, samples, seed).process
            for name in built.elements
            if name in self._names and part in self._uses(name)
        }
        return changed | {f"{part} (common cause)": two_states(NEVER)}

    def element(
        self, name: str, lives: dict[str, Lives], service: Service, samples: int, seed: int
    ) -> Element:
        if name in self.parts:
            new = lives[name].new if service.from_now else None
            return Element(two_states(lives[name].alone, self.parts[name].repair_rate, new))
        if name in self.chains:
            return Element(self.chains[name].process(lives))
        spec = self.converters[name]
        if name not in self.monitored_converters():
            service = replace(service, isolated=())
        age = service.from_now * service.age_years * UNITS_H["years"] / self.unit_h
        redundancy = spec.redundancy(lives, service, age)
        if redundancy.is_markov:
            return Element(redundancy.as_chain(spec.repair_rate), redundancy)
        random = np.random.default_rng([seed, list(self.converters).index(name)])
        times = redundancy.simulate(samples, random)
        return Element(two_states(Sampled(times[-1])), redundancy, times)

    def monitored_converters(self) -> list[str]:
        """Those that a monitored converter's state is about: not a bank of fans beside it."""
        named = [n for n in self.converters if any(self.parts[p].device for p in self._uses(n))]
        return named or list(self.converters)

    def _common_repair(self, part: str, elements: dict[str, Element]) -> float:
        """A common cause is repaired like what it strikes; if that differs, like the slowest."""
        rates = [self.parts[part].repair_rate] if part in elements else []
        for name, element in elements.items():
            if name in self.converters and part in self._uses(name):
                rates.append(self.converters[name].repair_rate)
            elif name in self.chains and part in self._uses(name):
                if element.process.is_repaired:
                    raise InputError(
                        f"part.{part}.common_cause would never be repaired inside {name}; "
                        "give it as a transition of that chain"
                    )
                rates.append(0.0)
        return min(rates)

    def _uses(self, item: str) -> Counter[str]:
        if item in self.parts:
            return Counter([item])
        return self.chains[item].uses if item in self.chains else self.converters[item].uses

    def _read_items(self, table: SettingsTable) -> None:
        tables: dict[str, dict[str, SettingsTable]] = {}
        self._names: dict[str, str] = {}
        for kind in _KINDS:
            group = table.table(kind, {})
            tables[kind] = {name: group.table(name) for name in group.names()}
            for name in tables[kind]:
                if name in self._names:
                    raise group.error(name, f"has the name of a {self._names[name]}")
                if not 0 < len(name.strip()) == len(name) <= 100 or set(name) & set("/#()"):
                    raise group.error(
                        repr(name[:100]), "needs a name of 1 to 100 characters, without / # ( )"
                    )
                self._names[name] = kind
        if not 0 < len(self._names) <= MAX_ITEMS:
            raise InputError(f"a system has 1 to {MAX_ITEMS:,} items, not {len(self._names):,}")
        self._shared = {n for g in tables.values() for n, t in g.items() if t.flag("shared", False)}
        unit_h, folder = self.unit_h, self.path.parent
        self.parts = {name: Part(t, unit_h, folder) for name, t in tables["part"].items()}
        self.chains = {
            n: ChainSpec(t, unit_h, folder, self.parts) for n, t in tables["chain"].items()
        }
        self.converters = {
            n: ConverterSpec(t, unit_h, self.parts) for n, t in tables["converter"].items()
        }
        self._logic = {
            name: read_logic(kind, each, self._names)
            for kind in ("block", "gate")
            for name, each in tables[kind].items()
        }
        inputs_first(self._logic, self._inputs)
        for item in (*self.chains, *self.converters):
            for name in self._uses(item):
                if (
                    self.parts[name].repair_rate
                    or self.parts[name].probability is not None
                    or name in self._shared
                ):
                    raise tables["part"][name].error(
                        "repair", f"or probability or shared has no meaning inside {item}"
                    )

    def _inputs(self, name: str) -> list[str]:
        if name in self._logic:
            return list(dict.fromkeys(source for source, _ in self._logic[name].inputs))
        return [] if name in self.parts else list(self._uses(name))

    def _read_tops(self, table: SettingsTable) -> list[str]:
        """By default, all that nothing else uses, in series."""
        tops: Any = table.raw("top", [])
        tops = tops if isinstance(tops, list) else [tops]
        for name in tops:
            if not isinstance(name, str) or name not in self._names:
                raise table.error(
                    "top",
                    f"names {name!r}, which is not defined{suggestion(str(name), self._names)}",
                )
        used = {source for name in self._names for source in self._inputs(name)}
        loose = [name for name in self._names if name not in used and name not in tops]
        self.notes = [Note("unused_items", names=loose)] if tops and loose else []
        if tops or len(loose) == 1:
            return tops or loose
        if _WHOLE in self._names:
            raise table.error("top", f"is missing; choose from {', '.join(loose)}")
        if any(name not in self.parts for name in loose):
            self.notes.append(Note("taken_in_series", names=loose))
        self._names[_WHOLE], self._logic[_WHOLE] = "block", Logic(1, tuple((n, 0) for n in loose))
        return [_WHOLE]
