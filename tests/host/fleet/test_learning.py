"""From a ledger's records to its forecasts, plans and backtests."""

import json

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import wearline as wl
from support.fleets import AT_ONE, MODEL, PARTS, make_fleet, time_ms
from support.ledgers import Book
from support.precursors import drifting_history
from support.reports import device, payload, report
from wearline.fleet.fleet import Settings
from wearline.forecast.context import Context
from wearline.forecast.forecast import forecast
from wearline.lifetime.calibration import Prior
from wearline.lifetime.life import Aged
from wearline.lifetime.model_error import WEIGHTS
from wearline.lifetime.monte_carlo import MonteCarlo
from wearline.lifetime.replacement import replacement_time
from wearline.service.host import Host
from wearline.system.model.file import Model


@pytest.fixture(scope="module")
def wrong_by_three(tmp_path_factory):
    """500 converters, at their twentieth failure."""
    truth = make_fleet(np.random.default_rng(1), 500, 1 / 3, 3.5, typical=0.018)
    now, book = np.sort(truth.dies)[19], Book(tmp_path_factory.mktemp("fleet") / "ledger")
    book.take(truth.messages(now)).records(truth.failures(now))
    return truth, now, book, book.fleet()


def test_twenty_failures_correct_a_model_that_is_wrong_by_three(wrong_by_three):
    truth, now, _, fleet = wrong_by_three
    running = np.flatnonzero(truth.dies > now)
    forecasts = [fleet.forecasts[f"c{i}"] for i in running]
    ours = np.array([f.converter.b10_years for f in forecasts]) / truth.b10_years[running]
    plain = np.array([f.uncorrected.b10_years for f in forecasts]) / truth.b10_years[running]
    assert np.median(abs(ours - 1)) < 0.15 and np.median(plain) > 2.5
    low, high = forecasts[0].converter.b10_90_years
    assert low < truth.b10_years[running[0]] < high


def test_the_shared_error_does_not_average_away(book):
    book.take((f"wearline/c{i}/report", payload(device(0.05, count=6))) for i in range(400))
    for learn in (False, True):
        year = book.fleet(learn=learn).summary().years[9]
        alone = stats.binom.ppf([0.05, 0.95], 400, year.expected_failures / 400)
        assert year.failures_90[0] < alone[0] and year.failures_90[1] > 2 * alone[1]


def test_without_records_the_forecast_is_the_life_models_and_survival_is_opted_into(book):
    for n in range(30):
        book.run(f"c{n}", 0.2, 5, every=5)
    plain, learnt = (book.fleet(learn=learn).forecasts["c0"] for learn in (None, True))
    assert plain.converter.b10_years == pytest.approx(
        5 * (-np.log(0.9) / AT_ONE) ** (1 / 3), rel=2e-3
    )
    assert (plain.calibrated, learnt.uncorrected.b10_years) == (False, plain.converter.b10_years)
    assert learnt.converter.b10_years > 2 * plain.converter.b10_years
    assert 0 < learnt.converter.risk_next_year < plain.converter.risk_next_year / 5


def drawn_weibulls(errors, random, size):
    index = random.choice(len(WEIGHTS), size, p=WEIGHTS)
    shape = 3 / errors.stretch[index]
    return shape, np.exp(errors.ln_factor[index]) / AT_ONE ** (1 / shape)


