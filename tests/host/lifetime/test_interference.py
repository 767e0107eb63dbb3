import math
from itertools import combinations

import numpy as np
import pytest
from scipy import special, stats

import wearline as wl


@pytest.mark.parametrize(
    ("stress", "strength", "expected"),
    [
        (wl.Normal(-40, 3), wl.Normal(-30, 4), stats.norm.sf(2)),
        (wl.Normal(0, 3), wl.Normal(175, 4), stats.norm.sf(35)),
        (wl.Normal(0, 1e-6), wl.Normal(9, 1), stats.norm.sf(9)),
        (wl.Normal(0, 1), wl.Normal(9, 1e-6), stats.norm.sf(9)),
        (wl.Lognormal(1, 0.3), wl.Lognormal(math.exp(5), 0.4), stats.norm.sf(10)),
        (wl.Exponential(1), wl.Exponential(1e-30), 1e-30),
        (wl.Weibull(20, 1), wl.Weibull(20, 100), 1e-40),
        (wl.Weibull(0.5, 1), wl.Weibull(0.5, 81), 0.1),
        (wl.Exponential(2), wl.Weibull(1, 0.5, 30), math.exp(-60) / 2),
        (wl.ExtremeValue(0, 2), wl.ExtremeValue(100, 2), special.expit(-50)),
        (wl.ExtremeValue(0, 2, True), wl.ExtremeValue(100, 2, True), special.expit(-50)),
        (wl.Uniform(0, 1), wl.Uniform(0.9999, 1.9999), 1e-8 / 2),
        (wl.Triangular(0, 0.3, 1), wl.Uniform(0, 1), 1.3 / 3),
        (wl.Uniform(0, 1), wl.Triangular(1, 2, 3), 0),
    ],
)
def test_closed_forms(stress, strength, expected):
    assert wl.interference(stress, strength) == pytest.approx(expected, rel=1e-8, abs=0)
    assert wl.interference(strength, stress) == pytest.approx(1 - expected)


def test_every_pair_of_families_agrees_with_a_simulation():
    random, n = np.random.default_rng(0), 100_000
    drawn = {
        wl.Exponential(0.5): random.exponential(2, n),
        wl.Weibull(0.7, 2, 1): 1 + 2 * random.weibull(0.7, n),
        wl.Normal(1, 3): random.normal(1, 3, n),
        wl.Lognormal(1, 0.8): random.lognormal(0, 0.8, n),
        wl.ExtremeValue(0, 2, largest=True): random.gumbel(0, 2, n),
        wl.ExtremeValue(3, 1): 3 - random.gumbel(0, 1, n),
        wl.Uniform(-1, 4): random.uniform(-1, 4, n),
        wl.Triangular(-2, 3, 4): random.triangular(-2, 3, 4, n),
    }
    for a, b in combinations(drawn, 2):
        simulated = np.mean(drawn[a] > drawn[b])
        assert wl.interference(a, b) == pytest.approx(simulated, abs=4 * math.sqrt(0.25 / n))


def test_what_a_float_cannot_resolve_is_refused():
    with pytest.raises(wl.InputError, match="resolve"):
        wl.interference(wl.Weibull(0.05, 1, 5), wl.Weibull(0.05, 2, 5))


def test_the_command(wearline):
    flags = "margin", "--stress", "normal:mean=50,deviation=3", "--strength"
    result = wearline(*flags, "normal:mean=90,deviation=4", "--json").json
    assert result["failure_probability"] / stats.norm.sf(8) == pytest.approx(1)
    assert (result["safety_margin"], result["reliability"]) == pytest.approx((8, 1))
    assert f"{stats.norm.sf(8):.6g}" in wearline(*flags, "normal:mean=90,deviation=4").words
    assert "--strength: 'weibull:shape=2': scale" in wearline(*flags, "weibull:shape=2", code=2).err
