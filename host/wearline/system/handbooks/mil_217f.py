"""MIL-HDBK-217F Notice 2, parts stress. Each model returns its factors; their product is in FIT.

The handbook's base rates are per 1e6 hours, so those here are 1,000 times its figures.
docs/handbooks.md says against what each constant was checked.
"""

from bisect import bisect_right
from dataclasses import dataclass

from wearline_edge.settings import SettingsTable

from ...notes import Note
from .observed import Observed
from .rate import BOLTZMANN_EV_PER_K, Rate, Use, arrhenius, operating_rate, read_fit, read_use

Factors = dict[str, float]

ENVIRONMENTS = (
    "GB", "GF", "GM", "NS", "NU", "AIC", "AIF", "AUC", "AUF", "ARW", "SF", "MF", "ML", "CL"
)  # fmt: skip
SWITCHES = ("mosfet", "igbt")


@dataclass(frozen=True)
class Family:
    """pi_Q by quality, and pi_E in the order of ENVIRONMENTS."""

    pi_q: dict[str, float]
    pi_e: tuple[float, ...]


_DISCRETE_QUALITY = {"JANTXV": 0.7, "JANTX": 1, "JAN": 2.4, "lower": 5.5, "plastic": 8}
_DISCRETE = Family(_DISCRETE_QUALITY, (1, 6, 9, 9, 19, 13, 29, 20, 43, 24, 0.5, 14, 32, 320))
_OPTICAL = Family(_DISCRETE_QUALITY, (1, 2, 8, 5, 12, 4, 6, 6, 8, 17, 0.5, 9, 24, 450))
_CAPACITOR = Family(
    {"M": 1, "non-established": 3, "commercial": 10},
    (1, 10, 20, 7, 15, 12, 15, 25, 30, 40, 0.5, 20, 50, 570),
)
_COIL = Family({"military": 1, "lower": 3}, (1, 6, 12, 5, 16, 6, 8, 7, 9, 24, 0.5, 13, 34, 610))

# Base rates in FIT. The sources disagree on the fast diode's, so the user gives it.
DIODES = {
    "general-diode": 3.8,
    "rectifier-diode": 3.0,
    "schottky-diode": 3.0,
    "fast-recovery-diode": None,
}
# Base rate in FIT, Ea in eV, and the exponents of capacitance and voltage: styles CE, CFR and CK.
CAPACITORS = {
    "electrolytic-capacitor": (0.12, 0.35, 0.23, 5),
    "film-capacitor": (0.51, 0.15, 0.09, 5),
    "ceramic-capacitor": (0.99, 0.35, 0.09, 3),
}
PARTS = {
    **dict.fromkeys((*SWITCHES, *DIODES), _DISCRETE),
    **dict.fromkeys(CAPACITORS, _CAPACITOR),
    "coil": _COIL,
    "optocoupler": _OPTICAL,
}
NOTES = {
    "igbt": (Note("igbt_as_mosfet"),),
    "coil": (Note("coil_unconfirmed"),),
}


def mosfet(use: Use, rated_w: float) -> Factors:
    """Section 6.4: 12 FIT pi_T pi_A, with B = 1925 K at the junction.

    pi_A is 0.7 for small-signal switching, and 2, 4, 8, 10 from a rating of 2, 5, 50, 250 W.
    """
    pi_a = (0.7, 2.0, 4.0, 8.0, 10.0)[bisect_right((2, 5, 50, 250), rated_w)]
    return {"base_fit": 12.0, "pi_t": _pi_t(use, 1925), "pi_a": pi_a}


def diode(use: Use, base_fit: float, voltage_ratio: float, spring_contact: bool) -> Factors:
    """Section 6.1: base pi_T pi_S pi_C, with B = 3091 K at the junction.

    pi_S is 0.054 up to a ratio of reverse to rated voltage of 0.3, and then ratio^2.43.
    """
    return {
        "base_fit": base_fit,
        "pi_t": _pi_t(use, 3091),
        "pi_s": 0.054 if voltage_ratio <= 0.3 else voltage_ratio**2.43,
        "pi_c": 2.0 if spring_contact else 1.0,
    }


def capacitor(use: Use, part: str, capacitance_uf: float, voltage_ratio: float) -> Factors:
    """Section 10.1: base pi_T C^c ((S/0.6)^v + 1), at the temperature around the capacitor.

    C is in microfarads, and S is the peak voltage over the rated one.
    """
    base_fit, activation_ev, c, v = CAPACITORS[part]
    return {
        "base_fit": base_fit,
        "pi_t": _pi_t(use, activation_ev / BOLTZMANN_EV_PER_K),
        "pi_c": capacitance_uf**c,
        "pi_v": (voltage_ratio / 0.6) ** v + 1,
    }


def coil(use: Use) -> Factors:
    """Section 11.2, a fixed inductor: 0.03 FIT pi_T, with 0.11 eV at the hot spot."""
    return {"base_fit": 0.03, "pi_t": _pi_t(use, 0.11 / BOLTZMANN_EV_PER_K)}


def optocoupler(use: Use) -> Factors:
    """Section 6.11, one channel with a phototransistor: 13 FIT pi_T, with B = 2790 K."""
    return {"base_fit": 13.0, "pi_t": _pi_t(use, 2790)}


def _pi_t(use: Use, activation_k: float) -> float:
    """Temperature enters each model only here, so the mean of this gives the mean of the rate."""
    return use.mean(arrhenius(use.temp_c, 25, activation_k))


def read_rate(table: SettingsTable, observed: Observed | None) -> Rate:
    part, use = table.choice("part", PARTS), read_use(table, observed)
    if part in SWITCHES:
        factors = mosfet(use, table.number("rated_w", 2, 1e5))
    elif part in DIODES:
        ratio, spring = table.number("voltage_ratio", 0, 1), table.flag("spring_contact", False)
        factors = diode(use, read_diode_base(table, part), ratio, spring)
    elif part in CAPACITORS:
        capacitance_uf = table.number("capacitance_uf", 1e-6, 1e7)
        factors = capacitor(use, part, capacitance_uf, table.number("voltage_ratio", 0, 1))
    else:
        factors = coil(use) if part == "coil" else optocoupler(use)
    factors["pi_q"] = read_quality(table, part)
    factors["pi_e"] = float(PARTS[part].pi_e[read_environment(table)])
    return operating_rate(table, use.duty, factors, *NOTES.get(part, ()))


def read_diode_base(table: SettingsTable, part: str) -> float:
    if DIODES[part] is None and not table.has("base_fit"):
        raise table.error(
            "base_fit", "is missing; sources give 25 (Notice 2) or 69 (earlier) for a fast diode"
        )
    return DIODES[part] or read_fit(table, "base_fit")


def read_quality(table: SettingsTable, part: str) -> float:
    return float(PARTS[part].pi_q[table.choice("quality", PARTS[part].pi_q)])


def read_environment(table: SettingsTable) -> int:
    return ENVIRONMENTS.index(table.choice("environment", ENVIRONMENTS))
