"""Drift detection, the time to a threshold, `wearline drift`, and a fleet's precursors."""

import numpy as np
import pytest
from scipy import stats
from scipy.io import loadmat
from scipy.signal import lfilter

from support import EXAMPLES, shared
from support.precursors import drifting_history
from support.reports import device, payload, report
from wearline import InputError, Weibull, series
from wearline.fleet.history.precursors import drifts
from wearline.lifetime.degradation import processes
from wearline.lifetime.degradation.detection import FALSE_ALARMS, chance_of_rise, is_drifting
from wearline.lifetime.degradation.path import Path
from wearline.lifetime.degradation.prediction import DEFAULT_METHOD, METHODS, as_peer, time_left
from wearline.schema.reports import Report, parse_message


@pytest.mark.parametrize(("count", "memory"), [(8, 0), (60, 0), (500, 0.9)])
def test_false_alarms_keep_to_the_stated_rate(count, memory):
    noises = lfilter([1], [1, -memory], np.random.default_rng(0).normal(size=(3000, count + 50)))
    times = np.arange(count, dtype=float)
    alarms = sum(chance_of_rise(Path(times, noise[50:])) < FALSE_ALARMS for noise in noises)
    assert alarms <= stats.binom.ppf(0.99, 3000, FALSE_ALARMS)


def test_a_ramp_and_a_late_step_are_drift_but_a_wild_reading_and_a_trifle_are_not():
    times, noise = np.arange(100.0), np.random.default_rng(0).normal(0, 0.02, 100)
    assert is_drifting(Path(times, noise + times / 300))
    assert is_drifting(Path(times, noise + 0.4 * (times > 96)))
    assert not is_drifting(Path(times, noise + 3 * (times == 99)))
    assert not is_drifting(Path(times, times / 1000))
    assert not is_drifting(Path(times, noise - times / 100))


@pytest.mark.parametrize("method", METHODS)
def test_an_exact_line_gives_its_crossing(method):
    times = np.arange(0, 61.0)
    life = time_left(Path(times + 500, times / 100), method)
    assert life.b_life(50) == pytest.approx(40, rel=0.01)
    assert time_left(Path(times, times / 100), method, waited=10).mean == pytest.approx(
        30, rel=0.02
    )
    assert time_left(Path(times, times / 50), method).unreliability(0.001) == 1
    assert time_left(Path(times, -times / 100), method).b_life(50) > 1000


def test_the_line_gives_students_prediction_interval():
    times = np.arange(12.0)
    worn = times / 20 + np.random.default_rng(1).normal(0, 0.03, 12)
    fit, at = stats.linregress(times, worn), np.array([18.0, 20.0, 23.0])
    scatter = np.std(worn - fit.intercept - fit.slope * times, ddof=2)
    spread = np.hypot(scatter * np.sqrt(1 + 1 / 12), fit.stderr * (at - times.mean()))
    expected = stats.t.cdf((fit.intercept + fit.slope * at - 1) / spread, 10)
    found = time_left(Path(times, worn), "line").unreliability(at - 11)
    assert found == pytest.approx(expected, abs=0.03)


def simulate(method, random):
    """To time 6, in steps of a hundredth. On average it reaches the threshold at time 2."""
    times = np.arange(601) / 100
    scaled = np.diff((times / 2) ** 2)
    if method == "gamma":
        steps = random.gamma(200 * scaled, 1 / 200)
    elif method == "wiener":
        steps = random.normal(scaled, 0.05 * np.sqrt(scaled))
    else:
        steps = scaled + random.normal(0, 0.01, 600).cumsum() / 100
    return Path(times, np.r_[0, steps.cumsum()])


