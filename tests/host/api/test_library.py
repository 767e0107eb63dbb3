"""The public calls on logs and converters, against the commands and against closed forms."""

import doctest
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import plotly.graph_objects as go
import pytest
from typer.main import get_command

import wearline as wl
from support import EXAMPLES, ROOT, design, samples, semikron_nf
from wearline.analysis import assess as assessing
from wearline.analysis import options
from wearline.analysis.option_records import options_of
from wearline.api import calls
from wearline.cli.main import app
from wearline.converter import design as designs

DAY, PLANT = EXAMPLES / "day.csv", EXAMPLES / "converters/plant-100kw.toml"
PORTAL, RELEASE = EXAMPLES / "profiles/portal.csv", EXAMPLES / "replay/release.rec"
FEW = {"samples": 1000}
# Two pulses of 60 K, each heated for 2 s and cooled for 8 s.
PULSES = pd.DataFrame({"time_s": [0, 2, 10, 12, 20], "T1": [40, 100, 40, 100, 40]})
CASES = {
    "assess": (
        lambda: wl.assess(DAY, PLANT, hours_per_day=12, model=["lesit", "cips08-infineon"], **FEW),
        f"{DAY} --converter {PLANT} --hours-per-day 12 --model lesit --model cips08-infineon "
        "--samples 1000",
    ),
    "what-if": (
        lambda: wl.what_if(DAY, PLANT, derate=0.8, switching_hz=np.array([4000]), **FEW),
        f"{DAY} --converter {PLANT} --derate 0.8 --switching-hz 4000 --samples 1000",
    ),
    "compare": (lambda: wl.compare(RELEASE, RELEASE, tj="T1"), f"{RELEASE} {RELEASE} --tj T1"),
    "losses": (
        lambda: wl.losses(PLANT, pd.Series({"power_w": 2e4}), ambient_c=95),
        f"{PLANT} power_w=20000 ambient_c=95",
    ),
    "map": (
        lambda: wl.life_map(PLANT, sink_c=60, points=3, **FEW),
        f"{PLANT} --sink 60 --points 3 --samples 1000",
    ),
}


@pytest.mark.parametrize("command", CASES)
def test_a_result_equals_the_commands_json_and_has_every_form(wearline, command):
    call, arguments = CASES[command]
    result = call()
    assert result.to_dict() == wearline(command, *arguments.split(), "--json").json
    assert len(result.to_frame()) and result.to_frame().select_dtypes("number").size
    figures = result.figures().values()
    assert figures and all(isinstance(figure, go.Figure) and figure.data for figure in figures)
    assert "<table>" in result._repr_html_() and repr(result).count("\n") > 2


@pytest.mark.parametrize("module", [calls, designs])
def test_the_docstrings_examples_run(monkeypatch, module):
    monkeypatch.chdir(ROOT)
    failed, attempted = doctest.testmod(module)
    assert attempted and not failed


def test_the_tutorial_runs_in_under_twenty_lines(monkeypatch, tmp_path, capsys):
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs/tutorial.md").read_text(), re.DOTALL)
    code, names = "".join(blocks), {}
    (tmp_path / "examples").symlink_to(EXAMPLES)
    monkeypatch.chdir(tmp_path)
    exec(code, names)
    assert len(code.splitlines()) < 20 and "B10: " in capsys.readouterr().out
    assert names["sweep"].iloc[0] == names["result"].converter.b10_years
    assert (names["sweep"].diff().dropna() < 0).sum() == 3  # a worse heat sink, a shorter life
    assert (tmp_path / "sweep.html").exists()


@pytest.mark.parametrize(
    ("path", "reading", "counting"),
    [
        (DAY, {}, {"converter": PLANT}),
        (EXAMPLES / "bench.csv", {}, {"tj": ["T1", "D1"], "kind": ["igbt", "diode"]}),
        (
            PORTAL,
            {"select": {"Serial number": "A1"}},
            {"converter": PLANT, "mapping": {"sink_c": "INVTemp"}},
        ),
        (samples.portal_export(), {}, {"tj": "Tj"}),
        (samples.epw(), {}, {"converter": PLANT}),
        (samples.nsrdb(), {}, {"converter": PLANT}),
    ],
    ids=["day", "bench", "portal", "units in a row", "weather year", "site"],
)
def test_a_log_that_was_read_gives_what_its_file_gives(write, path, reading, counting):
    path = write(path) if isinstance(path, str) else path
    from_frame = wl.assess(wl.read_log(path, **reading), **counting, **FEW)
    from_file = wl.assess(path, **reading, **counting, **FEW)
    assert from_frame.devices == from_file.devices and from_frame.devices[0].damage > 0
    assert (from_frame.time_ms, len(from_frame.notes)) == (from_file.time_ms, len(from_file.notes))


