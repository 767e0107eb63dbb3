"""Handbook rates against a paper, the handbooks' printed figures, other tools and closed forms."""

import tomllib
from math import exp, nan, prod

import numpy as np
import pytest
from pytest import approx

from support import EXAMPLES
from support.handbooks import MOSFET, rate
from wearline.errors import InputError
from wearline.system.handbooks import HANDBOOKS, Observed, ThermalCycles
from wearline.system.handbooks.logs import read_observed
from wearline_edge.settings import ConfigError, SettingsTable

SYSTEMS = EXAMPLES / "systems"
ENVIRONMENTS = [
    "GB", "GF", "GM", "NS", "NU", "AIC", "AIF", "AUC", "AUF", "ARW", "SF", "MF", "ML", "CL"
]  # fmt: skip
YEAR_H = 8766


def parts_of(system):
    return tomllib.loads((SYSTEMS / f"{system}.toml").read_text())["part"]


def rate_of(part):
    [name] = set(part) & set(HANDBOOKS)
    log = part.get("temperatures")
    return rate(name, part[name], log and read_observed(SettingsTable(log), SYSTEMS))


EXAMPLE = {name: p[name] for p in parts_of("handbooks").values() for name in HANDBOOKS if name in p}
OBSERVING = {"temp_c": None, "duty": None}


# Alemi Rostami and Kerdarshad, Int. J. Reliability, Risk and Safety 6(1), 97-109, 2023.


@pytest.mark.parametrize(
    ("parts", "total_fit", "mttf_h"),
    [
        ([(12, 400), (2, 300), (18, 100)], 7200, 138_888),  # NPC, under the heading FC
        ([(12, 400), (5, 300), (12, 100)], 7500, 133_333),
        ([(12, 100), (3, 400), (12, 100)], 3600, 277_777),
    ],
)
def test_the_papers_parts_count(parts, total_fit, mttf_h):
    # Table 1. Its rates are not the handbook's.
    fit = sum(n * rate("mil_217f_count", {"generic_fit": each}).fit for n, each in parts)
    assert (fit, int(1e9 / fit)) == (total_fit, mttf_h)


@pytest.mark.parametrize(
    ("system", "counts", "pi_t", "switch_fit", "total_fit", "mttf_h"),
    [
        ("npc", [12, 2, 15], 2.288, 1511, 19985.3, 50_036),
        ("flying-capacitor", [12, 5, 12], 2.636, 1740, 23670.9, 42_245),
        ("h-bridge", [12, 3, 12], 1.637, 1080, 15278.4, 65_451),
    ],
)
def test_the_papers_parts_stress(system, counts, pi_t, switch_fit, total_fit, mttf_h):
    # Tables 2 to 5. The paper sums switch rates of four digits, which leaves up to 12 x 1 FIT.
    parts = parts_of(f"multilevel-{system}")
    assert [part["count"] for part in parts.values()] == counts
    switch = rate_of(parts.pop("switch"))
    assert switch.factors == approx(
        {"base_fit": 12, "pi_t": pi_t, "pi_a": 10, "pi_q": 5.5, "pi_e": 1}, abs=1e-3
    )
    assert switch.fit == approx(switch_fit, abs=1)
    others_fit = sum(part["count"] * part["fit"] for part in parts.values())
    assert 12 * switch_fit + others_fit == approx(total_fit, abs=0.01)
    assert 1e9 / (12 * switch.fit + others_fit) == approx(mttf_h, rel=5e-4)


# MIL-HDBK-217F Notice 2


def test_the_handbooks_capacitor_example():
    # Section 10.2, as Perdura's tests quote it: 200 V DC and 50 V rms on a 400 V part. The
    # handbook multiplies factors of two digits.
    keys = {"part": "film-capacitor", "capacitance_uf": 0.015, "temp_c": 50, "environment": "GF"}
    found = rate(
        "mil_217f", keys, voltage_ratio=(200 + 50 * 2**0.5) / 400, quality="non-established"
    )
    assert found.factors == approx(
        {"base_fit": 0.51, "pi_t": 1.6, "pi_c": 0.69, "pi_v": 2.9, "pi_q": 3, "pi_e": 10}, rel=0.03
    )
    assert found.fit == approx(49, rel=0.06)


