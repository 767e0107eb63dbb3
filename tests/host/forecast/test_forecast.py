import numpy as np
import pytest
from scipy import stats

import wearline as wl
from support.reports import YEAR_S, device, report
from wearline.fleet.ranking import rank
from wearline.fleet.totals import Tally, Totals, YearlyChances
from wearline.forecast.forecast import forecast
from wearline.lifetime.distributions import Sampled
from wearline.lifetime.monte_carlo import MonteCarlo, wear_factors

PAPERS = MonteCarlo(model_error=1)


def predict(*devices, settings=PAPERS, **fields):
    return forecast(report(*devices, **fields), settings)[0]


def sampled_lives(reading):
    """The years that each of the Monte Carlo's parts lasts."""
    (checked,) = report(reading).devices
    return wl.incremental_lives(
        checked.damage * wear_factors(checked, "semikron-baseplate", PAPERS)
    )


def test_the_worked_example_of_incremental_damage():
    # Sangwongwanich and Blaabjerg 2021, doi:10.1109/TPEL.2020.3044438
    rates = [0.05, 0.05, 0.10, 0.10, 0.10, 0.20, 0.20, 0.25, 0.30, 0.40]
    lives = wl.incremental_lives(rates, whole_periods=True)
    assert list(lives) == [20, 20, 10, 10, 10, 5, 5, 4, 4, 3]
    assert Sampled(lives).b_life(10) == 3
    assert wl.incremental_lives([0.3, 0.1, 0.1], [0, 0.75, 2]) == pytest.approx([10 / 3, 2.5, 0])
    assert wl.incremental_lives([0.1], [0.7], whole_periods=True) == [3]


def test_the_scatter_is_that_of_first_order_error_propagation():
    swing, mean, t_on, low_k = 60, 70, 6, 273.15 + 40
    sensitivities = [
        1,  # A
        4.416 * np.log(swing),
        1290 / low_k,
        0.3 * np.log(t_on / 1.5),
        -4.416 + 1290 * swing / 2 / low_k**2,
        1290 * mean / low_k**2,
        0.3,
    ]
    (reading,) = report(device(0.1, swing_k=swing, mean_c=mean, t_on_s=t_on)).devices
    factors = wear_factors(reading, "cips08-infineon", MonteCarlo())
    assert len(factors) == 10_000
    assert np.log(factors).std() == pytest.approx(
        0.05 / 3 * np.linalg.norm(sensitivities), rel=3 / np.sqrt(20_000)
    )


@pytest.mark.parametrize(
    ("model", "percent"), [("semikron-baseplate", 15), ("cips08-infineon", 50)]
)
def test_lives_are_anchored_where_the_published_curve_stands(model, percent):
    _, curves = forecast(report(device(0.05), model=model), MonteCarlo())
    assert curves.devices[0].typical.b_life(percent) == pytest.approx(20, rel=1e-3)


def test_the_fitted_weibull_equals_scipy_and_stands_beside_the_quantiles():
    part, lives = predict(device(0.05)).devices[0], sampled_lives(device(0.05))
    shape, _, scale = stats.weibull_min.fit(lives, floc=0)
    assert (part.weibull.shape, part.weibull.scale_years) == pytest.approx((shape, scale), rel=1e-4)
    assert [part.b1_years, part.b10_years, part.b50_years] == pytest.approx(
        np.percentile(lives, [1, 10, 50]), rel=2e-3
    )


def test_the_seed_fixes_the_result():
    assert predict(device(0.05)) == predict(device(0.05))
    assert (
        predict(device(0.05), settings=MonteCarlo(seed=1, model_error=1)).converter
        != predict(device(0.05)).converter
    )


def test_remaining_life_is_conditional_on_survival():
    part = predict(device(0.05, prior_age_years=24)).devices[0]
    lives = sampled_lives(device(0.05))
    left = lives[lives > 25] - 25
    assert part.life_used == pytest.approx(1.25)
    assert part.remaining_b50_years == pytest.approx(np.median(left), rel=0.01)
    assert part.risk_next_year == pytest.approx(np.mean(left <= 1), abs=3e-3)


def test_a_part_that_outlived_every_sample_still_gets_a_finite_answer():
    part = predict(device(50.0)).devices[0]
    assert part.status == "past its B50"
    assert 0 < part.remaining_b10_years < part.remaining_b50_years < 0.1


