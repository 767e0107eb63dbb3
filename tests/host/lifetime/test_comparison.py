import math
from itertools import combinations

import numpy as np
import pytest
from scipy import optimize, stats

from support import EXAMPLES, shared
from support.browser import browser_page
from wearline.errors import InputError
from wearline.lifetime.candidates import CANDIDATES
from wearline.lifetime.comparison import compare
from wearline.lifetime.life_data import LifeData
from wearline.lifetime.plotting_positions import median_ranks

DROP = stats.chi2.ppf(0.9, 1) / 2
LIVES = np.sort(stats.weibull_min(2.5, 5, 10).rvs(40, random_state=4))
FAILED, RUNNING = LIVES[:32], np.append([4.0, 9.0], np.full(8, LIVES[32]))


def life_data(failed, running=()):
    pairs = (np.unique(np.array(x, dtype=float), return_counts=True) for x in (failed, running))
    return LifeData(*(np.array(x, dtype=float) for pair in pairs for x in pair))


def fit(name, failed=FAILED, running=RUNNING):
    return CANDIDATES[name](life_data(failed, running), DROP)


def log_likelihood(law, *parameters):
    return law.logpdf(FAILED, *parameters).sum() + law.logsf(RUNNING, *parameters).sum()


@pytest.mark.parametrize(
    ("name", "law", "guess", "held"),
    [
        ("exponential", stats.expon, (), {"floc": 0}),
        ("weibull", stats.weibull_min, (), {"floc": 0}),
        ("weibull-3", stats.weibull_min, (2.5,), {"loc": 5, "scale": 10}),
        ("normal", stats.norm, (), {}),
        ("lognormal", stats.lognorm, (), {"floc": 0}),
        ("smallest-extreme-value", stats.gumbel_l, (), {}),
        ("largest-extreme-value", stats.gumbel_r, (), {}),
        ("uniform", stats.uniform, (), {"floc": FAILED[0], "scale": 20}),
    ],
)
def test_each_fit_equals_scipys(name, law, guess, held):
    with np.errstate(invalid="ignore"):
        theirs = law.fit(stats.CensoredData(FAILED, right=RUNNING), *guess, **held)
    life = fit(name).life
    assert life.quantiles([0.1, 0.9]) == pytest.approx(law.ppf([0.1, 0.9], *theirs), rel=2e-3)
    ours = life_data(FAILED, RUNNING).log_likelihood(life)
    assert ours == pytest.approx(log_likelihood(law, *theirs), abs=1e-3)


def test_the_triangular_is_at_a_peak_no_lower_than_scipys():
    life, data = fit("triangular").life, stats.CensoredData(FAILED, right=RUNNING)
    width = life.high - life.low
    ours = (life.mode - life.low) / width, life.low, width
    for mode, low, width in (ours, (0.4, 5, 20)):
        theirs = stats.triang.fit(data, mode, loc=low, scale=width)
        assert log_likelihood(stats.triang, *ours) > log_likelihood(stats.triang, *theirs) - 1e-4


Z10 = -math.log(0.9)
THROUGH_B10 = {
    "weibull": lambda b10, k: (stats.weibull_min, k, 0, b10 / Z10 ** (1 / k)),
    "normal": lambda b10, s: (stats.norm, b10 - s * stats.norm.ppf(0.1), s),
    "lognormal": lambda b10, s: (stats.lognorm, s, 0, b10 / stats.lognorm.ppf(0.1, s)),
    "smallest-extreme-value": lambda b10, s: (stats.gumbel_l, b10 - s * math.log(Z10), s),
    "largest-extreme-value": lambda b10, s: (stats.gumbel_r, b10 + s * math.log(math.log(10)), s),
}


@pytest.mark.parametrize("name", THROUGH_B10)
def test_at_a_bound_on_b10_the_profile_likelihood_has_dropped_by_chi_squared(name):
    def profile(b10):
        return -optimize.minimize_scalar(
            lambda width: -log_likelihood(*THROUGH_B10[name](b10, width)), bounds=(0.1, 10)
        ).fun

    found = fit(name)
    low, high = found.region.quantile_bounds(0.1)
    b10 = found.life.b_life(10)
    assert low < b10 < high
    assert [profile(low), profile(high)] == pytest.approx([profile(b10) - DROP] * 2, abs=1e-3)


def test_the_three_parameter_weibulls_bounds_are_those_of_its_profile():
    def profile(b10):
        def cost(x):
            scale = (b10 - x[1]) / Z10 ** (1 / x[0])
            return -log_likelihood(stats.weibull_min, x[0], x[1], scale)

        limits = [(1, 20), (0, min(b10, FAILED[0]) - 1e-6)]
        return -optimize.minimize(cost, [2, 5], bounds=limits, method="Nelder-Mead").fun

    found = fit("weibull-3")
    level = profile(found.life.b_life(10)) - DROP
    assert [*map(profile, found.region.quantile_bounds(0.1))] == pytest.approx(
        [level] * 2, abs=0.02
    )


