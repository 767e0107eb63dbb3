"""Clocks, disk and log on CPython."""

import errno
import logging
import os
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from ...errors import CheckpointError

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


def _try_lock(file: Any) -> bool:
    """True where the system has no file locks."""
    if sys.platform != "win32":
        import fcntl

        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            return False
    return True


@contextmanager
def exclusive(checkpoint: str) -> Iterator[None]:
    """Keep a second agent off this checkpoint. A full or read-only disk does not stop the first."""
    with ExitStack() as stack:
        try:
            Path(checkpoint).parent.mkdir(parents=True, exist_ok=True)
            file = stack.enter_context(open(checkpoint + ".lock", "a"))
        except OSError as error:
            if error.errno not in (errno.ENOSPC, errno.EROFS, errno.EDQUOT):
                raise
            logger.info("cannot lock %s: %s", checkpoint, error.strerror)
        else:
            if not _try_lock(file):
                time.sleep(0.1)  # `status` takes the lock for a moment, to see whether it is free
                if not _try_lock(file):
                    raise CheckpointError(f"another agent is running on {checkpoint}")
        yield


def is_running(checkpoint: str) -> bool:
    try:
        with open(checkpoint + ".lock") as file:
            return not _try_lock(file)
    except OSError:
        return False
