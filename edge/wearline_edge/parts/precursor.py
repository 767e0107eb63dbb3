"""One measured quantity of a device, as its change since the first readings in like conditions."""

from array import array
from binascii import a2b_base64, b2a_base64
from math import exp, log, sqrt

from ..errors import CheckpointError
from ..units import DAY_US, SECOND_US
from .baseline import Baseline

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from ..estimate.losses import Load
    from .device import Device

_FORMAT = 1
_CELL_K = 15
_CELL_LN_A = 0.35
_PAUSE_S = 60  # between two readings that are used
_LEAST_READINGS = 8  # of a period, which also lasts a day at least
_STARVED_DAYS = 14
# In the logarithm, from the last period's level: a reading counts as no further off than the
# first, and is refused beyond the second.
_FURTHEST = 0.25
_IMPOSSIBLE = 1.1


class Precursor:
    def __init__(self, settings: "Any", reject: "Callable[[str, str], None]"):
        """`settings` are a `PrecursorConfig`."""
        self.key, self._fields, self._range, self._least_a, self._threshold = settings
        self._reject = reject
        self._baseline = Baseline()
        # Times are whole seconds of the device's own age.
        self._since_s: int | None = None
        self._taken_s = -_PAUSE_S
        self._level, self._level_s = 0.0, -1  # of the last whole period
        self._period: list[Any] = [0, 0, 0, 0.0]  # its start, readings, their times and levels

    def feed(
        self, device: "Device", fields: "dict[str, float]", load: "Load | None", timeline: "Any"
    ) -> None:
        name, temperature, current = self._fields
        if name not in fields:
            return
        age_s = max(timeline.age_us - device.since_us, 0) // SECOND_US
        if 0 <= age_s - self._taken_s < _PAUSE_S:
            return
        value, temp_c, amps = fields[name], fields.get(temperature), fields.get(current)
        if not temperature and device.coverage.last_us == timeline.elapsed_us:
            temp_c = device.last_c
        if not current:
            amps = 1.2  # the middle of a cell
        elif current == "current_a" and load:
            amps = load.point.peak_a / sqrt(2)
        if current and amps is not None and abs(amps) <= self._least_a:
            return
        if fields.get("awake") == 0 and not (value > 0 and temp_c and amps):
            return
        if temp_c is None or amps is None:
            lacking = current if amps is None else temperature or "a temperature"
            self._reject("incomplete", f"{name} needs {lacking} in the same sample")
        elif not (
            self._range[0] <= value <= self._range[1]
            and -60 <= temp_c <= 250
            and 1e-6 < abs(amps) < 1e9
            and self._take(temp_c / _CELL_K, log(abs(amps)) / _CELL_LN_A, log(value), age_s)
        ):
            reason = "out_of_range" if value == value else "not_a_number"
            self._reject(reason, f"{name}={value} at {temp_c} C")

    def _take(self, x: float, y: float, z: float, age_s: int) -> bool:
        if self._since_s is None:
            self._since_s = age_s
        baseline, day = self._baseline, age_s // (DAY_US // SECOND_US)
        starved = age_s - max(self._level_s, self._since_s) > _STARVED_DAYS * 86_400
        at = baseline.find(x, y, day, starved)
        if at >= 0:
            z -= self._level  # conditions that are first met late start from the drift so far
            expected, known = baseline.expect(at, x, y)
            if expected is not None:
                if abs(z - expected) > _IMPOSSIBLE:
                    return False
                step = min(max(z - expected, -_FURTHEST), _FURTHEST)
                z = expected + step
            if not known or baseline.is_learning(at):
                baseline.learn(at, x, y, z, day)
            if known:
                self._add(step, age_s)
        self._taken_s = age_s
        return True

    def _add(self, step: float, age_s: int) -> None:
        start_s, count, after_s, steps = self._period
        if not count or age_s < start_s:  # a wrong clock's time has been taken back
            start_s, count, after_s, steps = age_s, 0, 0, 0.0
        count, after_s, steps = count + 1, after_s + age_s - start_s, steps + step
        if count >= _LEAST_READINGS and age_s - start_s >= 86_400:
            self._level += steps / count
            self._level_s = max(start_s + after_s // count, 0)
            count, after_s, steps = 0, 0, 0.0
        self._period = [start_s, count, after_s, steps]

    def describe(self, reading: "dict[str, Any]") -> None:
        fields = {"threshold": self._threshold}
        if self._level_s >= 0:
            fields["change"] = round(exp(self._level) - 1, 5)
            fields["since_s"], fields["at_s"] = self._since_s, self._level_s
        reading.setdefault("precursors", {})[self.key] = fields

    def state(self) -> "list[Any]":
        times = [self._since_s, self._taken_s, self._level_s]
        arrays = (self._baseline.keys, self._baseline.cells)
        packed = [b2a_base64(each).decode().strip() for each in arrays]
        return [_FORMAT, self._fields, times, self._level, self._period, packed]

    def restore(self, state: "list[Any]") -> None:
        """Readings from other fields are not comparable, so they begin a new baseline."""
        if state[0] > _FORMAT:
            raise CheckpointError(f"the state of {self.key} is from a newer release; upgrade")
        if state[1] == self._fields:
            times, self._level, self._period, packed = state[2:]
            self._since_s, self._taken_s, self._level_s = times
            # In place: new arrays would leave holes in a board's heap.
            self._baseline.keys[:] = array("h", a2b_base64(packed[0]))
            self._baseline.cells[:] = array("f", a2b_base64(packed[1]))