@pytest.mark.parametrize("method", ["wiener", "gamma", "gaussian-process"])
def test_each_process_covers_paths_of_its_own_kind_and_peers_narrow_it(method):
    random = np.random.default_rng(2)
    paths = [simulate(method, random) for _ in range(60)]
    seen = [Path(path.times[:141:10], path.worn[:141:10]) for path in paths]
    truth = np.array([path.times[np.argmax(path.worn >= 1)] - 1.4 for path in paths])
    low, middle, high = np.array(
        [time_left(p, method).quantiles([0.05, 0.5, 0.95]) for p in seen]
    ).T
    assert np.mean((low < truth) & (truth < high)) >= 0.8
    assert 0.3 < np.mean(truth < middle) < 0.7 and np.median(high - low) < 1
    peers = [as_peer(path.until(2), method) for path in paths[1:9]]
    young = Path(np.arange(4) / 10, np.array([0, 0.01, 0.005, 0.03]))
    alone, helped = (
        np.ptp(time_left(young, method, p).quantiles([0.05, 0.95])) for p in ([], peers)
    )
    assert helped < alone / 2


def test_the_passage_of_a_known_gamma_process_is_the_closed_form(monkeypatch):
    monkeypatch.setattr(processes, "POWERS", np.ones(1))
    monkeypatch.setattr(processes, "_SHAPES", np.array([400.0]))
    times = np.linspace(0, 1, 11)
    # Steps of 0.9 in all, with shape 400, leave the scale inverse gamma: the rise is beta prime.
    expected = stats.betaprime.sf(0.1 / 0.9, 400 * np.array([0.09, 0.11, 0.14]), 400)
    found = time_left(Path(times, 0.9 * times), "gamma").unreliability([0.09, 0.11, 0.14])
    assert found == pytest.approx(expected, abs=0.03)


def scores(wearline, *arguments):
    result = wearline("drift", *arguments, "--score", "--json").json
    return result, {(each["method"], each["with_peers"]): each for each in result["scores"]}


def test_the_lasers_unedited(wearline):
    file = shared("deg_gaaslaser.csv")
    units = wearline("drift", file, "--threshold", 10, "--json").json["units"]
    assert all(unit["detected"] for unit in units)
    assert [unit["unit"] for unit in units if unit["reached_at"]] == ["101.0", "106.0", "110.0"]
    result, by = scores(wearline, file, "--threshold", 6)
    assert result["scored_units"] == 15 and len(by) == 7
    assert by[DEFAULT_METHOD, False]["error"] < by["line", False]["error"] < 0.06
    assert by[DEFAULT_METHOD, False]["coverage_90"] >= 0.85 > by["line", False]["coverage_90"]


def test_the_mosfets_favour_the_default_among_units_on_their_own(wearline, write):
    data = loadmat(shared("deg_nasa_mosfet_RoIFor5Devs.mat"))
    rows = (
        f"{unit},{time},{value}\n"
        for unit in (9, 11, 12, 36, 38)
        for time, value in enumerate(data[f"dR_realPoint{unit}"][0])
    )
    result, by = scores(wearline, write("unit,time,value\n" + "".join(rows)), "--threshold", 0.05)
    assert next(s for s in result["scores"] if not s["with_peers"])["method"] == DEFAULT_METHOD
    assert result["scores"][0]["error"] < by["line", False]["error"] / 3


def test_a_falling_value_in_any_order_with_a_relative_threshold(wearline, write):
    rows = [f"C1;{t};{str(470 - 4.7 * t).replace('.', ',')}" for t in range(10, -1, -1)]
    file = write("\n".join(["Part;Years;µF", *rows, "C2;0;470", "C2;1;", "C2;2;469"]))
    done = wearline("drift", file, "--map", "unit=Part", "--threshold", "-20%", "--json")
    first, second = done.json["units"]
    assert first["left"] == pytest.approx(10, rel=0.01) and not second["detected"]
    assert "without a value" in done.err and "under 6 readings" in done.err
    bare = wearline("drift", file, "--map", "unit=Part", "--json").json["units"][0]
    assert bare["detected"] and bare["left"] is None


def test_the_tables(wearline):
    file = EXAMPLES / "degradation.csv"
    assert wearline("drift", file, "--threshold", "+5%").out.count("reached at") == 4
    assert "4 of 6 units" in wearline("drift", file, "--threshold", "+5%", "--score").words


