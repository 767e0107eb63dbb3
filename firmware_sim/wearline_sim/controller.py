"""What the controller says, and when."""

import time
from binascii import crc32
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from .wire import seconds

if TYPE_CHECKING:
    from wearline.readers.logs.history import History

_BATCH_BYTES = 3900  # with its topic, a message that an agent on MicroPython still takes


def encode_lines(history: "History", checksum: bool = False) -> Iterator[tuple[int, bytes]]:
    """Each row's time and line. Empty cells are left out; a row of them says nothing at all."""
    for time_us, row in history.rows():
        fields = " ".join(f"{name}={value:.10g}" for name, value in row.items() if value == value)
        if fields:
            line = f"t={seconds(time_us)} {fields}".encode()
            yield time_us, line + (b"*%08X\n" % crc32(line) if checksum else b"\n")


class Pace:
    """`speed` is simulated seconds per second; with None, the reader sets the pace."""

    def __init__(self, speed: float | None):
        self._speed = speed
        self._origin: tuple[int, float] | None = None

    def left_s(self, time_us: int) -> float:
        """Until that time is due. The first time that is asked for is due at once."""
        if not self._speed:
            return 0.0
        self._origin = first_us, then = self._origin or (time_us, time.monotonic())
        return then + (time_us - first_us) / 1e6 / self._speed - time.monotonic()

    def wait_for(self, time_us: int) -> None:
        if (left_s := self.left_s(time_us)) > 0:
            time.sleep(left_s)


def paced(
    lines: Iterable[tuple[int, bytes]], pace: Pace, singly: bool = False
) -> Iterator[tuple[int, bytes]]:
    """Whole lines in batches, each with its number of lines, as they fall due."""
    batch: list[bytes] = []
    size = 0
    for time_us, line in lines:
        if batch and (singly or pace.left_s(time_us) > 0 or size + len(line) > _BATCH_BYTES):
            yield len(batch), b"".join(batch)
            batch, size = [], 0
        pace.wait_for(time_us)
        batch.append(line)
        size += len(line)
    if batch:
        yield len(batch), b"".join(batch)