def test_read_log_keeps_values_as_written_with_their_units(write):
    frame = wl.read_log(write(samples.portal_export(rows=2)))
    assert frame.to_dict("list") == {"Pac (kW)": [10.5, 11.5], "Tj (°C)": [40.25, 49.25]}
    assert list(frame.index) == [pd.Timestamp(f"2024-01-13 10:0{minute}") for minute in (0, 1)]
    path = write("time,a,b\n2024-01-01T01:00+01:00,1,2\n2024-01-01T02:00+01:00,3,oops\n")
    frame = wl.read_log(path)
    assert frame.index[0] == pd.Timestamp("2024-01-01", tz="UTC") and list(frame) == ["a"]
    assert "'b' is left out" in frame.attrs["notes"][0]
    with pytest.raises(wl.InputError, match="line 3: 'oops'"):
        wl.read_log(path, ["a", "b"])


@pytest.mark.parametrize("index", ["dates", "zoned", "column", "durations", "reversed"])
def test_a_frame_of_ones_own_gets_the_checks_and_notes_of_a_file(write, index):
    times = pd.date_range("2024-06-01", periods=40, freq="min", name="time")
    sink_f = np.where(np.arange(40) == 9, -999, 104 + np.arange(40) % 5)
    frame = pd.DataFrame({"Pac (kW)": np.arange(40) % 2 * 80, "Cooler [°F]": sink_f}, times)
    frame["switching_hz"], frame["state"] = 9000, "running"
    asked = {"converter": design("plant-100kw"), "mapping": {"sink_c": "Cooler"}, **FEW}
    path = write(frame.to_csv())
    own = {
        "dates": frame.rename_axis(None),
        "zoned": frame.tz_localize("Asia/Tokyo"),
        "column": frame.reset_index(),
        "durations": frame.set_axis(times - times[0]).rename_axis(None),
        "reversed": frame[::-1],
    }[index]
    before = own.copy()
    ours, files = wl.assess(own, **asked), wl.assess(path, **asked)
    assert ours.devices == files.devices and ours.rejected == {"out_of_range": 1}
    assert list(ours.notes) == [note.replace(str(path), "the frame") for note in files.notes]
    pd.testing.assert_frame_equal(own, before)


def test_temperatures_and_cycles_with_their_heating_times():
    log = pd.concat([PULSES, pd.DataFrame({"time_s": [21], "T1": [-999]})])
    result = wl.assess(log, tj="T1", **FEW)
    assert result.temperatures()["T1"].tolist() == pytest.approx(
        [*PULSES["T1"], np.nan], nan_ok=True
    )
    cycles = result.cycles()
    assert cycles["count"].sum() == 2 and set(cycles["device"]) == {"T1"}
    assert cycles[["swing_k", "mean_c"]].drop_duplicates().values.tolist() == [[60, 70]]
    assert cycles["t_on_s"].tolist() == pytest.approx([2] * len(cycles), rel=0.25)
    lives = [semikron_nf(60, 70, t_on_s) for t_on_s in cycles["t_on_s"]]
    assert result.devices[0].damage == pytest.approx(
        (cycles["count"] / lives).sum(), abs=0, rel=1e-6
    )