# Appendix A's printed rows in FIT, from RAMSTK, or for GB alone from Perdura's tests.
PRINTED = {
    "mosfet": [14, 99, 160, 150, 340, 280, 620, 530, 1100, 510, 6.9, 250, 680, 5300],
    "general-diode": [3.6, 28, 49, 43, 100, 92, 210, 200, 440, 170, 1.8, 76, 230, 1500],
    # RAMSTK has 62 for NU, where the ratio to the row above gives 82.
    "rectifier-diode": [2.8, 22, 39, 34, None, 73, 160, 160, 350, 130, 1.4, 60, 180, 1200],
    "fast-recovery-diode": [65, 520, 890, 780, 1900, 1700, 3700, 3700, 8000, 3100, 32, 1400, 4100, 28000],
    "ceramic-capacitor": [1.7],
    "coil": [0.032],
}  # fmt: skip


@pytest.mark.parametrize("part", PRINTED)
def test_the_stress_models_give_the_printed_generic_rates(part):
    keys = {"part": part, "base_fit": 69 if part == "fast-recovery-diode" else None}
    keys["quality"] = {"ceramic-capacitor": "M", "coil": "military"}.get(part, "JANTX")
    for environment, printed_fit in zip(ENVIRONMENTS, PRINTED[part], strict=False):
        if printed_fit:
            found = rate("mil_217f_count", keys, environment=environment)
            assert found.fit == approx(printed_fit, rel=0.05), environment


def test_the_optocouplers_printed_row_follows_the_environments_of_section_6_2():
    junction_c = [50, 60, 65, 60, 65, 75, 75, 90, 90, 75, 50, 65, 75, 60]
    pi_e = [1, 2, 5, 4, 11, 4, 5, 7, 12, 16, 0.5, 9, 24, 250]
    keys = {"part": "optocoupler", "quality": "JANTX"}
    for environment, temp_c, factor in zip(ENVIRONMENTS, junction_c, pi_e, strict=True):
        benign_fit = rate("mil_217f", keys, temp_c=temp_c, environment="GB").fit
        found = rate("mil_217f_count", keys, environment=environment)
        assert found.fit == approx(factor * benign_fit, rel=0.05)


def test_a_parts_count_takes_quality_and_hours_off_but_no_temperature():
    keys = {"part": "igbt", "quality": "plastic", "environment": "GF"}
    found = rate("mil_217f_count", keys, Observed([120], [8], off_hours=16))
    assert found.fit == approx(99 * 8 / 3, rel=0.01)
    for words in ("has no IGBT", "small-signal", "takes no temperature", "off for 67%"):
        assert words in " ".join(map(str, found.notes))


@pytest.mark.parametrize(
    ("rated_w", "pi_a"), [(2, 2), (4.9, 2), (5, 4), (49, 4), (50, 8), (249, 8), (250, 10)]
)
def test_the_application_factor_steps_with_the_rating(rated_w, pi_a):
    assert rate("mil_217f", MOSFET, temp_c=25, rated_w=rated_w).fit == approx(12 * pi_a * 5.5)


@pytest.mark.parametrize(
    ("keys", "fit"),
    [
        ({"part": "schottky-diode", "voltage_ratio": 0.3, "quality": "JAN"}, 3 * 0.054 * 2.4 * 6),
        (
            {
                "part": "general-diode",
                "voltage_ratio": 1,
                "spring_contact": True,
                "quality": "JANTXV",
            },
            3.8 * 2 * 0.7 * 6,
        ),
        (
            {"part": "electrolytic-capacitor", "capacitance_uf": 1000, "voltage_ratio": 0.9}
            | {"quality": "commercial", "temp_c": 65},
            0.12 * exp(-0.35 / 8.617e-5 * (1 / 338 - 1 / 298)) * 10**0.69 * 8.59375 * 10 * 10,
        ),
        ({"part": "coil", "quality": "lower"}, 0.03 * 3 * 6),
        ({"part": "optocoupler", "quality": "plastic"}, 13 * 8 * 2),
    ],
)
def test_parts_stress_in_closed_form(keys, fit):
    found = rate("mil_217f", {"temp_c": 25, "environment": "GF"} | keys)
    assert found.fit == approx(fit) and prod(found.factors.values()) == approx(fit)


