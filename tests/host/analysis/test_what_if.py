"""`wearline what-if`, against `assess` of profiles that were changed by hand."""

import numpy as np
import pytest

from support import EXAMPLES, design
from wearline.readers.logs import stream

HOURS = np.arange(97) / 2
POWER = 90e3 * (HOURS % 4 < 2) - 40e3 * (HOURS % 8 >= 6)
VARS = 30e3 * (POWER != 0)
FEW = ("--samples", 1000, "--json")


@pytest.fixture
def log(write):
    def log(name="log.csv", hours=HOURS, **columns):
        columns = {"time_s": 3600 * hours, **columns}
        rows = zip(*np.broadcast_arrays(*columns.values()), strict=True)
        return write("\n".join([",".join(columns), *(",".join(map(str, r)) for r in rows)]), name)

    return log


def lives(result):
    return [part["b10_years"] for part in (result["converter"], *result["devices"])]


def test_each_case_equals_an_assessment_of_the_changed_profile(wearline, log, toml):
    settings = design("storage-npc-200kw")
    del settings["source"]
    file, slower = toml(settings), toml(settings | {"switching_hz": 3000}, "slower.toml")
    profile = log(power_w=POWER, reactive_var=VARS, ambient_c=25)
    flags = "--derate", 0.3, "--switching-hz", 3000, "--reactive", 0.5
    result = wearline("what-if", profile, "--converter", file, *flags, *FEW).json

    def assessed(converter, power, reactive, limit_va=1e9):
        kept = limit_va / np.maximum(np.hypot(power, reactive), limit_va)
        changed = log(
            "by-hand.csv", power_w=power * kept, reactive_var=reactive * kept, ambient_c=25
        )
        return lives(wearline("assess", changed, "--converter", converter, *FEW).json)

    expected = [
        assessed(file, POWER, VARS),
        assessed(file, POWER, VARS, 60e3),
        assessed(slower, POWER, VARS),
        assessed(file, POWER, VARS / 2),
        assessed(slower, POWER, VARS / 2, 60e3),
    ]
    for case, years in zip([result["baseline"], *result["cases"]], expected, strict=True):
        assert lives(case) == pytest.approx(years, rel=1e-3)
        assert case["converter"]["life_factor"] == pytest.approx(
            years[0] / expected[0][0], rel=1e-3
        )

    derated, slowed, fewer_vars, _ = result["cases"]
    year_h = 365.25 * 24
    assert result["baseline"]["energy_kwh_per_year"] == pytest.approx((90 / 2 + 40 / 4) * year_h)
    lost_kw = 90 * (1 - 60 / np.hypot(90, 30)) / 2
    assert derated["energy_lost_kwh_per_year"] == pytest.approx(lost_kw * year_h)
    assert slowed["energy_lost_share"] == fewer_vars["energy_lost_share"] == 0
    assert fewer_vars["reactive_lost_kvarh_per_year"] == pytest.approx(15 * 0.75 * year_h)
    assert slowed["losses_saved_kwh_per_year"] > 0


def test_a_measured_heat_sink_cools_with_the_load(wearline, log, toml):
    settings = design("plant-100kw")
    file, power = toml(settings), np.maximum(POWER, 0)
    at_90_kw = wearline("losses", file, "power_w=90000", "ambient_c=25", "--json").json["sink_c"]
    measured = log("sink.csv", power_w=power, sink_c=np.where(power, at_90_kw, 25))

    def factor(profile, converter):
        result = wearline("what-if", profile, "--converter", converter, "--derate", 0.6, *FEW).json
        return result["cases"][0]["converter"]["life_factor"], " ".join(result["notes"])

    expected = factor(log(power_w=power, ambient_c=25), file)[0]
    assert factor(measured, file)[0] == pytest.approx(expected, rel=0.02)
    del settings["heat_sink"]
    held, notes = factor(measured, toml(settings, "bare.toml"))
    assert 1 < held < 0.9 * expected and "understated" in notes


def test_outages_and_bad_rows_are_not_energy(wearline, log, toml):
    power = np.where(HOURS == 10, np.nan, 80e3)
    profile = log(hours=HOURS + 500 * (HOURS > 20), power_w=power, ambient_c=20 + HOURS % 3)
    arguments = "what-if", profile, "--converter", toml(design("plant-100kw")), "--derate", 0.6
    case = wearline(*arguments, "--derate", 1, *FEW).json["cases"]
    assert case[0]["energy_lost_kwh_per_year"] == pytest.approx(20 * 365.25 * 24)
    assert case[1]["converter"]["life_factor"] == 1 and case[1]["energy_lost_share"] == 0


