"""A device that ages with the hours, such as a capacitor."""

from ..estimate.estimator import HOTTEST_C, SETTLED_S
from ..estimate.thermal import FosterState
from ..units import HOUR_US, SECOND_US
from ..wear.ageing import Ageing
from .device import Device

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..estimate.losses import Load
    from .config import MonitorConfig


class AgeingDevice(Device):
    def _make_odometer(self, monitor: "MonitorConfig") -> "Any":
        converter, index = monitor.converter, self.config.part_index
        if converter is None or index is None:  # no longer fitted; its state has its law
            return Ageing(self.config.kind, {})
        self.ageing_part = converter.ageing_parts[index - len(converter.positions)]
        self._hot_spot = FosterState(self.ageing_part.network)
        self._heated_us: int | None = None
        self._dc_v = converter.dc_v
        return Ageing(self.config.kind, self.ageing_part.law)

    def estimate(self, around_c: float, time_us: int, along: "tuple[Load, int]") -> None:
        """From the temperature of what cools it. The first sample finds it in the steady state."""
        last_us, self._heated_us = self._heated_us, time_us
        self._hot_spot.respond(SETTLED_S if last_us is None else (time_us - last_us) / SECOND_US)
        load, _ = along
        point = load.point
        self._hot_spot.advance(self.ageing_part.loss_w(point) if point.peak_a else 0.0)
        hot_c = around_c + self.ageing_part.air_rise_k + sum(self._hot_spot.rises_k)
        self.count(min(hot_c, HOTTEST_C), time_us, along)

    def count(self, tj_c: float, time_us: int, along: "tuple[Load | None, int]") -> None:
        load, previous_us = along
        self.last_c = tj_c
        if load:
            self._dc_v = load.point.dc_v
        step_us = self.coverage.advance(time_us, bool(load and load.point.loaded), previous_us)
        self.odometer.feed(tj_c, self.ageing_part.voltage_ratio(self._dc_v), step_us / HOUR_US)

    def state(self) -> "list[Any]":
        return super().state() + [self._heated_us, self._hot_spot.rises_k, self._dc_v]

    def restore(self, state: "list[Any]", spectrum: bytes) -> None:
        super().restore(state, spectrum)
        if self.ageing_part:
            self._heated_us, self._hot_spot.rises_k, self._dc_v = state[-3:]
