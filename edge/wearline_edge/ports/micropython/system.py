"""Clocks, flash and log on MicroPython."""

import time as _time

from ...units import SECOND_US

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

time: "Any" = _time  # MicroPython's has ticks, which type checkers do not know

_UNIX_2000_S = 946_684_800
_UNIX_2026_S = 1_767_225_600  # a board's unset clock starts in 1970, 2000, 2015 or 2021


class System:
    def __init__(self) -> None:
        self._ticks_ms = time.ticks_ms()
        self._steady_us: int = 0
        self._epoch_s = _UNIX_2000_S if time.gmtime(0)[0] == 2000 else 0

    def steady_us(self) -> int:
        ticks_ms = time.ticks_ms()
        self._steady_us += 1000 * int(time.ticks_diff(ticks_ms, self._ticks_ms))
        self._ticks_ms = ticks_ms
        return self._steady_us

    def wall_us(self) -> int:
        seconds = int(time.time()) + self._epoch_s
        return seconds * SECOND_US if seconds >= _UNIX_2026_S else 0

    def sync(self, file: "Any") -> None:
        file.flush()

    def log(self, text: str) -> None:
        print(text)