def test_bounds_on_parameters_match_closed_forms():
    def drop(ratio, n):
        return n * (ratio - 1 - math.log(ratio))

    mean = (FAILED.sum() + RUNNING.sum()) / 32
    bounds = fit("exponential").region.parameter_bounds()["mean"]
    assert [drop(mean / bound, 32) for bound in bounds] == pytest.approx([DROP] * 2, rel=1e-4)

    bounds = fit("normal", LIVES, ()).region.parameter_bounds()
    reach = LIVES.std() * math.sqrt(math.expm1(2 * DROP / 40))
    assert bounds["mean"] == pytest.approx(LIVES.mean() + np.array([-reach, reach]), rel=1e-5)
    drops = [drop(LIVES.var() / bound**2, 20) for bound in bounds["deviation"]]
    assert drops == pytest.approx([DROP] * 2, rel=1e-4)


def test_the_heat_exchangers_of_relialearnr(wearline, write):
    # Its guide to the lognormal, computed there with WeibullR, whose search stops a little short.
    rows = [f"{t},failed,1" for t in (1020, 1250, 1280, 1610, 2070, 2700, 3440, 4020, 4140, 5880)]
    path = write("\n".join(["time,status,count", *rows, "6000,running,4"]))
    result = wearline("fit", path, "--distribution", "lognormal", "--json").json
    found = math.log(result["median"]), result["sigma"], result["log_likelihood"]
    assert found == pytest.approx((8.174399, 0.845412, -93.847686), rel=1e-3)
    assert result["aicc"] == pytest.approx(2 * 93.847686 + 4 + 12 / 11)
    assert "shape" not in result
    weibull = next(each for each in result["comparison"] if each["distribution"] == "weibull")
    found = weibull["scale"], weibull["shape"], weibull["log_likelihood"]
    assert found == pytest.approx((4929.339207, 1.439966, -94.668430), rel=1e-3)
    assert {"lognormal", "weibull"} <= set(result["supported"])
    assert "cannot tell" in result["verdict"]


def test_the_bearing_cage_has_no_three_parameter_fit(wearline):
    path = shared("life_bearingcage.csv")
    assert "without limit" in wearline("fit", path, "--distribution", "weibull-3", code=2).err


@pytest.mark.parametrize(
    ("name", "failed", "running", "cause"),
    [
        ("weibull-3", [1, 1.1, 2, 9, 80], [], "grows without limit"),
        ("weibull-3", [1, 2], [3], "three different times"),
        ("weibull-3", stats.gumbel_l(9).ppf(np.arange(1, 30) / 30), [], "two-parameter"),
        ("normal", [5, 5], [3], "no finite maximum"),
        ("triangular", [6, 8, 9, 9.5], [10] * 50, "past its mode"),
    ],
)
def test_a_fit_that_does_not_exist_says_why(name, failed, running, cause):
    with pytest.raises(InputError, match=cause):
        fit(name, failed, running)


def test_many_lives_are_merged_and_their_source_wins():
    lives = stats.lognorm(0.5, scale=7).rvs(20_000, random_state=0)
    comparison = compare(life_data(lives), 0.9)
    (best,) = comparison.supported
    exact = {"median": stats.gmean(lives), "sigma": np.log(lives).std()}
    assert comparison.merged and best.fit.parameters == pytest.approx(exact, rel=1e-5)


def test_one_failure_names_no_winner(wearline, write):
    path = write("time,status\n5,failed\n3,running\n8,running\n10,running\n")
    assert "too few to compare" in wearline("fit", path).words


def test_a_held_shape_is_no_free_parameter(wearline):
    result = wearline("fit", EXAMPLES / "lives.csv", "--shape", 1, "--json").json
    exponential = next(x for x in result["comparison"] if x["distribution"] == "exponential")
    assert result["aicc"] == pytest.approx(exponential["aicc"])
    assert "shape" not in result["bounds"]


def test_adjusted_ranks_follow_johnsons_recursion():
    # Of five units the second and fourth survive: ranks 1, 1 + 5 / 4 and 2.25 + 3.75 / 2.
    ranks = np.array([1, 2.25, 4.125])
    expected = stats.beta.median(ranks, 6 - ranks)
    assert median_ranks(life_data([1, 3, 5], [1, 4])) == pytest.approx(expected)
    assert median_ranks(life_data([1, 2, 2, 2, 3]))[1] == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (("--distribution", "gamma"), "choose from"),
        (("--distribution", "normal", "--shape", 2), "--shape goes with"),
        (("--confidence", 90), "a fraction"),
        (("--report", "lives.csv"), ".html"),
    ],
)
def test_bad_flags_are_refused(wearline, flags, cause):
    assert cause in wearline("fit", EXAMPLES / "lives.csv", *flags, code=2).err


def test_the_probability_plot_fits_a_phone(wearline, write, tmp_path):
    data = write((EXAMPLES / "lives.csv").read_text(), "<img src=x>.csv")
    wearline("fit", data, "--report", tmp_path / "fit.html")
    with browser_page() as page:
        page.goto((tmp_path / "fit.html").as_uri())
        page.wait_for_selector(".scatterlayer .point")
        assert page.locator(".scatterlayer .point").count() == 5
        assert page.inner_text("h1") == data.name
        assert page.evaluate("document.documentElement.scrollWidth") <= 390
        boxes = page.locator(".xtick text, .ytick text, .xtitle, .legendtext").evaluate_all(
            "labels => labels.map(label => label.getBoundingClientRect().toJSON())"
        )
    assert len(boxes) > 10
    for a, b in combinations(boxes, 2):
        beside = a["right"] <= b["left"] or b["right"] <= a["left"]
        assert beside or a["bottom"] <= b["top"] or b["bottom"] <= a["top"]