# The other handbooks


def test_iec_61709_over_a_mission_matches_another_tool():
    # The verification note of SafeCrate, an open calculator for SN 29500, which has the same form.
    keys = {"reference_fit": 1, "reference_c": 40, "a": 0.999, "ea1_ev": 0.5, "ea2_ev": 1.59}
    mission = Observed([-40, 23, 50, 100, 105], [37, 122, 396, 49, 6])
    assert rate("iec_61709", keys, mission).fit == approx(4.349, abs=5e-4)


def test_iec_61709_is_the_reference_rate_at_reference_conditions_and_follows_the_voltage():
    keys = {"reference_fit": 7, "reference_c": 55, "temp_c": 55, "a": 0.8, "ea1_ev": 0.2}
    keys |= {"ea2_ev": 0.6, "reference_voltage_ratio": 0.5, "c2": 2, "c3": 4}
    assert rate("iec_61709", keys, voltage_ratio=0.5).fit == approx(7)
    assert rate("iec_61709", keys, voltage_ratio=1, pi_other=2).fit == approx(14 * exp(3))


def test_telcordia_in_closed_form():
    keys = {"generic_fit": 10, "ea_ev": 0.4, "pi_q": 3, "pi_e": 2, "stress_m": 2.4}
    assert rate("telcordia", keys, temp_c=40, stress_ratio=0.5).fit == approx(60)
    pi_t = exp(0.4 / 8.617e-5 * (1 / 313 - 1 / 358))
    assert rate("telcordia", keys, temp_c=85, stress_ratio=0.75).fit == approx(60 * pi_t * exp(0.6))


def test_217plus_in_closed_form():
    operating = 2 * (0.5 / 0.25) * exp(0.3 / 8.617e-5 * (1 / 298 - 1 / 348)) * 0.3
    off = 3 * (0.5 / 0.75) * exp(0.4 / 8.617e-5 * (1 / 298 - 1 / 288))
    cycling, solder = 20 * (365 / 730) * (60 / 80) ** 2, 0.2 * (60 / 44) ** 2.26
    found = rate("plus_217", EXAMPLE["plus_217"], pi_s=0.3, pi_c=2)
    assert found.fit == approx(exp(-1) * 2 * (operating + off + cycling) + solder + 10)


def test_217plus_from_observed_cycles_is_the_same_and_noise_does_not_dilute_it():
    given = rate("plus_217", EXAMPLE["plus_217"])
    cycles = ThermalCycles([60, 0.001], [75, 75], [24, 0.001], [730, 1e5])
    observed = Observed([75], [YEAR_H], YEAR_H, cycles)
    found = rate("plus_217", EXAMPLE["plus_217"] | OBSERVING, observed, cycles_per_year=None)
    assert found.factors == approx(given.factors)
    assert "use every observed cycle" in str(found.notes[1])


# From github.com/rveen/fides, testdata/mission.csv: hours, on, ambient, humidity, swing, cycles,
# their duration, their peak, G rms and pi_application.
PHASES = [
    (720, 0, 14, 70, 10, 30, 24, 19, 0.01, 3.09),
    (7532, 0, 14, 70, 10, 335, 22.5, 19, 0.01, 3.09),
    (117, 1, 32, 50, 22, 670, 0.2, 32, 2, 4.8),
    (58, 1, 32, 60, 18, 1340, 0.04, 32, 2, 4.8),
    (201, 1, 85, 30, 53, 335, 0.6, 85, 1, 4.8),
    (131, 1, 60, 30, 28, 30, 4.4, 60, 2, 4.8),
]


