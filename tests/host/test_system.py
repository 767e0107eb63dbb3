"""Sangwongwanich and Blaabjerg 2022, doi:10.1109/APEC43599.2022.9773367, and closed forms."""

import numpy as np
import pytest
from scipy import integrate, stats

import wearline as wl
from wearline.lifetime.distributions import Sampled
from wearline.system.markov import StageChain, Stages, stages_for
from wearline.system.redundancy import Position, simulate_spare_leg

HEALTHY, DEGRADED = wl.Weibull(shape=4.6, scale=13.78), wl.Weibull(shape=1.6, scale=2.84)
PAPERS_STAGES = Stages(16, 1.30), Stages(2, 0.95)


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
        (StageChain(PAPERS_STAGES[0]), (6.2932, 8.5656, 12.0523)),
        (StageChain(*PAPERS_STAGES), (7.6783, 10.2468, 14.1403)),
        (wl.fault_tolerant(HEALTHY, DEGRADED, method="stages"), (8.0291, 10.7291, 14.8390)),
        (wl.fault_tolerant(HEALTHY, DEGRADED, method="exact"), (6.9172, 10.5660, 15.1880)),
    ],
)
def test_b_lives_of_the_published_case(life, expected):
    assert [life.b_life(percent) for percent in (1, 10, 50)] == pytest.approx(expected, abs=6e-5)


def test_the_papers_chain_has_nineteen_states():
    assert StageChain(*PAPERS_STAGES).states == 19


@pytest.mark.parametrize("method", ["exact", "stages"])
def test_two_exponential_sojourns_have_a_closed_form(method):
    life, t = (
        wl.fault_tolerant(wl.Weibull(1, 10), wl.Weibull(1, 0.01), method),
        np.array([0, 0.001, 0.1, 5, 90, 1e9]),
    )
    expected = 1 - (10 * np.exp(-t / 10) - 0.01 * np.exp(-t / 0.01)) / (10 - 0.01)
    assert life.unreliability(t) == pytest.approx(expected, rel=1e-6, abs=1e-12)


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
    with pytest.raises(wl.InputError, match="exact or stages"):
        wl.fault_tolerant(HEALTHY, DEGRADED, "markov")


def test_six_in_series_are_a_weibull_of_smaller_scale():
    assert wl.series(*[HEALTHY] * 6).b_life(10) == pytest.approx(8.4487 / 6 ** (1 / 4.6), abs=1e-4)


def simulate(life, wear=1.0, samples=40_000):
    part = Sampled(life.quantiles((np.arange(200_000) + 0.5) / 200_000))
    positions = [Position(i % 3, part, part) for i in range(6)]
    return simulate_spare_leg(positions, wear, samples, np.random.default_rng(0))


def test_memoryless_parts_give_the_two_state_markov_chain():
    first, second = simulate(wl.Weibull(1, 60), wear=2)
    assert (first.mean(), second.mean()) == pytest.approx((10, 5), rel=3 / np.sqrt(40_000))


def test_survivors_carry_their_damage():
    # No fault by t, or one at x after which four survivors last until t and two new parts t - x.
    part, t = stats.weibull_min(4.6, scale=20), 14.0
    one_fault = integrate.quad(
        lambda x: 6 * part.pdf(x) * part.sf(x) * part.sf(t) ** 4 * part.sf(t - x) ** 2, 0, t
    )[0]
    expected = 1 - part.sf(t) ** 6 - one_fault
    first, second = simulate(wl.Weibull(4.6, 20))
    assert np.mean(first + second < t) == pytest.approx(expected, abs=3 * np.sqrt(0.25 / 40_000))
    assert np.corrcoef(first, second)[0, 1] < -0.3  # an early first fault leaves more life after it
