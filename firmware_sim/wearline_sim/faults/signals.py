"""Faults of sensors, of the controller's clock, and of the wire."""

from collections.abc import Iterator
from math import log1p
from statistics import NormalDist

from wearline_edge.inputs.lines import Sample
from wearline_edge.inputs.timeline import CALENDAR_FROM_US
from wearline_edge.names import BARE_FIELD
from wearline_edge.settings import SettingsTable

from .. import wire
from ..replay.recording import Chunk
from .base import LONGEST_S, Fault


class _SensorFault(Fault):
    def __init__(self, table: SettingsTable, seed: str):
        super().__init__(table, seed)
        self._fields = self.names("fields")
        self._unseen = list(self._fields)

    def changes(self, at_us: int, sample: Sample) -> dict[str, str | float]:
        names = [BARE_FIELD] if BARE_FIELD in sample.fields else self._fields
        read = {n: self.reading(at_us, n, sample.fields[n]) for n in names if n in sample.fields}
        if not self.covers(at_us):
            return {}
        self._unseen = [n for n in self._unseen if n not in read and BARE_FIELD not in read]
        return dict(read)

    def reading(self, at_us: int, name: str, value: float) -> float:
        raise NotImplementedError

    def complaint(self) -> str | None:
        return f"no line has {self._unseen[0]}= then" if self._unseen else super().complaint()


class Noise(_SensorFault):
    def __init__(self, table: SettingsTable, seed: str):
        super().__init__(table, seed)
        self._scatter = NormalDist(0, table.number("sigma", 1e-9, 1e9))

    def reading(self, at_us: int, name: str, value: float) -> float:
        return value + self._scatter.inv_cdf(self.draw() or 0.5)


class StuckSensor(_SensorFault):
    def __init__(self, table: SettingsTable, seed: str):
        super().__init__(table, seed)
        value = table.number("value", -1e12, 1e12, None)
        self._is_given = value is not None
        self._held: dict[str, float] = {}
        if self._is_given:
            self._held = dict.fromkeys([*self._fields, BARE_FIELD], value)

    def reading(self, at_us: int, name: str, value: float) -> float:
        if at_us <= self.start_us and not self._is_given:
            self._held[name] = value
        return self._held.setdefault(name, value)


class ClockFault(Fault):
    def __init__(self, table: SettingsTable, seed: str):
        super().__init__(table, seed)
        self.tick_range = 1 << table.integer("tick_bits", 16, 64, 32)


class ClockJump(ClockFault):
    missing = "no line has t= or ms= then"

    def __init__(self, table: SettingsTable, seed: str):
        super().__init__(table, seed)
        self._by_us = self.micros("by_s", -LONGEST_S)

    def changes(self, at_us: int, sample: Sample) -> dict[str, str | float]:
        changes: dict[str, str | float] = {}
        if self.covers(at_us) and sample.stamp_us is not None:
            if sample.stamp_us + self._by_us < 0:
                raise self.table.error("by_s", "sets the clock to before 0")
            changes["t"] = wire.seconds(sample.stamp_us + self._by_us)
        if self.covers(at_us) and sample.ticks_ms is not None:
            changes["ms"] = str((sample.ticks_ms + self._by_us // 1000) % self.tick_range)
        return changes


class Reboot(ClockFault):
    """The controller breaks off in mid-line, is silent, and starts its counters again."""

    must_end = True

    def __init__(self, table: SettingsTable, seed: str):
        super().__init__(table, seed)
        self._loses_date = table.flag("loses_date", False)
        banner = table.text("banner", None)
        self._banner = banner.encode() + b"\n" if banner else b""
        self._zeros: dict[str, int] = {}

    def apply(self, lines: list[Chunk]) -> Iterator[Chunk]:
        is_torn, banner = False, self._banner
        for at_us, line in lines:
            if self.covers(at_us):
                if not is_torn:
                    yield at_us, line[: int(self.draw() * len(line.rstrip()))]
                is_torn = True
                self.hits += 1
            elif at_us < self.start_us:
                yield at_us, line
            else:
                yield self.end_us, banner
                sample, banner = wire.sample_in(line), b""
                changes = self.changes(at_us, sample) if sample else {}
                self.hits += bool(changes)
                yield at_us, wire.rewrite(line, changes)

    def changes(self, at_us: int, sample: Sample) -> dict[str, str | float]:
        changes: dict[str, str | float] = {}
        up_us, stamp_us = at_us - self.end_us, sample.stamp_us
        if stamp_us is not None and (self._loses_date or stamp_us < CALENDAR_FROM_US):
            changes["t"] = wire.seconds(max(self._since("t", stamp_us, up_us), 0))
        if sample.ticks_ms is not None:
            changes["ms"] = str(self._since("ms", sample.ticks_ms, up_us // 1000) % self.tick_range)
        if sample.sequence is not None:
            changes["seq"] = str(self._since("seq", sample.sequence, 0))
        return changes

    def _since(self, name: str, count: int, first: int) -> int:
        return count - self._zeros.setdefault(name, count - first)


class _ByteFault(Fault):
    """Strikes each byte with the same chance, line ends included."""

    missing = "it strikes no byte; raise rate or for_s"

    def __init__(self, table: SettingsTable, seed: str):
        super().__init__(table, seed)
        self._rate: float = table.number("rate", 1e-12, 1)

    def apply(self, lines: list[Chunk]) -> Iterator[Chunk]:
        place = self._spared()
        for at_us, line in lines:
            if self.covers(at_us):
                pieces, done = [], 0
                while place < len(line):
                    pieces += [line[done:place], self.strike(line[place])]
                    done, place = place + 1, place + 1 + self._spared()
                    self.hits += 1
                place, line = place - len(line), b"".join([*pieces, line[done:]])
            yield at_us, line

    def _spared(self) -> int:
        """How many bytes pass before the next is struck: a geometric draw."""
        return int(log1p(-self.draw()) / log1p(-self._rate)) if self._rate < 1 else 0

    def strike(self, byte: int) -> bytes:
        raise NotImplementedError


class DroppedBytes(_ByteFault):
    def strike(self, byte: int) -> bytes:
        return b""


class CorruptedBytes(_ByteFault):
    def strike(self, byte: int) -> bytes:
        return bytes([byte ^ 1 << int(8 * self.draw())])


class Outage(Fault):
    """Of something beyond the controller, so its lines stay as they are."""

    must_end = True

    def apply(self, lines: list[Chunk]) -> Iterator[Chunk]:
        self.hits = sum(self.covers(at_us) for at_us, _ in lines)
        return iter(lines)


class BrokerOutage(Outage):
    pass


class PowerCut(Outage):
    pass