@pytest.mark.parametrize(
    ("rise_k", "chip", "package", "reference_fit"),
    [
        (10, (0.1574, 20, 1), (0.027131, 0.001296, 0.006479, 0.000130), 62.4143771599),
        (30, (0.56, 60, 10), (0.039622, 0.001553, 0.007764, 0.000155), 291.818712774),
    ],
    ids=["d_rect_dpak", "q_mos_power"],
)
def test_fides_matches_another_tool(rise_k, chip, package, reference_fit):
    # That library's validation cases for the FIDES Guide 2022.
    keys = dict(zip(("thermal_fit", "reference_c", "pi_pw"), chip, strict=True))
    keys |= zip(("humidity_fit", "case_fit", "solder_fit", "mechanical_fit"), package, strict=True)
    keys |= {"ea_ev": 0.7, "pi_placement": 1, "pi_ruggedising": 1.7, "sensitivity": 6.3}
    keys |= {"pi_pm": 1.7, "pi_process": 4}
    fits = []
    for hours, on, air_c, humidity, swing_k, count, duration_h, peak_c, grms, use in PHASES:
        cycle = {"swing_k": swing_k, "peak_c": peak_c, "duration_h": duration_h}
        phase = {"temp_c": air_c + rise_k, "off_c": air_c, "duty": on, "grms": grms}
        phase |= {"humidity_percent": humidity, "pi_application": use}
        cycles = [cycle | {"per_year": count * YEAR_H / hours}]
        fits.append(rate("fides", keys | phase, cycles=cycles).fit)
    assert np.average(fits, weights=[p[0] for p in PHASES]) == approx(reference_fit, rel=1e-9)


def test_fides_takes_observed_cycles_unless_others_are_given():
    keys, given = EXAMPLE["fides"] | OBSERVING, rate("fides", EXAMPLE["fides"])
    same = Observed([60], [YEAR_H], YEAR_H, ThermalCycles([20, 20], [40, 40], [12, 2], [700, 30]))
    assert rate("fides", keys, same, cycles=None).factors == approx(given.factors)
    wild = Observed([60], [YEAR_H], YEAR_H, ThermalCycles([90], [140], [1], [1e6]))
    found = rate("fides", keys, wild)
    assert found.fit == approx(given.fit) and "not used" in str(found.notes[0])
    assert rate("fides", keys, wild, cycles=[]).factors["solder_fit"] == 0


# Weighting


def test_the_rate_is_averaged_and_not_the_temperature():
    found = rate("mil_217f", MOSFET, Observed([25, 125], [300, 100]))
    assert found.fit == approx(660 * (0.75 + 0.25 * exp(1925 * (1 / 298 - 1 / 398))))
    assert found.fit > 1.2 * rate("mil_217f", MOSFET, temp_c=50).fit
    assert found.notes == ()


@pytest.mark.parametrize("name", [name for name in HANDBOOKS if name != "mil_217f_count"])
def test_every_handbook_averages_its_rate(name):
    cool, hot = (rate(name, EXAMPLE[name], temp_c=temp_c, duty=0.4).fit for temp_c in (30, 110))
    observed = Observed([30, 110, 30], [10, 10, 20], off_hours=60)
    assert rate(name, EXAMPLE[name] | OBSERVING, observed).fit == approx(0.75 * cool + 0.25 * hot)


def test_hours_off_count_at_the_ratio_given_or_not_at_all():
    observed = Observed([25], [6], off_hours=18)
    found = rate("mil_217f", MOSFET, observed)
    assert found.fit == approx(660 / 4) and "off for 75%" in str(found.notes[0])
    found = rate("mil_217f", MOSFET, observed, off_ratio=0.1)
    assert found.fit == approx(660 * (0.25 + 0.075)) and not found.notes


# Examples and refusals


