"""How each quantity of a Monte Carlo scatters about its nominal value."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.special import log_ndtr

from wearline_edge.settings import ConfigError, SettingsTable

from ..errors import InputError
from ..numeric import Floats
from .distributions import FAMILIES, largest_kind, parse_pairs
from .families import ExtremeValue, Family, Lognormal, Normal, Triangular, Uniform, Weibull

CHIP_STRESS = ("swing_k", "mean_c", "t_on_s")
CAPACITOR_STRESS = ("hot_c", "voltage_ratio")
CAPACITOR_CONSTANTS = ("life_h", "doubling_k", "voltage_exponent")  # life_at_c is a test condition
GROUPS = ("all", "stress", "constants")

# In the order of `LifeModel.constants`. Those at the end that a law holds at 0 are left out.
_SEMIKRON = "a0 alpha t0_k lambda_k activation_j c gamma"
_CONSTANTS = {
    "semikron-baseplate": _SEMIKRON,
    "semikron-no-baseplate": _SEMIKRON,
    "semikron-sintered": _SEMIKRON,
    "skim63": "a alpha b1 b0 c gamma activation_ev aspect_ratio",
    "cips08": "k b1 b2 b3 b4 b5 b6 bond_a class_v wire_um",
    "cips08-infineon": "a alpha beta_k gamma",
    "lesit": "a alpha activation_ev",
    "coffin-manson": "a alpha",
    "coffin-manson-arrhenius": "a alpha activation_ev t_on_exponent",
    "norris-landzberg": "cycles alpha beta activation_ev",
    "curve": "cycles t_on_exponent",
    "strain": "strain c1 c2",
    "solder-strain": "strain length a b",
    "basquin": "stress_amplitude c1 c2",
    "energy": "energy failure_energy",
    "paris": "strain c1 c2 c3 c4 length",
}
_OF_EVERY_MODEL = (*GROUPS, *CHIP_STRESS, *CAPACITOR_STRESS, *CAPACITOR_CONSTANTS)
_BOUNDED = ("uniform", "triangular")
_MOST_THROUGH_ZERO = 1e-9  # of the draws; the life models take logarithms


@dataclass(frozen=True)
class Tolerance:
    quantity: str
    words: str
    factor: Family | None  # on the nominal value, with a mean of 1; None holds it fixed

    def factors(self, normals: Floats) -> Floats:
        """Each standard normal draw becomes the factor of the same rank."""
        if self.factor is None:
            return np.ones(len(normals))
        return self.factor.value_at(log_ndtr(-normals))


def constant_names(model_name: str) -> list[str]:
    return _CONSTANTS.get(model_name.partition(":")[0], "").split()


def applies_to(tolerance: Tolerance, model_name: str) -> bool:
    return tolerance.quantity in (*_OF_EVERY_MODEL, *constant_names(model_name))


def parse_tolerance(text: str, default_width: float) -> Tolerance:
    """From text such as `swing_k=uniform:width=0.1`."""
    head, _, pairs = text.partition(":")
    quantity, _, family = (part.strip() for part in head.partition("="))
    try:
        if family not in FAMILIES:
            raise ConfigError(f"write NAME=FAMILY:width=0.1, with one of {', '.join(FAMILIES)}")
        if not any(quantity in (*_OF_EVERY_MODEL, *constant_names(law)) for law in _CONSTANTS):
            raise ConfigError(
                f"no such quantity; choose from {', '.join(_OF_EVERY_MODEL)}, "
                "or a constant of the life model, such as alpha"
            )
        table = parse_pairs(pairs)
        width = table.number("width", 0, 3, default_width)
        if 0 < width < 0.001:
            raise table.error("width", "must be 0, or 0.001 at least")
        factor, name = _factor(family, width or default_width, table)
        table.finish()
        if factor.unreliability(0) > _MOST_THROUGH_ZERO:
            raise table.error("width", "lets the quantity pass through 0; narrow it")
    except ConfigError as error:
        raise InputError(f"--tolerance '{text[:100]}': {error}") from None
    if not width:
        return Tolerance(quantity, "fixed", None)
    meaning = "as its limits" if family in _BOUNDED else "as three standard deviations"
    return Tolerance(quantity, f"{name}, with {100 * width:g} % {meaning}", factor)


def _factor(family: str, width: float, table: SettingsTable) -> tuple[Family, str]:
    deviation = width / 3
    if family == "uniform":
        return Uniform(1 - width, 1 + width), family
    if family == "triangular":
        return Triangular(1 - width, 1, 1 + width), family
    if family == "normal":
        return Normal(1, deviation), family
    if family == "lognormal":
        variance = math.log1p(deviation**2)
        return Lognormal(math.exp(-variance / 2), math.sqrt(variance)), family
    if family == "extreme-value":
        largest = largest_kind(table)
        mean, spread = ExtremeValue(0, 1, largest).moments()
        factor = ExtremeValue(1 - mean * deviation / spread, deviation / spread, largest)
        return factor, f"{'largest' if largest else 'smallest'} extreme value"
    shape = 1.0 if family == "exponential" else table.number("shape", 0.5, 100, None)
    if shape is None:
        shape = brentq(lambda k: Weibull(k, 1).relative_variance - deviation**2, 0.5, 1e5)
        return Weibull(shape, 1 / Weibull(shape, 1).mean), f"Weibull of shape {shape:.3g}"
    mean, spread = Weibull(shape, 1).moments()
    name = "shifted exponential" if shape == 1 else f"three-parameter Weibull of shape {shape:g}"
    return Weibull(shape, deviation / spread, 1 - mean * deviation / spread), name
