"""Converter files: their faults, the agent's configuration, the map, and the published case."""

import json
import runpy
from copy import deepcopy

import numpy as np
import pytest

from support import EXAMPLES, design, semikron_nf
from support.designs import CAPACITOR, converter
from support.gateway import T0, Gateway
from wearline_edge.ports.cpython.status import status

PLANT = EXAMPLES / "converters/plant-100kw.toml"
PAPER = EXAMPLES / "peyghami"


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("rated_va", None),
        ("rated_va", "100 kVA"),
        ("rated_va", 100),
        ("switching_hz", 5),
        ("dc_v", 400),
        ("dead_time_s", 2),
        ("max_tj_c", 423),
        ("topology", "t-type"),
        ("levels", 3),
        ("diode", None),
        ("igbt.tj_c", [298, 398]),
        ("igbt.slope_ohm", 3.7),
        ("igbt.threshold_v", 880),
        ("igbt.switching_mj", 0.0695),
        ("igbt.switching_mj", 69_500),
        ("igbt.foster_tau_s", [0.0119, 2.364, 26.01, 64.99]),
        ("igbt.foster_tau_s", [0.01]),
        ("igbt.foster_k_per_w", [1.51, 4.84, 42.82, 35.73]),
        ("diode.case_to_sink_k_per_w", 55),
        ("diode.rth", 0.1),
        ("heat_sink.tau_s", None),
        ("capacitor.esr_ohm", 30),
        ("capacitor.rated_v", 250),
        ("capacitor.life_h", 5),
    ],
)
def test_a_wrong_unit_or_a_missing_value_is_named(wearline, toml, key, value):
    settings = table = deepcopy(converter("three-phase", capacitor=CAPACITOR))
    *parents, last = key.split(".")
    for parent in parents:
        table = table[parent]
    table[last] = value
    if value is None:
        del table[last]
    error = wearline("losses", toml(settings), "power_w=1e4 ambient_c=20", code=2).err
    assert f"file.toml: {key} " in error


@pytest.mark.parametrize(
    ("point", "key"),
    [
        ("power_w=1e6", "rated_va"),
        ("power_w=5e4 dc_v=300", "dc_v"),
        ("power_w=5e4 power_factor=95", "power_factor"),
        ("power_w=5e4 frequency_hz=0", "frequency_hz"),
        ("power_w=9e4 current_a=10", "current_a"),
        ("reactive_var=9e4 current_a=10", "current_a"),
    ],
)
def test_an_impossible_operating_point_is_named(wearline, write, point, key):
    assert key in wearline("losses", PLANT, point, "sink_c=50", code=2).err
    names, values = zip(*(pair.split("=") for pair in point.split()), strict=True)
    rows = "".join(f"{t},50,{','.join(values)}\n" for t in range(3))
    log = write(f"t,sink_c,{','.join(names)}\n{rows}")
    assert key in wearline("assess", log, "--converter", PLANT, code=2).err


@pytest.mark.parametrize("engine", ["fast", "edge"])
@pytest.mark.parametrize(
    ("k_per_w", "status"), [(0.08, "above its rating"), (0.5, "thermal runaway")]
)
def test_one_overheated_moment_takes_the_life_away(wearline, write, toml, k_per_w, status, engine):
    file = toml({**design("plant-100kw"), "heat_sink": {"k_per_w": k_per_w, "tau_s": 10}})
    rows = "".join(f"{60 * i},{1e5 if i == 50 else 5e3},{30 + i % 2}\n" for i in range(99))
    log = write("t,power_w,ambient_c\n" + rows)
    result = wearline("assess", log, "--converter", file, "--engine", engine, "--json").json
    for outlook in (result["converter"], result["devices"][0]):
        assert (outlook["status"], outlook["b10_years"]) == (status, None)
    assert "gets no life" in wearline("assess", log, "--converter", file).words


