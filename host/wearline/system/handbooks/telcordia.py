"""Telcordia SR-332, method I: the mean steady-state rate, generic pi_Q pi_S pi_T pi_E."""

from math import exp

from wearline_edge.settings import SettingsTable

from ...numeric import Floats
from .observed import Observed
from .rate import (
    BOLTZMANN_EV_PER_K,
    Rate,
    arrhenius,
    operating_rate,
    read_activation_ev,
    read_factor,
    read_fit,
    read_use,
)


def temperature_factor(temp_c: Floats, activation_ev: float) -> Floats:
    """pi_T = exp(Ea/k (1/313 - 1/T)): generic rates hold at 40 C."""
    pi_t: Floats = arrhenius(temp_c, 40, activation_ev / BOLTZMANN_EV_PER_K)
    return pi_t


def stress_factor(stress_ratio: float, m: float) -> float:
    """pi_S = exp(m (p - 0.5)): generic rates hold at half the rating. p is a ratio, not per cent."""
    return exp(m * (stress_ratio - 0.5))


def read_rate(table: SettingsTable, observed: Observed | None) -> Rate:
    use = read_use(table, observed)
    factors = {
        "generic_fit": read_fit(table, "generic_fit"),
        "pi_t": use.mean(temperature_factor(use.temp_c, read_activation_ev(table, "ea_ev"))),
        "pi_q": read_factor(table, "pi_q"),
        "pi_e": read_factor(table, "pi_e"),
    }
    if table.has("stress_ratio") or table.has("stress_m"):
        # The lower limit refuses a slope per per cent, which is a hundred times smaller.
        m = table.number("stress_m", 0.1, 20)
        factors["pi_s"] = stress_factor(table.number("stress_ratio", 0, 1), m)
    return operating_rate(table, use.duty, factors)
