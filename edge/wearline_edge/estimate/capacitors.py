"""A bank of capacitors: the ripple current that the legs draw from it, and the heat of that."""

from math import pi

from .. import scalar
from .ageing_part import AgeingPart

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .point import OperatingPoint

_STEPS = 24


class Bank(AgeingPart):
    """Strings of equal capacitors, on the DC link or flying. The DC source takes none of the ripple."""

    parallel: int
    rating_per_v: float  # the share of a capacitor's rated voltage, per volt of the DC link
    esr_ohm: "list[float]"  # at twice the output frequency, and at the switching frequency
    legs: int  # that draw on it, evenly spread in phase and on one carrier
    is_clamped: bool
    flying_cells: int  # 0 on the DC link

    def ripple_a2(self, point: "OperatingPoint", xp: "Any" = scalar) -> "Any":
        """The bank's mean square current: at harmonics of the output, and of the switching."""
        legs = []
        for leg in range(self.legs):
            angles = [2 * pi * (leg + (i + 0.5) / _STEPS) / self.legs for i in range(_STEPS)]
            duties = [
                xp.maximum(u, 0.0) if self.is_clamped else (1 + u) / 2
                for u in point.leg_voltages(angles, xp)
            ]
            legs.append([(scalar.sin(angle), duty) for angle, duty in zip(angles, duties)])
        means, square = [], 0.0
        for moment in zip(*legs):
            if self.flying_cells:  # it carries the leg's current while its two cells differ
                amps, duty = moment[0]
                apart = xp.minimum(xp.minimum(duty, 1 - duty), 1 / self.flying_cells)
                means.append(0.0)
                square = square + 2 * apart * amps * amps
                continue
            means.append(sum([amps * duty for amps, duty in moment]))
            for amps, duty in moment:  # two legs are on the rail together for the shorter pulse
                for other_amps, other_duty in moment:
                    square = square + amps * other_amps * xp.minimum(duty, other_duty)
        slow_square = sum([mean * mean for mean in means]) / _STEPS
        per_a2 = point.peak_a * point.peak_a
        return (
            per_a2 * xp.maximum(slow_square - (sum(means) / _STEPS) ** 2, 0.0),
            per_a2 * xp.maximum(square / _STEPS - slow_square, 0.0),
        )

    def loss_w(self, point: "OperatingPoint", xp: "Any" = scalar) -> "Any":
        """Of one capacitor."""
        slow_a2, fast_a2 = self.ripple_a2(point, xp)
        return (slow_a2 * self.esr_ohm[0] + fast_a2 * self.esr_ohm[-1]) / self.parallel**2

    def voltage_ratio(self, dc_v: "Any") -> "Any":
        return dc_v * self.rating_per_v

    def ripple_a(self, point: "OperatingPoint") -> float:
        return float(sum(self.ripple_a2(point)) ** 0.5 / self.parallel)
