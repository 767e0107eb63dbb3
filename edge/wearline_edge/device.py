"""One device: its odometer, the check on its sensor, and the record of when it was fed."""

from .inputs.checks import TemperatureCheck
from .units import HOUR_US, SECOND_US
from .wear.coverage import Coverage
from .wear.odometer import Odometer

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from .config import DeviceConfig, MonitorConfig
    from .power_stage import Load


class Device:
    def __init__(
        self, config: "DeviceConfig", monitor: "MonitorConfig", reject: "Callable[[str, str], None]"
    ):
        self.config = config
        self.module = config.module
        self.since_us = self.offered_us = self._since_load_us = 0
        self.last_c: float | None = None
        self.odometer = Odometer(
            monitor.model, config.kind, monitor.gate_k, monitor.residue, monitor.spectrum_cells
        )
        self.coverage = Coverage(monitor.gaps, monitor.max_gap_us)
        self.check = None
        if config.field:
            self.check = TemperatureCheck(config.field, monitor.limits, self.count, reject)

    def count(self, tj_c: float, time_us: int, along: "tuple[Load | None, int]") -> None:
        """`along` is the load at that time if it is known, and the time of the sample before."""
        load, previous_us = along
        self.last_c = tj_c
        step_us = self.coverage.advance(time_us, bool(load and load.point.loaded), previous_us)
        self.odometer.feed(tj_c, time_us)
        # The load may come less often than the temperature, and stands for all that time.
        self._since_load_us = min(self._since_load_us, HOUR_US) + step_us if step_us else 0
        if load is None or self.config.part_index is None:
            return
        held_s, self._since_load_us = self._since_load_us / SECOND_US, 0
        frequency_hz = load.point.frequency_hz
        # An estimate is an average over the period; a measurement shows the ripple itself once it
        # has two samples a period, and is then not added again.
        if load.has_ripple and frequency_hz * step_us > (SECOND_US // 2 if self.check else 0):
            low_c, high_c = load.line_cycle(self.config.part_index, tj_c)
            self.odometer.add_line_cycles(low_c, high_c, frequency_hz, frequency_hz * held_s)

    def state(self) -> "list[Any]":
        check = self.check.state() if self.check else None
        return [self.since_us, self.last_c, self.odometer.state(), self.coverage.state(), check]

    def restore(self, state: "list[Any]", spectrum: bytes) -> None:
        self.since_us, self.last_c, odometer, coverage, check = state
        self.odometer.restore(odometer, spectrum)
        self.coverage.restore(coverage)
        if self.check and check:
            self.check.restore(check)
