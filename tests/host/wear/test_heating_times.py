"""Heating times and repeating histories, through the commands."""

import io
import json

import numpy as np
import pandas as pd
import pytest

from support import EXAMPLES, semikron_nf
from support.gateway import T0, Gateway
from support.reports import YEAR_S, device, report
from wearline.fleet.history.epochs import combine
from wearline.forecast.usage import usages
from wearline.schema.reports import Report, Spectrum
from wearline.wear.models import life_model

ENGINES = pytest.mark.parametrize("engine", ["fast", "edge"])
WARM_UP = np.linspace(40, 100, 31)


@pytest.fixture
def log(write):
    def make(times_s, values, name="log.csv", header="time_s,T1"):
        rows = "".join(f"{t:.2f},{v}\n" for t, v in zip(times_s, values, strict=True))
        return write(f"{header}\n{rows}", name)

    return make


def saw(log, rise_s):
    times_s = np.arange(801) / 10
    return log(times_s, np.interp(times_s % 8, [0, rise_s, 8], [45, 105, 45]), f"{rise_s}.csv")


def cycles_of(wearline, path, *options):
    return pd.read_csv(io.StringIO(wearline("cycles", path, "--csv", *options).out))


@pytest.mark.parametrize("method", ["rainflow", "simple-range", "peak", "level-crossing"])
@pytest.mark.parametrize("rise_s", [0.3, 7.7])
def test_every_count_times_a_saw_by_its_rise(wearline, log, method, rise_s):
    path = saw(log, rise_s)
    found = cycles_of(wearline, path, "--method", method)
    assert found.t_on_s.to_numpy() == pytest.approx(rise_s)
    (part,) = wearline("assess", path, "--tj", "T1", "--counting", method, "--json").json["devices"]
    lives = map(semikron_nf, found.swing_k, found.mean_c, found.t_on_s)
    assert part["damage"] == pytest.approx(sum(found["count"] / list(lives)), rel=0.01)


def test_firmware_that_heats_longer_fails(wearline, log):
    result = wearline("compare", saw(log, 0.3), saw(log, 7.7), "--tj", "T1", "--json", code=1)
    (change,) = json.loads(result.out)["devices"]
    expected = semikron_nf(60, 75, 0.3) / semikron_nf(60, 75, 7.7)
    assert change["candidate"] / change["baseline"] == pytest.approx(expected)


def test_a_longer_pulse_of_power_wears_more(wearline, log):
    def damage(tenths):
        n = np.arange(600)
        rows = [f"{power},40" for power in 80_000 * (n % 100 >= 100 - tenths)]
        path = log(n / 10, rows, header="time_s,power_w,sink_c")
        converter = EXAMPLES / "converters/plant-100kw.toml"
        return wearline("assess", path, "--converter", converter, "--json").json["devices"][0]

    short, long = damage(2), damage(98)
    assert long["damage"] - long["line_damage"] > 2 * (short["damage"] - short["line_damage"])


@ENGINES
def test_a_gap_heats_for_one_step(wearline, log, engine):
    path = log([0, 2, 4, 50_000, 50_002, 50_004], [40, 50, 60, 90, 100, 40])
    assert cycles_of(wearline, path).t_on_s.tolist() == [8, 8]
    (part,) = wearline("assess", path, "--tj", "T1", "--engine", engine, "--json").json["devices"]
    assert part["damage"] == pytest.approx(1 / semikron_nf(60, 70, 8))


def test_a_gap_stays_out_across_a_restart(tmp_path):
    gateway = Gateway(tmp_path)
    gateway.play([40, 50, 60], step_s=2)
    for start_s, temps_c in ((50_000, [70, 80]), (90_000, [90, 100, 40])):
        gateway.agent.stop()
        gateway.boot()
        gateway.play(temps_c, T0 + start_s, step_s=2)
    assert gateway.device["t_on_s"] == pytest.approx(12)


@pytest.mark.parametrize(
    "options",
    [("--engine", "fast"), ("--engine", "edge")]
    + [("--rule", rule) for rule in ("double-linear", "manson-halford")],
)
def test_each_repeat_of_a_warm_up_is_a_whole_cycle(wearline, log, options):
    path = log(range(31), WARM_UP)
    (part,) = wearline("assess", path, "--tj", "T1", *options, "--json").json["devices"]
    cycle = 1 / semikron_nf(60, 70, 30)
    assert part["damage"] == pytest.approx(cycle / 2, rel=1e-4)
    assert part["damage_per_year"] == pytest.approx(cycle * YEAR_S / 30, rel=1e-4)


def test_a_backfilled_warm_up_has_the_same_rate(wearline, log, tmp_path):
    path, ledger = log(T0 + np.arange(31), WARM_UP), ("--ledger", tmp_path / "ledger")
    wearline("backfill", path, "--tj", "T1", *ledger)
    (converter,) = wearline("fleet", *ledger, "--json").json["converters"]
    (part,) = converter["devices"]
    assert part["damage_per_year"] == pytest.approx(YEAR_S / 30 / semikron_nf(60, 70, 30))


@pytest.mark.parametrize("model", ["semikron-baseplate", "cips08-infineon"])
def test_an_agents_warm_up_has_that_rate_under_any_model(tmp_path, model):
    gateway = Gateway(tmp_path)
    gateway.play(WARM_UP)
    cells = list(gateway.agent.logbook.monitor.devices[0].odometer.cells())
    spectrum = Spectrum(format=1, epoch=1, sequence=1, device="T1", cells=cells)
    total, _ = combine([Report.model_validate(gateway.report)], lambda *_: spectrum, model)
    life = life_model(model).cycles_to_failure(60, 70, 30)
    assert usages(total)[0].rate == pytest.approx(YEAR_S / 30 / life)


def test_epochs_add_what_closes_their_residues():
    epochs = [report(device(0.01, closing_damage=0.002 * n), epoch=n) for n in (1, 2)]
    total, _ = combine(epochs, lambda *_: None)
    assert usages(total)[0].rate == pytest.approx(0.026 / 2)


def test_a_history_that_ends_as_it_began_has_nothing_to_close(tmp_path):
    gateway = Gateway(tmp_path)
    gateway.play([40, 100, 40])
    assert "closing_damage" not in gateway.device