@pytest.mark.parametrize("name", ["storage-npc-200kw", "statcom-chb-1mva", "sic-flying-40kw"])
@pytest.mark.parametrize("per_leg", [(), ("--per-leg",)])
def test_a_configured_agent_counts_what_assess_does(wearline, write, tmp_path, name, per_leg):
    file, random = EXAMPLES / f"converters/{name}.toml", np.random.default_rng(1)
    settings = json.loads(wearline("configure", file, "--model", "lesit", *per_leg).out)
    power, reactive = random.uniform(-0.6, 0.6, (2, 30)) * design(name)["rated_va"]
    sign = -1 if design(name).get("source", {}).get("positive") == "charging" else 1
    gateway, rows = Gateway(tmp_path, **settings), "time,power_w,reactive_var,ambient_c\n"
    for i, (p, q) in enumerate(zip(power, reactive, strict=True)):
        gateway.send(f"t={T0 + 30 * i} power_w={p} reactive_var={q} ambient_c={20 + i / 9}")
        rows += f"{T0 + 30 * i},{sign * p},{sign * q},{20 + i / 9}\n"
    result = wearline("assess", write(rows), "--converter", file, "--model", "lesit", "--json").json
    for part in result["devices"]:
        same = [d for d in gateway.report["devices"] if d["name"].rstrip("_123") == part["name"]]
        assert sum(d.get("count", 1) for d in same) == part["count"]
        assert [d["damage"] for d in same] == pytest.approx([part["damage"]] * len(same), 1e-6, 0)


def test_configure_overwrites_nothing(wearline, write):
    mine = write("mine", "agent.json")
    assert "agent.json" in wearline("configure", PLANT, "--out", mine, code=2).err
    assert mine.read_text() == "mine"


def test_a_change_of_load_is_counted_from_the_cold_chip_to_the_crest(wearline, write):
    point = wearline("losses", PLANT, "power_w=1e5 sink_c=40", "--json").json["parts"][0]
    log = write("t,power_w,sink_c\n" + "".join(f"{9 * i},{i % 2 * 1e5},40\n" for i in range(41)))
    igbt = wearline("assess", log, "--converter", PLANT, "--json").json["devices"][0]
    cycles = semikron_nf(point["peak_c"] - 40, (point["peak_c"] + 40) / 2, 9)
    assert igbt["damage"] - igbt["line_damage"] == pytest.approx(20 / cycles, rel=0.01)


def test_damage_is_split_between_inverting_and_rectifying(wearline, write):
    def devices(*powers):
        rows = "".join(f"{9 * i},{p},40\n" for i, p in enumerate([0, *powers, 0]))
        log = write("t,power_w,sink_c\n" + rows)
        return wearline("assess", log, "--converter", PLANT, "--json").json["devices"]

    out, back = [1e5, 0] * 50, [-9e4, 0] * 50
    for both, one, other in zip(devices(*out, *back), devices(*out), devices(*back), strict=True):
        assert (one["rectifying_damage"], other["inverting_damage"]) == (0, 0)
        assert (both["inverting_damage"], both["rectifying_damage"]) == pytest.approx(
            (one["damage"], other["damage"]), rel=0.01
        )


def test_models_side_by_side_are_each_model_alone(wearline):
    command = "assess", EXAMPLES / "day.csv", "--converter", PLANT, "--json"
    rows = wearline(*command, "--model", "all").json["comparison"]
    alone = wearline(*command, "--model", "skim63").json["converter"]["b10_years"]
    lives = {row["model"]: row["b10_years"] for row in rows}
    assert lives["skim63"] == alone
    assert max(lives.values()) > 100 * min(lives.values())


def test_the_map_gives_the_life_of_holding_each_point(wearline, write):
    file, model = PAPER / "half-bridge.toml", ("--model", "cips08-infineon", "--json")
    grid = wearline("map", file, "--sink", 60, "--starts-per-day", 0, "--points", 3, *model).json
    points = {(p["power_w"], p["reactive_var"]): p for p in grid["points"]}
    assert points[0, 0]["status"] == "no damage"
    for (p, q), part in (((3500, 0), "igbt"), ((-3500, 0), "diode"), ((0, 3500), "diode")):
        log = write(f"t,power_w,reactive_var,sink_c\n0,{p},{q},60\n60,{p},{q},60\n")
        held = wearline("assess", log, "--converter", file, *model).json["converter"]
        assert points[p, q]["b10_years"] == pytest.approx(held["b10_years"], rel=1e-3)
        assert points[p, q]["limiting_device"] == held["limiting_device"] == part
    hot = wearline("map", file, "--sink", 130, "--points", 3, *model).json["points"][0]
    assert (hot["status"], hot["b10_years"]) == ("above its rating", None)


