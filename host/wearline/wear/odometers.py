"""The twins of the agent's odometers. They take a trace piece by piece, in fixed memory."""

from typing import Any

import numpy as np

from wearline_edge.parts.config import MonitorConfig
from wearline_edge.units import HOUR_US, MILLIKELVIN_PER_K, SECOND_US, STILL_HZ
from wearline_edge.wear import ageing, damage

from ..kernels.heating import HeatingCounter, TimedCycles
from ..kernels.line_cycles import Ripple, ripple_cycles
from ..numeric import Floats, Integers
from .batch import LineCycles, Method, Trace, Wear
from .clock import Clock
from .counting import count_cycles
from .heating_times import HeatingClock, heating_times
from .models import PartModel
from .rules import repeats_to_failure
from .tally import Tally

Table = dict[str, Any]


class Meter:
    """What chips and capacitors have in common."""

    def __init__(self, config: MonitorConfig, detail: bool):
        self._clock, self._tally = Clock(config), Tally(detail)
        self._peak: dict[str, float] = {}

    def feed(self, trace: Trace) -> None:
        if len(trace.time_us):
            observed_us = self._clock.advance(trace)
            self._peak["peak_c"] = max(self._peak.get("peak_c", -np.inf), float(trace.tj_c.max()))
            self._tally.add_samples(trace, observed_us)
            self._count(trace, observed_us)

    def finish(self) -> Wear:
        fields = self._finish()
        return self._tally.wear(self._clock.fields() | self._peak | fields)

    def _count(self, trace: Trace, observed_us: Integers) -> None:
        raise NotImplementedError

    def _finish(self) -> dict[str, Any]:
        raise NotImplementedError


