import numpy as np
import pytest
from scipy import optimize, stats

import wearline as wl
from support import EXAMPLES, semikron_nf
from wearline.lifetime.regression import fit_law
from wearline.readers.datasets.cycling import CyclingTests

SWING, MEAN, T_ON = np.array(np.meshgrid([50, 70, 100], [60, 100], [1, 10])).reshape(3, -1)


def results(write, medians, each, stop=np.inf, seed=0):
    swing, mean, t_on, median = (np.repeat(x, each) for x in (SWING, MEAN, T_ON, medians))
    lives = median * np.random.default_rng(seed).weibull(5, len(median)) / np.log(2) ** 0.2
    cycles, failed = np.minimum(lives, stop), lives < stop
    rows = zip(swing, mean, t_on, cycles, np.where(failed, "failed", "running"), strict=True)
    text = "swing_k,mean_c,t_on_s,cycles,status\n" + "".join(
        ",".join(map(str, row)) + "\n" for row in rows
    )
    return write(text), (swing, mean, t_on, cycles, failed)


def law(swing, mean, t_on, ln_a=25, alpha=4.5, energy_ev=0.2, gamma=-0.3):
    return np.exp(ln_a + energy_ev / 8.617333262e-5 / (mean + 273.15)) / swing**alpha * t_on**gamma


def test_the_fit_is_the_maximum_of_scipys_censored_likelihood(wearline, write):
    path, (*stress, cycles, failed) = results(write, law(SWING, MEAN, T_ON), 8, stop=8e5)
    assert 0 < (~failed).sum() < 30

    def cost(x):
        life = stats.weibull_min(x[0], scale=law(*stress, *x[1:]) / np.log(2) ** (1 / x[0]))
        return -np.where(failed, life.logpdf(cycles), life.logsf(cycles)).sum()

    fit = wearline("fit-model", path, "--json").json
    keys = ("weibull_shape", "a", "alpha", "activation_ev", "t_on_exponent")
    ours = np.array([fit["constants"][key] for key in keys])
    ours[1] = np.log(ours[1])
    theirs = optimize.minimize(cost, [5, 25, 4.5, 0.2, -0.3], method="Nelder-Mead", tol=1e-4)
    assert cost(ours) <= theirs.fun + 1e-6
    assert ours == pytest.approx(theirs.x, rel=5e-3)
    assert fit["survivors"] == (~failed).sum()


def test_its_bounds_cover_the_truth_nine_times_in_ten(write):
    covered = []
    for seed in range(60):
        _, (*stress, cycles, failed) = results(write, law(SWING, MEAN, T_ON), 8, seed=seed)
        bounds = fit_law(CyclingTests(cycles, failed, *stress), {}).bounds_90
        truth = {"alpha": 4.5, "activation_ev": 0.2, "t_on_exponent": -0.3, "weibull_shape": 5}
        covered += [bounds[key][0] < value < bounds[key][1] for key, value in truth.items()]
    assert np.mean(covered) == pytest.approx(0.9, abs=3 * (0.09 / len(covered)) ** 0.5)


def test_a_published_model_can_be_scaled_and_its_file_used(wearline, write):
    published = np.vectorize(semikron_nf)(SWING, MEAN, T_ON)
    path, _ = results(write, 3 * published, 40)
    file = write(wearline("fit-model", path, "--model", "semikron-baseplate").out, "fit.toml")
    assert wl.life_model(file).cycles_to_failure(SWING, MEAN, T_ON) == pytest.approx(
        3 * published, rel=0.03
    )
    trace = write("t,tj\n" + "".join(f"{i},{50 + 60 * (i % 2)}\n" for i in range(99)), "tj.csv")
    part = wearline("assess", trace, "--tj", "tj", "--model", file, "--json").json["devices"][0]
    assert part["weibull"]["shape"] == pytest.approx(5, rel=0.12)
    assert part["b50_years"] == pytest.approx(1 / part["damage_per_year"], rel=0.02)


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("60,1e5\n60,2e5\n60,3e5\n60,4e5\n", "every test has the same swing"),
        ("60,1e5\n80,2e4\n", "failures at least"),
        ("40,16e4\n80,1e4\n" * 3, "no scatter"),
        ("60,1e5\n-80,2e4\n", "line 3: swing_k is -80"),
    ],
)
def test_results_that_cannot_be_fitted_say_why(wearline, write, rows, words):
    assert words in wearline("fit-model", write("swing_k,cycles\n" + rows), code=2).err


TESTS = EXAMPLES / "models/cycling.csv"


@pytest.mark.parametrize(
    ("header", "cells"),
    [("censored", "0 0"), ("result", "survived broke"), ("x", "0 1"), ("eol", "yes no")],
)
def test_survivors_under_another_header_are_not_taken_as_failures(wearline, write, header, cells):
    rows = "".join(f"60,1e5,{cell}\n" for cell in cells.split())
    error = wearline("fit-model", write(f"swing_k,cycles,{header}\n{rows}"), code=2).err
    assert f"column '{header}' seems to say which parts failed" in error


@pytest.mark.parametrize(
    "header", ["cycles (x1000)", "cycles [10^6]", "cycles_k", "Cycles (thousands)"]
)
def test_scaled_cycles_are_refused(wearline, write, header):
    assert "scaled" in wearline("fit-model", write(f"swing_k,{header}\n60,795\n"), code=2).err


def test_other_usual_headers_are_read_and_the_rest_are_named(wearline, write):
    def fit(headers):
        text = TESTS.read_text().replace("max_c,t_on_s", headers)
        return wearline("fit-model", write(text), "--json").json

    assert fit("Tmax,heating_s") == fit("max_c,t_on_s")
    notes = " ".join(fit("oven,pulse")["notes"])
    assert "not used: 'oven', 'pulse'" in notes and "no column mean_c" in notes
    assert "cannot show" not in notes


def test_a_model_with_constants_can_be_scaled_again_and_again(wearline, write):
    curve = EXAMPLES / "models/vendor-curve.toml"
    once = write(wearline("fit-model", TESTS, "--model", curve).out, "once.toml")
    twice = write(wearline("fit-model", TESTS, "--model", once).out, "twice.toml")
    first, second = (wl.life_model(file) for file in (once, twice))
    assert (first.failed_fraction, second.failed_fraction) == (0.5, 0.5)
    assert second.cycles_to_failure(60, 95, 2) == pytest.approx(first.cycles_to_failure(60, 95, 2))
    assert first.cycles_to_failure(60, 95, 2) == pytest.approx(7.5e5, rel=0.25)  # the file's lives


@pytest.mark.parametrize("held", ["alpha=-4", "t_on_exponent=0.3"])
def test_a_held_exponent_of_the_wrong_sign_is_told_so(wearline, held):
    error = wearline("fit-model", TESTS, "--hold", held, code=2).err
    assert "mind the signs" in error and "too little" not in error
