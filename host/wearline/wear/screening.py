"""The compiled twin of the agent's check on temperatures."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from wearline_edge.inputs import checks
from wearline_edge.names import IDLE_SHARE
from wearline_edge.units import HOUR_US, SECOND_US

from ..numeric import Flags, Floats, Integers, chosen, compiled, read_only

_REASONS = ("not_a_number", "out_of_range", "sleeping_zero", "spike", "stuck")
_NOT_A_NUMBER, _OUT_OF_RANGE, _SLEEPING_ZERO, _SPIKE, _STUCK = range(len(_REASONS))

# Compiled code is cached with the globals that it saw, so the agent's are passed at each call.
# They are private there because that spares a board's heap.
_RULES = (
    IDLE_SHARE,
    checks._NEAR_ZERO_K,
    checks._DRIFT_K_PER_S,
    checks._RESTLESS,
    checks._SOON_US,
    checks._STUCK_US,
    checks._STUCK_AS_LOAD_MOVES_US,
    checks._LOAD_MOVES,
    checks._STUCK_READINGS,
)


class Screen:
    """Takes one sensor's readings piece by piece, and counts the bad ones by reason."""

    def __init__(self, field: str, limits: checks.Limits):
        agents = checks.TemperatureCheck(field, limits, print, print)
        self._limits = (
            float(agents._low_c),
            float(agents._high_c),
            float(agents._spike_k),
            bool(agents._keep_zeros),
            -1 if agents._stuck_us is None else agents._stuck_us,
        )
        self._levels = np.array([np.nan, agents._high_c, -1.0, 0.0, 0.0])
        self._counts = np.zeros(5, np.int64)
        self._faults = np.zeros(len(_REASONS), np.int64)
        self._held: dict[str, Any] = {}

    @property
    def rejected(self) -> Counter[str]:
        return +Counter(dict(zip(_REASONS, self._faults.tolist(), strict=True)))

    def passed(self, rows: Mapping[str, Any], is_last: bool) -> dict[str, Any]:
        """The good rows of a table with `temp_c`, `time_us` and perhaps `share` and `awake`.

        A sudden jump at the end of a piece is held, and comes with the next if it was no spike.
        """
        if self._held:
            rows = {
                name: np.concatenate([self._held[name], each]) if np.ndim(each) else each
                for name, each in rows.items()
            }
        good, held = self.judge(
            rows["temp_c"], rows["time_us"], rows.get("share"), is_last, rows.get("awake")
        )
        self._held = chosen(rows, np.arange(len(good)) == held) if held >= 0 else {}
        return chosen(rows, good)

    def judge(
        self,
        temp_c: Floats,
        time_us: Integers,
        share: Floats | None,
        is_last: bool,
        awake: Floats | None = None,
    ) -> tuple[Flags, int]:
        """Which readings are good, and which is held, or -1."""
        good = np.zeros(len(temp_c), dtype=bool)
        held = _judge(
            read_only(temp_c.astype(float, copy=False)),
            read_only(time_us),
            read_only(np.empty(0) if share is None else share),
            read_only(np.empty(0) if awake is None else awake.astype(float, copy=False)),
            0 if self._held else -1,
            good,
            self._levels,
            self._counts,
            self._faults,
            self._limits,
            _RULES,
        )
        if is_last and held >= 0:
            good[held], held = True, -1
        return good, held


@compiled
def _judge(
    temp_c: Floats,
    time_us: Integers,
    shares: Floats,  # of the rated current; NaN or empty if unknown
    awakes: Floats,  # 1 or 0; anything else, or empty, if unknown
    held: int,
    good: Flags,
    levels: Floats,
    counts: Integers,
    faults: Integers,
    limits: tuple[float, float, float, bool, int],
    rules: tuple[Any, ...],
) -> int:
    """`TemperatureCheck.feed` for each reading after the held one."""
    low_c, high_c, spike_k, keep_zeros, stuck_us = limits
    idle, near_zero_k, drift_k_per_s, restless, soon_us = rules[:5]
    usual_us, as_load_moves_us, load_moves, least_readings = rules[5:]
    last_c, lowest_c, recent_k, least_load, most_load = levels  # last_c is NaN at first
    last_us, has_moved, is_frozen, frozen_us, frozen_readings = counts
    for n in range(held + 1, len(temp_c)):
        now_c, now_us, load = temp_c[n], time_us[n], shares[n] if len(shares) else np.nan
        awake = awakes[n] if len(awakes) else np.nan
        if not low_c <= now_c <= high_c:
            if now_c == now_c or awake != 0:
                faults[_OUT_OF_RANGE if now_c == now_c else _NOT_A_NUMBER] += 1
            continue
        if now_c == 0 and not (
            awake == 1 or load > idle or keep_zeros or abs(last_c) <= near_zero_k
        ):
            faults[_SLEEPING_ZERO] += 1
            continue
        if held >= 0:
            jump_k = abs(temp_c[held] - last_c)
            soon = now_us - time_us[held] <= soon_us + 3 * (time_us[held] - last_us)
            if soon and 4 * abs(now_c - last_c) < jump_k:
                faults[_SPIKE] += 1
                recent_k = jump_k
            else:
                good[held], last_c, last_us = True, temp_c[held], time_us[held]
                recent_k, lowest_c = max(jump_k, 0.97 * recent_k), min(lowest_c, last_c)
                has_moved, is_frozen = 1, 0
            held = -1

        jump_k = abs(now_c - last_c)
        if jump_k == 0 and (has_moved or last_c == 0) and stuck_us:
            if not is_frozen:
                is_frozen, frozen_us, frozen_readings = 1, 0, 0
                least_load = most_load = load if load == load else 0.0
            if awake != 0 and not load <= idle:
                frozen_us += min(now_us - last_us, HOUR_US)
                frozen_readings += 1
            if load == load:
                least_load, most_load = min(least_load, load), max(most_load, load)
            most_us = as_load_moves_us if most_load - least_load > load_moves else usual_us
            if frozen_us > (stuck_us if stuck_us > 0 else most_us):
                if frozen_readings >= least_readings:
                    faults[_STUCK] += 1
                    last_us = now_us
                    continue
        if jump_k > spike_k / 2 and spike_k and recent_k >= 0 and jump_k > restless * recent_k:
            allowed_k = spike_k / (2 if now_c < lowest_c - spike_k / 2 else 1)
            if jump_k > allowed_k + drift_k_per_s * (now_us - last_us) / SECOND_US:
                held = n
                continue
        if jump_k >= 0:
            recent_k = max(jump_k, 0.97 * recent_k)
            if jump_k:
                has_moved, is_frozen = 1, 0
        good[n], last_c, last_us, lowest_c = True, now_c, now_us, min(lowest_c, now_c)
    levels[0], levels[1], levels[2] = last_c, lowest_c, recent_k
    levels[3], levels[4] = least_load, most_load
    counts[0], counts[1], counts[2] = last_us, has_moved, is_frozen
    counts[3], counts[4] = frozen_us, frozen_readings
    return held
