"""Turns stamps from a clock that jumps, wraps and resets into time that only moves forward."""

from binascii import crc32

from ..units import DAY_US, HOUR_US, SECOND_US
from .lines import Sample

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator
    from typing import Any

CALENDAR_FROM_US = 978_220_800 * SECOND_US  # the end of 2000; an unset clock shows 1970 or 2000
_LONGEST_TRUSTED_STEP_US = HOUR_US
_LONGEST_OUTAGE_US = 5 * 365 * DAY_US
_PROOF_US = 60 * SECOND_US
_REPEAT_WINDOW = 64
_STRAYS_TO_SWITCH = 10
_STAMPS, _TICKS, _GATEWAY = 1, 2, 3


class Timeline:
    """Places samples on the odometer's own time, which starts at 0 with the first of them.

    A stamp that runs backward, or more than an hour forward, is held until the next one shows
    whether it was a glitch, a repeat, a real gap or a clock that was set. In a `recording`, which
    may be read many times, time that runs backward is always a repeat.
    """

    def __init__(self, reject: "Callable[[str, str], None]", tick_bits: int, recording: bool):
        self._reject, self._tick_range, self._recording = reject, 1 << tick_bits, recording
        self.elapsed_us = 0
        self.stamp_us: int | None = None
        self._clock = 0
        self._earliest_us = 0  # the first stamp since the clock was last set
        self._step_us = self._wall_us = 0
        self._gap_us = 0  # the last long gap, which may yet prove to have been a wrong clock
        self._false_us = 0  # and the sum of those that did
        self._recent: list[int] = []  # fingerprints of numbered samples
        self._ticks: list[int] = []  # the last count as sent, and unwrapped
        # These do not outlive the process. Arrivals are on the gateway's steady clock.
        self._arrival_us: int | None = None
        self._live = False
        self._strays = 0
        self._held: tuple[Sample, int, int, int] | None = None
        self._behind: tuple[int, int] | None = None

    @property
    def age_us(self) -> int:
        """The time that has really passed."""
        return self.elapsed_us - self._false_us

    def place(self, sample: Sample, arrival_us: int, wall_us: int) -> "Iterator[Sample]":
        """The samples that are now due; `elapsed_us` is each one's time as it is yielded."""
        clock = (
            _STAMPS
            if sample.stamp_us is not None
            else _GATEWAY
            if sample.ticks_ms is None
            else _TICKS
        )
        # A torn line may have lost its stamp. Only many in a row show that the firmware has changed.
        self._strays = self._strays + 1 if self._clock not in (0, clock) else 0
        # Nor has any counter run for 2**42 ms, which is 139 years: digits have run together.
        if 0 < self._strays < _STRAYS_TO_SWITCH or (sample.ticks_ms or 0) >> 42 > 0:
            self._reject("bad_time", "a sample is not timed like the others")
            return
        stamp_us = wall_us if sample.stamp_us is None else sample.stamp_us
        if clock == _TICKS:
            stamp_us = self._unwrap(sample.ticks_ms or 0)
        self._clock = clock

        if clock == _GATEWAY and self._is_repeat(sample):
            self._reject("repeat", f"seq {sample.sequence} came again")
        elif self.stamp_us is None or self._strays or clock == _GATEWAY:
            if clock == _GATEWAY and wall_us >= CALENDAR_FROM_US:
                self._take_back(self._wall_us - wall_us)
            self._held = None
            step_us = 0 if self.stamp_us is None else self._waited_us(arrival_us, wall_us)
            self._accept(stamp_us, arrival_us, wall_us, step_us)
            yield sample
        else:
            if self._held:
                yield from self._settle(stamp_us, arrival_us)
            step_us = stamp_us - self.stamp_us
            if 0 < step_us <= _LONGEST_TRUSTED_STEP_US:
                self._accept(stamp_us, arrival_us, wall_us, step_us)
                yield sample
            elif step_us == 0:
                self._reject("repeat", "a stamp came twice")
            else:
                self._held = (sample, stamp_us, arrival_us, wall_us)

    def flush(self) -> "Iterator[Sample]":
        """At the end of the input, a held sample counts if it is less than a day ahead."""
        held, self._held = self._held, None
        if held and self.stamp_us is not None:
            sample, stamp_us, arrival_us, wall_us = held
            if 0 < stamp_us - self.stamp_us <= DAY_US:
                self._accept(stamp_us, arrival_us, wall_us, stamp_us - self.stamp_us)
                yield sample
            else:
                self._reject_stamp(stamp_us)

    def state(self) -> "list[Any]":
        times = [self.elapsed_us, self.stamp_us, self._earliest_us, self._step_us, self._wall_us]
        return [times, [self._clock, self._gap_us, self._false_us, self._recent, self._ticks]]

    def restore(self, state: "list[Any]") -> None:
        self.elapsed_us, self.stamp_us, self._earliest_us, self._step_us, self._wall_us = state[0]
        self._clock, self._gap_us, self._false_us, self._recent, self._ticks = state[1]

    def _accept(self, stamp_us: int, arrival_us: int, wall_us: int, step_us: int) -> None:
        if self.stamp_us is None or stamp_us - self.stamp_us != step_us:
            self._earliest_us = stamp_us
        if self._arrival_us is not None:
            self._live = _in_real_time(step_us, arrival_us - self._arrival_us)
        if step_us > DAY_US:
            self._gap_us = step_us
        self.elapsed_us += step_us
        self.stamp_us, self._step_us = stamp_us, step_us
        self._arrival_us, self._wall_us, self._behind = arrival_us, wall_us, None

    def _waited_us(self, arrival_us: int, wall_us: int) -> int:
        """Since the last sample. The steady clock times a run; only the wall clock can time a restart."""
        if self._arrival_us is not None:
            return max(arrival_us - self._arrival_us, 1)
        if self._wall_us >= CALENDAR_FROM_US and 0 < wall_us - self._wall_us < _LONGEST_OUTAGE_US:
            return wall_us - self._wall_us
        return max(min(self._step_us, HOUR_US), 1)

    def _take_back(self, back_us: int) -> None:
        """A clock that is set back by about the last gap had run ahead: there was no such gap."""
        if self._gap_us and self._gap_us // 2 < back_us < 2 * self._gap_us:
            self._false_us += min(back_us, self._gap_us)
            self._gap_us = 0

    def _settle(self, next_us: int, next_arrival_us: int) -> "Iterator[Sample]":
        """Decide on the held sample, now that the stamp after it is known."""
        held, last_us, self._held = self._held, self.stamp_us, None
        if held is None or last_us is None:
            return
        sample, stamp_us, arrival_us, wall_us = held
        jump_us, waited_us = stamp_us - last_us, self._waited_us(arrival_us, wall_us)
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
        elif self._was_set_back(stamp_us, arrival_us, last_us):
            was_set = True
            self._take_back(-jump_us)
        else:
            self._reject_stamp(stamp_us)
            return
        if was_set:
            self._reject("clock_jump", f"the clock was set by {jump_us // SECOND_US} s")
            jump_us = max(
                waited_us, min(self._step_us, next_us - stamp_us)
            )  # a replay does not wait
        self._accept(stamp_us, arrival_us, wall_us, jump_us)
        yield sample

    def _was_set_back(self, stamp_us: int, arrival_us: int, last_us: int) -> bool:
        """False for stamps that have been counted before, as in a replay or a redelivery."""
        if self._recording:
            return False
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

    def _is_repeat(self, sample: Sample) -> bool:
        """The number alone is not enough: it starts again when the controller does."""
        if sample.sequence is None:
            return False
        fingerprint = crc32(repr((sample.sequence, sorted(sample.fields.items()))).encode()) >> 3
        if fingerprint in self._recent:
            return True
        self._recent = self._recent[1 - _REPEAT_WINDOW :] + [fingerprint]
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
