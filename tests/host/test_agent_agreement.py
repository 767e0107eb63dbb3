"""The agent, fed lines, and `assess`, given the same samples as a file, come to the same result."""

from collections import Counter

import numpy as np
import pandas as pd
import pytest

from support import design
from support.designs import CAPACITOR
from support.gateway import T0, Gateway
from wearline.readers.logs import stream

NAN = float("nan")
ROWS = 300


def random_log(seed, converter):
    """Days and nights with gaps, empty cells, spikes and codes for "no reading", in any fields."""
    random = np.random.default_rng(seed)

    def spoil(values, *faults, share=0.03):
        return np.where(random.random(ROWS) < share, random.choice(faults, ROWS), values)

    def stretches(values, length=6):
        return np.repeat(values, length)[:ROWS]

    def wandering(level_c, step_k):
        return np.round(level_c + random.normal(0, step_k, ROWS).cumsum(), 1)

    step_s = random.choice([0.005, 1, 60, 900])
    steps_s = spoil(np.full(ROWS, step_s), 30, 4000, 11 * 3600, 22 * 3600)
    asleep = stretches(random.random(ROWS) < 0.3, 9)
    share = stretches(random.choice([0, 0.05, 0.3, 0.45, -0.4, 0.7], ROWS), 3)
    share = share * random.uniform(0.9, 1, ROWS)
    va, volts = converter["rated_va"], converter["ac_v"]
    fields = {
        "power_w": 0.8 * share * va,
        "current_a": abs(share) * va / volts / 3**0.5,
        "reactive_var": 0.3 * share * va,
        "power_factor": random.uniform(0.85, 1, ROWS),
        "dc_v": converter["dc_v"] * random.uniform(1, 1.05, ROWS),
        "ac_v": volts * random.uniform(0.9, 1, ROWS),
        "frequency_hz": random.uniform(20, 60, ROWS),
    }
    fields = {n: spoil(v.round(2), NAN, -9999, 65535, 1e15, share=0.006) for n, v in fields.items()}
    for name, level_c in (("sink_c", 45), ("ntc_c", 50), ("ambient_c", 25), ("T1", 60), ("C1", 55)):
        temp_c = wandering(level_c, 0.6) + (40 * abs(share)).round(1) * (name == "T1")
        fields[name] = spoil(temp_c, NAN, -999, 0, 3276.7, 88, -55, share=0.06)
    at_night = random.choice([NAN, 0, -1])  # nothing, zeros, or readings as by day
    for name, values in fields.items():
        if at_night != -1 and (name != "ambient_c" or seed % 2):
            fields[name] = np.where(asleep, at_night, values)
    fields["awake"] = spoil(1.0 - asleep, NAN, 2, -9999, share=0.1)
    fields["isolated_mask"] = spoil(stretches(random.choice([0, 1, 2], ROWS), 70), NAN, -1, 0.5)

    kept = [name for name in fields if random.random() < 0.5]
    kept += [random.choice(["power_w", "current_a"]), "ambient_c", "T1", "C1"]
    if seed % 4 and "awake" not in kept:
        kept.append("awake")
    if at_night == 0 and "awake" not in kept:  # or the nights' zero volts would be most of it
        kept = [name for name in kept if name not in ("dc_v", "ac_v")]
    times = {"t": np.round(T0 + steps_s.cumsum(), 3)}
    return pd.DataFrame(times | {name: fields[name] for name in fields if name in kept})


def agents_report(folder, log, **settings):
    gateway = Gateway(folder, residue=1000, **settings)
    for row in log.to_dict("records"):
        gateway.send(" ".join(f"{name}={value!r}" for name, value in row.items()))
    gateway.agent.stop()
    return gateway.report


def assert_agree(result, report):
    assert result["converter"]["isolated_mask"] == report.get("isolated_mask", 0)
    for ours, theirs in zip(result["devices"], report["devices"], strict=True):
        accounted_s = theirs["observed_s"] + theirs.get("asleep_s", 0)
        coverage = (accounted_s - theirs.get("bridged_s", 0)) / theirs["elapsed_s"]
        assert ours["damage"] == pytest.approx(theirs["damage"], rel=1e-5, abs=0)
        assert ours["damage"] > 0
        assert ours["coverage"] == pytest.approx(min(coverage, 1), rel=1e-6)
    # A file's reader empties a code such as -9999 before it can make an impossible point.
    ours, theirs = (Counter(each["rejected"]) for each in (result, report))
    for rejected in (ours, theirs):
        rejected["not_a_number"] += rejected.pop("impossible_point", 0)
    assert ours == theirs


@pytest.fixture
def assess(wearline, write, monkeypatch):
    def run(log, *options):
        monkeypatch.setattr(stream, "PIECE_ROWS", 47)
        path = write(log.to_csv(index=False))
        return wearline("assess", path, *options, "--samples", 1000, "--json").json

    return run


@pytest.mark.parametrize("seed", range(12))
def test_measured_junctions(assess, tmp_path, seed):
    log = random_log(seed, design("plant-100kw"))
    assert_agree(assess(log, "--tj", "T1"), agents_report(tmp_path, log))


