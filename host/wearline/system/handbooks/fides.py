"""FIDES, with the user's base rates in FIT.

    rate = (thermal + case + solder + humidity + mechanical) pi_induced pi_PM pi_process pi_PW

The outer form is equations 11 to 13 of Rahimpour et al., IEEE Access 2022. Pages are those of the
FIDES Guide 2022, edition A, as github.com/rveen/fides cites them.
"""

from math import log, prod

import numpy as np

from wearline_edge.settings import SettingsTable

from ...numeric import Floats
from .observed import WIDEST_SWING_K, Observed, ThermalCycles
from .rate import (
    YEAR_H,
    Rate,
    arrhenius,
    cycles_note,
    read_activation_ev,
    read_factor,
    read_fit,
    read_temperature,
    read_use,
)

_K_PER_EV = 11604
_MOST_KINDS_OF_CYCLE = 100


def thermal_factor(temp_c: Floats, reference_c: float, activation_ev: float) -> Floats:
    """exp(11604 Ea (1/T_ref - 1/T)) while on, and 0 while off (page 41)."""
    factor: Floats = arrhenius(temp_c, reference_c, _K_PER_EV * activation_ev)
    return factor


def case_factor(cycles: ThermalCycles, hours: float) -> float:
    """The sum of (12 N/t) (dT/20)^4 exp(1414 (1/313 - 1/T_max)), for N cycles in t hours (page 137)."""
    return float(_cycle_weights(cycles, hours) @ (cycles.swing_k / 20) ** 4)


def solder_factor(cycles: ThermalCycles, hours: float) -> float:
    """As for the case, but with (dT/20)^1.9 (min(duration, 2 h)/2 h)^(1/3) (page 44)."""
    creep = np.cbrt(np.minimum(cycles.duration_h, 2) / 2)
    return float(_cycle_weights(cycles, hours) @ (creep * (cycles.swing_k / 20) ** 1.9))


def humidity_factor(humidity_percent: float, temp_c: float) -> float:
    """(RH/70)^4.4 exp(11604 x 0.9 (1/293 - 1/T)) while off, and 0 while on (page 47)."""
    return float((humidity_percent / 70) ** 4.4 * arrhenius(temp_c, 20, _K_PER_EV * 0.9))


def vibration_factor(grms: float) -> float:
    """(G_rms/0.5)^1.5 (page 49)."""
    return float((grms / 0.5) ** 1.5)


def induced_factor(
    placement: float, application: float, ruggedising: float, sensitivity: float
) -> float:
    """(pi_placement pi_application pi_ruggedising)^(0.511 ln C_sensitivity) (page 110)."""
    return float((placement * application * ruggedising) ** (0.511 * log(sensitivity)))


def _cycle_weights(cycles: ThermalCycles, hours: float) -> Floats:
    weights: Floats = 12 * cycles.count / hours * arrhenius(cycles.peak_c, 40, 1414)
    return weights


def read_rate(table: SettingsTable, observed: Observed | None) -> Rate:
    use, is_given = read_use(table, observed), table.has("cycles")
    if observed and observed.cycles and not is_given:
        cycles, hours = observed.cycles, observed.calendar_hours
    else:
        cycles, hours = _read_cycles(table), YEAR_H
    reference_c, ea_ev = read_temperature(table, "reference_c"), read_activation_ev(table, "ea_ev")
    thermal = use.duty * use.mean(thermal_factor(use.temp_c, reference_c, ea_ev))
    humidity, humidity_fit = 0.0, read_fit(table, "humidity_fit")
    if (humidity_fit and use.duty < 1) or table.has("humidity_percent") or table.has("off_c"):
        percent = table.number("humidity_percent", 1, 100)
        humidity = (1 - use.duty) * humidity_factor(percent, read_temperature(table, "off_c"))
    terms = {
        "thermal_fit": read_fit(table, "thermal_fit") * thermal,
        "case_fit": read_fit(table, "case_fit") * case_factor(cycles, hours),
        "solder_fit": read_fit(table, "solder_fit") * solder_factor(cycles, hours),
        "humidity_fit": humidity_fit * humidity,
        "mechanical_fit": read_fit(table, "mechanical_fit")
        * vibration_factor(table.number("grms", 0, 100)),
    }
    overstress = ("pi_placement", "pi_application", "pi_ruggedising", "sensitivity")
    factors = {
        "pi_induced": induced_factor(*(table.number(key, 1, 10) for key in overstress)),
        "pi_pm": read_factor(table, "pi_pm"),
        "pi_process": read_factor(table, "pi_process"),
        "pi_pw": read_factor(table, "pi_pw", 1.0),
    }
    fit = sum(terms.values()) * prod(factors.values())
    return Rate(fit, terms | factors, cycles_note(observed, "cycles", is_given))


def _read_cycles(table: SettingsTable) -> ThermalCycles:
    """Those of one year."""
    if not table.has("cycles"):
        raise table.error("cycles", "is missing, and none were observed; write [] for none")
    entries = table.items("cycles")
    if len(entries) > _MOST_KINDS_OF_CYCLE:
        raise table.error("cycles", f"lists more than {_MOST_KINDS_OF_CYCLE} kinds")
    rows = np.zeros((len(entries), 4))
    for index, entry in enumerate(entries):
        cycle = table.nested(f"cycles[{index + 1}]", entry)
        rows[index] = (
            cycle.number("swing_k", 0, WIDEST_SWING_K),
            read_temperature(cycle, "peak_c"),
            cycle.number("duration_h", 1e-6, YEAR_H),
            cycle.number("per_year", 0, 1e7),
        )
        cycle.finish()
    return ThermalCycles(*rows.T)
