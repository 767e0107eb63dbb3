"""217Plus (RIAC, 2006), the component model, per calendar hour. Every base rate is the user's.

rate = pi_G pi_C (operating + off + cycling) + solder + induced
"""

from math import exp

import numpy as np

from wearline_edge.settings import SettingsTable

from ...notes import Note
from ...numeric import Floats
from .observed import Observed, ThermalCycles
from .rate import (
    BOLTZMANN_EV_PER_K,
    YEAR_H,
    Rate,
    Use,
    arrhenius,
    cycles_note,
    read_activation_ev,
    read_factor,
    read_fit,
    read_temperature,
    read_use,
)

_UNCONFIRMED = Note("exponents_unconfirmed")


def growth_factor(beta: float, year: int) -> float:
    """pi_G = exp(-beta (year of manufacture - 1993))."""
    return exp(-beta * (year - 1993))


def state_factor(share: float, reference_share: float, temp_c: Floats, ea_ev: float) -> Floats:
    """pi_DCO pi_TO while on, pi_DCN pi_TE while off: share/DC1 exp(Ea/k (1/298 - 1/T))."""
    pi_t: Floats = arrhenius(temp_c, 25, ea_ev / BOLTZMANN_EV_PER_K)
    return share / reference_share * pi_t


def cycling_factor(per_year: Floats | float, swing_k: Floats, cr1: float, dt1_k: float) -> Floats:
    """pi_CR pi_DT = (cycles a year / CR1) (dT/DT1)^2."""
    return per_year / cr1 * (swing_k / dt1_k) ** 2


def solder_factor(swing_k: Floats) -> Floats:
    """pi_SJDT = (dT/44 K)^2.26, however often the cycle comes."""
    return (swing_k / 44) ** 2.26


def read_rate(table: SettingsTable, observed: Observed | None) -> Rate:
    use, is_given = read_use(table, observed), table.has("cycles_per_year")
    cr1, dt1_k = table.number("cr1", 1, 1e6), table.number("dt1_k", 1, 300)
    if observed and observed.cycles and not is_given:
        years = observed.calendar_hours / YEAR_H
        cycling, solder = _from_cycles(observed.cycles, years, cr1, dt1_k)
    else:
        cycling, solder = _from_on_and_off(table, use, cr1, dt1_k)

    dc1_op, dc1_nonop = table.number("dc1_op", 0.01, 1), table.number("dc1_nonop", 0.01, 1)
    on = use.mean(state_factor(use.duty, dc1_op, use.temp_c, read_activation_ev(table, "ea_op_ev")))
    off, ea_nonop_ev = 0.0, read_activation_ev(table, "ea_nonop_ev")
    if use.duty < 1 or table.has("off_c"):
        off_c = read_temperature(table, "off_c")
        off = float(state_factor(1 - use.duty, dc1_nonop, off_c, ea_nonop_ev))
    scaled = {
        "operating_fit": read_fit(table, "operating_fit") * on * read_factor(table, "pi_s"),
        "off_fit": read_fit(table, "off_fit") * off,
        "cycling_fit": read_fit(table, "cycling_fit") * cycling,
    }
    added = {
        "solder_fit": read_fit(table, "solder_fit") * solder,
        "induced_fit": read_fit(table, "induced_fit"),
    }
    pi_g = growth_factor(table.number("beta", 0, 1), table.integer("year", 1970, 2100))
    pi_c = read_factor(table, "pi_c", 1.0)
    return Rate(
        pi_g * pi_c * sum(scaled.values()) + sum(added.values()),
        {**scaled, "pi_g": pi_g, "pi_c": pi_c, **added},
        (_UNCONFIRMED, *cycles_note(observed, "cycles_per_year", is_given)),
    )


def _from_on_and_off(
    table: SettingsTable, use: Use, cr1: float, dt1_k: float
) -> tuple[float, float]:
    """The handbook's own cycle, between the temperatures when on and when off."""
    per_year = table.number("cycles_per_year", 0, 1e7)
    swing_k = np.abs(use.temp_c - read_temperature(table, "off_c"))
    return use.mean(cycling_factor(per_year, swing_k, cr1, dt1_k)), use.mean(solder_factor(swing_k))


def _from_cycles(
    cycles: ThermalCycles, years: float, cr1: float, dt1_k: float
) -> tuple[float, float]:
    """The solder factor is weighted by the cycling term: by count, noise would dilute it."""
    each = cycling_factor(cycles.count / years, cycles.swing_k, cr1, dt1_k)
    if not each.any():
        return 0.0, 0.0
    return float(each.sum()), float(np.average(solder_factor(cycles.swing_k), weights=each))
