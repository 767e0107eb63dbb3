"""IEC 61709: a rate at reference conditions, converted to others. Every constant is the user's."""

from math import exp

from wearline_edge.settings import SettingsTable

from ...numeric import Floats
from .observed import Observed
from .rate import (
    Rate,
    arrhenius,
    operating_rate,
    read_activation_ev,
    read_factor,
    read_fit,
    read_temperature,
    read_use,
)

_K_PER_EV = 11605
_VOLTAGE_KEYS = ("voltage_ratio", "reference_voltage_ratio", "c2", "c3")


def temperature_factor(
    temp_c: Floats, reference_c: float, a: float, ea1_ev: float, ea2_ev: float
) -> Floats:
    """pi_T = f(T)/f(T_ref), where f = A exp(Ea1 z) + (1 - A) exp(Ea2 z), z = 11605 (1/313 - 1/T)."""

    def mechanisms(at_c: Floats | float) -> Floats:
        first: Floats = arrhenius(at_c, 40, _K_PER_EV * ea1_ev)
        second: Floats = arrhenius(at_c, 40, _K_PER_EV * ea2_ev)
        return a * first + (1 - a) * second

    return mechanisms(temp_c) / mechanisms(reference_c)


def voltage_factor(ratio: float, reference_ratio: float, c2: float, c3: float) -> float:
    """pi_U = exp(C3 ((U/U_rated)^C2 - (U_ref/U_rated)^C2))."""
    return exp(c3 * (ratio**c2 - reference_ratio**c2))


def read_rate(table: SettingsTable, observed: Observed | None) -> Rate:
    use, a = read_use(table, observed), table.number("a", 0, 1, 1.0)
    if a == 1 and table.has("ea2_ev") and not table.has("a"):
        raise table.error("a", "is missing; without it ea2_ev has no effect")
    pi_t = temperature_factor(
        use.temp_c,
        read_temperature(table, "reference_c"),
        a,
        read_activation_ev(table, "ea1_ev"),
        read_activation_ev(table, "ea2_ev") if a < 1 or table.has("ea2_ev") else 0.0,
    )
    factors = {"reference_fit": read_fit(table, "reference_fit"), "pi_t": use.mean(pi_t)}
    if any(map(table.has, _VOLTAGE_KEYS)):
        factors["pi_u"] = voltage_factor(
            table.number("voltage_ratio", 0, 1),
            table.number("reference_voltage_ratio", 0, 1),
            table.number("c2", 0.01, 30),
            table.number("c3", 0, 30),
        )
    factors["pi_other"] = read_factor(table, "pi_other", 1.0)
    return operating_rate(table, use.duty, factors)
