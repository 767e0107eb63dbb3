"""The published cases: Sangwongwanich and Blaabjerg 2022, doi:10.1109/APEC43599.2022.9773367, and
Alemi Rostami and Kerdarshad 2023. Figures that they do not print were computed with SciPy.
"""

import numpy as np
import pytest
from scipy import integrate, stats

import wearline as wl
from support import EXAMPLES
from wearline.system.markov.phases import stages_for

HEALTHY, DEGRADED = wl.Weibull(shape=4.6, scale=13.78), wl.Weibull(shape=1.6, scale=2.84)
SYSTEMS = EXAMPLES / "systems"


@pytest.mark.parametrize(
    ("life", "q", "p", "count"), [(HEALTHY, 16.372, 1.3003, 16), (DEGRADED, 2.442, 0.9591, 2)]
)
def test_stage_counts_match_the_published_case(life, q, p, count):
    assert 1 / life.relative_variance == pytest.approx(q, abs=5e-4)
    assert 1 / life.relative_variance / life.mean == pytest.approx(p, abs=5e-5)
    assert stages_for(life).count == count


@pytest.mark.parametrize(
    ("life", "expected"),
    [
        (HEALTHY, (5.0692, 8.4487, 12.7247)),
        (wl.fault_tolerant(HEALTHY, DEGRADED, method="stages"), (8.0291, 10.7291, 14.8390)),
        (wl.fault_tolerant(HEALTHY, DEGRADED, method="exact"), (6.9172, 10.5660, 15.1880)),
    ],
)
def test_b_lives_of_the_published_case(life, expected):
    assert [life.b_life(percent) for percent in (1, 10, 50)] == pytest.approx(expected, abs=6e-5)


def test_one_command_gives_the_papers_own_stages_and_each_methods_error(wearline):
    result = wearline("system", SYSTEMS / "stages.toml", "--json").json
    lives = {
        each["name"]: [each[b] for b in ("b1", "b10", "b50")] for each in result["alternatives"]
    }
    assert lives["paper"] == pytest.approx((7.6783, 10.2468, 14.1403), abs=6e-5)
    assert lives["paper-no-spare"] == pytest.approx((6.2932, 8.5656, 12.0523), abs=6e-5)
    assert lives["paper-no-spare"][0] / lives["no-spare"][0] == pytest.approx(1.24, abs=0.005)
    assert result["b10"] / lives["no-spare"][1] == pytest.approx(1.25, abs=0.005)  # its gain
    _, stages, fitted = result["chains"][0]["methods"]
    assert (stages["states"], stages["b1"]) == (19, pytest.approx(8.0291, abs=6e-5))
    assert (fitted["b1"], fitted["b10"]) == pytest.approx((6.9172, 10.5660), rel=0.002)
    assert "8.0291 (+16.1%)" in wearline("system", SYSTEMS / "stages.toml").out


@pytest.mark.parametrize(
    "life", [HEALTHY, DEGRADED, wl.Weibull(0.6, 50), wl.Lognormal(10, 0.5), wl.Weibull(8, 3)]
)
def test_a_phase_type_fit_keeps_b1_and_b10_within_two_percent(life):
    fitted = wl.fault_tolerant(life, wl.Exponential(1e9), "phase-type")
    for percent in (1, 10, 50):
        assert fitted.b_life(percent) == pytest.approx(life.b_life(percent), rel=0.02)


def test_the_h_bridges_chain(wearline):
    result = wearline("system", SYSTEMS / "h-bridge-chain.toml", "--json").json
    assert result["mttf"] == pytest.approx(140_392, abs=0.5)
    assert result["reliability"] == pytest.approx(0.68721, abs=5e-6)


@pytest.mark.parametrize(
    ("name", "mttf_h", "gain"),
    [("npc", 50_036, 23.26), ("flying-capacitor", 42_245, 21.24), ("h-bridge", 65_451, 24.88)],
)
def test_the_multilevel_inverters_and_their_gain_from_a_second(wearline, name, mttf_h, gain):
    pair = wearline("system", SYSTEMS / f"multilevel-{name}.toml", "--json").json
    (one,) = pair["alternatives"]
    assert one["mttf"] == pytest.approx(mttf_h, rel=4e-4)  # the paper rounds each rate
    assert 100 * (pair["reliability"] - one["reliability"]) == pytest.approx(gain, abs=0.01)


def test_taking_survivors_as_new_would_more_than_double_the_life(wearline):
    result = wearline("system", SYSTEMS / "spare-leg.toml", "--json").json
    plain, six = result["alternatives"][0]["b10"], wl.Weibull(4.6, 21.2 / 6 ** (1 / 4.6))
    assert plain == pytest.approx(13 / 6 ** (1 / 4.6), rel=1e-3)
    assert plain < result["b10"] < 2 * plain < wl.fault_tolerant(six, six).b_life(10)


@pytest.mark.parametrize("method", ["exact", "stages"])
def test_two_exponential_sojourns_have_a_closed_form(method):
    life, t = (
        wl.fault_tolerant(wl.Weibull(1, 10), wl.Weibull(1, 0.01), method),
        np.array([0, 0.001, 0.1, 5, 90, 1e9]),
    )
    expected = 1 - (10 * np.exp(-t / 10) - 0.01 * np.exp(-t / 0.01)) / (10 - 0.01)
    assert life.unreliability(t) == pytest.approx(expected, rel=2e-5, abs=1e-12)


@pytest.mark.parametrize(
    ("first", "second"), [((0.5, 3), (8, 2)), ((80, 10), (0.8, 100)), ((3, 1e4), (2, 1))]
)
def test_the_convolution_equals_adaptive_quadrature(first, second):
    t = wl.fault_tolerant(wl.Weibull(*first), wl.Weibull(*second)).b_life(10)
    a, b = (stats.weibull_min(shape, scale=scale) for shape, scale in (first, second))
    breaks = [
        x for x in (*a.ppf([0.01, 0.5, 0.99]), *(t - b.ppf([0.01, 0.5, 0.9999]))) if 0 < x < t
    ]
    failed = integrate.quad(lambda x: a.pdf(x) * b.cdf(t - x), 0, t, points=breaks, limit=200)[0]
    assert failed == pytest.approx(0.1, abs=1e-6)


def test_too_many_stages_and_unknown_methods_are_refused():
    with pytest.raises(wl.InputError, match="use the exact method"):
        wl.fault_tolerant(wl.Weibull(80, 10), DEGRADED, "stages")
    with pytest.raises(wl.InputError, match="exact, stages, phase-type"):
        wl.fault_tolerant(HEALTHY, DEGRADED, "markov")


def test_six_in_series_are_a_weibull_of_smaller_scale():
    assert wl.series(*[HEALTHY] * 6).b_life(10) == pytest.approx(8.4487 / 6 ** (1 / 4.6), abs=1e-4)
