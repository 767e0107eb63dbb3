"""What the controller says, and when."""

import time
from binascii import crc32
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from wearline.profiles.history import History

_BATCH_BYTES = 3900  # with its topic, a message that an agent on MicroPython still takes


def encode_lines(history: "History", checksum: bool = False) -> Iterator[tuple[int, bytes]]:
    """Each row's time and line. Empty cells are left out; a row of them says nothing at all."""
    for time_us, row in history.rows():
        fields = " ".join(f"{name}={value:.10g}" for name, value in row.items() if value == value)
        if fields:
            seconds, fraction = divmod(time_us, 1_000_000)
            stamp = f"{seconds}.{fraction:06}".rstrip("0").rstrip(".")
            line = f"t={stamp} {fields}".encode()
            yield time_us, line + (b"*%08X\n" % crc32(line) if checksum else b"\n")


def paced(lines: Iterable[tuple[int, bytes]], speed: float | None) -> Iterator[tuple[int, bytes]]:
    """Whole lines in batches, each with its number of lines, as they fall due.

    `speed` is simulated seconds per second; with None, the reader sets the pace.
    """
    batch: list[bytes] = []
    size, origin = 0, None
    for time_us, line in lines:
        wait_s = 0.0
        if speed:
            origin = origin or (time_us, time.monotonic())
            due = origin[1] + (time_us - origin[0]) / 1e6 / speed
            wait_s = due - time.monotonic()
        if batch and (wait_s > 0 or size + len(line) > _BATCH_BYTES):
            yield len(batch), b"".join(batch)
            batch, size = [], 0
        if wait_s > 0:
            time.sleep(max(due - time.monotonic(), 0.0))
        batch.append(line)
        size += len(line)
    if batch:
        yield len(batch), b"".join(batch)
