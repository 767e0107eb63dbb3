"""Advice for active thermal control: the load at which every device just reaches a target life.

A device's allowance is the damage that it has left, over the years that it has left. The limit
falls as the allowance drops under what it was when advice began. It settles where the allowance
holds still, and then damage and time run out together, whatever the load and the cooling are.
"""

from ..units import YEAR_S
from .device import Device, device_reading

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# An allowance 1 % short takes 10 % off the load. With damage near the fifth power of the load, the
# loop settles in a fiftieth of the time left, which is too slow to chase the weather.
_GAIN = 10
_TYPICAL_S = 7 * 86_400  # a shorter record says too little about time that was missed


class LoadPlan:
    """One device's way to the target."""

    key = "plan"

    def __init__(self, settings: "list[float]"):
        self.years, self.damage, self.least_load = settings
        self._allowance: float | None = None

    def load_limit(self, used: float, age_years: float) -> float:
        if age_years >= self.years:
            return 1.0
        if used >= self.damage:
            return self.least_load
        allowance = (self.damage - used) / (self.years - age_years)
        self._allowance = self._allowance or allowance
        return max(min(allowance / self._allowance, 1.0) ** _GAIN, self.least_load)

    def feed(self, *_: "Any") -> None:
        """It needs the odometer alone, and adds nothing to a report."""

    describe = feed

    def state(self) -> "list[Any]":
        return [self.years, self.damage, self._allowance]

    def restore(self, state: "list[Any]") -> None:
        if state[:2] == [self.years, self.damage]:
            self._allowance = state[2]


def advise(devices: "list[Device]", age_us: int) -> "dict[str, Any]":
    """The fields of the advice, which follows the device that is worst off."""
    worst: Any = None
    for device in devices:
        plan, config = device.extras[-1], device.config
        reading = device_reading(device, age_us)
        seen_s = reading["observed_s"] + reading.get("asleep_s", 0)
        # Time that was missed wore it like the rest, as the host assumes too.
        used = reading["damage"] * (reading["elapsed_s"] / seen_s if seen_s > _TYPICAL_S else 1)
        used += config.prior_damage or 0.0
        age_years = config.prior_age_years + reading["elapsed_s"] / YEAR_S
        limit = plan.load_limit(used, age_years)
        if not worst or (-limit, used) > worst:
            worst, name, its_age_years = (-limit, used), config.name, age_years
    limit, used = -worst[0], worst[1]
    return {
        "load_limit": round(limit, 3),
        "at_least_load": limit <= plan.least_load,
        "device": name,
        "life_used": used,
        "age_years": its_age_years,
        "target_years": plan.years,
    }
