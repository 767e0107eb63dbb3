"""The twins of the agent's odometers. They take a trace piece by piece, in fixed memory."""

from typing import Any

import numpy as np

from wearline_edge.config import MonitorConfig
from wearline_edge.units import HOUR_US, MILLIKELVIN_PER_K, SECOND_US, STILL_HZ
from wearline_edge.wear import ageing, damage
from wearline_edge.wear.odometer import SMALLEST_LINE_SWING_K

from ..numeric import Integers, chosen
from .batch import LineCycles, Method, Trace, Wear
from .clock import Clock
from .counting import count_cycles
from .models import PartModel
from .rainflow import Cycles, rainflow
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
        self._open: list[Table] = []  # the samples that may yet become part of a cycle
        self._unweighted: list[tuple[Table, bool]] = []

    def _count(self, trace: Trace, observed_us: Integers) -> None:
        level_mk = np.rint(trace.tj_c * MILLIKELVIN_PER_K)
        self._open.append({"mk": level_mk, "us": trace.time_us, "direction": trace.direction})
        if self._method.counting == "rainflow":
            samples = _joined(self._open)
            cycles, left = rainflow(samples["mk"], self._gate_mk)
            self._open = [{name: each[left] for name, each in samples.items()}]
            self._add_counted(samples, cycles, slice(np.count_nonzero(cycles.count == 1)))
        if trace.line:
            self._add_line(trace, trace.line, observed_us)

    def _finish(self) -> dict[str, Any]:
        if self._open:
            samples, counting = _joined(self._open), self._method.counting
            cycles = count_cycles(
                samples["mk"], self._gate_mk, method=counting, level_step=MILLIKELVIN_PER_K
            )
            self._add_counted(samples, cycles, slice(None))
        if self._unweighted:
            self._apply_rule()
        return damage.describe(self._tally.totals.tolist())

    def _add_counted(self, samples: Table, cycles: Cycles, some: slice) -> None:
        start, end, level_mk = cycles.start[some], cycles.end[some], samples["mk"]
        end_us = samples["us"][end]
        counted = {
            "swing_k": cycles.swing_k[some] / MILLIKELVIN_PER_K,
            "mean_c": cycles.mean_c[some] / MILLIKELVIN_PER_K,
            "t_on_s": (end_us - samples["us"][start]) / SECOND_US,
            "count": cycles.count[some],
            "end_us": end_us,
            "direction": samples["direction"][
                np.where(level_mk[start] > level_mk[end], start, end)
            ],
        }
        self._add(counted, is_line=False)

    def _add_line(self, trace: Trace, line: LineCycles, observed_us: Integers) -> None:
        rows: Table = {"high_c": trace.tj_c, "swing_k": trace.tj_c - line.low_c, "us": observed_us}
        rows |= {"end_us": trace.time_us, "direction": trace.direction}
        counts = (observed_us > 0) & (rows["swing_k"] >= SMALLEST_LINE_SWING_K)
        hertz = line.frequency_hz
        cycles = chosen(rows | {"hertz": hertz}, counts & (hertz >= STILL_HZ))
        cycles["mean_c"] = cycles.pop("high_c") - cycles["swing_k"] / 2
        cycles["t_on_s"] = 0.5 / np.maximum(cycles["hertz"], STILL_HZ)
        cycles["count"] = cycles.pop("us") * (cycles.pop("hertz") / SECOND_US)
        self._add(cycles, is_line=True)

    def _add(self, cycles: Table, is_line: bool) -> None:
        cycles["life"] = self._model.cycles_to_failure(*_stress(cycles))
        if self._method.rule == "miner":
            self._book(cycles, cycles["count"], is_line)
        else:
            self._unweighted.append((cycles, is_line))

    def _apply_rule(self) -> None:
        """Every cycle's damage grows by the factor by which the rule shortens Miner's life."""
        parts = sorted(self._unweighted, key=lambda part: part[1])
        count, life, end_us = (
            np.concatenate([cycles[name] for cycles, _ in parts])
            for name in ("count", "life", "end_us")
        )
        order, factor = np.argsort(end_us, kind="stable"), 1.0
        if miner := (count / life).sum():
            factor /= miner * repeats_to_failure(count[order], life[order], self._method.rule)
        for cycles, is_line in parts:
            self._book(cycles, cycles["count"] * factor, is_line)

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
        steps = {"swing_k": np.zeros(len(hours)), "mean_c": hot_c, "t_on_s": 1.0, "count": hours}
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
