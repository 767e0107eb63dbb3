"""Life models: how many cycles of a given stress a part survives.

Each formula returns ln(Nf), because Nf itself overflows single precision at small swings.
"""

from .. import scalar
from ..units import kelvin

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    Range = tuple[float, float]

DEFAULT_MODEL = "semikron-baseplate"
KINDS = ("igbt", "igbt-1700v", "diode", "rectifier", "sic-mosfet")

_LN_60 = scalar.log(60)
_SEMIKRON_BOLTZMANN_J_PER_K = 1.38e-23  # as rounded in the application note
_UNSTATED = (-1e9, 1e9)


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


def cips08_short(
    swing_k: "Any", mean_c: "Any", t_on_s: "Any", constants: "Any", xp: "Any"
) -> "Any":
    """CIPS 2008 as shortened by Peyghami et al., doi:10.1109/ECCE.2019.8913144.

    Nf = A dT^alpha exp(beta / Tj_min) (t_on / 1.5)^gamma, with t_on held to 0.1..60 s.
    """
    a, alpha, beta_k, gamma = constants
    heating = xp.minimum(xp.maximum(t_on_s, 0.1), 60.0) / 1.5
    arrhenius = beta_k / kelvin(mean_c - swing_k / 2)
    return xp.log(a) + alpha * xp.log(swing_k) + arrhenius + gamma * xp.log(heating)


class LifeModel:
    """A formula with one published parameter set, and the range that its tests covered."""

    def __init__(
        self,
        name: str,
        formula: "Callable[..., Any]",
        constants: "tuple[float, ...]",
        tested: "tuple[Range, Range, Range]",
        failed_fraction: float,
        kind_factors: "dict[str, float]",
    ):
        self.name = name
        self.formula = formula
        self.constants = constants
        self.tested_swing_k, self.tested_mean_c, self.tested_t_on_s = tested
        self.failed_fraction = failed_fraction  # of the parts, once Nf is reached
        self._kind_factors = kind_factors

    def ln_kind_factor(self, kind: str) -> float:
        if kind not in KINDS:
            raise ValueError(f"unknown kind of device '{kind}'; choose from {', '.join(KINDS)}")
        return scalar.log(self._kind_factors.get(kind, 1.0))

    def ln_cycles(self, swing_k: "Any", mean_c: "Any", t_on_s: "Any", xp: "Any" = scalar) -> "Any":
        """ln(Nf) of an IGBT; add `ln_kind_factor` for another kind."""
        return self.formula(swing_k, mean_c, t_on_s, self.constants, xp)

    def is_tested(self, swing_k: "Any", mean_c: "Any", t_on_s: "Any") -> "Any":
        swing, mean, t_on = self.tested_swing_k, self.tested_mean_c, self.tested_t_on_s
        return (
            (swing_k >= swing[0])
            & (swing_k <= swing[1])
            & (mean_c >= mean[0])
            & (mean_c <= mean[1])
            & (t_on_s >= t_on[0])
            & (t_on_s <= t_on[1])
        )


def _semikron(name: str, a0: float, t0_k: float, ea_j: float, c: float, g: float) -> LifeModel:
    return LifeModel(
        name,
        semikron,
        (a0, -4.3, t0_k, 17.0, ea_j, c, g),
        ((30.0, 120.0), (_UNSTATED[0], 127.0), (0.04, 60.0)),
        0.15,
        {"igbt-1700v": 0.65, "diode": 0.65, "rectifier": 0.5, "sic-mosfet": 0.33},
    )


MODELS = (
    _semikron("semikron-baseplate", 2.9e9, 40.0, 4.50e-20, 1.0, -0.75),
    _semikron("semikron-no-baseplate", 2.9e9, 40.0, 4.50e-20, 0.38, -0.7),
    _semikron("semikron-sintered", 2.05e11, 38.0, 2.54e-20, 1.44, -1.21),
    # The paper names no percentile, so its curve is taken as the median.
    LifeModel(
        "cips08-infineon",
        cips08_short,
        (9.34e14, -4.416, 1290.0, -0.3),
        ((43.0, 130.0), _UNSTATED, (0.1, 60.0)),
        0.5,
        {},
    ),
)
MODEL_NAMES = tuple(model.name for model in MODELS)


def find_model(name: str) -> LifeModel:
    for model in MODELS:
        if model.name == name:
            return model
    raise ValueError(f"unknown life model '{name}'; choose from {', '.join(MODEL_NAMES)}")
