import math

import numpy as np
import pytest

import wearline as wl
from support import semikron_nf
from wearline_edge.wear.models import find_model


@pytest.mark.parametrize(
    ("name", "stress", "cycles", "tolerance"),
    [
        # The equation of Peyghami et al., doi:10.1109/ECCE.2019.8913144, evaluated apart.
        ("cips08-infineon", (40, 80, 1.5), 3.778283172e9, 1e-9),
        ("cips08-infineon", (80, 80, 10), 1.28284822e8, 1e-8),
        ("cips08-infineon", (29, 74.5, 0.1), 3.52264797e10, 1e-8),
        # AN 21-001 gives about 880,000 and 260,000 for these.
        ("semikron-baseplate", (60, 70, 2), 877_689, 1e-6),
        ("semikron-baseplate", (60, 120, 2), 262_107, 2e-6),
    ],
)
def test_reference_values_on_host_and_agent(name, stress, cycles, tolerance):
    assert wl.life_model(name).cycles_to_failure(*stress) == pytest.approx(cycles, rel=tolerance)
    assert math.exp(find_model(name).ln_cycles(*stress)) == pytest.approx(cycles, rel=tolerance)


def test_the_default_follows_the_printed_formula_for_arrays():
    swing, t_on = np.array([5, 25, 60, 120.0]), np.array([0.01, 0.5, 30, 36_000])
    expected = [semikron_nf(s, 70, t) for s, t in zip(swing, t_on, strict=True)]
    assert wl.life_model().cycles_to_failure(swing, 70, t_on) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("name", "a0", "t0", "ea", "c", "g"),
    [
        ("semikron-no-baseplate", 2.9e9, 40, 4.5e-20, 0.38, -0.7),
        ("semikron-sintered", 2.05e11, 38, 2.54e-20, 1.44, -1.21),
    ],
)
def test_the_other_parameter_sets(name, a0, t0, ea, c, g):
    b = math.exp(-(50 - t0) / 17)
    expected = (
        a0 * 60**b * 50 ** (-4.3 - b) * math.exp(ea / 1.38e-23 / 353.15) * (c + 9**g) / (c + 2**g)
    )
    assert wl.life_model(name).cycles_to_failure(50, 80, 9) == pytest.approx(expected)


def test_heating_time_is_clamped():
    cips = wl.life_model("cips08-infineon").cycles_to_failure
    assert cips(29, 74.5, 0.01) == pytest.approx(3.52264797e10)
    assert cips(40, 80, 3600) == pytest.approx(3.778283172e9 * 40**-0.3)


def test_a_diode_lasts_less_and_no_swing_lasts_forever():
    assert wl.life_model(kind="diode").cycles_to_failure(60, 70, 2) == pytest.approx(0.65 * 877_689)
    assert wl.life_model().cycles_to_failure(0, 70, 2) == math.inf


def test_the_tested_range():
    tested = wl.life_model().is_tested([60, 20, 60, 60], [70, 70, 130, 70], [2, 2, 2, 61])
    assert list(tested) == [True, False, False, False]


def test_unknown_names_list_the_known():
    with pytest.raises(wl.InputError, match="semikron-baseplate"):
        wl.life_model("semikron")
    with pytest.raises(wl.InputError, match="zero or more"):
        wl.life_model().cycles_to_failure(-1, 70, 2)