class Odometer(Meter):
    """Other counts need the whole trace at once, and other rules all cycles, so those are kept."""

    def __init__(self, config: MonitorConfig, model: PartModel, method: Method, detail: bool):
        super().__init__(config, detail)
        self._model, self._method = model, method
        self._gate_mk = round(config.gate_k * MILLIKELVIN_PER_K)
        self._counter, self._heating_clock = HeatingCounter(self._gate_mk), HeatingClock()
        self._samples: list[Table] = []  # for the other counts
        self._unweighted: list[tuple[Table, bool]] = []

    def _count(self, trace: Trace, observed_us: Integers) -> None:
        level_mk = trace.tj_c * MILLIKELVIN_PER_K
        np.rint(level_mk, out=level_mk)
        clock_us = self._heating_clock.advance(trace.time_us, observed_us)
        if self._method.counting == "rainflow":
            closed = self._counter.feed(level_mk, clock_us, trace.time_us, trace.direction)
            self._add(self._table(closed, 1.0), is_line=False)
        else:
            times = {"us": trace.time_us, "clock_us": clock_us}
            self._samples.append({"mk": level_mk, "direction": trace.direction} | times)
        if trace.line:
            self._add_line(trace, trace.line, observed_us)

    def _finish(self) -> dict[str, Any]:
        if self._samples:
            self._add_other_count(_joined(self._samples))
        residue = self._counter.finish()
        self._add(self._table(residue.closed, 1.0), is_line=False)
        halves, repeated = self._table(residue.halves, 0.5), self._table(residue.repeated, 1.0)
        for cycles in (halves, repeated):
            cycles["life"] = self._model.cycles_to_failure(*_stress(cycles))
        factor = self._apply_rule(repeated)
        self._book(halves, halves["count"] * factor, is_line=False)
        extra = (repeated["count"] / repeated["life"]).sum() - (0.5 / halves["life"]).sum()
        fields = damage.describe(self._tally.totals.tolist())
        return fields | damage.closing_damage(float(extra * factor), fields["damage"])

    def _table(self, cycles: TimedCycles, count: float | Floats) -> Table:
        return {
            "swing_k": (cycles.peak - cycles.valley) / MILLIKELVIN_PER_K,
            "mean_c": (cycles.peak + cycles.valley) / (2 * MILLIKELVIN_PER_K),
            "t_on_s": cycles.heating / SECOND_US,
            "span_s": np.abs(cycles.peak_stamp - cycles.valley_stamp) / SECOND_US,
            "count": np.full(len(cycles.peak), count),
            "end_us": np.maximum(cycles.peak_stamp, cycles.valley_stamp),
            "direction": cycles.label,
        }

    def _add_other_count(self, samples: Table) -> None:
        level_mk, counting = samples["mk"], self._method.counting
        found = count_cycles(level_mk, self._gate_mk, method=counting, level_step=MILLIKELVIN_PER_K)
        peak = np.where(level_mk[found.start] > level_mk[found.end], found.start, found.end)
        cycles = TimedCycles(
            found.mean_c + found.swing_k / 2,
            found.mean_c - found.swing_k / 2,
            heating_times(found, level_mk, samples["clock_us"], self._gate_mk),
            samples["us"][peak],
            samples["us"][found.start + found.end - peak],
            samples["direction"][peak],
        )
        self._add(self._table(cycles, found.count), is_line=False)

    def _add_line(self, trace: Trace, line: LineCycles, observed_us: Integers) -> None:
        hertz = line.frequency_hz
        found = ripple_cycles(
            Ripple(trace.tj_c, line.low_c, np.array(hertz, float, ndmin=1), observed_us)
        )
        if isinstance(hertz, np.ndarray) and hertz.ndim:
            hertz = hertz[found.rows]
        cycles: Table = {"swing_k": found.swing_k, "mean_c": found.mean_c, "count": found.counts}
        cycles |= {"end_us": trace.time_us[found.rows], "direction": trace.direction[found.rows]}
        cycles["t_on_s"] = cycles["span_s"] = 0.5 / np.maximum(hertz, STILL_HZ)
        self._add(cycles, is_line=True)

    def _add(self, cycles: Table, is_line: bool) -> None:
        cycles["life"] = self._model.cycles_to_failure(*_stress(cycles))
        if self._method.rule == "miner":
            self._book(cycles, cycles["count"], is_line)
        else:
            self._unweighted.append((cycles, is_line))

    def _apply_rule(self, repeated: Table) -> float:
        """Every cycle's damage grows by the factor by which the rule shortens Miner's life.

        That life is of a history that repeats, so the residue enters as whole cycles.
        """
        if not self._unweighted:
            return 1.0
        parts = sorted(self._unweighted, key=lambda part: part[1])
        count, life, end_us = (
            np.concatenate([repeated[name], *(cycles[name] for cycles, _ in parts)])
            for name in ("count", "life", "end_us")
        )
        order, factor = np.argsort(end_us, kind="stable"), 1.0
        if miner := (count / life).sum():
            factor /= miner * repeats_to_failure(count[order], life[order], self._method.rule)
        for cycles, is_line in parts:
            self._book(cycles, cycles["count"] * factor, is_line)
        return factor

    def _book(self, cycles: Table, weights: Any, is_line: bool) -> None:
        tested = self._model.is_tested(*_stress(cycles))
        self._tally.add_cycles(cycles | {"damage": weights / cycles["life"]}, tested, is_line)


class Ageing(Meter):
    """A capacitor's. Each step is booked like a cycle without a swing, whose count is its hours."""

    def __init__(self, config: MonitorConfig, law: dict[str, float], detail: bool):
        super().__init__(config, detail)
        self._law, self._weighted_ratio = law, 0.0

    def _count(self, trace: Trace, observed_us: Integers) -> None:
        hours, hot_c = observed_us / HOUR_US, trace.tj_c
        ratio = np.maximum(np.asarray(trace.voltage_ratio), ageing.LEAST_VOLTAGE_RATIO)
        each = hours * np.exp(-ageing.ln_life_h(hot_c, ratio, self._law, np))
        steps: Table = {"swing_k": np.zeros(len(hours)), "mean_c": hot_c, "count": hours}
        steps |= {"t_on_s": 1.0, "span_s": 1.0}
        steps |= {"end_us": trace.time_us, "direction": trace.direction, "damage": each}
        self._tally.add_cycles(steps, ratio <= 1, is_line=True)
        self._weighted_ratio += float((each * ratio).sum())

    def _finish(self) -> dict[str, Any]:
        totals = self._tally.totals.tolist()
        totals[ageing.WEIGHTED_RATIO] = self._weighted_ratio
        return ageing.describe(totals, self._law)


def _joined(tables: list[Table]) -> Table:
    return {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}


def _stress(cycles: Table) -> tuple[Any, Any, Any]:
    return cycles["swing_k"], cycles["mean_c"], cycles["t_on_s"]