def test_the_example_has_a_part_for_each_handbook():
    assert set(EXAMPLE) == set(HANDBOOKS)
    parts = parts_of("handbooks")
    assert all(1 < rate_of(part).fit < 1e4 for part in parts.values())
    temp_c = np.loadtxt(EXAMPLES / "bench.csv", delimiter=",", skiprows=3, usecols=1)
    expected = 660 * np.exp(1925 * (1 / 298 - 1 / (temp_c + 273))).mean()
    assert rate_of(parts["switch"]).fit == approx(expected)


@pytest.mark.parametrize("name", [name for name in HANDBOOKS if name != "mil_217f_count"])
def test_a_temperature_is_given_exactly_once(name):
    with pytest.raises(ConfigError, match=f"{name}.temp_c is missing"):
        rate(name, EXAMPLE[name], temp_c=None)
    with pytest.raises(ConfigError, match=f"{name}.temp_c is given, and so are observed"):
        rate(name, EXAMPLE[name], Observed([50], [1]), temp_c=50)


@pytest.mark.parametrize(
    ("name", "changes", "words"),
    [
        ("mil_217f", {"temp_c": 341}, "temp_c is 341, outside"),
        ("mil_217f", {"temp_c": nan}, "temp_c is nan"),
        ("mil_217f", {"temp_c": 60, "rated_w": 0.3}, "rated_w is 0.3, outside"),
        ("mil_217f", {"temp_c": 60, "quality": "commercial"}, "quality is 'commercial'; choose"),
        ("mil_217f", {"temp_c": 60, "voltage_ratio": 0.5}, "voltage_ratio is not a known key"),
        ("mil_217f_count", {"part": "fast-recovery-diode"}, "base_fit is missing; sources give"),
        ("mil_217f_count", {"temp_c": 60}, "temp_c is not a known key"),
        ("mil_217f_count", {"generic_fit": 5}, "generic_fit is given, and so is part"),
        ("iec_61709", {"c3": None}, "c3 is missing"),
        ("iec_61709", {"a": 0.9}, "ea2_ev is missing"),
        ("iec_61709", {"ea2_ev": 0.9}, "a is missing"),
        ("iec_61709", {"voltage_ratio": 90}, "voltage_ratio is 90, outside"),
        ("telcordia", {"stress_ratio": 0.7}, "stress_m is missing"),
        ("telcordia", {"stress_ratio": 0.7, "stress_m": 0.024}, "stress_m is 0.024, outside"),
        ("plus_217", {"cycles_per_year": None}, "cycles_per_year is missing"),
        ("plus_217", {"off_c": None}, "off_c is missing"),
        ("fides", {"cycles": None}, "cycles is missing, and none were observed"),
        ("fides", {"cycles": [{"swing_k": 9}]}, r"cycles\[1\].peak_c is missing"),
        ("fides", {"cycles": [{}] * 101}, "cycles lists more than 100"),
        ("fides", {"humidity_percent": None, "off_c": None}, "humidity_percent is missing"),
        ("fides", {"humidity_percent": 0.7}, "humidity_percent is 0.7, outside"),
    ],
)
def test_a_bad_table_is_refused_by_key(name, changes, words):
    with pytest.raises(ConfigError, match=f"{name}.{words}"):
        rate(name, EXAMPLE[name], **changes)


def test_a_duty_beside_observed_hours_and_an_unknown_handbook_are_refused():
    with pytest.raises(ConfigError, match="duty is given, but the observed"):
        rate("mil_217f", MOSFET, Observed([50], [1]), duty=0.5)
    with pytest.raises(InputError, match="unknown handbook 'sn_29500'; choose from mil_217f"):
        rate("sn_29500", {})


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (([50, 60], [1]), "hours has 1 values, not 2"),
        (([330], [1]), "temp_c has 330"),
        (([nan], [1]), "temp_c has nan"),
        (([50], [-1]), "hours has -1"),
        (([50], [1], -1), "off_hours has -1"),
        (([[50]], [[1]]), "one dimension"),
        (([], [], 5), "no time was observed"),
    ],
)
def test_bad_arrays_are_refused(arguments, words):
    with pytest.raises(InputError, match=words):
        Observed(*arguments)
