"""Interval-censored, left-censored and late-entry lives, against SciPy and lifelines."""

import math

import lifelines
import numpy as np
import pytest
from scipy import optimize, stats

import wearline as wl
from support import EXAMPLES
from support.browser import browser_page
from wearline.lifetime.candidates import CANDIDATES
from wearline.lifetime.comparison import compare
from wearline.lifetime.life_data import LifeData
from wearline.lifetime.plotting_positions import plotting_positions

INF = math.inf
DROP = stats.chi2.ppf(0.9, 1) / 2


def sample(size, seed, late=False, inspected=True):
    """Lower ends, upper ends and entries of Weibull lives, with every kind of row."""
    random = np.random.default_rng(seed)
    lives, entry = 10 * random.weibull(2.5, size), late * random.uniform(0, 8, size)
    lives, entry = lives[lives > entry], entry[lives > entry]
    phase = random.uniform(0, 4, len(lives))
    upper = phase + 4 * np.ceil((lives - phase) / 4)
    lower = np.maximum(upper - 4, entry)
    exact = random.random(len(lives)) < (0.3 if inspected else 1)
    lower, upper = np.where(exact, lives, lower), np.where(exact, lives, upper)
    last_look = np.where(exact, 12, phase + 12)
    running = lives > last_look
    return np.where(running, last_look, lower), np.where(running, INF, upper), entry


def life_data(lower, upper, entry=0.0, counts=1.0):
    columns = np.broadcast_arrays(lower, upper, counts, entry)
    return LifeData.from_rows(*(np.array(column, dtype=float) for column in columns))


def log_likelihood(law, parameters, lower, upper, entry):
    def above(ages):
        return np.where(ages > 0, law.sf(ages, *parameters), 1.0)

    with np.errstate(all="ignore"):
        chances = np.where(lower == upper, law.pdf(lower, *parameters), above(lower) - above(upper))
        return np.nan_to_num(
            np.log(chances / above(entry)).sum(), nan=-1e99, posinf=-1e99, neginf=-1e99
        )


LAWS = {
    "exponential": (stats.expon, lambda x: (0, *x), [10]),
    "weibull": (stats.weibull_min, lambda x: (x[0], 0, x[1]), [2, 10]),
    "normal": (stats.norm, tuple, [9, 4]),
    "lognormal": (stats.lognorm, lambda x: (x[0], 0, x[1]), [0.5, 9]),
    "smallest-extreme-value": (stats.gumbel_l, tuple, [10, 4]),
    "largest-extreme-value": (stats.gumbel_r, tuple, [7, 4]),
    "uniform": (stats.uniform, tuple, [0, 18]),
    "triangular": (stats.triang, tuple, [0.5, -1, 20]),
    "weibull-3": (stats.weibull_min, tuple, [2, 2, 10]),
}


@pytest.mark.parametrize("name", list(LAWS)[:6])
def test_censored_fits_equal_scipys(name):
    lower, upper, _ = sample(80, 3)
    data = stats.CensoredData.interval_censored(np.where(lower > 0, lower, -INF), upper)
    law, parameters, _ = LAWS[name]
    with np.errstate(divide="ignore"):
        theirs = law.fit(data, **({} if parameters is tuple else {"floc": 0}))
    life = CANDIDATES[name](life_data(lower, upper), DROP).life
    assert (lower == 0).any()
    assert life.quantiles([0.1, 0.9]) == pytest.approx(law.ppf([0.1, 0.9], *theirs), rel=1e-3)


@pytest.mark.parametrize("name", LAWS)
def test_mixed_fits_with_entry_maximise_the_likelihood_as_written_out(name):
    lower, upper, entry = sample(150, 4, late=True)
    rows = (lower + 3, upper + 3, entry + 3) if name == "weibull-3" else (lower, upper, entry)
    rows[2][:60] = 0
    law, parameters, guess = LAWS[name]
    theirs = optimize.minimize(
        lambda x: -log_likelihood(law, parameters(x), *rows), guess, method="Nelder-Mead"
    )
    data = life_data(*rows)
    life = CANDIDATES[name](data, DROP).life
    assert data.log_likelihood(life) == pytest.approx(-theirs.fun, abs=0.02)
    assert life.b_life(50) == pytest.approx(law.median(*parameters(theirs.x)), rel=5e-3)


