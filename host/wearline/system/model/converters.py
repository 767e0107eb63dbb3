"""`[converter.NAME]`: the fault-tolerant topologies."""

from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from wearline_edge.settings import REQUIRED, SettingsTable

from ...lifetime.distributions import Aged, Exponential, Life
from ..redundancy import Redundancy, Unit
from ..series import NEVER, in_series
from ..trees.logic import suggestion
from .parts import Lives, Service
from .times import read_repair

MAX_UNITS = 100
# A quarter of failures are open circuits: Alemi Rostami and Kerdarshad, 2023.
_OPEN_SHARE = 0.25
_MULTILEVEL = {"open_share": _OPEN_SHARE, "capacity": REQUIRED}
# Where a topology differs from cells in general. What it can deliver after a fault, and at what
# stress, depends on its control and its load, so the user must say.
TOPOLOGIES: dict[str, dict[str, Any]] = {
    "k-out-of-n": {},
    "phase-redundant": {"units": 3, "spares": 1},
    "switch-redundant": {"units": 3, "short": 1, "capacity": REQUIRED, "post_fault_wear": REQUIRED},
    "double-switch-redundant": {
        "units": 3,
        "spares": 1,
        "capacity": REQUIRED,
        "post_fault_wear": REQUIRED,
    },
    "cascaded-h-bridge": {**_MULTILEVEL, "short": 1},
    "npc": {**_MULTILEVEL, "short": 1, "units": 3, "by_part": True},
    "flying-capacitor": {**_MULTILEVEL, "short": 1, "units": 3, "by_part": True},
}
_STANDBY = {"cold": 0.0, "hot": 1.0}


class ConverterSpec:
    def __init__(self, table: SettingsTable, unit_h: float, parts: Collection[str]):
        self._table = table
        self.topology: str = table.choice("topology", TOPOLOGIES)
        usual = TOPOLOGIES[self.topology]
        self._units = self._read_units(table, usual, parts)
        self.uses: Counter[str] = sum(map(Counter, self._units), Counter())
        self._by_part = usual.get("by_part", False)
        if self._by_part:  # an open circuit takes out that part alone
            for key in ("need", "load_exponent"):
                if table.has(key):
                    raise table.error(
                        key, f"has no meaning for {self.topology}, which a second fault stops"
                    )
            if self.uses.total() > MAX_UNITS:
                raise table.error("parts", f"makes {self.uses.total():,}; the limit is {MAX_UNITS}")
            self._units = [{name: 1} for name in self.uses.elements()]
        size = len(self._units)
        spares = 0 if self._by_part else table.integer("spares", 0, 20, usual.get("spares", 0))
        need = size - usual.get("short", 0)
        need = table.integer("need", 1, size, need if need and (usual or spares) else REQUIRED)
        standby = table.raw("standby", "cold")
        covered = table.number("coverage", 0, 1, 1.0)
        capacity = table.raw("capacity", usual.get("capacity", 1.0))
        self._design = Redundancy(
            units=(),
            need=need,
            spares=spares,
            standby_wear=_STANDBY[table.choice("standby", _STANDBY, "cold")]
            if isinstance(standby, str)
            else table.number("standby", 0, 1),
            coverage=covered * table.number("open_share", 0, 1, usual.get("open_share", 1.0)),
            post_fault_wear=table.number(
                "post_fault_wear", 0.01, 1000, usual.get("post_fault_wear", 1.0)
            ),
            load_exponent=table.number("load_exponent", 0, 20, 0.0),
            capacity=table.check_numbers("capacity", capacity, 0.001, 1, MAX_UNITS + 20),
        )
        self.repair_rate = read_repair(table, unit_h)
        table.finish()

    def redundancy(self, lives: Mapping[str, Lives], service: Service, age: float) -> Redundancy:
        """`age` is the converter's, in the model's unit."""
        made: dict[tuple[Any, ...], Life] = {}

        def life(unit: Mapping[str, int], which: str) -> Life:
            """Units that are alike share one life, and so one state of a chain."""
            key = (which, *unit.items())
            if key not in made:
                made[key] = in_series((getattr(lives[p], which), n) for p, n in unit.items())
            return made[key]

        design, units = self._design, []
        waited = design.standby_wear * age
        spares, isolated = design.spares, service.isolated if service.from_now else ()
        if isolated and not self._by_part and max(isolated) > len(self._units):
            raise self._table.error("units", f"lacks number {max(isolated)}, which is isolated")
        for number, unit in enumerate(self._units, 1):
            spare, left = life(unit, "new"), life(unit, "left")
            if waited and spare is not NEVER and not isinstance(spare, Exponential):
                spare = Aged(spare, waited)
            if number in isolated and not self._by_part:
                if not spares:
                    continue
                # A hot spare has worn like the unit beside it.
                spares, left = spares - 1, left if waited else life(unit, "spare_left")
            units.append(Unit(" + ".join(unit), left, spare))
        # Which part of a multilevel leg is open is not known, so all of them may still fail.
        need = design.need + len(isolated) * self._by_part
        if len(units) < need:
            raise self._table.error("need", f"is more than is left, with {len(isolated)} isolated")
        lost = len(self._units) - len(units)
        result = replace(
            design, units=units, need=need, spares=spares, faults=len(isolated), lost=lost
        )
        if self.repair_rate and not (result.is_markov and not isolated):
            raise self._table.error(
                "repair",
                "needs constant rates, a start from healthy, and like units for a hot spare",
            )
        return result

    @staticmethod
    def _read_units(
        table: SettingsTable, usual: dict[str, Any], parts: Collection[str]
    ) -> list[dict[str, int]]:
        """`parts` is what each unit has, or a list with one entry for each."""
        listed, units = table.raw("parts"), []
        if not isinstance(listed, list):
            listed = [listed] * table.integer("units", 1, MAX_UNITS, usual.get("units", REQUIRED))
        elif table.integer("units", 1, MAX_UNITS, len(listed)) != len(listed):
            raise table.error("units", f"differs from the {len(listed)} that parts lists")
        elif len(listed) == 1 and "units" in usual and not table.has("units"):
            raise table.error(
                "parts", "is a list of one unit; leave out its brackets, or give units = 1"
            )
        if not 0 < len(listed) <= MAX_UNITS:
            raise table.error("parts", f"must list 1 to {MAX_UNITS} units")
        for values in listed:
            unit = table.nested("parts", values)
            for name in unit.names():
                if name not in parts:
                    raise unit.error(name, f"is not a part{suggestion(name, parts)}")
            units.append({name: unit.integer(name, 1, 1000) for name in unit.names()})
            if not units[-1]:
                raise table.error("parts", "must name the parts of a unit, such as { igbt = 2 }")
        return units