def test_the_findings_of_peyghami_et_al(wearline, write):
    day = runpy.run_path(str(PAPER / "compare.py"))["day"]

    def life(name, *energy_mwh):
        rows = "".join(f"{60 * i},{watts},60\n" for i, watts in enumerate(day(*energy_mwh, 1)))
        options = "--converter", PAPER / f"{name}.toml", "--model", "cips08-infineon", "--json"
        return wearline("assess", write("t,power_w,sink_c\n" + rows), *options).json["converter"]

    inverting, rectifying = life("half-bridge", 8.75, 0), life("half-bridge", 0, 8.75)
    assert (inverting["limiting_device"], rectifying["limiting_device"]) == ("igbt", "diode")
    assert rectifying["b10_years"] < life("half-bridge", 5.72, 3.03)["b10_years"]
    assert life("half-bridge", 5.72, 3.03)["b10_years"] < inverting["b10_years"]
    assert life("half-bridge-cooler-chips", 0, 8.75)["b10_years"] > 2 * rectifying["b10_years"]


def power_log(write, powers, step_s=300):
    rows = "".join(f"{step_s * i},{p},{25 + i % 2}\n" for i, p in enumerate(powers))
    return write("t,power_w,ambient_c\n" + rows)


def notes_of(wearline, log, file, *options):
    return " ".join(wearline("assess", log, "--converter", file, *options, "--json").json["notes"])


def test_chips_that_are_only_oversized_get_a_note(wearline, toml):
    file = toml({**design("plant-100kw"), "rated_va": 3000})
    assert "rated_va puts only 6.1 A" in wearline("losses", file, "power_w=3e3 sink_c=40").err
    assert wearline("losses", PLANT, "power_w=3e3 sink_c=40").err == ""


def test_a_sensor_cannot_be_hotter_than_every_chip(wearline, toml):
    file = toml({**design("storage-npc-200kw"), "ntc": {"k_per_w": 0.04, "tau_s": 5}})
    assert "ntc.k_per_w" in wearline("losses", file, "power_w=2e5 ntc_c=70", code=2).err


@pytest.mark.parametrize(("chip_c", "converter_c"), [(175, 125), (125, 175)])
def test_the_lower_of_two_ratings_holds(wearline, write, toml, chip_c, converter_c):
    settings = design("plant-100kw") | {"max_tj_c": converter_c}
    settings["igbt"]["max_tj_c"] = chip_c
    file, log = toml(settings), power_log(write, [2e5] * 3)
    igbt = wearline("losses", file, "power_w=2e5 ambient_c=25", "--json").json["parts"][0]
    assert 125 < igbt["peak_c"] < 175 and igbt["above_rating"]
    assert "above its max_tj_c of 125" in notes_of(wearline, log, file)


@pytest.mark.parametrize(("power_w", "has_life"), [(2e5, True), (2.6e5, False)])
def test_a_file_without_a_rating_says_so_and_stops_at_175(wearline, write, toml, power_w, has_life):
    file = toml({k: v for k, v in design("plant-100kw").items() if k != "max_tj_c"})
    result = wearline("assess", power_log(write, [power_w] * 3), "--converter", file, "--json").json
    peak_c = result["devices"][0]["peak_c"]
    assert (peak_c < 175) == has_life == (result["converter"]["status"] != "above its rating")
    assert f"no max_tj_c for igbt, which reaches {peak_c:.0f} °C" in " ".join(result["notes"])
    assert "no max_tj_c" in wearline("losses", file, f"power_w={power_w} sink_c=40").err


@pytest.mark.parametrize("power_w", [1e5, 2e5])
def test_the_agents_status_flags_a_chip_above_its_rating(tmp_path, capsys, power_w):
    gateway = Gateway(tmp_path, converter=design("plant-100kw"))
    gateway.send(*(f"t={T0 + 60 * i} power_w={power_w} ambient_c=25" for i in range(5)))
    gateway.agent.save()
    status(gateway.config, as_json=False)
    assert ("above its rating of 125 C" in capsys.readouterr().out) == (power_w > 1e5)


