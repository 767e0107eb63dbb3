"""Clocks, disk and log on CPython."""

import logging
import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ...checkpoint import CheckpointError

logger = logging.getLogger("wearline_edge")


class System:
    def steady_us(self) -> int:
        return time.monotonic_ns() // 1000

    def wall_us(self) -> int:
        return time.time_ns() // 1000

    def sync(self, file: Any) -> None:
        file.flush()
        os.fsync(file.fileno())
        if sys.platform != "win32":  # a new file exists only once its directory is on the disk too
            directory = os.open(Path(file.name).parent, os.O_RDONLY)
            try:
                os.fsync(directory)
            finally:
                os.close(directory)

    def log(self, text: str) -> None:
        logger.info(text)


@contextmanager
def exclusive(checkpoint: str) -> Iterator[None]:
    """Keep a second agent off this checkpoint, where the system has file locks."""
    Path(checkpoint).parent.mkdir(parents=True, exist_ok=True)
    with open(checkpoint + ".lock", "a") as file:
        if sys.platform != "win32":
            import fcntl

            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise CheckpointError(f"another agent is running on {checkpoint}") from None
        yield
