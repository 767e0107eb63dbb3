"""Each life model against its printed formula or its source's figures."""

import math

import pytest

import wearline as wl
from support import EXAMPLES
from wearline.wear.catalogue import CATALOGUE
from wearline_edge.wear.laws import NAMES
from wearline_edge.wear.models import find_model

EV = 8.617333262e-5
STRAIN = "strain=0.004,at_swing_k=60"
CIPS = 9.3e14 * 60**-4.416 * math.exp(1285 / 323.15) * 10**-0.716 * 12**-0.761 * 300**-0.5
CASES = [
    ("skim63", (70, 117.5, 1), 4.346e5),
    ("lesit", (50, 80, 1), 5.37e5),
    ("coffin-manson", (50, 20, 1), 5.37e5),
    ("coffin-manson:a=1e14,alpha=5", (50, 80, 1), 1e14 / 50**5),
    (
        "coffin-manson-arrhenius:a=640,alpha=5,activation_ev=0.8084",
        (50, 80, 1),
        640 / 50**5 * math.exp(78_000 / 8.314462 / 353.15),
    ),
    ("cips08:bond_a=10,class_v=1200,wire_um=300", (60, 80, 3), CIPS * 3**-0.463),
    ("cips08:bond_a=10,class_v=1200,wire_um=300", (60, 80, 900), CIPS * 15**-0.463),
    (
        "norris-landzberg:cycles=2e4,swing_k=80,max_c=125,t_on_s=60",
        (40, 60, 480),
        2e4 * 2**1.9 * (1 / 8) ** (1 / 3) * math.exp(1414 * (1 / 353.15 - 1 / 398.15)),
    ),
    (f"strain:{STRAIN},c1=3,c2=2", (30, 80, 1), 3 / 0.002**2),
    (f"solder-strain:{STRAIN},length=5,a=2,b=2", (30, 80, 1), 5 / (2 * 0.002**2)),
    ("basquin:stress=100,at_swing_k=60,c1=1e16,c2=5", (30, 80, 1), 1e16 / 50**5),
    ("energy:energy=2,at_swing_k=60,swing_exponent=2,failure_energy=1e6", (30, 80, 1), 2e6),
    (
        f"paris:{STRAIN},c1=4,c2=-2,c3=0.5,c4=2,length=3",
        (30, 80, 1),
        4 / 0.002**2 + 3 / (0.5 * 0.002**2),
    ),
    ("semikron-baseplate:factor=0.5", (60, 70, 2), 877_689 / 2),
]


@pytest.mark.parametrize(("name", "stress", "cycles"), CASES)
def test_each_law_on_host_and_agent(name, stress, cycles):
    assert wl.life_model(name).cycles_to_failure(*stress) == pytest.approx(cycles, rel=3e-3)
    assert math.exp(find_model(name).ln_cycles(*stress)) == pytest.approx(cycles, rel=3e-3)


def test_skim63_has_its_own_factor_for_diodes():
    model = wl.life_model("skim63", "diode")
    assert model.cycles_to_failure(70, 117.5, 1) == pytest.approx(0.6204 * 4.346e5, rel=1e-3)


def test_a_vendors_curve_passes_through_its_points_and_is_straight_between_and_beyond():
    model = wl.life_model(
        "curve",
        max_c=[125, 125, 150, 150],
        swing_k=[40, 90, 40, 90],
        cycles=[4e6, 1e5, 1e6, 2.5e4],
        failed_fraction=0.05,
    )
    between_c = 2 / (1 / 398.15 + 1 / 423.15) - 273.15
    swing, peak = [40, 90, 60, 135, 40], [125, 150, 125, 125, between_c]
    mean = [t - s / 2 for s, t in zip(swing, peak, strict=True)]
    assert model.cycles_to_failure(swing, mean, 1) == pytest.approx(
        [4e6, 2.5e4, 4e11**0.5, 1e5 / 40**0.5, 2e6]
    )
    assert list(model.is_tested([60, 135], 100, 1)) == [True, False]


def test_a_model_file_and_its_line_of_text_are_one_model():
    model = wl.life_model(EXAMPLES / "models/vendor-curve.toml")
    assert wl.life_model(model.name).cycles_to_failure(50, 90, 3) == model.cycles_to_failure(
        50, 90, 3
    )
    assert model.failed_fraction == 0.05


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("cips08", "bond_a is missing"),
        ("cips08:bond_a=10,class_v=12,wire_um=300", "class_v is 12.0, outside"),
        ("lesit:alpha=5", "alpha is not a known key"),
        ("coffin-manson-arrhenius:a=640,alpha=5,activation_ev=78", "activation_ev"),
        ("coffin-manson:a=1,alpha=5", "check their units"),
        ("curve:swing_k=40/90,cycles=1e5/1e6,failed_fraction=0.1", "cycles must fall"),
        ("skim63:factor=2,factor=3", "given twice"),
    ],
)
def test_wrong_constants_are_named(name, words):
    with pytest.raises(wl.InputError, match=words):
        wl.life_model(name)


def test_every_law_is_listed_with_its_source(wearline):
    assert sorted(entry.name for entry in CATALOGUE) == sorted(NAMES)
    listed = wearline("models", "--swing", 70, "--mean", 117.5, "--t-on", 1, "--json").json
    by_name = {model["name"]: model for model in listed["models"]}
    assert all(model["source"] for model in by_name.values())
    assert by_name["skim63"]["cycles_to_failure"] == pytest.approx(4.346e5, rel=1e-3)
    assert by_name["cips08"]["tested"]["swing_k"] == [43, 130]
    assert by_name["cips08"]["cycles_to_failure"] is None


@pytest.mark.parametrize("key", ["max_c", "mean_c"])
@pytest.mark.parametrize("hot_cycles", [[8e6, 2e5], [1e6, 2e5]])
def test_curves_that_improve_with_heat_are_refused(key, hot_cycles):
    points = {key: [100, 100, 125, 125], "swing_k": [40, 90] * 2, "cycles": [4e6, 1e5, *hot_cycles]}
    with pytest.raises(ValueError, match=f"cycles must not rise with {key}"):
        wl.life_model("curve", failed_fraction=0.05, **points)


def test_a_constant_given_with_a_model_file_takes_the_place_of_the_files():
    model = wl.life_model(EXAMPLES / "models/vendor-curve.toml", failed_fraction=0.1)
    assert model.failed_fraction == 0.1
