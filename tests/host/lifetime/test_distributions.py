import math

import numpy as np
import pytest
from scipy import stats

import wearline as wl
from wearline.lifetime.distributions import Aged, Life, Sampled, Scaled, parse_life, read_life
from wearline_edge.settings import ConfigError, SettingsTable

TWINS = {
    "exponential:mean=8": stats.expon(scale=8),
    "weibull:shape=4.6,scale=13.78": stats.weibull_min(4.6, scale=13.78),
    "weibull:shape=0.6,scale=3,location=2": stats.weibull_min(0.6, 2, 3),
    "normal:mean=50,deviation=4": stats.norm(50, 4),
    "lognormal:median=9,sigma=0.7": stats.lognorm(0.7, scale=9),
    "extreme-value:location=90,scale=2,kind=smallest": stats.gumbel_l(90, 2),
    "extreme-value:location=20,scale=2,kind=largest": stats.gumbel_r(20, 2),
    "uniform:low=2,high=7": stats.uniform(2, 5),
    "triangular:low=2,mode=3,high=7": stats.triang(0.2, 2, 5),
    "triangular:low=2,mode=2,high=7": stats.triang(0, 2, 5),
    "triangular:low=2,mode=7,high=7": stats.triang(1, 2, 5),
}
FRACTIONS = np.array([1e-4, 0.1, 0.5, 0.77, 0.999])


class Bare(Life):
    """A life with nothing but what a subclass must give."""

    def __init__(self, cdf):
        self._cdf = cdf

    def _failed(self, times):
        return self._cdf(times)

    def _quantile(self, fraction):
        return self._solve(fraction, 1.0)


def assert_agree(life, twin, rel):
    times = twin.ppf(FRACTIONS)
    assert life.unreliability(times) == pytest.approx(FRACTIONS, rel=rel)
    assert life.reliability(times) == pytest.approx(1 - FRACTIONS, rel=rel)
    assert life.quantiles(FRACTIONS) == pytest.approx(times, rel=rel)
    assert life.b_life(10) == pytest.approx(times[1], rel=rel)
    assert life.density(times[1:]) == pytest.approx(twin.pdf(times[1:]), rel=rel)
    assert life.hazard(times[3]) == pytest.approx(twin.pdf(times[3]) / 0.23, rel=rel)
    assert life.mean == pytest.approx(twin.mean(), rel=rel)
    assert life.relative_variance == pytest.approx(twin.var() / twin.mean() ** 2, rel=rel)
    assert stats.kstest(life.draw(2000, np.random.default_rng(1)), twin.cdf).pvalue > 0.01


@pytest.mark.parametrize("text", TWINS)
def test_each_family_agrees_with_scipy(text):
    life = parse_life(text)
    assert_agree(life, TWINS[text], 1e-8)
    assert life.unreliability([-1, 0, 1e300, math.inf]) == pytest.approx([0, 0, 1, 1])
    assert life.density([-1, 1e300]) == pytest.approx([0, 0])


@pytest.mark.parametrize("text", list(TWINS)[1:9:2])
def test_the_numerical_defaults_agree_with_scipy(text):
    life, many = Bare(parse_life(text).unreliability), np.linspace(0.001, 0.999, 500)
    assert_agree(life, TWINS[text], 1e-5)
    assert life.quantiles(many) == pytest.approx(TWINS[text].ppf(many), rel=1e-4)


@pytest.mark.parametrize("text", [text for text in TWINS if "low" not in text])
def test_the_far_tail_keeps_its_digits(text):
    time = TWINS[text].isf(1e-100)
    assert parse_life(text).reliability(time) / 1e-100 == pytest.approx(1)


def test_probability_below_zero_has_failed_at_zero():
    life = wl.Normal(1, 1)
    assert life.unreliability([-0.1, 0]) == pytest.approx([0, stats.norm.cdf(-1)])
    assert life.b_life(10) == wl.series(life, wl.Exponential(1)).b_life(10) == 0
    assert life.mean == pytest.approx(stats.norm.cdf(1) + stats.norm.pdf(1))
    assert_agree(Aged(life, 0), stats.truncnorm(-1, math.inf, 1, 1), 1e-6)


def test_a_life_in_which_some_fail_at_once_and_some_never():
    life = Bare(lambda times: 0.1 - 0.5 * np.expm1(-times))
    assert life.mean == life.b_life(70) == math.inf
    fractions = np.linspace(0.105, 0.595, 99)
    found = life.quantiles([0.05, *fractions, 0.7])
    assert found == pytest.approx([0, *-np.log(1.2 - 2 * fractions), math.inf], rel=1e-3)


def test_a_hazard_that_would_be_rounding_error_is_not_a_number():
    life = Bare(wl.Exponential(2).unreliability)
    assert life.hazard([0, 5, 16]) == pytest.approx([2, 2, math.nan], rel=1e-4, nan_ok=True)


def test_an_exponential_forgets_any_age():
    assert_agree(Aged(wl.Exponential(0.5), 5000), stats.expon(scale=2), 1e-6)


def test_an_aged_weibull_matches_its_closed_form():
    left = 10 * (1.5**3 - math.log(0.9)) ** (1 / 3) - 15
    assert Aged(wl.Weibull(3, 10), 15).b_life(10) == pytest.approx(left)
    with pytest.raises(wl.InputError, match="nothing survives"):
        Aged(wl.Uniform(1, 2), 2)


def test_scaling_multiplies_times():
    assert_agree(Scaled(wl.Weibull(2, 3, 1), 4), stats.weibull_min(2, 4, 12), 1e-9)


def test_a_sample_has_the_density_and_mean_of_its_source():
    twin = stats.norm(50, 4)
    life = Sampled(twin.rvs(100_000, random_state=1))
    assert life.density([46, 50, 99]) == pytest.approx(twin.pdf([46, 50, 99]), rel=0.1)
    assert (life.mean, life.relative_variance) == pytest.approx((50, 0.08**2), rel=0.01)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("gamma:shape=2", "choose from exponential"),
        ("weibull", "shape is missing"),
        ("weibull:2,3", "KEY=VALUE"),
        ("weibull:shape=2,shape=3,scale=1", "each key once"),
        ("weibull:shape=2,scale=3,locaton=1", "locaton is not a known key"),
        ("weibull:shape=nan,scale=3", "shape is nan"),
        ("normal:mean=2,deviation=0", "deviation must be positive"),
        ("normal:mean=two,deviation=1", "mean must be a number"),
        ("exponential:rate=1,mean=1", "not both"),
        ("extreme-value:location=1,scale=1", "smallest, largest"),
        ("uniform:low=2,high=2", "above low"),
        ("triangular:low=1,mode=5,high=2", "mode is 5"),
    ],
)
def test_bad_text_is_refused_with_its_cause(text, cause):
    with pytest.raises(wl.InputError, match=cause):
        parse_life(text)


def test_a_table_names_its_key():
    assert read_life("exponential", SettingsTable({"rate": 2})) == wl.Exponential(2)
    with pytest.raises(ConfigError, match=r"fan\.scale must be positive"):
        read_life("weibull", SettingsTable({"shape": 2, "scale": -1}, "fan."))
