"""The converter's side of a sample: its load, and the temperatures estimated from it."""

from .device import Device
from .estimate.converter import SLOWEST_HZ, Converter, OperatingPoint
from .estimate.estimator import SETTLED_S, Estimator, line_cycle
from .inputs.checks import Limits, TemperatureCheck
from .names import LOAD_FIELDS, POINT_FIELDS
from .units import SECOND_US

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any


class Load:
    """A possible operating point. Devices that are stressed alike share its line cycle."""

    def __init__(self, converter: Converter, point: OperatingPoint):
        self.point = point
        self.has_ripple = point.peak_a > 0 and point.frequency_hz >= SLOWEST_HZ
        self._parts = converter.parts
        self._known: dict[tuple[int, float], Any] = {}

    def line_cycle(self, part_index: int, tj_c: float) -> "Any":
        key = (part_index, tj_c)
        if key not in self._known:
            self._known[key] = line_cycle(self._parts[part_index], self.point, tj_c)
        return self._known[key]


class PowerStage:
    def __init__(
        self,
        converter: Converter,
        devices: "list[Device]",
        limits: Limits,
        reject: "Callable[[str, str], None]",
    ):
        self._converter, self._limits, self._reject = converter, limits, reject
        self._estimator = Estimator(converter)
        self.estimated = [device for device in devices if not device.check]
        self._estimated_us: int | None = None
        self._offered_us = 0
        self._has_sink_sensor = False
        self._use_reference("ambient_c")

    def feed(self, fields: "dict[str, float]", time_us: int, awake: "bool | None") -> "Load | None":
        """Count the estimated devices, and return the load for the measured ones."""
        load = self._read_load(fields)
        if load and self.estimated:
            # Once a heat-sink sensor is known it stays the reference until the next start:
            # switching between a measured and a modelled sink would make cycles that never happened.
            if "sink_c" in fields:
                self._has_sink_sensor = True
            from_air = (
                self._converter.heat_sink and "ambient_c" in fields and not self._has_sink_sensor
            )
            reference = "ambient_c" if from_air else "sink_c"
            if reference in fields:
                if reference != self._reference:
                    self.check.flush()
                    self._use_reference(reference)
                self.check.feed(
                    fields[reference], time_us, awake, load.point.share, (load, self._offered_us)
                )
            elif awake is not False:
                self._reject(
                    "incomplete", "a sample has no sink_c, nor ambient_c with a [heat_sink]"
                )
        self._offered_us = time_us
        return load

    def state(self) -> "list[Any]":
        return [self._estimated_us, self._estimator.state(), self._reference, self.check.state()]

    def restore(self, state: "list[Any]") -> None:
        if self._estimator.restore(state[1]):
            self._estimated_us = state[0]
        self._use_reference(state[2])
        self.check.restore(state[3])

    def _use_reference(self, field: str) -> None:
        self._reference = field
        self.check = TemperatureCheck(field, self._limits, self._estimate, self._reject)

    def _read_load(self, fields: "dict[str, float]") -> "Load | None":
        if not any(field in fields for field in LOAD_FIELDS):
            if self.estimated:
                self._reject("incomplete", "a sample has neither power_w nor current_a")
            return None
        for field in POINT_FIELDS:
            if not abs(fields.get(field, 0)) < 1e12:
                fault = "out_of_range" if fields[field] == fields[field] else "not_a_number"
                self._reject(fault, f"{field}={fields[field]}")
                return None
        point = OperatingPoint(self._converter, fields)
        if not point.possible:
            self._reject("impossible_point", f"the converter cannot run at {fields}")
            return None
        return Load(self._converter, point)

    def _estimate(self, reference_c: float, time_us: int, along: "tuple[Load, int]") -> None:
        point, last_us = along[0].point, self._estimated_us
        step_s = SETTLED_S if last_us is None else (time_us - last_us) / SECOND_US
        estimates = self._estimator.step(point, reference_c, self._reference == "sink_c", step_s)
        if not estimates:
            self._reject(
                "thermal_runaway", f"no temperature is stable at {point.peak_a:.0f} A peak"
            )
            return
        self._estimated_us = time_us
        for device in self.estimated:
            device.count(estimates[device.config.part_index or 0], time_us, along)