@pytest.mark.parametrize("how", ["topology", "system"])
def test_the_posterior_reaches_a_redundant_converter(how, write):
    errors, random = Prior(model_error=2).draws, np.random.default_rng(0)
    # Directly: legs of two parts that have survived 0.4, one cold spare, all with one error.
    shape, scale = drawn_weibulls(errors, random, 200_000)
    hazard = random.exponential(size=(4, len(shape))) / 2
    legs = np.sort(scale * ((0.4 / scale) ** shape + hazard[:3]) ** (1 / shape) - 0.4, axis=0)
    stops = np.minimum(legs[1], legs[0] + scale * hazard[3] ** (1 / shape)) / 0.1

    text = '[part.chip]\ndevice = "T1"\n[converter.c]\ntopology = "phase-redundant"\nparts = { chip = 2 }'
    system = (
        Model(write(f'format = 1\nunit = "years"\n{text}', "s.toml")) if how == "system" else None
    )
    counted = report(device(0.4, years=4, count=6), topology="phase-redundant", model=MODEL)
    context = Context(errors={"T1": errors})
    whole = forecast(counted, MonteCarlo(), system=system, context=context)[0].converter
    expected = [np.mean(stops <= year) for year in (3, 8, 15)]
    assert [whole.stopped_by_year[n - 1] for n in (3, 8, 15)] == pytest.approx(expected, abs=0.025)


def test_the_record_favours_the_model_that_made_it(book, wearline):
    random, models = np.random.default_rng(0), ("lesit", "semikron-baseplate")
    for i, swing_k in enumerate(np.linspace(25, 70, 40)):
        cycles = [wl.life_model(name).cycles_to_failure(swing_k, 70, 2) for name in models]
        count = 0.5 * cycles[0] * random.weibull(4)  # LESIT is the truth, but for a factor
        head = {"format": 1, "epoch": 1, "sequence": 2, "device": "T1"}
        spectrum = json.dumps({**head, "cells": [[swing_k, 70, 2, count, 0]]}).encode()
        counted = payload(device(count / cycles[1], swing_k=swing_k))
        book.take([(f"wearline/c{i}/report", counted), (f"wearline/c{i}/spectrum/T1", spectrum)])
        book.record(f"c{i}", "failure", 0, cause="wear-out")
    flags = [word for name in models for word in ("--model", name)]
    result = wearline("calibrate", "--ledger", book.path, "--json", *flags).json
    assert result["models"][0]["model"] == "lesit" and result["models"][0]["probability"] > 0.99
    low, high = result["part_types"][0]["posterior"]["life_factor_90"]
    assert low < 0.5 * np.log(2) ** (1 / 4) < high


def seasonal(name, start, years, pace=0.05):
    """Wear at the rate `pace * (1 + sin(2 pi t))`, reported weekly."""
    for week in range(1, round(52 * years) + 1):
        age = week / 52
        wave = np.cos(2 * np.pi * start) - np.cos(2 * np.pi * (start + age))
        reading = device(pace * (age + wave / (2 * np.pi)), years=age)
        fields = {"model": MODEL, "sequence": week, "time_ms": time_ms(start + age)}
        yield f"wearline/{name}/report", payload(reading, **fields)


def test_three_summer_months_are_not_a_year(book):
    alone = book.take(seasonal("new", 1.125, 0.25)).fleet(model_error=1).forecasts["new"]
    assert alone.devices[0].damage_per_year == pytest.approx(0.05 * (1 + 8**0.5 / np.pi))
    assert alone.provisional and "no similar converter" in alone.notes[0]
    year = book.run("steady", alone.devices[0].damage_per_year, 1, count=1, peak_c=90).fleet(
        model_error=1
    )
    (low, high), (least, most) = (
        f.converter.remaining_90_years for f in (alone, year.forecasts["steady"])
    )
    assert high / low > 2 * most / least

    for n in range(5):
        book.take(seasonal(f"peer{n}", 0, 1.4, pace=0.01 * (n + 1)))
        book.record(f"peer{n}", "commissioning", 0, group="south")
    helped = (
        book.record("new", "commissioning", 1.125, group="south")
        .fleet(learn=False)
        .forecasts["new"]
    )
    assert helped.devices[0].damage_per_year == pytest.approx(0.05, rel=0.02)
    assert helped.provisional and "By 5 similar converters" in helped.notes[0]
    assert 0 < helped.use_spread < alone.use_spread / 2