def test_an_overheated_converter_has_no_life_to_gain_on(wearline, log, toml):
    file = toml(design("plant-100kw") | {"max_tj_c": 60})
    arguments = "what-if", log(power_w=POWER, ambient_c=35), "--converter", file
    result = wearline(*arguments, "--derate", 0.3, *FEW).json
    assert result["baseline"]["converter"]["status"] == "above its rating"
    gain = result["cases"][0]["converter"]
    assert gain["b10_years"] > 0 and gain["gained_years"] is None
    words = wearline(*arguments).words
    assert "above its rating" in words and "up to 81% load" in words and "3.75 kHz" in words


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--derate", 80), "--derate is 80"),
        (("--switching-hz", 4), "--switching-hz is 4"),
        (("--reactive", "nan"), "--reactive is nan"),
        (("--switching-hz", 250), "switching at 250 Hz"),
    ],
)
def test_an_impossible_change_is_named(wearline, log, toml, flags, message):
    profile = log(power_w=POWER, ambient_c=25, frequency_hz=np.where(HOURS == 1, 200, 50))
    file = toml(design("plant-100kw"))
    assert message in wearline("what-if", profile, "--converter", file, *flags, code=2).err


@pytest.mark.parametrize(
    "options",
    [
        ("--hours-per-day", 2, "--prior-age", 3),
        ("--gate", 5, "--spike", 2, "--gaps", "asleep", "--max-gap", 2000, "--keep-zeros"),
        (
            "--counting",
            "peak",
            "--rule",
            "double-linear",
            "--tolerance",
            "swing_k=uniform:width=0.1",
        ),
        ("--model", "lesit", "--model", "semikron-baseplate", "--engine", "edge"),
        ("--system", EXAMPLES / "systems/monitored.toml"),
    ],
)
def test_the_baseline_and_a_change_of_nothing_equal_assess(wearline, log, toml, options):
    sink_c = np.where(HOURS == 7, 0, 25 + HOURS % 3) + 30 * (HOURS == 30)
    asleep = (HOURS > 11) & (HOURS < 15)
    profile = log(
        hours=HOURS + 9 * (HOURS > 20),
        power_w=np.where(asleep, np.nan, POWER),
        sink_c=sink_c,
        awake=np.where(HOURS == 7, np.nan, 1 - asleep),
    )
    settings = design("plant-100kw")
    del settings["heat_sink"]
    arguments = profile, "--converter", toml(settings), *options, *FEW
    assessed = wearline("assess", *arguments).json
    result = wearline("what-if", *arguments, "--derate", 3).json
    assert lives(result["baseline"]) == lives(assessed)
    assert lives(result["cases"][0]) == pytest.approx(lives(assessed), rel=1e-9)
    assert result["notes"][:-1] == assessed["notes"]


def test_energy_is_that_of_the_hours_it_runs(wearline, log, toml):
    profile = log(power_w=80e3, ambient_c=20 + HOURS % 3)
    arguments = profile, "--converter", toml(design("plant-100kw")), "--hours-per-day", 2
    baseline = wearline("what-if", *arguments, *FEW).json["baseline"]
    assert baseline["energy_kwh_per_year"] == pytest.approx(80 * 2 * 365.25)


def test_a_log_in_pieces_gives_the_same_cases(wearline, log, toml, monkeypatch):
    sink_c = np.where(HOURS == 3, 149, 40 + POWER / 9e3)  # a spike that ends a piece
    profile = log(hours=HOURS / 60, power_w=POWER, reactive_var=VARS, sink_c=sink_c)
    arguments = "what-if", profile, "--converter", toml(design("plant-100kw")), *FEW
    whole = wearline(*arguments).json
    monkeypatch.setattr(stream, "PIECE_ROWS", 7)
    for ours, theirs in zip(wearline(*arguments).json["cases"], whole["cases"], strict=True):
        assert lives(ours) == pytest.approx(lives(theirs), rel=1e-6)
        assert ours["losses_saved_kwh_per_year"] == pytest.approx(
            theirs["losses_saved_kwh_per_year"]
        )
    assert "spikes" in " ".join(whole["notes"])
