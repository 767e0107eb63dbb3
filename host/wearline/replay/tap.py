"""Every cycle that the agent counts, with its time; the agent itself keeps only sums and cells."""

from typing import Any

import numpy as np

from wearline_edge.parts.config import MonitorConfig
from wearline_edge.units import MILLIKELVIN_PER_K, SECOND_US, STILL_HZ
from wearline_edge.wear.odometer import SMALLEST_LINE_SWING_K, Odometer, cycle_stress
from wearline_edge.wear.rainflow import Rainflow

from ..wear.difference import Cycles


class Tap:
    """Listens to what one chip's odometer is fed."""

    def __init__(self, config: MonitorConfig, kind: str):
        self._config, self._kind = config, kind
        self._readings: list[tuple[int, float, int]] = []  # the last is the counter's own time
        self._ripples: list[tuple[int, float, float, float, float]] = []

    def attach(self, odometer: Any, timeline: Any) -> None:
        """After a power cut too: what the checkpoint did not hold is forgotten."""
        kept_us = timeline.elapsed_us if timeline.stamp_us is not None else -1
        self._readings = [entry for entry in self._readings if entry[0] <= kept_us]
        self._ripples = [entry for entry in self._ripples if entry[0] <= kept_us]

        def feed(tj_c: float, time_us: int) -> None:
            self._readings.append((time_us, tj_c, time_us - odometer.gaps_us))
            Odometer.feed(odometer, tj_c, time_us)

        def add_line_cycles(low_c: float, high_c: float, hertz: float, count: float) -> None:
            if high_c - low_c >= SMALLEST_LINE_SWING_K and hertz >= STILL_HZ and count:
                stress = high_c - low_c, (high_c + low_c) / 2, 0.5 / hertz
                self._ripples.append((timeline.elapsed_us, *stress, count))
            Odometer.add_line_cycles(odometer, low_c, high_c, hertz, count)

        odometer.feed, odometer.add_line_cycles = feed, add_line_cycles

    def cycles(self) -> Cycles:
        rows: list[tuple[float, ...]] = []
        times_us = {counter_us: time_us for time_us, _, counter_us in self._readings}

        def closed(first_mk: int, last_mk: int, start_us: int, end_us: int, count: float) -> None:
            rows.append(
                (times_us[end_us], *cycle_stress(first_mk, last_mk, start_us, end_us), count)
            )

        config = self._config
        counter = Rainflow(closed, round(config.gate_k * MILLIKELVIN_PER_K), config.residue)
        for _, tj_c, counter_us in self._readings:
            counter.feed(round(tj_c * MILLIKELVIN_PER_K), counter_us)
        counter.read_residue(closed)
        end_us, swing_k, mean_c, t_on_s, count = np.reshape([*rows, *self._ripples], (-1, 5)).T
        ln_cycles = config.model.ln_cycles(swing_k, mean_c, t_on_s, np)
        damage = count * np.exp(-ln_cycles - config.model.ln_kind_factor(self._kind))
        is_line = np.arange(len(count)) >= len(rows)
        return Cycles(swing_k, mean_c, count, end_us / SECOND_US, damage, is_line)
