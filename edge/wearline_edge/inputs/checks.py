"""Checks on a temperature reading. The agent and the host's file commands both use these."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

JUNCTION_RANGE_C = (-60.0, 250.0)
SINK_RANGE_C = (-60.0, 150.0)
AMBIENT_RANGE_C = (-60.0, 90.0)
_NEAR_ZERO_K = 5.0


class TemperatureCheck:
    """Screens one sensor's readings for sentinels, NaN and the zeros of a sleeping inverter."""

    def __init__(self, range_c: "tuple[float, float]", keep_zeros: bool = False):
        self._low_c, self._high_c = range_c
        self._keep_zeros = keep_zeros
        self._last_c: float | None = None

    def fault(self, temp_c: float, loaded: bool) -> "str | None":
        """Why the reading cannot be used, if it cannot.

        Exactly 0 is believed under load, or when the last good reading was within 5 K of it.
        """
        if not self._low_c <= temp_c <= self._high_c:
            return "out_of_range" if temp_c == temp_c else "not_a_number"
        if temp_c == 0 and not (loaded or self._keep_zeros):
            if self._last_c is None or abs(self._last_c) > _NEAR_ZERO_K:
                return "sleeping_zero"
        self._last_c = temp_c
        return None

    def state(self) -> "Any":
        return self._last_c

    def restore(self, state: "Any") -> None:
        self._last_c = state


def reference_check(field: str, keep_zeros: bool) -> TemperatureCheck:
    if field == "sink_c":
        return TemperatureCheck(SINK_RANGE_C, keep_zeros)
    return TemperatureCheck(AMBIENT_RANGE_C, True)  # weather files rest at exactly 0 C for hours