def test_the_weibull_and_its_errors_equal_those_of_lifelines():
    lower, upper, entry = sample(120, 3, late=True)
    counts = np.arange(len(lower)) % 3 + 1
    theirs = lifelines.WeibullFitter().fit_interval_censoring(
        lower, upper, entry=entry, weights=counts
    )
    exact, running = lower == upper, upper == INF
    within = ~exact & ~running
    ours = wl.fit_weibull(
        lower[exact],
        lower[running],
        failure_counts=counts[exact],
        survivor_counts=counts[running],
        intervals=np.column_stack([lower, upper])[within],
        interval_counts=counts[within],
        entry=np.concatenate([entry[exact], entry[running], entry[within]]),
    )
    assert (ours.scale, ours.shape) == pytest.approx((theirs.lambda_, theirs.rho_), rel=1e-4)
    assert ours.log_likelihood == pytest.approx(theirs.log_likelihood_, abs=1e-4)
    errors = [
        math.log(high / low) / 2 / stats.norm.ppf(0.95) * math.sqrt(low * high)
        for low, high in (ours.scale_90, ours.shape_90)
    ]
    assert errors == pytest.approx(theirs.summary["se(coef)"].to_numpy(), rel=1e-3)


Z10 = -math.log(0.9)
THROUGH_B10 = {
    "weibull": lambda b10, k: (k, 0, b10 / Z10 ** (1 / k)),
    "lognormal": lambda b10, s: (s, 0, b10 / stats.lognorm.ppf(0.1, s)),
    "normal": lambda b10, s: (b10 - s * stats.norm.ppf(0.1), s),
}


@pytest.mark.parametrize("name", THROUGH_B10)
@pytest.mark.parametrize(("size", "late"), [(20, False), (40, True), (400, True)])
def test_at_a_bound_on_b10_the_profile_likelihood_has_dropped_by_chi_squared(name, size, late):
    rows = sample(size, 4, late)

    def profile(b10):
        def cost(width):
            return -log_likelihood(LAWS[name][0], THROUGH_B10[name](b10, width), *rows)

        return -optimize.minimize_scalar(cost, bounds=(0.15, 8)).fun

    found = CANDIDATES[name](life_data(*rows), DROP)
    level = profile(found.life.b_life(10)) - DROP
    low, high = found.region.quantile_bounds(0.1)
    assert profile(high) == pytest.approx(level, abs=5e-3)
    assert profile(low) == pytest.approx(level, abs=5e-3) or (low == 0 and profile(0) > level)


def test_a_region_that_reaches_a_shape_of_0_gives_no_lower_limit():
    times, entry, counts = np.array([52, 70, 88, 100]), 40, np.array([1, 1, 1, 12])
    data = life_data(times, [*times[:3], INF], entry, counts)
    found = compare(data, 0.9).candidates["weibull"]
    # As the shape falls to 0 the hazard becomes c / t, whose likelihood has a closed form.
    c = 3 / (counts @ np.log(times / entry))
    assert np.log(c / times[:3]).sum() - 3 > found.log_likelihood - DROP
    assert found.bounds["shape"][0] == found.bounds["b10"][0] == 0


def test_bounds_hold_their_estimates_when_intervals_reach_far_into_a_tail():
    data = life_data(
        [1, 1, 3, 7, 8, 9], [8, 11, 12, 14, 18, INF], [1, 1, 3, 7, 8, 2], [1, 3, 2, 2, 5, 2]
    )
    found = compare(data, 0.9).candidates["largest-extreme-value"]
    assert all(low < found.estimates[key] < high for key, (low, high) in found.bounds.items())


def test_a_held_shape_has_closed_forms():
    # One inspection finds 3 of 10 failed. Then exposure counts from each entry.
    fit = wl.fit_weibull(intervals=[(0, 5), (5, INF)], interval_counts=[3, 7], shape=2)
    assert fit.scale == pytest.approx(5 / math.sqrt(-math.log(0.7)))
    assert wl.fit_weibull([5], [6], entry=[3, 2], shape=2).scale == pytest.approx((16 + 32) ** 0.5)


def test_without_a_failure_only_the_time_since_entry_counts(wearline, write):
    expected = (20 * (5**3 - 4**3) / math.log(10)) ** (1 / 3)
    assert wl.weibull_scale_bound([5] * 20, 3, entry=4) == pytest.approx(expected)
    path = write("entry,time,status,count\n4,5,running,20\n")
    assert wearline("fit", path, "--shape", 3, "--json").json["scale_lower"] == pytest.approx(
        expected
    )


@pytest.mark.parametrize("unit", [1e-100, 1e100])
def test_the_unit_of_time_does_not_matter(unit):
    pairs = np.array([(0, 2), (2, 4), (4, 6), (5, 5), (6, INF)])
    entry = np.array([0, 1, 1, 3, 0])
    plain, scaled = (wl.fit_weibull(intervals=pairs * u, entry=entry * u) for u in (1, unit))
    assert (scaled.shape, scaled.scale / unit) == pytest.approx((plain.shape, plain.scale))


