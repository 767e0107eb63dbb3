"""`[chain.NAME]`: states with their capacity, and the transitions between them."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from wearline_edge.settings import SettingsTable

from ...errors import InputError
from ...lifetime.distributions import Exponential, Life
from ...notes import Note
from ..markov.lattice import Exit
from ..markov.phases import MAX_STAGES, Stages
from ..markov.process import MAX_STATES, METHODS, Process
from ..series import in_series
from ..trees.logic import suggestion
from .parts import Lives
from .times import MOST, constant_rate, read_causes

MAX_TRANSITIONS = 200_000
_NOT_IN_A_TABLE = ("coverage", "uncovered", "stages", "parts", "count", "fit", "mean_time", "unit")


@dataclass(frozen=True)
class _Transition:
    source: str
    target: str
    cause: Life | str  # or the name of a part
    weight: float = 1.0


class ChainSpec:
    def __init__(self, table: SettingsTable, unit_h: float, folder: Path, parts: Collection[str]):
        self.method: str = table.choice("method", METHODS, "exact")
        self.notes: list[Note] = []
        states = table.table("states")
        self._capacity = {name: states.number(name, 0, 1) for name in states.names()}
        if not any(capacity == 0 for capacity in self._capacity.values()):
            raise table.error("states", "needs a state of capacity 0, in which it is down")
        if not next(iter(self._capacity.values())):
            raise table.error("states", "must begin with the state that it starts in, which is up")
        if isinstance(table.raw("transitions"), str):
            self._transitions = list(self._read_file(folder / table.text("transitions")))
        else:
            self._transitions = [
                transition
                for number, values in enumerate(table.items("transitions"), 1)
                for transition in self._read(
                    table.nested(f"transitions[{number}]", values), unit_h, parts
                )
            ]
        table.finish()
        if len(self._capacity) > MAX_STATES:
            raise table.error("states", f"are {len(self._capacity):,}; the limit is {MAX_STATES:,}")
        self._check_reach(table)
        self.uses = Counter({t.cause: 0 for t in self._transitions if isinstance(t.cause, str)})

    def process(self, lives: Mapping[str, Lives]) -> Process:
        places = {name: place for place, name in enumerate(self._capacity)}
        exits: list[list[Exit]] = [[] for _ in places]
        for each in self._transitions:
            life = lives[each.cause].alone if isinstance(each.cause, str) else each.cause
            exits[places[each.source]].append(Exit(places[each.target], life, each.weight))
        return Process(list(places), np.array([*self._capacity.values()]), exits, self.method)

    def _check_reach(self, table: SettingsTable) -> None:
        targets, first = defaultdict(set), next(iter(self._capacity))
        for each in self._transitions:
            targets[each.source].add(each.target)
        waiting, reached = [first], {first}
        for name in waiting:
            waiting += targets[name] - reached
            reached |= targets[name]
        for name in self._capacity:
            if name not in reached:
                raise table.error(
                    "transitions",
                    f"has none that leads to {name!r} from {first!r}, where it starts",
                )

    def _read(
        self, table: SettingsTable, unit_h: float, parts: Collection[str]
    ) -> Iterator[_Transition]:
        source, target = self._state(table, "from"), self._state(table, "to")
        lives = read_causes(table, unit_h)
        if stages := table.integer("stages", 1, MAX_STAGES, None):
            if len(lives) != 1 or not isinstance(lives[0], Exponential):
                raise table.error("stages", "needs the rate of one stage, and nothing else")
            lives = [Stages(stages, lives[0].rate)]
        causes: dict[Life | str, float] = {}
        if lives:
            causes[in_series((life, 1) for life in lives)] = 1.0
        used = table.table("parts", {})
        for name in used.names():
            if name not in parts:
                raise used.error(name, f"is not a part{suggestion(name, parts)}")
            causes[name] = used.number(name, 0, 1e6)
        if not causes:
            raise table.error(
                "rate", "is missing; give that, fit, mean_time, a distribution or parts"
            )
        shares = [(target, table.number("coverage", 0, 1, 1.0))]
        if table.has("coverage") or table.has("uncovered"):
            shares = [(target, table.number("coverage", 0, 1))]
            shares.append((self._state(table, "uncovered"), 1 - shares[0][1]))
        table.finish()
        for state, share in shares:
            if state == source:
                raise table.error("from", f"leads from {source!r} to itself")
            yield from (_Transition(source, state, c, n * share) for c, n in causes.items())

    def _state(self, table: SettingsTable, key: str) -> str:
        name: str = table.text(key)
        if name not in self._capacity:
            raise table.error(
                key, f"is {name!r}, which is no state{suggestion(name, self._capacity)}"
            )
        return name

    def _read_file(self, path: Path) -> Iterator[_Transition]:
        """States that the system file does not list are up, at full capacity."""
        from ...readers.tables.reading import read_table

        sheet = read_table(path)
        if len(sheet) > MAX_TRANSITIONS:
            raise sheet.error(f"{len(sheet):,} transitions; the limit is {MAX_TRANSITIONS:,}")
        for note in sheet.notes:
            if note.code == "footer_left_out":  # as a last transition without its rate would be
                line = note.values["place"].values["first"]
                raise InputError("every row needs from, to and rate", file=sheet.source, line=line)
        self.notes += sheet.notes
        for key in filter(sheet.matches, _NOT_IN_A_TABLE):
            raise sheet.error(f"the column {key!r} would not be used; give only from, to and rate")
        sources, targets = (  # as written, since `none` is a state and not a missing value
            list(
                sheet.cells[sheet.find(name)]
                .astype("string")
                .fillna("")
                .str.strip()
                .str.lstrip("'")
            )
            for name in ("from", "to")
        )
        column = sheet.find("rate")
        if any(sheet.units) or sheet.unit(column) or sheet.unknown_unit(column):
            raise sheet.error("the rates take no unit here: they are per the system file's own")
        rates = sheet.numbers(column)
        for row in np.flatnonzero(~((rates >= 0) & (rates <= MOST))).tolist():
            rate = "missing" if np.isnan(rates[row]) else f"{rates[row]:g}"
            raise sheet.error(f"the rate is {rate}; it must be 0 to {MOST:g}", row)
        left, unit = set(sources), constant_rate(1.0)
        for row, (source, target, rate) in enumerate(zip(sources, targets, rates, strict=True)):
            if not source or not target or source == target:
                raise sheet.error("a transition must lead from one state to another", row)
            if target not in left and target not in self._capacity:
                raise sheet.error(f"nothing leaves {target!r}, and it is not among the states", row)
            self._capacity.setdefault(source, 1.0)
            yield _Transition(source, target, unit, float(rate))
