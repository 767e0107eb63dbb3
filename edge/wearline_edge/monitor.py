"""A converter's odometers: samples in, readings out. No I/O and no clock."""

from .config import DeviceConfig, MonitorConfig
from .estimate.converter import LOAD_FIELDS, POINT_FIELDS, SLOWEST_HZ, OperatingPoint
from .estimate.estimator import SETTLED_S, Estimator, line_cycle
from .inputs.checks import TemperatureCheck
from .inputs.lines import AWAKE_FIELD, BARE_FIELD
from .units import HOUR_US, SECOND_US
from .wear.coverage import Coverage
from .wear.odometer import Odometer

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    Reject = Callable[[str, str], None]
    Along = tuple[
        OperatingPoint | None, int
    ]  # with a reading: its operating point, and the time before


class Device:
    """An odometer, and the record of when it was fed."""

    def __init__(self, config: DeviceConfig, monitor: MonitorConfig, reject: "Reject"):
        self.config = config
        self.module = config.module
        self.since_us = self.offered_us = self._since_point_us = 0
        self.last_c: float | None = None
        self.odometer = Odometer(
            monitor.model, config.kind, monitor.gate_k, monitor.residue, monitor.spectrum_cells
        )
        self.coverage = Coverage(monitor.gaps, monitor.max_gap_us)
        self.check = None
        if config.field:
            self.check = TemperatureCheck(config.field, monitor.limits, self.count, reject)
        self._part = None
        if monitor.converter and config.part_index is not None:
            self._part = monitor.converter.parts[config.part_index]

    def count(self, tj_c: float, time_us: int, along: "Along", extremes: "Any" = None) -> "Any":
        """Returns the line cycle's extremes if it needed them, for a device that is stressed alike."""
        point, previous_us = along
        self.last_c = tj_c
        step_us = self.coverage.advance(time_us, bool(point and point.loaded), previous_us)
        self.odometer.feed(tj_c, time_us)
        # An operating point may come less often than the temperature, and stands for all that time.
        self._since_point_us = min(self._since_point_us, HOUR_US) + step_us if step_us else 0
        if not (self._part and point):
            return extremes
        held_s, self._since_point_us = self._since_point_us / SECOND_US, 0
        frequency_hz = point.frequency_hz
        # An estimate is an average over the period; a measurement shows the ripple itself once it
        # has two samples a period, and is then not added again.
        unseen = frequency_hz * step_us > (SECOND_US // 2 if self.check else 0)
        if unseen and point.peak_a and frequency_hz >= SLOWEST_HZ:
            extremes = extremes or line_cycle(self._part, point, tj_c)
            self.odometer.add_line_cycles(
                extremes[0], extremes[1], frequency_hz, frequency_hz * held_s
            )
        return extremes

    def state(self) -> "list[Any]":
        check = self.check.state() if self.check else None
        return [self.since_us, self.last_c, self.odometer.state(), self.coverage.state(), check]

    def restore(self, state: "list[Any]", spectrum: bytes) -> None:
        self.since_us, self.last_c, odometer, coverage, check = state
        self.odometer.restore(odometer, spectrum)
        self.coverage.restore(coverage)
        if self.check and check:
            self.check.restore(check)


class Monitor:
    def __init__(self, config: MonitorConfig, reject: "Reject"):
        self.config = config
        self.devices = [Device(device, config, reject) for device in config.devices]
        self._reject = reject
        self._estimator = None
        if config.converter and any(device.field is None for device in config.devices):
            self._estimator = Estimator(config.converter)
        self._estimated_us: int | None = None
        self._offered_us = 0
        self._has_sink_sensor = False
        self._use_reference("ambient_c")

    def feed(self, fields: "dict[str, float]", time_us: int) -> None:
        """Take one sample. Time must increase from one to the next."""
        if BARE_FIELD in fields and len(self.devices) == 1:
            fields = {self.devices[0].config.field or BARE_FIELD: fields[BARE_FIELD]}
        working = (
            {0.0: False, 1.0: True}.get(fields[AWAKE_FIELD]) if AWAKE_FIELD in fields else None
        )
        if working is False:
            # A sleeping inverter says why its values are absent, so their absence is no fault.
            self.flush()
            for device in self.devices:
                device.coverage.sleep(time_us)
            fields = {n: v for n, v in fields.items() if v == v and n not in POINT_FIELDS}
            if self._estimator and self._reference not in fields and "sink_c" not in fields:
                return
            fields["power_w"] = 0.0
        found = working is False or self._estimator is not None
        point = self._operating_point(fields)
        if point:
            working = working or bool(point.loaded)
            self._check_reference(point, fields, time_us, working)
        for device in self.devices:
            if device.check and device.config.field in fields:
                found = True
                device.check.feed(
                    fields[device.config.field], time_us, working, (point, device.offered_us)
                )
                device.offered_us = time_us
        self._offered_us = time_us
        if not found:
            self._reject("incomplete", f"no device among the fields {', '.join(fields)}")

    def flush(self) -> None:
        """Count the readings that wait for a next one, which will not come."""
        self._reference_check.flush()
        for device in self.devices:
            if device.check:
                device.check.flush()

    def state(self) -> "list[Any]":
        """What is not in the devices' own states."""
        networks = self._estimator.state() if self._estimator else []
        return [self._estimated_us, networks, self._reference, self._reference_check.state()]

    def restore(self, state: "list[Any]") -> None:
        if self._estimator and self._estimator.restore(state[1]):
            self._estimated_us = state[0]
        self._use_reference(state[2])
        self._reference_check.restore(state[3])

    def _use_reference(self, field: str) -> None:
        self._reference = field
        self._reference_check = TemperatureCheck(
            field, self.config.limits, self._estimate, self._reject
        )

    def _operating_point(self, fields: "dict[str, float]") -> "OperatingPoint | None":
        if not self.config.converter:
            return None
        if not any(field in fields for field in LOAD_FIELDS):
            if self._estimator:
                self._reject("incomplete", "a sample has neither power_w nor current_a")
            return None
        for field in POINT_FIELDS:
            if not abs(fields.get(field, 0)) < 1e12:
                fault = "out_of_range" if fields[field] == fields[field] else "not_a_number"
                self._reject(fault, f"{field}={fields[field]}")
                return None
        point = OperatingPoint(self.config.converter, fields)
        if not point.possible:
            self._reject("impossible_point", f"the converter cannot run at {fields}")
            return None
        return point

    def _check_reference(
        self, point: OperatingPoint, fields: "dict[str, float]", time_us: int, working: bool
    ) -> None:
        converter = self.config.converter
        if not (self._estimator and converter):
            return
        # Once a heat-sink sensor has spoken it stays the reference until the next start: switching
        # to and fro between a measured and a modelled heat sink would make cycles that never happened.
        if "sink_c" in fields and fields["sink_c"] == fields["sink_c"]:
            self._has_sink_sensor = True
        from_air = converter.heat_sink and "ambient_c" in fields and not self._has_sink_sensor
        wanted = "ambient_c" if from_air else "sink_c"
        if wanted not in fields:
            self._reject("incomplete", "a sample has no sink_c, nor ambient_c with a [heat_sink]")
            return
        if wanted != self._reference:
            self._reference_check.flush()
            self._use_reference(wanted)
        self._reference_check.feed(fields[wanted], time_us, working, (point, self._offered_us))

    def _estimate(
        self, reference_c: float, time_us: int, along: "tuple[OperatingPoint, int]"
    ) -> None:
        point = along[0]
        last_us, at_sink = self._estimated_us, self._reference == "sink_c"
        step_s = SETTLED_S if last_us is None else (time_us - last_us) / SECOND_US
        estimates = self._estimator and self._estimator.step(point, reference_c, at_sink, step_s)
        if not estimates:
            self._reject(
                "thermal_runaway", f"no temperature is stable at {point.peak_a:.0f} A peak"
            )
            return
        self._estimated_us = time_us
        extremes = [None] * len(estimates)
        for device in self.devices:
            index = device.config.part_index
            if index is not None and not device.check:
                extremes[index] = device.count(estimates[index], time_us, along, extremes[index])