@pytest.mark.parametrize(
    ("text", "arguments", "message"),
    [
        ("unit,time,value\na,0,1\na,0,2", (), "line 3: unit 'a' has the time 0 twice"),
        ("unit,time,value\na,0,1\na,1,inf", (), "line 3: column 'value' needs a finite"),
        ("unit,time,value\na,0,1\n,1,2", (), "line 3: this row names no unit"),
        ("unit,time,x,y\na,0,1,2", (), "--map value=COLUMN"),
        ("time,value\n0,0\n1,1", ("--threshold", "5%"), "without %"),
        ("time,value\n0,0\n1,1", ("--threshold", "0"), "starts at the threshold"),
        ("time,value\n0,0\n1,1", ("--threshold", "nan"), "--threshold is 'nan'"),
        ("unit,time,value\na,0,1\nb,0,3", ("--threshold", "2"), "'a' starts under"),
        ("time,value\n0,0\n1,1", ("--threshold", "9", "--score"), "nothing to score"),
    ],
)
def test_bad_input_is_named(wearline, write, text, arguments, message):
    assert message in wearline("drift", write(text), *arguments, code=2).err


def test_a_fleets_drift_has_a_life_that_competes_with_wear():
    (drift,) = drifts(drifting_history())
    assert (drift.device, drift.quantity, drift.detected) == ("T1", "on_state_v", True)
    assert drift.change == pytest.approx(0.03, abs=0.001)
    assert drift.remaining.b_life(5) < 2 < drift.remaining.b_life(95) < 4
    both = series(drift.remaining, Weibull(shape=3, scale=4))
    assert both.reliability(2) == pytest.approx(drift.remaining.reliability(2) * np.exp(-1 / 8))
    (falling,) = drifts(drifting_history(lambda y: -0.03 * y, quantity="capacitance_f"))
    assert falling.remaining.b_life(50) == pytest.approx(0.2 / 0.03 - 3, rel=0.1)
    (ended,) = drifts(drifting_history(years=6))
    assert "past its end of life" in str(ended.note)
    assert series(ended.remaining, Weibull(shape=3, scale=4)).b_life(90) < 1e-4


def test_no_drift_no_precursors_and_no_reports():
    (steady,) = drifts(drifting_history(lambda years: 0))
    assert not steady.detected and steady.remaining is None
    assert drifts([]) == drifts([report(device(0.1))]) == []
    (new,) = drifts([report(device(0, precursors={"on_state_v": {"threshold": 0.05}}))])
    assert not new.detected and "no baseline yet" in str(new.note)
    with pytest.raises(InputError, match="threshold"):
        parse_message(Report, payload(device(0, precursors={"esr_ohm": {"threshold": 0}})))


def test_epochs_join_and_modules_do_not():
    old = drifting_history(years=2)
    (joined,) = drifts(old + drifting_history(years=1, start_years=2.5, epoch=2))
    assert joined.change == pytest.approx(0.035, abs=0.002) and "days unseen" in str(joined.note)
    assert joined.remaining.b_life(50) == pytest.approx(1.5, rel=0.3)
    (fresh,) = drifts(old + drifting_history(years=0.5, start_years=2, fitted_years=2, module=2))
    assert fresh.change == pytest.approx(0.005, abs=0.001) and ";" not in str(fresh.note)
    (late,) = drifts([report(device(0, years=0)), *drifting_history(start_years=1, epoch=2)])
    assert "365 days before its first reading" in str(late.note)


def test_a_gateway_that_forgot_its_precursors_does_not_hide_the_drift():
    history = drifting_history()
    later = report(device(0.001, years=0.5), epoch=2, time_ms=history[-1].time_ms + 15_778_800_000)
    (before,), (after,) = drifts(history), drifts([*history, later])
    assert after.remaining.b_life(50) == pytest.approx(before.remaining.b_life(50) - 0.5)
    assert "no usable reading for 183 days" in str(after.note)
