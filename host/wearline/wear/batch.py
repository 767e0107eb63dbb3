"""A device's odometer for a whole trace at once. It gives what the agent's odometer gives."""

from collections import Counter
from dataclasses import dataclass
from itertools import repeat
from typing import Any

import numpy as np

from wearline_edge.config import MonitorConfig
from wearline_edge.inputs.checks import Limits, TemperatureCheck
from wearline_edge.units import MILLIKELVIN_PER_K, SECOND_US
from wearline_edge.wear import coverage
from wearline_edge.wear.odometer import SMALLEST_LINE_SWING_K, cycle_stress

from ..numeric import Flags, Floats, Integers
from .counting import count_cycles
from .models import add_up, life_model


@dataclass(frozen=True)
class LineCycles:
    """The extremes within one period of the output, at each sample."""

    low_c: Floats
    high_c: Floats
    frequency_hz: Floats  # 0 where no current flows


@dataclass(frozen=True)
class Trace:
    """One device's good samples."""

    time_us: Integers
    tj_c: Floats
    loaded: Flags
    line: LineCycles | None = None


@dataclass(frozen=True)
class Wear:
    """Every cycle of a trace, and their sum as the fields of a report."""

    trace: Trace
    swing_k: Floats
    mean_c: Floats
    count: Floats
    line: Flags
    end_us: Integers
    damage: Floats
    fields: dict[str, Any]


def screen(
    field: str,
    values: Floats,
    time_us: Integers,
    limits: Limits,
    rejected: Counter[str],
    load: Floats | None = None,
) -> Flags:
    """Which readings pass the agent's check. The others are counted by reason."""
    good = np.zeros(len(values), dtype=bool)

    def accept(temp_c: float, time_us: int, index: int) -> None:
        good[index] = True

    def reject(reason: str, detail: str) -> None:
        rejected[reason] += 1

    check = TemperatureCheck(field, limits, accept, reject)
    shares = repeat(None) if load is None else load.tolist()
    for arguments in zip(
        values.tolist(), time_us.tolist(), repeat(None), shares, range(len(values)), strict=False
    ):
        check.feed(*arguments)
    check.flush()
    return good


def wear_of(trace: Trace, offered_us: Integers, kind: str, config: MonitorConfig) -> Wear:
    """`offered_us` has the times of all samples, good and bad."""
    level_mk = np.rint(trace.tj_c * MILLIKELVIN_PER_K)
    cycles = count_cycles(level_mk, round(config.gate_k * MILLIKELVIN_PER_K))
    end_us = trace.time_us[cycles.end]
    stress = cycle_stress(
        level_mk[cycles.start], level_mk[cycles.end], trace.time_us[cycles.start], end_us
    )
    columns: list[Any] = [*stress, cycles.count, end_us]
    observed_us, asleep_us = _sort_time(trace, config)
    peak_c = trace.tj_c.max(initial=-np.inf)

    if line := trace.line:
        periods = line.frequency_hz * observed_us / SECOND_US
        some = (periods > 0) & (line.high_c - line.low_c >= SMALLEST_LINE_SWING_K)
        low_c, high_c, t_on_s = line.low_c[some], line.high_c[some], 0.5 / line.frequency_hz[some]
        more: list[Any] = [
            high_c - low_c,
            (high_c + low_c) / 2,
            t_on_s,
            periods[some],
            trace.time_us[some],
        ]
        columns = [np.concatenate(pair) for pair in zip(columns, more, strict=True)]
        peak_c = high_c.max(initial=peak_c)

    swing_k, mean_c, t_on_s, count, end_us = columns
    is_line = np.arange(len(count)) >= len(cycles)
    damage, fields = add_up(
        life_model(config.model.name, kind), swing_k, mean_c, t_on_s, count, is_line
    )
    fields["observed_s"] = int(observed_us.sum()) / SECOND_US
    previous_us = offered_us[np.searchsorted(offered_us, trace.time_us[1:]) - 1]
    fields["bridged_s"] = (
        int((previous_us - trace.time_us[:-1])[observed_us[1:] > 0].sum()) / SECOND_US
    )
    fields["asleep_s"] = asleep_us / SECOND_US
    if len(trace.tj_c):
        fields["peak_c"] = float(peak_c)
    return Wear(trace, swing_k, mean_c, count, is_line, end_us, damage, fields)


def _sort_time(trace: Trace, config: MonitorConfig) -> tuple[Integers, int]:
    """The twin of `Coverage.advance`: the time each sample stands for, and the time asleep."""
    time_us = trace.time_us
    step_us = np.diff(time_us)
    if config.max_gap_us is not None:
        gap = step_us > config.max_gap_us
    else:
        gap = step_us > coverage.SHORTEST_GAP_US
        long = np.flatnonzero(gap)
        before_us = np.concatenate([coverage.FIRST_STEPS_US, step_us])
        comparable = sum(
            coverage.GAP_RATIO * before_us[long + i] >= step_us[long]
            for i in range(coverage.STEPS_REMEMBERED)
        )
        gap[long] = comparable < 2
    nights, asleep_us = coverage.Nights(config.gaps), 0
    for i in np.flatnonzero(gap):
        loaded = bool(trace.loaded[i] or trace.loaded[i + 1])
        asleep_us += nights.asleep_us(int(time_us[i]), int(time_us[i + 1]), loaded)
    observed_us = np.zeros(len(time_us), dtype=np.int64)
    observed_us[1:] = np.where(gap, 0, step_us)
    return observed_us, asleep_us
