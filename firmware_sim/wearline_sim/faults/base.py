"""What all faults have: a span of the recording's time, and a seeded source of chance."""

from collections.abc import Iterator
from random import Random

from wearline_edge.inputs.lines import Sample
from wearline_edge.settings import REQUIRED, SettingsTable
from wearline_edge.units import SECOND_US

from .. import wire
from ..replay.recording import Chunk

LONGEST_S = 4e9


class Fault:
    """`hits` counts what it has changed: a fault that changes nothing must not pass for a test."""

    must_end = False
    missing = "no line is sent then"

    def __init__(self, table: SettingsTable, seed: str):
        self.table = table
        self.start_us = self.micros("at_s", 0, 0.0)
        default = REQUIRED if self.must_end else LONGEST_S
        self.end_us = self.start_us + self.micros("for_s", 1e-6, default)
        # Only `random()` is drawn, which Python keeps the same from release to release.
        self.draw = Random(seed).random
        self.hits = 0

    def micros(self, key: str, least_s: float, default: object = REQUIRED) -> int:
        seconds: float = self.table.number(key, least_s, LONGEST_S, default)
        return round(seconds * SECOND_US)

    def names(self, key: str, default: object = REQUIRED) -> list[str]:
        names = self.table.raw(key, default)
        names = [names] if isinstance(names, str) else names
        if not isinstance(names, list) or not all(isinstance(name, str) for name in names):
            raise self.table.error(key, "must be a field's name in quotes, or a list of them")
        return list(dict.fromkeys(names))

    def covers(self, at_us: int) -> bool:
        return self.start_us <= at_us < self.end_us

    def apply(self, lines: list[Chunk]) -> Iterator[Chunk]:
        """By default, each sound line gets its `changes`."""
        for at_us, line in lines:
            sample = wire.sample_in(line)
            changes = self.changes(at_us, sample) if sample else {}
            self.hits += bool(changes)
            yield at_us, wire.rewrite(line, changes)

    def changes(self, at_us: int, sample: Sample) -> dict[str, str | float]:
        return {}

    def complaint(self) -> str | None:
        """Once it has been applied: why it did not do what it says."""
        return None if self.hits else self.missing
