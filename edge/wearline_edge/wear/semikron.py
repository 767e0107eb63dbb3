"""The default life model, in its three parameter sets. `laws` has the others."""

from .. import scalar
from ..units import kelvin
from .life_model import UNSTATED, LifeModel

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


def _semikron(name: str, constants: "tuple[float, ...]") -> LifeModel:
    tested = ((30.0, 120.0), (UNSTATED[0], 127.0), (0.04, 60.0))
    model = LifeModel(name, semikron, constants, tested, 0.15)
    model.kind_factors = {"igbt-1700v": 0.65, "diode": 0.65, "rectifier": 0.5, "sic-mosfet": 0.33}
    return model


MODELS = (
    _semikron("semikron-baseplate", (2.9e9, -4.3, 40.0, 17.0, 4.50e-20, 1.0, -0.75)),
    _semikron("semikron-no-baseplate", (2.9e9, -4.3, 40.0, 17.0, 4.50e-20, 0.38, -0.7)),
    _semikron("semikron-sintered", (2.05e11, -4.3, 38.0, 17.0, 2.54e-20, 1.44, -1.21)),
)