@pytest.mark.parametrize(("learn", "approximate"), [(False, False), (False, True), (True, True)])
def test_a_drifting_precursor_shortens_the_forecast_and_a_steady_one_does_not(
    book, learn, approximate
):
    histories = {"drifts": drifting_history(), "steady": drifting_history(lambda years: 0)}
    book.take(
        (f"wearline/{n}/report", r.model_dump_json().encode())
        for n in histories
        for r in histories[n]
    )
    book.take(
        [
            (
                "wearline/blind/report",
                payload(device(histories["steady"][-1].devices[0].damage, years=156 * 7 / 365.25)),
            )
        ]
    )
    found = book.fleet(approximate, learn=learn).forecasts
    left = {name: each.converter.remaining_b50_years for name, each in found.items()}
    assert left["drifts"] == pytest.approx(2, rel=0.15) and left["steady"] == pytest.approx(
        left["blind"]
    )
    assert found["drifts"].precursors[0].detected and "is drifting" in found["drifts"].notes[0]
    renewed = (
        book.record("drifts", "replacement", 2.9)
        .fleet(approximate, learn=learn)
        .forecasts["drifts"]
    )
    assert renewed.converter.remaining_b50_years > 50 and "Raise its module" in renewed.notes[0]


def test_a_scenario_changes_the_future_and_not_the_past(book, wearline, today):
    today(3)
    book.run("a", 0.1, 3).run("b", 0.1, 3).run("c", 0.1, 3).record(
        "b", "commissioning", 0, group="g"
    )
    flags = "--use", "2", "--use", "g=4", "--use", "c=1", "--no-learn"
    found = {
        c["name"]: c
        for c in wearline("fleet", "--ledger", book.path, "--json", *flags).json["converters"]
    }
    left = [found[name]["converter"]["remaining_b50_years"] for name in "cab"]
    assert np.divide(left[0], left) == pytest.approx([1, 2, 4], rel=2e-3)
    assert [found[name]["devices"][0]["life_used"] for name in "abc"] == pytest.approx([0.3] * 3)
    assert (
        "no converter or group 'x'"
        in wearline("fleet", "--ledger", book.path, "--use", "x=2", code=2).err
    )


@pytest.mark.parametrize("age", [0, 3, 9])
def test_the_best_time_to_replace_is_barlow_and_hunters(age):
    life = stats.weibull_min(3, scale=10)

    def per_year(time):
        return (1 + 4 * life.cdf(time)) / integrate.quad(life.sf, 0, time)[0]

    best = optimize.minimize_scalar(per_year, bounds=(1, 20)).x
    ours = wl.Weibull(3, 10)
    assert replacement_time(ours, Aged(ours, age), 1, 5) == pytest.approx(
        max(best - age, 0), abs=0.03
    )
    assert replacement_time(wl.Exponential(0.1), wl.Exponential(0.1), 1, 5) is None


def test_the_plan_has_the_spares_of_a_direct_simulation(wrong_by_three, wearline, today):
    truth, now, book, fleet = wrong_by_three
    today(now)
    flags = "--lead-time", 730.5, "--service-level", 0.9, "--planned-cost", 1, "--failure-cost", 6
    plan = wearline(
        "plan", "--ledger", book.path, "--json", "--top", 24, "--other-rate", 1e-4, *flags
    ).json
    (posterior,), random = fleet.posteriors.values(), np.random.default_rng(0)
    shape, scale = drawn_weibulls(posterior.errors, random, (4000, 1))
    life = stats.weibull_min(shape, scale=scale)
    worn, broken = truth.rate * (np.minimum(truth.dies, now) - truth.born), truth.dies <= now
    chance = -np.expm1(life.logsf(worn + 2 * truth.rate) - life.logsf(worn))
    demand = random.binomial(PARTS - broken, chance).sum(axis=1)
    (spares,) = plan["spares"]
    assert (spares["broken"], spares["fitted"]) == (broken.sum(), 3000)
    assert spares["needed"] - 20 == pytest.approx(np.quantile(demand, 0.9), abs=1)
    assert [visit["status"] == "failed" for visit in plan["service"]] == [True] * 20 + [False] * 4
    assert plan["service"][20]["replace_in_years"] == 0
    assert (
        "--failure-cost" in wearline("plan", "--ledger", book.path, "--planned-cost", 1, code=2).err
    )


