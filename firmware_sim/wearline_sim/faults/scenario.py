"""A scenario file: a seed, and a list of faults."""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from wearline import InputError
from wearline_edge.ports.cpython.files import read_settings
from wearline_edge.settings import ConfigError, SettingsTable

from ..replay.recording import Recording
from . import signals, switches
from .base import Fault

if TYPE_CHECKING:
    from wearline.readers.logs.history import History

SCENARIO_FORMAT = 1
MAX_FAULTS = 100
# In the order in which they act: on the power stage, the sensors, the controller, the wire, beyond.
KINDS: dict[str, tuple[int, Callable[[SettingsTable, str], Fault]]] = {
    "open-switch": (0, switches.OpenSwitch),
    "shorted-switch": (0, switches.ShortedSwitch),
    "noise": (1, signals.Noise),
    "stuck-sensor": (2, signals.StuckSensor),
    "clock-jump": (3, signals.ClockJump),
    "reboot": (3, signals.Reboot),
    "corrupted-bytes": (4, signals.CorruptedBytes),
    "dropped-bytes": (5, signals.DroppedBytes),
    "broker-outage": (6, signals.BrokerOutage),
    "gateway-power-cut": (6, signals.PowerCut),
}


class _Entry(NamedTuple):
    stage: int
    name: str
    fault: Fault


class Scenario:
    """Its faults keep state, so it is applied once."""

    def __init__(self, values: dict[str, Any], source: str, seed: int | None = None):
        self._source = source
        self._faults: list[_Entry] = []
        with self._naming_the_file():
            self._read(SettingsTable(values), seed)
        self._faults.sort(key=lambda entry: (entry.stage, entry.fault.start_us))

    @classmethod
    def read(cls, path: Path, seed: int | None = None) -> "Scenario":
        return cls(read_settings(path), str(path), seed)

    def _read(self, table: SettingsTable, seed: int | None) -> None:
        table.check_format(SCENARIO_FORMAT)
        own_seed, entries = table.integer("seed", 0, 2**53, 0), table.raw("fault", None)
        table.finish()
        if not isinstance(entries, list) or not 0 < len(entries) <= MAX_FAULTS:
            raise table.error("fault", f"must be 1 to {MAX_FAULTS} tables, each under [[fault]]")
        seen: Counter[str] = Counter()
        for number, values in enumerate(entries, 1):
            entry = table.nested(f"fault[{number}]", values)
            kind = entry.choice("kind", KINDS)
            seen[kind] += 1
            stage, make = KINDS[kind]
            # A stream for each, so that adding a fault leaves the others' draws as they were.
            fault = make(entry, f"{own_seed if seed is None else seed} {kind} {seen[kind]}")
            entry.finish()
            self._faults.append(_Entry(stage, f"fault[{number}] ({kind})", fault))

    @property
    def moves_the_clock(self) -> bool:
        return any(isinstance(entry.fault, signals.ClockFault) for entry in self._faults)

    def load_for_plant(self, mission: "History") -> "History":
        """The load that failed switches leave, so that the plant's temperatures follow it."""
        fields, times_us = dict(mission.fields), (mission.time_us - mission.time_us[:1]).tolist()
        for fault in (entry.fault for entry in self._faults):
            if isinstance(fault, switches.SwitchFault):
                fault.is_in_plant = True
                shares = [fault.load_share(at_us) for at_us in times_us]
                fields |= {n: fields[n] * shares + 0.0 for n in switches.LOAD if n in fields}
        return replace(mission, fields=fields)

    def apply(self, recording: Recording) -> Recording:
        lines = list(recording.lines())
        for _, name, fault in self._faults:
            with self._naming_the_file():
                lines = [line for line in fault.apply(lines) if line[1]]
            if complaint := fault.complaint():
                if fault.start_us / 1e6 > recording.duration_s:
                    complaint = f"{recording.source} ends at {recording.duration_s:g} s"
                raise InputError(f"{self._source}: {name} has no effect: {complaint}")
        while lines and not lines[-1][1].endswith((b"\n", b"\r")):
            lines.pop()  # an agent would wait for its end for ever
        if not lines:
            raise InputError(f"{self._source}: it leaves nothing of {recording.source}")
        return replace(
            recording.with_lines(lines),
            outages=self._spans(signals.BrokerOutage),
            power_cuts=self._spans(signals.PowerCut),
        )

    def _spans(self, kind: type[Fault]) -> tuple[tuple[int, int], ...]:
        faults = [entry.fault for entry in self._faults if isinstance(entry.fault, kind)]
        return tuple((fault.start_us, fault.end_us) for fault in faults)

    @contextmanager
    def _naming_the_file(self) -> Iterator[None]:
        try:
            yield
        except ConfigError as error:
            raise InputError(f"{self._source}: {error}") from None