def test_the_risk_does_not_jump_where_the_samples_run_out():
    risks = [
        predict(device(0.05, prior_age_years=age)).devices[0].risk_next_year
        for age in range(40, 100, 4)
    ]
    assert max(risks) < 1.3 * min(risks)


def test_missing_time_scales_damage_up_and_sleep_does_not():
    half = {"observed_s": YEAR_S / 2}
    assert predict(device(0.01, **half)).devices[0].damage_per_year == pytest.approx(0.02)
    assert predict(device(0.01, **half)).devices[0].life_used == pytest.approx(0.02)
    asleep = predict(device(0.01, asleep_s=YEAR_S / 2, **half))
    assert (asleep.devices[0].damage_per_year, asleep.coverage) == pytest.approx((0.01, 1))


def test_declared_damage_replaces_the_estimate_for_the_years_before():
    assert predict(device(0.01, prior_age_years=10, prior_damage=0.5)).devices[
        0
    ].life_used == pytest.approx(0.51)


@pytest.mark.parametrize(
    ("reading", "status"),
    [
        (device(0.0), "no damage"),
        (device(0.0, years=0), "no data"),
        (device(1e-60), "not life-limiting"),
        (device(1e-300), "no damage"),
    ],
)
def test_no_forecast_holds_infinity_or_nan(reading, status):
    result = predict(reading)
    assert result.converter.status == result.devices[0].status == status
    assert "Infinity" not in result.model_dump_json() and "NaN" not in result.model_dump_json()


def test_the_converter_is_the_series_of_all_its_parts():
    result = predict(device(0.05, count=6), device(0.04, "D1", count=6))
    b10 = result.converter.b10_years
    lives = [sampled_lives(device(rate)) for rate in (0.05, 0.04)]
    before, after = (np.prod([np.mean(x > k * b10) for x in lives]) ** 6 for k in (0.99, 1.01))
    assert before > 0.9 > after
    assert result.converter.limiting_device == "T1"


def test_a_spare_leg_adds_life_but_far_less_than_a_second_converter():
    plain = predict(device(0.05, count=6), topology="three-phase").converter
    redundant = predict(device(0.05, count=6), topology="phase-redundant").converter
    assert redundant.series == plain.series and redundant.spare_leg == plain.spare_leg
    assert redundant.b10_years == redundant.spare_leg.simulation.b10_years
    assert 1.1 < redundant.b10_years / plain.b10_years < 1.4
    assert redundant.stopped_by_year[14] < redundant.faulted_by_year[14]
    for approximation in (redundant.spare_leg.exact, redundant.spare_leg.stages):
        assert approximation.b50_years == pytest.approx(
            redundant.spare_leg.simulation.b50_years, rel=0.05
        )


def test_doubts_are_spelt_out():
    dead = device(0.0, "T2", observed_s=0.0)
    notes = " ".join(predict(device(0.01, years=0.2, peak_c=160), dead, max_tj_c=150).notes)
    assert "above its max_tj_c" in notes and "Provisional" in notes and "observed for T2" in notes


def test_the_fleet_is_ranked_by_risk_then_by_damage():
    fleet = {
        "idle": predict(device(0.0)),
        "easy": predict(device(1e-5)),
        "less easy": predict(device(2e-5)),
        "hard but new": predict(device(0.1)),
        "old": predict(device(0.05, prior_age_years=20)),
    }
    assert rank(fleet) == ["old", "hard but new", "less easy", "easy", "idle"]


def test_failures_per_year_of_like_converters_are_binomial():
    (one, curves), totals = forecast(report(device(0.05, prior_age_years=20)), PAPERS), Totals()
    for _ in range(500):
        totals.add(YearlyChances.of(one, curves.devices))
    first, risk = totals.years()[0], one.converter.risk_next_year
    assert first.expected_failures == pytest.approx(500 * risk)
    assert first.failures_90[1] == stats.binom.ppf(0.95, 500, risk)


@pytest.mark.parametrize("converters", [0, 1, 3, 40])
def test_the_interval_for_unlike_converters_equals_scipy(converters):
    risks, tally = np.random.default_rng(0).uniform(0, 0.6, converters), Tally(1)
    for risk in risks:
        tally.add(np.array([[risk]]))
    expected = stats.poisson_binom(risks).ppf([0.05, 0.95]) if converters else [0, 0]
    assert [tally.quantile(0.05)[0], tally.quantile(0.95)[0]] == list(expected)