def test_a_backtest_knows_nothing_of_its_future(book, wearline, tmp_path):
    for n in range(20):
        book.run(f"c{n}", 0.05 + 0.01 * n, 3 if n else 2.5, every=1 / 12)
    book.record("c19", "failure", 1.5, cause="wear-out").record("c19", "replacement", 1.5)
    book.record("c18", "failure", 2.5, cause="wear-out").record("c5", "replacement", 2.6)
    (score,) = wearline("backtest", "--ledger", book.path, "--every", 3000, "--json").json["dates"]
    assert (score["converters"], score["left_out"], score["failures"]) == (18, 2, 1)
    assert score["calibrated"]["in_top_tenth"] == 1

    then = Book(tmp_path / "then")
    for n in range(20):
        then.run(f"c{n}", 0.05 + 0.01 * n, 2, every=1 / 12)
    then.record("c19", "failure", 1.5, cause="wear-out").record("c19", "replacement", 1.5)
    risks = {
        n: f.converter.risk_next_year
        for n, f in then.fleet().forecasts.items()
        if n not in ("c0", "c5")
    }
    assert score["calibrated"]["expected"] == pytest.approx(sum(risks.values()))
    brier = np.mean([(risk - (name == "c18")) ** 2 for name, risk in risks.items()])
    assert score["calibrated"]["brier"] == pytest.approx(brier)
    assert (
        "less than a year"
        in wearline("backtest", "--ledger", book.path, "--at", "2016-06-01", code=2).err
    )


def test_only_converters_with_news_are_forecast_again(book, today):
    today(3)
    for n in range(10):
        book.run(f"c{n}", 0.1, 3)
    host = Host(
        book.record("c0", "commissioning", 0).ledger, "wearline", Settings(), keep_outbox=False
    )

    def forecast_again():
        before = host.forecasts_made
        host.refresh()
        return host.forecasts_made - before

    assert (forecast_again(), forecast_again()) == (10, 0)
    later = payload(
        device(0.3001, years=3.001), model=MODEL, sequence=10**7, time_ms=time_ms(3.001)
    )
    host.ingest([("wearline/c1/report", later)])
    assert forecast_again() == 1
    risk = host.forecasts["c1"].converter.risk_next_year
    book.record("c2", "failure", 3, cause="wear-out")  # which is news for all of its part type
    assert forecast_again() == 10 and host.forecasts["c1"].converter.risk_next_year > 2 * risk
    fresh = book.fleet(approximate=False).summary().years
    for ours, anew in zip(host.snapshot.summary.years, fresh, strict=True):
        assert (ours.expected_failures, ours.failures_90) == (
            pytest.approx(anew.expected_failures),
            anew.failures_90,
        )


def test_shared_samples_give_each_devices_own_lives():
    random = np.random.default_rng(0)
    stresses = zip(
        random.uniform(8, 80, 24),
        random.uniform(30, 110, 24),
        10 ** random.uniform(-2, 4, 24),
        strict=True,
    )
    counted = report(
        *(
            device(0.2, f"T{i}", 3, swing_k=a, mean_c=b, t_on_s=c)
            for i, (a, b, c) in enumerate(stresses)
        )
    )
    own, shared = (
        forecast(counted, MonteCarlo(), context=Context(approximate=b))[0] for b in (False, True)
    )
    for ours, theirs in zip(
        [*shared.devices, shared.converter], [*own.devices, own.converter], strict=True
    ):
        assert (ours.b10_years, ours.remaining_b50_years) == pytest.approx(
            (theirs.b10_years, theirs.remaining_b50_years), rel=0.01
        )
