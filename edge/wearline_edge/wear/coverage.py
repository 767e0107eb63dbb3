"""How much of its time a device was observed, asleep or missing.

Damage per year is damage over observed plus asleep time. Many inverters log nothing at night;
calling those hours missing would double the rate.
"""

from ..units import DAY_US, HOUR_US, SECOND_US

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

GAP_RULES = ("auto", "asleep", "missing")

# A step is a gap when it is over a minute, and over three times the second longest of the eight
# steps before it. Those start out at 20 minutes, so that hourly samples have no gap at the start.
SHORTEST_GAP_US = 60 * SECOND_US
GAP_RATIO = 3
STEPS_REMEMBERED = 8
FIRST_STEPS_US = (0,) * (STEPS_REMEMBERED - 2) + (HOUR_US // GAP_RATIO,) * 2

LONGEST_SLEEP_US = 20 * HOUR_US
_NIGHT_US = (3 * HOUR_US, LONGEST_SLEEP_US)
_NIGHT_SHIFT_US = 3 * HOUR_US
_NIGHT_MEMORY_US = 14 * DAY_US


class Nights:
    """Tells sleep from outage: sleep begins and ends without load, and comes back every day."""

    _last: "tuple[int, ...]" = ()  # start, end, and whether it has been credited as sleep

    def __init__(self, rule: str = "auto"):
        self._rule = rule

    def asleep_us(self, start_us: int, end_us: int, loaded: bool) -> int:
        """The time to credit as asleep for this gap; the first night is credited with the second."""
        length = end_us - start_us
        if self._rule != "auto":
            return length if self._rule == "asleep" else 0
        if loaded or not _NIGHT_US[0] <= length <= _NIGHT_US[1]:
            return 0
        if not self._last:
            self._last = (start_us, end_us, 0)
            return 0
        last_start_us, last_end_us, was_credited = self._last
        if end_us - last_end_us <= _NIGHT_MEMORY_US and _same_time_of_day(
            (start_us + end_us) // 2, (last_start_us + last_end_us) // 2
        ):
            self._last = (start_us, end_us, 1)
            return length if was_credited else length + last_end_us - last_start_us
        if not was_credited or end_us - last_end_us > 2 * DAY_US:
            self._last = (start_us, end_us, 0)
        return 0

    def state(self) -> "list[int]":
        return list(self._last)

    def restore(self, state: "list[int]") -> None:
        self._last = tuple(state)


def _same_time_of_day(a_us: int, b_us: int) -> bool:
    return (a_us - b_us + _NIGHT_SHIFT_US) % DAY_US <= 2 * _NIGHT_SHIFT_US


class Coverage:
    """Sorts the time between one device's good samples."""

    def __init__(self, rule: str = "auto", max_gap_us: "int | None" = None):
        self._nights = Nights(rule)
        self._max_gap_us = max_gap_us
        self._steps_us = list(FIRST_STEPS_US)
        self._oldest = 0
        self._was_loaded = False
        self._slept_at_us: int | None = None  # while it sleeps: when it last said so
        self._slept_us = 0  # since the last good sample
        self._slept_before_held_us = 0  # the part of that before a reading that is held back
        self._slept_until_us = 0
        self.last_us: int | None = None
        self.observed_us = 0
        self.bridged_us = 0  # the part of that in which the samples were bad
        self.asleep_us = 0

    def sleep(self, time_us: int) -> None:
        """The inverter says that it sleeps. That holds until it speaks again, for a night at most."""
        self.wake(time_us)
        self._slept_at_us = time_us

    def wake(self, time_us: int) -> None:
        """The inverter runs, whether or not its readings are good."""
        if self._slept_at_us is not None and 0 < time_us - self._slept_at_us <= LONGEST_SLEEP_US:
            self._slept_us += time_us - self._slept_at_us
            self.asleep_us += time_us - self._slept_at_us
            self._slept_until_us = time_us
        self._slept_at_us = None

    def hold(self) -> None:
        """The latest reading is held back. If it comes later, the sleep after it is not its own."""
        self._slept_before_held_us = self._slept_us

    def advance(self, time_us: int, loaded: bool, previous_us: int) -> int:
        """Note a good sample, and the time of the one before it, good or not.

        Returns the time that it stands for: its step, or 0 after a gap.
        """
        is_late = time_us < self._slept_until_us
        slept_us = self._slept_before_held_us if is_late else self._slept_us
        self._slept_us, self._slept_before_held_us = self._slept_us - slept_us, 0
        last_us, was_loaded = self.last_us, self._was_loaded
        self.last_us, self._was_loaded = time_us, loaded
        if last_us is None:
            return 0
        step_us = time_us - last_us
        if self._max_gap_us is not None:
            gap = step_us > self._max_gap_us
        else:
            gap = step_us > SHORTEST_GAP_US and step_us > GAP_RATIO * sorted(self._steps_us)[-2]
        self._steps_us[self._oldest] = step_us
        self._oldest = (self._oldest + 1) % STEPS_REMEMBERED
        if not gap:
            self.observed_us += max(step_us - slept_us, 0)
            if previous_us > last_us and not slept_us:
                self.bridged_us += previous_us - last_us
            return step_us
        if not slept_us:
            self.asleep_us += self._nights.asleep_us(last_us, time_us, loaded or was_loaded)
        return 0

    def state(self) -> "list[Any]":
        steps = self._steps_us[self._oldest :] + self._steps_us[: self._oldest]
        totals = [self.last_us, self._was_loaded, self.observed_us, self.bridged_us, self.asleep_us]
        return [totals, steps, self._nights.state(), self._slept_at_us, self._slept_us]

    def restore(self, state: "list[Any]") -> None:
        totals, steps, nights, self._slept_at_us, self._slept_us = state
        self.last_us, self._was_loaded, self.observed_us, self.bridged_us, self.asleep_us = totals
        self._steps_us, self._oldest = list(steps), 0
        self._nights.restore(nights)
