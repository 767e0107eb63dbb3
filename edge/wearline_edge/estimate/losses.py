"""Losses of a two-level leg under sinusoidal PWM.

The averages are those of Peyghami et al., doi:10.1109/ECCE.2019.8913144. Switching energy is taken
as proportional to current and to DC voltage.
"""

from array import array
from math import cos, pi, sin

from .converter import OperatingPoint, Part

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_PULSE_STEPS = 16
_SINES = array("d", [sin(pi * i / _PULSE_STEPS) for i in range(_PULSE_STEPS + 1)])
_COSINES = array("d", [cos(pi * i / _PULSE_STEPS) for i in range(_PULSE_STEPS + 1)])


def _peak_losses_w(part: Part, point: OperatingPoint, tj_c: "Any") -> "Any":
    """Threshold, resistive and switching loss at the crest of the current, at full duty."""
    current_a = point.peak_a
    return (
        part.threshold_v.at(tj_c) * current_a,
        part.slope_ohm.at(tj_c) * current_a * current_a,
        part.switching_j_per_va.at(tj_c) * point.switching_hz * point.dc_v * current_a,
    )


def mean_loss_w(part: Part, point: OperatingPoint, tj_c: "Any") -> "Any":
    """One part's loss, averaged over a period of the output."""
    threshold_w, resistive_w, switching_w = _peak_losses_w(part, point, tj_c)
    drive = part.polarity * point.modulation * point.cos_phi
    return (
        (1 / (2 * pi) + drive / 8) * threshold_w
        + (1 / 8 + drive / (3 * pi)) * resistive_w
        + switching_w / pi
    )


def loss_line(part: Part, point: OperatingPoint) -> "Any":
    """The mean loss is linear in junction temperature: its value at 0 C, and its rise per kelvin."""
    cold_w = mean_loss_w(part, point, 0.0)
    return cold_w, (mean_loss_w(part, point, 100.0) - cold_w) / 100


def loss_pulse_w(part: Part, point: OperatingPoint, tj_c: "Any") -> "list[Any]":
    """The loss along the half period in which the part carries current."""
    threshold_w, resistive_w, switching_w = _peak_losses_w(part, point, tj_c)
    in_phase = part.polarity * point.modulation * point.cos_phi / 2
    across = part.polarity * point.modulation * point.sin_phi / 2
    return [
        s * ((0.5 + in_phase * s + across * c) * (threshold_w + resistive_w * s) + switching_w)
        for s, c in zip(_SINES, _COSINES)
    ]