def test_estimated_temperatures_settle_at_those_of_losses_and_cycles_add_up():
    times = pd.date_range("2024-06-01", periods=6, freq="h", tz="UTC", name="time")
    result = wl.assess(pd.DataFrame({"power_w": [0, 8e4] * 3, "sink_c": 50}, times), PLANT, **FEW)
    temperatures, cycles = result.temperatures(), result.cycles()
    steady = wl.losses(PLANT, power_w=8e4, sink_c=50).to_frame()["peak_c"]
    assert list(temperatures.index) == list(times)
    assert temperatures.iloc[-1].to_dict() == pytest.approx(steady.to_dict())
    damage = cycles.groupby("device")["damage"].sum()
    assert damage.to_dict() == pytest.approx(result.to_frame()["damage"].to_dict(), rel=1e-9, abs=0)
    assert cycles.query("line_frequency and device == 'igbt'")["count"].sum() == 3 * 3600 * 50


def test_replace_changes_a_copy_and_checks_it():
    plant = wl.load_converter(design("plant-100kw"))
    expected = design("plant-100kw") | {"heat_sink": {"k_per_w": 0.03, "tau_s": 200}}
    for changed in (
        plant.replace(heat_sink={"k_per_w": np.float64(0.03)}),
        plant.replace(heat_sink__k_per_w=0.03),
        plant.replace({"heat_sink.k_per_w": 0.03}),
        plant.replace(**{"heat_sink.k_per_w": 0.03}),
    ):
        assert changed.to_dict() == expected
    assert plant["heat_sink.k_per_w"] == 0.018 and "heat_sink" not in plant.replace(heat_sink=None)
    assert plant.replace(switching_hz=np.int64(4000))["switching_hz"] == 4000
    for bad, message in (
        ({"heat_sink.k_per_W": 1}, "not a known key"),
        ({"switching_hz": 4}, "check its unit"),
        ({"dc_v.x": 4}, "no table"),
    ):
        with pytest.raises(wl.InputError, match=message):
            plant.replace(bad)


def test_users_text_stays_text():
    name = "<img src=x onerror=alert(1)>\x1b[2J"
    log = PULSES.rename(columns={"T1": name})
    for result in (wl.assess(log, tj=name, **FEW), wl.compare(log, log, tj=name)):
        assert "<img" not in result._repr_html_() and "&lt;img" in result._repr_html_()
        assert "\x1b" not in repr(result)
        assert not any("<img" in str(figure.to_dict()) for figure in result.figures().values())


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: wl.assess(PULSES), "either --tj"),
        (lambda: wl.assess(PULSES, tj="T1", hours_a_day=2), "did you mean 'hours_per_day'"),
        (lambda: wl.assess(PULSES, tj="T1", gate_k="wide"), "gate_k='wide'"),
        (lambda: wl.assess(PULSES, tj="T1", gaps="none"), "choose from"),
        (lambda: wl.assess(PULSES[["T1"]], tj="T1"), "the frame: no time column"),
        (lambda: wl.assess(PULSES[:0], tj="T1"), "no rows"),
        (lambda: wl.assess(pd.DataFrame(), tj="T1"), "the frame"),
        (lambda: wl.assess([1, 2], tj="T1"), "a DataFrame or a path"),
        (lambda: wl.assess(PULSES, tj="T1", mapping={"power_w": "T1"}), "go with --converter"),
        (lambda: wl.assess("absent.csv", PLANT), "absent.csv"),
        (lambda: wl.load_converter("absent.toml"), "absent.toml"),
        (lambda: wl.load_converter({}), "topology is missing"),
        (lambda: wl.losses(PLANT, power=5), "FIELD=NUMBER"),
        (lambda: wl.compare(PULSES, PULSES, tj="T1", model="all"), "one --model"),
        (lambda: wl.compare(PULSES, PULSES, agent="a.toml", gate_k=1), "its configuration"),
    ],
)
def test_bad_arguments_raise_input_error(call, message):
    with pytest.raises(wl.InputError, match=message):
        call()


def test_assess_compare_and_what_if_share_their_flags_and_notes(wearline, write):
    shared = {option.flag.spelling.split("/")[0] for option in options_of(options.LogOptions)}
    rows = "".join(
        f"{i},{80 * (i % 2)},{-999 if i == 7 else 40 + 9 * (i % 2)},9000\n" for i in range(60)
    )
    log, notes = write("time_s,Pac,sink_c,switching_hz\n" + rows), {}
    for name, logs in (("assess", [log]), ("what-if", [log]), ("compare", [log, log])):
        assert shared <= {f for each in get_command(app).commands[name].params for f in each.opts}
        fails = ("--limit", -50) if name == "compare" else ()
        notes[name] = wearline(
            name, *logs, "--converter", PLANT, *fails, "--json", code=int(bool(fails))
        ).err
    for note in ("'Pac' is taken as power_w", "If a column is in kW", "'switching_hz' is not used"):
        assert all(note in text for text in notes.values())


