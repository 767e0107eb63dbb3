"""A switch fails; the controller stops, isolates its leg or cell, and runs on without it."""

from collections.abc import Iterator
from math import exp, isfinite

from wearline_edge.inputs.lines import Sample
from wearline_edge.names import ISOLATED_FIELD, LOAD_FIELDS, MASK_LIMIT, REFERENCE_FIELDS
from wearline_edge.settings import REQUIRED, SettingsTable
from wearline_edge.units import SECOND_US

from ..replay.recording import Chunk
from .base import Fault

LOAD = (*LOAD_FIELDS, "reactive_var")
_HEALTHY, _UNNOTICED, _STOPPED, _RECONFIGURED = range(4)


class SwitchFault(Fault):
    """A chip's rise over its coolant is multiplied by a factor for each phase, through a lag.

    For a chip with one time constant that is exact: after a change of factor at t0, the rise is
    the new factor times the healthy rise, plus what was left over at t0, fading with that constant.
    """

    must_end = True
    missing = "no line in the line protocol is sent from then on"

    def __init__(self, table: SettingsTable, seed: str, detect_us: int, surge_k: float):
        super().__init__(table, seed)
        self._stop_us, self._resume_us = self.start_us + detect_us, self.end_us + detect_us
        self.leg: int = table.integer("leg", 1, MASK_LIMIT.bit_length() - 1)
        self._capacity: float = table.number("capacity", 0, 1)
        self._switch, self._surge_k = table.text("switch", REQUIRED if surge_k else None), surge_k
        self._factors = dict.fromkeys(self.names("isolated", []), (1.0, 1.0, 0.0, 0.0))
        if self._switch:
            self._factors[self._switch] = (1.0, 0.0, 0.0, 0.0)
        self.survivors = self.names("survivors", [])
        rise = table.number("rise", 0, 10, REQUIRED if self.survivors else None)
        for name in self.survivors:
            if name in self._factors:
                raise table.error("survivors", f"has {name}, which is isolated")
            self._factors[name] = (1.0, 1.0, 0.0, rise)
        self._tau_s = table.number("tau_s", 1e-6, 1e6, REQUIRED if self._factors else None)
        self._coolant_c = table.number("coolant_c", -60, 150, None)
        self.is_in_plant = False  # which has then been given the load after the fault
        # For each chip: the time and phase of its last reading, its healthy rise, and the excess.
        self._last: dict[str, tuple[int, int, float, float]] = {}

    def load_share(self, at_us: int) -> float:
        return (1.0, 1.0, 0.0, self._capacity)[self._phase(at_us)]

    def _phase(self, at_us: int) -> int:
        return sum(at_us >= edge for edge in (self.start_us, self._stop_us, self._resume_us))

    def apply(self, lines: list[Chunk]) -> Iterator[Chunk]:
        if self.is_in_plant and self.survivors:
            raise self.table.error("survivors", "is not for --emit, whose plant works them out")
        return super().apply(lines)

    def changes(self, at_us: int, sample: Sample) -> dict[str, str | float]:
        fields, phase = sample.fields, self._phase(at_us)
        changes: dict[str, str | float] = {}
        for name in self._factors:
            if name in fields and isfinite(fields[name]):
                changes[name] = round(self._temperature(name, at_us, fields), 3)
        if phase >= _STOPPED and not self.is_in_plant:
            changes |= {n: fields[n] * self.load_share(at_us) + 0.0 for n in LOAD if n in fields}
        if phase == _RECONFIGURED:
            mask = fields.get(ISOLATED_FIELD, 0.0)
            changes[ISOLATED_FIELD] = (int(mask) if isfinite(mask) else 0) | 1 << self.leg - 1
        return changes if phase != _HEALTHY else {}

    def _temperature(self, name: str, at_us: int, fields: dict[str, float]) -> float:
        sent = [fields[field] for field in REFERENCE_FIELDS if field in fields]
        if self._coolant_c is None and not sent:
            raise self.table.error("coolant_c", f"is needed, since {name} comes without sink_c")
        coolant_c = sent[0] if self._coolant_c is None else self._coolant_c
        rise_k, factors = fields[name] - coolant_c, self._factors[name]
        if not isfinite(rise_k):
            return fields[name]
        then_us, phase, then_k, excess_k = self._last.get(name, (0, _HEALTHY, rise_k, 0.0))
        last_us = then_us
        for edge_us in (self.start_us, self._stop_us, self._resume_us)[phase : self._phase(at_us)]:
            share = (edge_us - last_us) / (at_us - last_us) if at_us > last_us else 1.0
            excess_k *= self._kept(edge_us - then_us)
            excess_k += (factors[phase] - factors[phase + 1]) * (then_k + (rise_k - then_k) * share)
            if phase == _HEALTHY and name == self._switch:
                excess_k += self._surge_k
            then_us, phase = edge_us, phase + 1
        excess_k *= self._kept(at_us - then_us)
        self._last[name] = at_us, phase, rise_k, excess_k
        return float(coolant_c + factors[phase] * rise_k + excess_k)

    def _kept(self, passed_us: int) -> float:
        return float(exp(-passed_us / SECOND_US / self._tau_s))

    def complaint(self) -> str | None:
        unseen = [name for name in self._factors if name not in self._last]
        return f"no line has {unseen[0]}=" if unseen else super().complaint()


class OpenSwitch(SwitchFault):
    """It carries no current, and the controller takes `detect_s` to notice."""

    def __init__(self, table: SettingsTable, seed: str):
        detect_s = table.number("detect_s", 0, 1e9, 0.0)
        super().__init__(table, seed, round(detect_s * SECOND_US), 0.0)


class ShortedSwitch(SwitchFault):
    """The short-circuit current heats it by `surge_k`, and the protection trips at once."""

    def __init__(self, table: SettingsTable, seed: str):
        super().__init__(table, seed, 0, table.number("surge_k", 0, 1000, 0.0))
