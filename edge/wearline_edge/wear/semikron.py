"""The default life model's formula. `semikron_sets` has its constants, and `laws` the other models."""

from .. import scalar
from ..units import kelvin

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_LN_60 = scalar.log(60)
_SEMIKRON_BOLTZMANN_J_PER_K = 1.38e-23  # as rounded in the application note


def semikron(swing_k: "Any", mean_c: "Any", t_on_s: "Any", constants: "Any", xp: "Any") -> "Any":
    """Semikron Danfoss application note AN 21-001, rev. 02.

    Nf = A0 60^b dT^(alpha - b) exp(Ea / (kB Tjm)) (C + t_on^g) / (C + 2^g),
    b = exp(-(dT - T0) / lambda). Heating for less than 0.04 s brings no further gain.
    """
    a0, alpha, t0_k, lambda_k, activation_j, c, g = constants
    b = xp.exp((t0_k - swing_k) / lambda_k)
    heating = (c + xp.maximum(t_on_s, 0.04) ** g) / (c + 2.0**g)
    arrhenius = activation_j / _SEMIKRON_BOLTZMANN_J_PER_K / kelvin(mean_c)
    return xp.log(a0 * heating) + b * _LN_60 + (alpha - b) * xp.log(swing_k) + arrhenius