@pytest.mark.parametrize(("burst", "step_s"), [([3.2e5] * 3, 1), ([-3.2e5] * 2, 300)])
def test_a_sustained_overcurrent_gives_no_life(wearline, write, burst, step_s):
    log = power_log(write, [5e4] * 50 + burst + [5e4] * 50, step_s)
    error = wearline("assess", log, "--converter", PLANT, code=2).err
    assert "rated_va" in error and "peaks at 3.2 times" in error


@pytest.mark.parametrize(
    "burst", [[3.2e5], [999_999] * 4, [-327_680] * 4, [655_350] * 4, [7e8] * 4]
)
def test_a_glitch_or_a_sentinel_is_only_left_out(wearline, write, burst):
    log = power_log(write, [5e4] * 50 + burst + [5e4] * 50)
    result = wearline("assess", log, "--converter", PLANT, "--json").json
    assert result["rejected"] == {"impossible_point": len(burst)}


def test_an_overloaded_profile_is_refused_with_its_peak(wearline, write):
    error = wearline("assess", power_log(write, [5e4, 8e5, 4e5]), "--converter", PLANT, code=2).err
    assert "peaks at 8.0 times rated_va" in error


@pytest.mark.parametrize(
    ("hertz", "tau_s", "noted"), [(1.5, 0, True), (1.5, 1, False), (2, 0, False)]
)
def test_a_slow_output_asks_for_the_cases_time_constant(wearline, write, toml, hertz, tau_s, noted):
    settings = design("plant-100kw") | {"frequency_hz": hertz}
    for chip in ("igbt", "diode") * bool(tau_s):
        settings[chip]["case_to_sink_tau_s"] = tau_s
    file = toml(settings)
    for text in (
        notes_of(wearline, power_log(write, [5e4] * 3), file),
        wearline("losses", file, "power_w=5e4 sink_c=40").err,
        wearline("map", file, "--sink", 40, "--points", 3, "--samples", 1000, "--json").err,
    ):
        assert ("case_to_sink_tau_s" in text) == noted


def test_kilowatts_read_as_watts_are_noted_beside_reactive_power(wearline, write):
    log = write("t,power_w,reactive_var,sink_c\n0,0,0,40\n60,80,60,41\n")
    assert "Power peaks at 100 VA" in notes_of(wearline, log, PLANT)
    log = write("t,power_w,reactive_var,sink_c\n0,0,0,40\n60,80,6e4,41\n")
    assert "Power peaks" not in notes_of(wearline, log, PLANT)


def test_the_maps_table_does_not_depend_on_its_grid(wearline, tmp_path):
    command = "map", PAPER / "half-bridge.toml", "--sink", 60, "--report", tmp_path / "map.html"
    assert wearline(*command, "--points", 4).out == wearline(*command, "--points", 3).out


def test_the_maps_page_has_the_warnings_of_the_terminal(wearline, toml, tmp_path):
    file, page = toml(design("plant-100kw") | {"frequency_hz": 1.5}), tmp_path / "map.html"
    wearline("map", file, "--sink", 40, "--points", 3, "--samples", 1000, "--report", page)
    assert "case_to_sink_tau_s" in page.read_text(encoding="utf-8")


def test_the_verdict_comes_with_the_range_of_the_other_models(wearline):
    curve = EXAMPLES / "models/vendor-curve.toml"
    command = "assess", EXAMPLES / "day.csv", "--converter", PLANT, "--samples", 1000
    command += "--model", "all", "--model", curve
    words, rows = wearline(*command).words, wearline(*command, "--json").json["comparison"]
    worst = min(rows, key=lambda row: row["b10_years"])
    assert f"B10 ranges from {worst['b10_years']:.0f} y ({worst['model']}) to >100 y" in words
    assert "vendor-curve.toml igbt" in words and rows[-1]["model"].startswith("curve:")
    assert "leaves out the models that need constants: cips08," in words


def test_a_resting_chip_has_no_negative_loss(wearline):
    file = EXAMPLES / "converters/storage-npc-200kw.toml"
    for power_w in (2e5, -2e5, 0):
        assert "-0.0" not in wearline("losses", file, f"power_w={power_w} ambient_c=30").out
