"""What commit 7ac1b18 wrote opens whole. `read.json` is what that commit read in the same files."""

import json
import sqlite3
from contextlib import closing
from math import exp

import pytest

from compatibility import bench
from compatibility.bench import SAMPLES, run, run_json
from support import semikron_nf
from wearline.replay.recording import read_recording

THEN = json.loads((SAMPLES / "read.json").read_text())
ROOF_CYCLES = (bench.ROOF_SAMPLES - 1) / 2


@pytest.fixture(autouse=True)
def samples(tmp_path, monkeypatch):
    monkeypatch.chdir(bench.unpack_samples(tmp_path))


def assert_holds(now, then):
    """Every value of `then` is in `now`, which may have more keys."""
    if isinstance(then, dict):
        for key, value in then.items():
            assert_holds(now[key], value)
    elif isinstance(then, list):
        for ours, theirs in zip(now, then, strict=True):
            assert_holds(ours, theirs)
    elif isinstance(then, float):
        assert now == pytest.approx(then, rel=1e-9, abs=0)
    else:
        assert now == then


def forecast(name, *options):
    (found,) = run_json("wearline", "fleet", name, "--ledger", "ledger", *options)["converters"]
    return found


def devices(name, *options):
    return {device["name"]: device for device in forecast(name, *options)["devices"]}


def rows(table):
    with closing(sqlite3.connect("ledger")) as ledger:
        return ledger.execute(f"SELECT * FROM {table}").fetchall()


def test_the_ledger_has_each_device_s_damage_and_age():
    roof = devices("roof")
    # AN 21-001 gives a diode 0.65 of an IGBT's cycles.
    for name, swing_k, mean_c, factor in (("T1", 60, 70, 1), ("D1", 30, 55, 0.65)):
        damage = ROOF_CYCLES / (factor * semikron_nf(swing_k, mean_c, bench.STEP_S))
        assert roof[name]["damage"] == pytest.approx(damage, rel=1e-3)
        assert roof[name]["prior_age_years"] == pytest.approx(1, abs=0.01)
    assert list(devices("store")) == [device["name"] for device in THEN["store"]["devices"]]


def test_the_ledger_s_spectra_give_the_damage_by_another_model():
    model = "coffin-manson:a=1e12,alpha=4"
    assert devices("roof", "--model", model)["T1"]["damage"] == pytest.approx(
        ROOF_CYCLES * 60**4 / 1e12, rel=1e-3
    )


def test_the_ledger_s_reports_give_a_precursor_s_drift():
    (precursor,) = forecast("roof")["precursors"]
    assert precursor["change"] == pytest.approx(1.5e-5 * bench.ROOF_SAMPLES, rel=0.05)


def test_the_ledger_s_records_are_listed_without_the_withdrawn_one():
    assert len(THEN["records"]) == 4
    assert_holds(run_json("wearline", "records", "--ledger", "ledger"), THEN["records"])


def test_the_ledger_takes_a_record_and_loses_no_row():
    before = {table: rows(table) for table in ("reports", "spectra", "records")}
    run("wearline", "record", "retirement", "roof", "--date", "2022-01-01", "--ledger", "ledger")
    assert len(run_json("wearline", "records", "--ledger", "ledger")) == 5
    for table, old in before.items():
        assert old and {row[: len(old[0])] for row in rows(table)} >= set(old)


@pytest.mark.parametrize("config", ["roof.toml", "store.json"])
def test_a_checkpoint_and_its_agent_s_configuration_read_as_they_did(config):
    then = THEN[config.partition(".")[0]]
    assert_holds(run_json("wearline-edge", "status", config), then)


@pytest.mark.parametrize(
    ("config", "line", "count"),
    [
        ("roof.toml", bench.roof_line, bench.ROOF_SAMPLES),
        ("store.json", bench.store_line, bench.STORE_SAMPLES),
    ],
)
def test_an_agent_counts_on_from_its_checkpoint(lab, config, line, count):
    """As long again, under the same load, doubles the damage."""
    bench.feed_agent(lab, lab.folder / config, "".join(map(line, range(count, 2 * count - 1))))
    then, now = THEN[config.partition(".")[0]], run_json("wearline-edge", "status", config)
    assert (now["epoch"], now["samples"], now["rejected"]) == (then["epoch"], 2 * count - 1, {})
    doubled = [2 * device["damage"] for device in then["devices"]]
    assert [device["damage"] for device in now["devices"]] == pytest.approx(doubled, rel=0.02)


def test_recordings_keep_their_bytes_and_times(tmp_path):
    port, table = (read_recording(tmp_path / name) for name in ("port.rec", "table.rec"))
    assert b"".join(data for _, data in port.chunks) == b"t=1 T1=40\r\n# 25 \xb0C\r\nt=2 T1=100\r\n"
    assert table.started_us == bench.START_S * 10**6
    assert [at_us for at_us, _ in table.chunks] == [second * 10**6 for second in range(9)]
    assert table.chunks[1][1] == b"t=1600000001 T1=100 D1=50*C534E829\n"


def test_a_scenario_makes_the_same_faults():
    played = run("wearline-sim", "table.rec", "--scenario", "scenario.toml")
    assert played.splitlines() == THEN["scenario"]


def test_a_converter_file_gives_the_same_losses_and_temperatures():
    now = run_json("wearline", "losses", "converter.toml", "power_w=150000", "ambient_c=25")
    for ours, theirs in zip(now["parts"], THEN["losses"]["parts"], strict=True):
        assert {key: ours[key] for key in theirs} == pytest.approx(theirs, abs=0.01)


def test_model_files_give_the_same_cycles_to_failure():
    (fitted,), (then,) = (
        run_json("wearline", "models", "fitted.toml")["models"],
        THEN["fitted"]["models"],
    )
    assert_holds(fitted, {key: then[key] for key in ("name", "tested", "cycles_to_failure")})
    point = [
        "--swing",
        "60",
        "--mean",
        "95",
        "--t-on",
        "1.5",
    ]  # one of the file's own, peaking at 125 C
    (curve,) = run_json("wearline", "models", "curve.toml", *point)["models"]
    assert curve["cycles_to_failure"] == pytest.approx(6e5)


def test_a_system_file_gives_its_closed_form():
    years, hours = 5, 5 * 8766
    leg, fan = 2 * 1000e-9 * hours, exp(-8000e-9 * hours)
    bridge = exp(-3 * leg) * (1 + 3 * leg)  # three legs at work, and a cold spare
    pumps = 2 * exp(-0.1 * years) - exp(-0.2 * years)
    expected = bridge * exp(-((years / 40) ** 2)) * pumps * (1 - (1 - fan) ** 2)
    assert run_json("wearline", "system", "system.toml")["reliability"] == pytest.approx(
        expected, rel=1e-3
    )