@pytest.mark.parametrize("width", [1e-4, 1e-7, 1e-12])
def test_narrow_intervals_are_exact_failures(width):
    times = np.array([3.0, 5, 6, 9])
    shape = stats.weibull_min.fit(times, floc=0)[0]
    fit = wl.fit_weibull(intervals=np.column_stack([times, times * (1 + width)]))
    assert fit.shape == pytest.approx(shape, rel=1e-4)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"intervals": [(0, 5), (5, INF)]}, "no finite maximum; give a shape"),
        ({"intervals": [(0, 5), (5, 9)]}, "no finite maximum"),
        ({"intervals": [(1, 5), (2, 9)], "survivors": [3]}, "no finite maximum"),
        ({"intervals": [(0, 5), (0, 9)]}, "no finite maximum"),
        ({"intervals": [(0, 5), (0, 9)], "shape": 2}, "no unit was seen to survive"),
        # Fewer are found failed at the later inspection.
        ({"intervals": [(0, 5), (0, 5), (0, 9)], "survivors": [5, 9, 9]}, "no finite maximum"),
        # The hazard falls faster than any Weibull's.
        ({"failures": [10.1, 10.2], "survivors": [90] * 9, "entry": 10}, "no finite maximum"),
        ({"intervals": [(5, INF)]}, "no failure"),
        ({"intervals": [(5, 3)]}, "start <= end"),
        ({"intervals": [(None, 3)]}, "open start as 0"),
        ({"intervals": [1, 2, 3]}, "pairs"),
        ({"intervals": [(1, 2)], "interval_counts": [1, 2]}, "one count"),
        ({"failures": [3, 4], "entry": 3}, "before its unit's time"),
        ({"failures": [3, 4], "survivors": [5], "entry": [1, 2]}, "one for each"),
    ],
)
def test_data_that_determine_no_fit_are_refused(arguments, cause):
    with pytest.raises(wl.InputError, match=cause):
        wl.fit_weibull(**arguments)


def test_a_law_whose_ends_the_data_do_not_place_has_no_fit():
    # Two inspections give two fractions, which are too few for three parameters.
    data = life_data([0, 4, 8], [4, 8, INF], counts=[5, 12, 9])
    assert {"triangular", "weibull-3"} <= set(compare(data, 0.9).without_fit)


def test_many_intervals_are_merged_with_little_error():
    lower, upper, entry = sample(6000, 5, late=True)
    data = life_data(lower, upper, entry)
    exact = lifelines.WeibullFitter().fit_interval_censoring(lower, upper, entry=entry)
    merged = CANDIDATES["weibull"](data.merged(), DROP).life
    assert (merged.shape, merged.scale) == pytest.approx((2.5, 10), rel=0.04)  # the true values
    assert len(data.merged().ends) < len(data.ends)
    assert (merged.scale, merged.shape) == pytest.approx((exact.lambda_, exact.rho_), rel=1e-3)


def test_positions_with_entry_are_kaplan_meiers():
    lower, upper, entry = sample(60, 6, late=True, inspected=False)
    life = wl.Weibull(2.5, 10)
    ours = plotting_positions(life_data(lower, upper, entry), life)
    curve = lifelines.KaplanMeierFitter().fit(lower, upper < INF, entry=entry)
    middles = (curve.predict(ours.times) + curve.predict(ours.times - 1e-9).to_numpy()) / 2
    assert ours.times == pytest.approx(np.sort(upper[upper < INF]))
    assert ours.fractions == pytest.approx(1 - life.reliability(entry.min()) * middles.to_numpy())


def test_positions_start_again_from_the_fit_after_ages_that_nobody_watched():
    life = wl.Weibull(2, 10)
    ours = plotting_positions(life_data([1, 6, 7], [1, 6, INF], [0, 5, 5]), life)
    assert ours.fractions == pytest.approx([0.5, 1 - 0.75 * math.exp(-0.25)])


def test_turnbulls_positions_match_closed_forms():
    life = wl.Weibull(2, 10)
    # Single inspections: the shares found failed, pooled where they fall (1/4, 3/4, 2/4).
    data = life_data([0, 0, 0, 1, 2, 3], [1, 2, 3, INF, INF, INF], counts=[1, 3, 2, 3, 1, 2])
    ours = plotting_positions(data, life)
    assert [*ours.times, *ours.fractions] == pytest.approx([1, 2, 1 / 4, 5 / 8], abs=1e-5)
    # A life table: 2 of 10 fail, then 3 of the 8 left and 4 entrants.
    data = life_data([0, 1, 2, 1, 2], [1, 2, INF, 2, INF], [0, 0, 0, 1, 1], [2, 2, 6, 1, 3])
    assert plotting_positions(data, life).fractions == pytest.approx([0.2, 1 - 0.8 * 9 / 12])


def test_the_example_is_plotted_by_turnbulls_estimate(wearline, tmp_path):
    words = wearline("fit", EXAMPLES / "inspections.csv", "--report", tmp_path / "fit.html").words
    assert "32 failed (30 within an interval, 1 before the first inspection), 48 running" in words
    with browser_page() as page:
        page.goto((tmp_path / "fit.html").as_uri())
        page.wait_for_selector(".scatterlayer .point")
        assert page.locator(".scatterlayer .point").count() == 5
        assert "Turnbull" in page.inner_text("body")
        assert "20 entered late" in page.inner_text("body")
