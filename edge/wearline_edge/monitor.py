"""A converter's odometers: checked samples in, readings out. No I/O and no clock."""

from .config import DeviceConfig, MonitorConfig
from .estimate.converter import LOAD_FIELDS, POINT_FIELDS, SLOWEST_HZ, OperatingPoint
from .estimate.estimator import SETTLED_S, Estimator, line_cycle
from .inputs.checks import JUNCTION_RANGE_C, TemperatureCheck, reference_check
from .inputs.lines import BARE_FIELD
from .units import SECOND_US
from .wear.coverage import Coverage
from .wear.odometer import Odometer

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any


class Device:
    """An odometer, and the record of when it was fed."""

    def __init__(self, config: DeviceConfig, monitor: MonitorConfig):
        self.config = config
        self.odometer = Odometer(
            monitor.model, config.kind, monitor.gate_k, monitor.residue, monitor.spectrum_cells
        )
        self.coverage = Coverage(monitor.gaps, monitor.max_gap_us)
        self.check = TemperatureCheck(JUNCTION_RANGE_C, monitor.keep_zeros)
        self.since_us = 0

    def state(self) -> "list[Any]":
        return [self.since_us, self.odometer.state(), self.coverage.state(), self.check.state()]

    def restore(self, state: "list[Any]", spectrum: bytes) -> None:
        self.since_us = state[0]
        self.odometer.restore(state[1], spectrum)
        self.coverage.restore(state[2])
        self.check.restore(state[3])


class Monitor:
    def __init__(self, config: MonitorConfig, reject: "Callable[[str, str], None]"):
        self.config = config
        self.devices = [Device(device, config) for device in config.devices]
        self._reject = reject
        self._estimator = None
        if config.converter and any(device.field is None for device in config.devices):
            self._estimator = Estimator(config.converter)
        self._estimated_us: int | None = None
        self._reference = "ambient_c"
        self._reference_check = reference_check(self._reference, config.keep_zeros)

    def feed(self, fields: "dict[str, float]", time_us: int) -> None:
        """Take one sample. Time must increase from one to the next."""
        if BARE_FIELD in fields and len(self.devices) == 1:
            fields = {self.devices[0].config.field or BARE_FIELD: fields[BARE_FIELD]}
        point = self._operating_point(fields)
        loaded = bool(point and point.loaded)
        estimates = self._estimate(point, fields, time_us) if point else None
        line_cycles: dict[tuple[int, float], Any] = {}  # devices of one part often share theirs
        found = self._estimator is not None
        for device in self.devices:
            field, part_index = device.config.field, device.config.part_index
            if field is None:
                if estimates is None or part_index is None:
                    continue
                tj_c = estimates[part_index]
            elif field in fields:
                found, tj_c = True, fields[field]
                fault = device.check.fault(tj_c, loaded)
                if fault:
                    self._reject(fault, f"{field}={tj_c}")
                    continue
            else:
                continue
            step_us = device.coverage.advance(time_us, loaded)
            device.odometer.feed(tj_c, time_us)

            if not (point and point.peak_a and self.config.converter) or part_index is None:
                continue
            periods = point.frequency_hz * step_us / SECOND_US
            # An estimate is an average over the period; a measurement shows the ripple itself
            # once it has two samples a period, and is then not added again.
            if point.frequency_hz >= SLOWEST_HZ and periods > (0.5 if field else 0):
                key = (part_index, tj_c)
                if key not in line_cycles:
                    line_cycles[key] = line_cycle(
                        self.config.converter.parts[part_index], point, tj_c
                    )
                low_c, high_c = line_cycles[key]
                device.odometer.add_line_cycles(low_c, high_c, point.frequency_hz, periods)
        if not found:
            self._reject("incomplete", f"no device among the fields {', '.join(fields)}")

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
        self._reference_check = reference_check(field, self.config.keep_zeros)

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

    def _estimate(
        self, point: OperatingPoint, fields: "dict[str, float]", time_us: int
    ) -> "list[float] | None":
        converter = self.config.converter
        if not (self._estimator and converter):
            return None
        # Once there is a heat-sink sensor it stays the reference: switching to and fro between
        # a measured and a modelled heat sink would make cycles that never happened.
        if self._reference != "sink_c" and ("sink_c" in fields or not converter.heat_sink):
            self._use_reference("sink_c")
        if self._reference not in fields:
            self._reject("incomplete", f"a sample has no {self._reference}")
            return None
        reference_c = fields[self._reference]
        fault = self._reference_check.fault(reference_c, point.loaded)
        if fault:
            self._reject(fault, f"{self._reference}={reference_c}")
            return None
        last_us = self._estimated_us
        step_s = SETTLED_S if last_us is None else (time_us - last_us) / SECOND_US
        estimates = self._estimator.step(point, reference_c, self._reference == "sink_c", step_s)
        if estimates is None:
            self._reject("thermal_runaway", f"no temperature is stable at {fields}")
        else:
            self._estimated_us = time_us
        return estimates