@pytest.mark.parametrize("seed", range(24))
def test_estimated_junctions(assess, toml, tmp_path, seed):
    converter = design(["plant-100kw", "storage-npc-200kw", "sic-flying-40kw"][seed % 3])
    converter.pop("source", None)
    if seed % 5 == 0:
        converter["ntc"] = {"k_per_w": 0.001, "tau_s": 5}
    log = random_log(100 + seed, converter)
    report = agents_report(tmp_path, log, converter=converter)
    assert_agree(assess(log, "--converter", toml(converter)), report)


MEASURED = {"name": "T1", "part": "igbt", "field": "T1"}
BESIDE_A_CONVERTER = [
    [MEASURED],
    [MEASURED, {"name": "diode", "part": "diode"}],
    ["T1", {"name": "igbt", "part": "igbt"}, {"name": "C1", "part": "capacitor", "field": "C1"}],
    [MEASURED, {"name": "bank", "part": "capacitor"}],
]


@pytest.mark.parametrize("seed", range(24))
def test_measured_devices_beside_a_converter(assess, toml, tmp_path, seed):
    cooled_by = ["air", "air", "sink"][seed % 3]
    converter = design("plant-100kw") | {"capacitor": CAPACITOR | {"cooled_by": cooled_by}}
    del converter["source"]
    settings = {"converter": converter, "devices": BESIDE_A_CONVERTER[seed // 6]}
    settings |= {"gate_k": seed % 2, "gaps": ["auto", "missing", "asleep"][seed // 2 % 3]}
    log = random_log(200 + seed, converter)
    agent = toml({"name": "a", "input": {"serial": "none"}, **settings})
    assert_agree(assess(log, "--agent", agent), agents_report(tmp_path, log, **settings))


@pytest.mark.parametrize("awake", [(1, 0), ("true", "false")])
@pytest.mark.parametrize("estimated", [False, True])
def test_declared_sleep_is_covered_and_lowers_the_rate(assess, toml, awake, estimated):
    # In each hour it works for 20 minutes, says once that it sleeps, and falls silent.
    rows = []
    for hour in range(10):
        for minute in range(20):
            load = minute % 2
            rows.append((3600 * hour + 60 * minute, awake[0], 50 + 30 * load, 6e4 * load, 40))
        rows.append((3600 * hour + 1200, awake[1], NAN, NAN, NAN))
    rows.append((36_000, awake[0], 50, 0, 40))
    log = pd.DataFrame(rows, columns=["time_s", "awake", "T1", "power_w", "sink_c"])
    options = ("--converter", toml(design("plant-100kw"))) if estimated else ("--tj", "T1")
    result = assess(log, *options)
    # Only the minute before each sleep is missing: the step from the last reading is a gap.
    assert result["coverage"] == pytest.approx(59 / 60) and not result["rejected"]
    device = result["devices"][0]
    per_year = device["damage"] / (36_000 * 59 / 60) * 365.25 * 86_400
    assert device["damage_per_year"] == pytest.approx(per_year)


def test_a_day_with_a_dead_sensor_is_not_sleep(assess, tmp_path):
    awake = np.arange(49) % 24 // 12
    log = pd.DataFrame({"t": T0 + 3600 * np.arange(49), "awake": awake, "T1": NAN})
    log.loc[[0, 1, 2], "T1"] = 20, 50, 20
    assert agents_report(tmp_path, log)["devices"][0]["asleep_s"] == 24 * 3600
    assert assess(log, "--tj", "T1")["coverage"] == pytest.approx(0.5)


def test_a_code_for_no_reading_is_believed_only_near_the_readings(tmp_path):
    def rejected(*powers_w):
        log = pd.DataFrame({"t": T0 + np.arange(len(powers_w)), "power_w": powers_w, "sink_c": 40})
        folder = tmp_path / str(powers_w)
        folder.mkdir()
        return agents_report(folder, log, converter=design("plant-100kw"))["rejected"]

    assert rejected(0, 20e3, -9999, 65535, 10e3) == {"not_a_number": 2}
    assert rejected(-6000, 40e3, -9999, 65535, 9999) == {}


def test_a_hot_coolant_needs_a_setting_that_the_refusal_names(wearline, write, toml, tmp_path):
    converter = design("plant-100kw")
    log = pd.DataFrame({"t": T0 + np.arange(20), "power_w": [0, 2e4] * 10, "ambient_c": 95})
    command = "assess", write(log.to_csv(index=False)), "--converter", toml(converter)
    assert "give --max-ambient 95" in wearline(*command, code=2).err
    gateway = Gateway(tmp_path, converter=converter, checkpoint=str(tmp_path / "other"))
    gateway.send(f"t={T0} power_w=0 ambient_c=95")
    assert "raise max_ambient_c" in gateway.logged[-1]

    result = wearline(*command, "--max-ambient", 95, "--json").json
    assert_agree(result, agents_report(tmp_path, log, converter=converter, max_ambient_c=95))
    assert result["devices"][0]["peak_c"] > 95

    log.loc[:15, "ambient_c"] = 89
    write(log.to_csv(index=False))
    assert "give --max-ambient 95" in wearline(*command).words