@pytest.mark.parametrize("command", ["", *get_command(app).commands])
def test_help_shows_no_python_types(wearline, command):
    assert not re.search(
        r"<(bool|str|int|float|path|list)", wearline(*command.split(), "--help").out
    )


def test_compare_does_without_the_simulator():
    command = [sys.executable, "-X", "importtime", "-m", "wearline", "compare", RELEASE, RELEASE]
    done = subprocess.run([*command, "--tj", "T1"], capture_output=True, text=True, check=True)
    assert "PASS" in done.stdout and "wearline_sim" not in done.stderr


def test_a_doubted_input_lowers_the_trust_and_information_does_not():
    def doubted(log, **options):
        reasons = wl.assess(log, PLANT, **options, **FEW).converter.trust.reasons
        return [reason.text for reason in reasons if reason.code == "doubted_input"]

    log = pd.DataFrame({"time_s": range(40), "Pac": [0, 8e4] * 20, "sink_c": 50})
    assert doubted(log) == ["Column 'Pac' is taken as power_w."]
    assert doubted(log.assign(Pac=log["Pac"] / 1e3).rename(columns={"Pac": "power_kw"})) == []
    named = {"mapping": {"power_w": "Pac"}, "hours_per_day": 2}
    assert doubted(log.assign(switching_hz=5000), **named) == []
    assert "'switching_hz' is not used" in doubted(log.assign(switching_hz=9000), **named)[0]


def test_the_models_error_sets_the_interval_in_each_call():
    held = pd.DataFrame({"time_s": [0, 60], "power_w": 1e5, "sink_c": 60})
    for error in (1, 3):
        asked = {"model_error": error, "model": "cips08-infineon"}
        assessed = wl.assess(held, PLANT, **asked).converter
        what_if = wl.what_if(held, PLANT, derate=0.9, **asked).baseline.converter
        mapped = wl.life_map(PLANT, sink_c=60, starts_per_day=0, points=3, **asked).rated[
            "Inverting"
        ]
        low, high = assessed.b10_90_years
        assert high / low == pytest.approx(error**2, rel=0.3)
        assert what_if.b10_90_years == (low, high)
        assert mapped.b10_90_years == pytest.approx((low, high), rel=0.01)


@pytest.mark.parametrize("is_long", [False, True])
def test_other_models_are_shown_when_the_first_is_extrapolated(monkeypatch, is_long):
    if is_long:  # keep one cycle in twenty
        monkeypatch.setattr(assessing, "SHORT_ROWS", 0)
        monkeypatch.setattr(assessing, "_SAMPLED_CYCLES", 20_000 * 1000)
    random = np.random.default_rng(5)
    power_w = np.clip(4e4 + random.normal(0, 2e3, 20_000).cumsum() % 5e4, 0, None)
    log = pd.DataFrame({"time_s": np.arange(20_000), "power_w": power_w, "ambient_c": 30})
    unasked, asked = wl.assess(log, PLANT, **FEW), wl.assess(log, PLANT, model="all", **FEW)
    assert unasked.converter.trust.has("extrapolated") and "side by side" in repr(unasked)
    rows = {row.model: row for row in asked.comparison}
    assert {row.model for row in unasked.comparison} == set(rows)
    for row in unasked.comparison:
        assert row.damage == pytest.approx(
            rows[row.model].damage, rel=0.02 * is_long or 1e-9, abs=0
        )
        assert row.b10_years == pytest.approx(rows[row.model].b10_years, rel=0.05)
    assert not wl.assess(PULSES, tj="T1", **FEW).comparison


def test_a_spare_legs_rows_are_shown_on_request(wearline):
    command = "assess", DAY, "--converter", PLANT, "--samples", 1000
    assert (
        "stages" in wearline(*command, "--spare-leg").out and "stages" not in wearline(*command).out
    )
