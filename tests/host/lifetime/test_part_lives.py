"""Parts in arrays give what each gives alone, and what the closed forms give."""

import numpy as np
import pytest
from scipy import optimize, stats

from support.reports import device, report
from wearline.errors import InputError
from wearline.fleet.totals import Totals, YearlyChances
from wearline.forecast.context import Context
from wearline.forecast.forecast import forecast
from wearline.kernels import hazards
from wearline.lifetime.calibration import Prior
from wearline.lifetime.model_error import ErrorDraws, ModelError, conditional
from wearline.lifetime.monte_carlo import MonteCarlo
from wearline.lifetime.part_life import PartLives, UncertainLife, Wearing, ln_b10_in_each_draw
from wearline.lifetime.scatter import sampled_scatter, weibull_scatter

AT_ONE = -np.log(0.85)
NO_ERROR = ErrorDraws.known(ModelError())


def lognormal_scatter(sigma):
    return sampled_scatter(stats.lognorm(sigma).ppf((np.arange(100_000) + 0.5) / 100_000))


@pytest.mark.parametrize("damage_draws", [1, 40])
def test_the_kernels_equal_their_twins(damage_draws):
    random = np.random.default_rng(0)
    tables = np.array([weibull_scatter(3, 0.15).table, lognormal_scatter(0.3).table])
    ln_damage = random.standard_cauchy((2, 50, damage_draws))
    ln_damage[:, :4, 0] = 0, np.inf, -np.inf, 1e9
    arguments = tables, ln_damage, random.normal(size=(2, 40)), 10 ** random.uniform(-3, 1, (2, 40))
    read, inverse = hazards.ln_hazards_at, hazards.places_at
    assert read.compiled(*arguments) == pytest.approx(read.twin(*arguments), abs=1e-9)
    wanted = np.hstack([10 * random.standard_cauchy((2, 500)), [[-np.inf, np.inf]] * 2])
    assert inverse.compiled(tables, wanted) == pytest.approx(inverse.twin(tables, wanted))


def test_a_lognormal_sample_keeps_both_tails():
    ln_damage = 0.3 * np.linspace(-5, 30, 200)
    found = lognormal_scatter(0.3).hazard(ln_damage, 0.0, 1.0)
    assert found == pytest.approx(-stats.norm(0, 0.3).logsf(ln_damage), rel=0.03)


def test_parts_in_arrays_have_the_hazards_of_each_alone():
    parts = Wearing(weibull_scatter(2, 0.1), 0.0, 0.02), Wearing(lognormal_scatter(0.2), 0.7, 0.3)
    lives, years = [UncertainLife(part, Prior().draws) for part in parts], np.array([0.1, 3, 80])
    together = PartLives.of(lives).hazards(years[:, np.newaxis])
    assert together == pytest.approx(np.array([life.hazards(years).T for life in lives]))


@pytest.mark.parametrize("shapes", [(3, 4), (0.3, 40), (0.15, 3)])
def test_b10_in_series_holds_for_very_unlike_scatters(shapes):
    rates = 1e-7, 0.05

    def excess(ln_years):
        each = [(r * np.exp(ln_years)) ** shape for r, shape in zip(rates, shapes, strict=True)]
        return 6 * AT_ONE * sum(each) + np.log(0.9)

    parts = [
        (Wearing(weibull_scatter(shape, 0.15), 0.0, rate), 6, NO_ERROR)
        for rate, shape in zip(rates, shapes, strict=True)
    ]
    assert ln_b10_in_each_draw(parts) == pytest.approx(optimize.brentq(excess, -60, 9), abs=0.02)


@pytest.mark.parametrize("damage", [1e-60, 1e-3, 1e11])
@pytest.mark.parametrize("model_error", [1, 10, 1e6])
def test_a_converter_never_outlives_its_weakest_part(damage, model_error):
    faint = device(damage, "T2", 1e-7, count=96, swing_k=1e-4)
    counted = report(device(damage / 2, years=1e-7, count=3), faint)
    result = forecast(counted, MonteCarlo(model_error=model_error))[0]
    for name in ("b10_years", "remaining_b50_years"):
        shortest = min(getattr(each, name) for each in result.devices)
        assert 0 < getattr(result.converter, name) < 1.05 * shortest


def test_a_scatter_beyond_any_meaning_is_refused_in_plain_words():
    with pytest.raises(InputError, match=r"beyond any meaning at a swing of 0\.0001 K"):
        forecast(report(device(0.1, swing_k=1e-4)), MonteCarlo(variation=0.3))


def test_an_uncertain_pace_widens_a_fleets_interval_though_the_model_is_right():
    counted, widths = report(device(0.1, years=0.2, count=6)), []
    for spread in (0.0, 0.5):
        result, curves = forecast(
            counted, MonteCarlo(model_error=1), context=Context(spread=spread)
        )
        totals = Totals()
        totals.add(YearlyChances.of(result, curves.devices), 1000)
        widths.append(np.ptp(totals.years()[0].failures_90))
    assert widths[1] > 5 * widths[0]


@pytest.mark.parametrize("edge", [-1.0, 0.03, 0.8])
def test_survival_that_cuts_the_prior_off_sharply_keeps_the_lower_tail(edge):
    def ln_likelihood(scores):
        return -np.exp(np.minimum((edge - scores) / 0.015, 500))

    fine = np.linspace(-2, 6, 400_001)
    below = np.cumsum(np.exp(ln_likelihood(fine)) * stats.norm.pdf(fine))
    levels = np.array([[-3.0, -2.0, 0.0]])
    found = conditional(ln_likelihood, levels).scores
    assert np.interp(found, fine, below / below[-1]) == pytest.approx(
        stats.norm.cdf(levels), rel=0.1
    )
