import math

import numpy as np
import pytest
from scipy import stats

from support import EXAMPLES
from support.reports import device, report
from wearline.errors import InputError
from wearline.lifetime.monte_carlo import MonteCarlo, wear_factors
from wearline.lifetime.tolerances import constant_names, parse_tolerance
from wearline.wear.models import model_named
from wearline_edge.wear.laws import NAMES

CHIP = report(device(0.05)).devices[0]
POWER_LAW = "coffin-manson:a=1e14,alpha=5"
FIXED = "all=normal:width=0"


def factors(*tolerances, model=POWER_LAW, reading=CHIP):
    return wear_factors(reading, model, MonteCarlo(tolerances=tolerances))


@pytest.mark.parametrize(
    ("family", "deviation", "skewness"),
    [
        ("normal:width=0.09", 0.03, 0),
        ("lognormal:width=0.9", 0.3, 3 * 0.3 + 0.3**3),
        ("exponential:width=0.09", 0.03, 2),
        ("weibull:width=0.09,shape=2", 0.03, stats.rayleigh.stats(moments="s")),
        (f"weibull:width={3 * stats.weibull_min.std(5) / math.gamma(1.2)}", 0.229053, -0.25411),
        ("extreme-value:width=0.09,kind=largest", 0.03, stats.gumbel_r.stats(moments="s")),
        ("extreme-value:width=0.09,kind=smallest", 0.03, stats.gumbel_l.stats(moments="s")),
        ("uniform:width=0.09", 0.09 / math.sqrt(3), 0),
        ("triangular", 0.05 / math.sqrt(6), 0),
    ],
)
def test_each_family_keeps_the_mean_and_has_its_stated_width(family, deviation, skewness):
    normals = stats.norm.ppf((np.arange(100_000) + 0.5) / 100_000)
    drawn = parse_tolerance(f"all={family}", 0.05).factors(normals)
    assert (drawn.mean(), drawn.std()) == pytest.approx((1, deviation), rel=1e-3)
    assert stats.skew(drawn) == pytest.approx(skewness, abs=0.01)


def test_the_default_is_normal_with_five_percent_as_three_deviations():
    z = np.random.default_rng(0).standard_normal((7, 10_000))
    swing, a, alpha = np.array([[60], [1e14], [5]]) * (1 + 0.05 / 3 * z[[0, 3, 4]])
    ln_lives = np.log(a * swing**-alpha)
    expected = np.exp(np.median(ln_lives) - ln_lives)
    assert factors() == pytest.approx(expected, rel=1e-10)
    assert factors("all=normal") == pytest.approx(expected, rel=1e-10)


def test_a_uniform_swing_alone_gives_the_closed_form():
    wear = factors("swing_k=uniform:width=0.2", "stress=normal", FIXED)
    assert np.quantile(wear, [0, 0.9, 1]) == pytest.approx(
        np.array([0.8, 1.16, 1.2]) ** 5, rel=0.03
    )


def test_a_named_constant_is_the_one_that_varies():
    assert np.ptp(np.log(factors(FIXED, "alpha=uniform:width=0.1"))) == pytest.approx(
        math.log(60), rel=1e-3
    )
    law = {"life_h": 5e3, "life_at_c": 105, "doubling_k": 10, "voltage_exponent": 3}
    ageing = {"ageing": law | {"failed_fraction": 0.1}, "voltage_ratio": 0.8}
    bank = report(device(0.05, kind="electrolytic", **ageing)).devices[0]
    wear = factors(FIXED, "life_h=lognormal:width=1.5", reading=bank)
    assert np.log(wear).std() == pytest.approx(math.sqrt(math.log(1.25)), rel=0.03)


@pytest.mark.parametrize("name", NAMES)
def test_every_model_names_its_constants(name):
    names = constant_names(name)
    assert names and len(set(names)) == len(names)
    if name.startswith(("semikron", "skim63", "cips08-", "lesit")):
        assert len(names) == np.count_nonzero(model_named(name).constants)


@pytest.mark.parametrize(
    ("tolerances", "cause"),
    [
        (["swing=uniform"], "no such quantity"),
        (["uniform"], "NAME=FAMILY"),
        (["all=uniform:with=0.1"], "with is not a known key"),
        (["all=uniform:width=10"], "outside 0 to 3"),
        (["all=normal:width=0.9"], "pass through 0"),
        (["all=uniform", "all=normal"], "once for each"),
        ([FIXED], "no scatter"),
    ],
)
def test_bad_tolerances_are_refused(tolerances, cause):
    with pytest.raises(InputError, match=cause):
        factors(*tolerances)


def test_a_result_states_its_convention(wearline):
    flags = "--tolerance", "swing_k=uniform:width=0.3", "--tolerance", "b1=normal"
    command = "assess", EXAMPLES / "bench.csv", "--tj", "T1", "--json"
    default, result = wearline(*command).json, wearline(*command, *flags).json
    assert "swing_k: uniform, with 30 % as its limits" in result["monte_carlo"]
    assert "5 % as three standard deviations" in result["monte_carlo"]
    assert "b1 is no constant of this model" in result["monte_carlo"]
    assert result["converter"]["b1_years"] < default["converter"]["b1_years"]
    assert "take no tolerance" in MonteCarlo().describe("lesit:weibull_shape=4")
