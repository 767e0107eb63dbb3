"""MIL-HDBK-217F Notice 2, parts count (appendix A): a generic rate times pi_Q."""

from math import prod

import numpy as np

from wearline_edge.settings import SettingsTable

from ...notes import Note
from . import mil_217f as stress
from .observed import Observed
from .rate import Rate, Use, operating_rate, read_duty, read_factor, read_fit

# What the appendix assumes, in the order of the environments.
_JUNCTION_C = (50, 60, 65, 60, 65, 75, 75, 90, 90, 75, 50, 65, 75, 60)
_AMBIENT_C = (30, 40, 45, 40, 45, 55, 55, 70, 70, 55, 30, 45, 55, 40)
_CAPACITANCE_UF = {"electrolytic-capacitor": 6000, "film-capacitor": 3, "ceramic-capacitor": 2}
# As printed: the stress model's pi_E gives up to 1.8 times this row.
_OPTOCOUPLER_FIT = (27, 70, 200, 140, 430, 200, 250, 490, 830, 800, 13, 350, 1200, 8700)


def generic_fit(part: str, environment: int, diode_base_fit: float = 0.0) -> float:
    """The appendix's generic rate in FIT, unrounded: the stress model at its default conditions.

    Those are a small-signal switch, a diode at 0.7 of its voltage and a capacitor at 0.4.
    """
    if part == "optocoupler":
        return float(_OPTOCOUPLER_FIT[environment])
    is_passive = part == "coil" or part in stress.CAPACITORS
    temp_c = (_AMBIENT_C if is_passive else _JUNCTION_C)[environment]
    use = Use(np.array([float(temp_c)]), np.ones(1), duty=1.0)
    if part in stress.SWITCHES:
        factors = stress.mosfet(use, rated_w=0)
    elif part in stress.DIODES:
        factors = stress.diode(use, diode_base_fit, voltage_ratio=0.7, spring_contact=False)
    elif part in stress.CAPACITORS:
        factors = stress.capacitor(use, part, _CAPACITANCE_UF[part], voltage_ratio=0.4)
    else:
        factors = stress.coil(use)
    return prod(factors.values()) * stress.PARTS[part].pi_e[environment]


def read_rate(table: SettingsTable, observed: Observed | None) -> Rate:
    notes: list[Note] = []
    if table.has("generic_fit") and table.has("part"):
        raise table.error("generic_fit", "is given, and so is part; keep one of them")
    if table.has("generic_fit"):
        fit, pi_q = read_fit(table, "generic_fit"), read_factor(table, "pi_q", 1.0)
    else:
        part = table.choice("part", stress.PARTS)
        base_fit = stress.read_diode_base(table, part) if part in stress.DIODES else 0.0
        fit = generic_fit(part, stress.read_environment(table), base_fit)
        pi_q = stress.read_quality(table, part)
        notes += stress.NOTES.get(part, ())
        if part in stress.SWITCHES:
            notes.append(Note("small_signal_switch"))
    if observed:
        notes.append(Note("parts_count_ignores_temperature"))
    factors = {"generic_fit": fit, "pi_q": pi_q}
    return operating_rate(table, read_duty(table, observed), factors, *notes)
