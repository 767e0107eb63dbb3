"""Turns stamps from a clock that jumps, wraps and resets into time that only moves forward."""

from ..units import DAY_US, HOUR_US, SECOND_US
from .lines import Sample

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator
    from typing import Any

CALENDAR_FROM_US = 946_684_800 * SECOND_US + 365 * DAY_US  # 2001; an unset clock shows 1970 or 2000
_LONGEST_TRUSTED_STEP_US = HOUR_US
_LONGEST_OUTAGE_US = 5 * 365 * DAY_US
_PROOF_US = 60 * SECOND_US
_REPEAT_WINDOW = 64


class Timeline:
    """Places samples on the odometer's own time, which starts at 0 with the first of them.

    A stamp that runs backward, or more than an hour forward, is held until the next one shows
    whether it was a glitch, a repeat, a real gap or a clock that was set.
    """

    def __init__(self, reject: "Callable[[str, str], None]", tick_bits: int = 32):
        self._reject = reject
        self._tick_range = 1 << tick_bits
        self.elapsed_us = 0
        self.stamp_us: int | None = None
        self._earliest_us = 0  # the first stamp since the clock was last set
        self._step_us = 0
        self._sequence: int | None = None
        self._ticks: list[int] = []  # the last count as sent, and unwrapped
        # These do not outlive the process. Arrivals are on the gateway's steady clock.
        self._arrival_us: int | None = None
        self._live = False
        self._held: tuple[Sample, int, int] | None = None
        self._behind: tuple[int, int] | None = None

    def place(self, sample: Sample, arrival_us: int, wall_us: int) -> "Iterator[Sample]":
        """The samples that are now due; `elapsed_us` is each one's time as it is yielded."""
        if sample.stamp_us is not None:
            stamp_us = sample.stamp_us
        elif sample.ticks_ms is not None:
            stamp_us = self._unwrap(sample.ticks_ms)
        else:
            if self._is_repeat(sample.sequence):
                self._reject("repeat", f"seq {sample.sequence} came again")
            else:
                self._accept(wall_us, arrival_us, self._gateway_step_us(wall_us, arrival_us))
                yield sample
            return

        if self._held:
            yield from self._settle(stamp_us, arrival_us)
        step_us = 0 if self.stamp_us is None else stamp_us - self.stamp_us
        if self.stamp_us is None or 0 < step_us <= _LONGEST_TRUSTED_STEP_US:
            self._accept(stamp_us, arrival_us, step_us)
            yield sample
        elif step_us == 0:
            self._reject("repeat", "a stamp came twice")
        else:
            self._held = (sample, stamp_us, arrival_us)

    def flush(self) -> "Iterator[Sample]":
        """At the end of the input, a held sample counts if it is less than a day ahead."""
        if self._held and self.stamp_us is not None:
            sample, stamp_us, arrival_us = self._held
            self._held = None
            if 0 < stamp_us - self.stamp_us <= DAY_US:
                self._accept(stamp_us, arrival_us, stamp_us - self.stamp_us)
                yield sample
            else:
                self._reject_stamp(stamp_us)

    def state(self) -> "list[Any]":
        times = [self.elapsed_us, self.stamp_us, self._earliest_us, self._step_us]
        return [times, self._sequence, self._ticks[:]]

    def restore(self, state: "list[Any]") -> None:
        self.elapsed_us, self.stamp_us, self._earliest_us, self._step_us = state[0]
        self._sequence, self._ticks = state[1], list(state[2])

    def _accept(self, stamp_us: int, arrival_us: int, step_us: int) -> None:
        if self.stamp_us is None or stamp_us - self.stamp_us != step_us:
            self._earliest_us = stamp_us
        if self._arrival_us is not None:
            self._live = _in_real_time(step_us, arrival_us - self._arrival_us)
        self.elapsed_us += step_us
        self.stamp_us, self._arrival_us, self._step_us = stamp_us, arrival_us, step_us
        self._behind = None

    def _settle(self, next_us: int, next_arrival_us: int) -> "Iterator[Sample]":
        """Decide on the held sample, now that the stamp after it is known."""
        held, last_us = self._held, self.stamp_us
        self._held = None
        if held is None or last_us is None:
            return
        sample, stamp_us, arrival_us = held
        jump_us = stamp_us - last_us
        waited_us = 0 if self._arrival_us is None else arrival_us - self._arrival_us
        if next_us <= stamp_us or (jump_us < 0 and next_us >= last_us):
            self._reject_stamp(stamp_us)
            return
        if jump_us > 0:
            # Samples that arrive in real time on both sides of a jump show how long it really was.
            live = self._live and _in_real_time(next_us - stamp_us, next_arrival_us - arrival_us)
            was_set = (
                jump_us > _LONGEST_OUTAGE_US
                or last_us < CALENDAR_FROM_US <= stamp_us
                or (live and 2 * waited_us < jump_us)
            )
        else:
            was_set = self._was_set_back(stamp_us, arrival_us, last_us)
            if not was_set:
                self._reject_stamp(stamp_us)
                return
        if was_set:
            self._reject("clock_jump", f"the clock was set by {jump_us // SECOND_US} s")
            usual_us = min(self._step_us, next_us - stamp_us)
            jump_us = max(waited_us if self._live else usual_us, 1)
        self._accept(stamp_us, arrival_us, jump_us)
        yield sample

    def _was_set_back(self, stamp_us: int, arrival_us: int, last_us: int) -> bool:
        """False for stamps that have been counted before, as in a replay or a redelivery."""
        if last_us < CALENDAR_FROM_US:
            if 2 * stamp_us < last_us and last_us - stamp_us > _PROOF_US:
                return True  # an uptime that started again
        elif stamp_us < CALENDAR_FROM_US:
            return True
        # Otherwise only a minute of stamps that keep pace with the gateway's clock is proof.
        if self._behind is None or stamp_us < self._behind[0]:
            self._behind = (stamp_us, arrival_us)
        waited_us = arrival_us - self._behind[1]
        if waited_us < _PROOF_US:
            return False
        proven = _in_real_time(stamp_us - self._behind[0], waited_us)
        self._behind = None
        return proven

    def _reject_stamp(self, stamp_us: int) -> None:
        counted = self._earliest_us <= stamp_us <= (self.stamp_us or 0)
        self._reject(
            "repeat" if counted else "bad_time", f"t={stamp_us // SECOND_US} is out of order"
        )

    def _gateway_step_us(self, wall_us: int, arrival_us: int) -> int:
        """The steady clock times a run; only the wall clock can time a restart."""
        if self.stamp_us is None:
            return 0
        if self._arrival_us is not None:
            return max(arrival_us - self._arrival_us, 1)
        if self.stamp_us >= CALENDAR_FROM_US and 0 < wall_us - self.stamp_us < _LONGEST_OUTAGE_US:
            return wall_us - self.stamp_us
        return max(self._step_us, 1)

    def _is_repeat(self, sequence: "int | None") -> bool:
        if sequence is not None and self._sequence is not None:
            if (self._sequence - sequence) % 65536 < _REPEAT_WINDOW:
                return True
        self._sequence = sequence
        return False

    def _unwrap(self, ticks_ms: int) -> int:
        """Ticks as an uptime. A count that fell has wrapped only if that makes a short step."""
        unwrapped_ms = ticks_ms
        if self._ticks:
            forward_ms = (ticks_ms - self._ticks[0]) % self._tick_range
            back_ms = self._tick_range - forward_ms
            if ticks_ms >= self._ticks[0] or forward_ms * 1000 <= DAY_US:
                unwrapped_ms = self._ticks[1] + forward_ms
            if back_ms < forward_ms and back_ms * 1000 <= _LONGEST_TRUSTED_STEP_US:
                unwrapped_ms = self._ticks[1] - back_ms
        self._ticks = [ticks_ms, unwrapped_ms]
        return unwrapped_ms * 1000


def _in_real_time(stamped_us: int, waited_us: int) -> bool:
    return 2 * waited_us > stamped_us > waited_us // 2
