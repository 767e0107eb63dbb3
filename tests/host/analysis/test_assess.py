import numpy as np
import pandas as pd
import pytest
import rainflow
from hypothesis import given, settings
from hypothesis import strategies as st

from support import EXAMPLES, design, semikron_nf, shared
from wearline.analysis.counting import assess_edge, assess_fast
from wearline.converter.mission import read_mission
from wearline.demo.members import FLEET
from wearline.errors import InputError
from wearline.readers.logs.history import History
from wearline.readers.times.reading import TimeOptions
from wearline_edge.config.monitor import parse_monitor
from wearline_edge.settings import SettingsTable

PLANT, ROOFTOP = (EXAMPLES / f"converters/{name}.toml" for name in ("plant-100kw", "rooftop-3kw"))


@pytest.mark.parametrize("engine", ["fast", "edge"])
def test_damage_is_miner_over_an_independent_count(wearline, write, engine):
    # Pulses that each heat for one step.
    tj = np.random.default_rng(0).uniform([40, 70], [44, 120], (1000, 2)).ravel().round(3)
    path = write("time_s,tj\n" + "".join(f"{2 * i},{value}\n" for i, value in enumerate(tj)))
    expected = sum(
        n / semikron_nf(swing, mean, 2) for swing, mean, n, *_ in rainflow.extract_cycles(tj)
    )
    result = wearline("assess", path, "--tj", "tj", "--engine", engine, "--json").json
    (part,) = result["devices"]
    assert (result["duration_s"], result["coverage"], part["name"]) == (3998, 1, "tj")
    assert (part["damage"], part["line_damage"]) == (pytest.approx(expected, rel=1e-9), 0)
    nominal_years = 3998 / expected / (365.25 * 86_400)  # at which 15 % have failed
    assert 0.8 * nominal_years < part["b10_years"] < nominal_years
    assert result["converter"]["b10_years"] == pytest.approx(part["b10_years"])


ROWS = st.lists(
    st.tuples(
        st.sampled_from([0.001, 1, 300, 300, 300, 14 * 3600, 10 * 3600, 3e5]),
        st.one_of(st.floats(-120e3, 120e3), st.sampled_from([0.0, np.nan, 1e9, -290e3])),
        st.one_of(st.floats(5, 85), st.sampled_from([0.0, np.nan, -999.0, 1.0])),
        st.sampled_from([50.0, 50.0, 3.0, 0.0]),
    ),
    min_size=1,
    max_size=40,
)


@settings(max_examples=100)
@given(ROWS, st.sampled_from(["sink_c", "ambient_c", "T1"]), st.sampled_from([0, 2]))
def test_the_two_engines_agree(rows, temperature, gate_k):
    rows = rows + [(300, 1e3, 30.0, 50.0)] * 400 * (rows[0][0] > 0.5)  # or most runs are refused
    steps, power, temp, frequency = np.array(rows).T
    fields = {temperature: temp} | (
        {} if temperature == "T1" else {"power_w": power, "frequency_hz": frequency}
    )
    history = History("", np.cumsum(steps * 1e6).astype(np.int64), fields)
    what = {"devices": ["T1"]} if temperature == "T1" else {"converter": design("plant-100kw")}
    config = parse_monitor(SettingsTable({"gate_k": gate_k, **what}))
    try:
        fast = assess_fast(history, config)[0]
    except InputError as error:
        with pytest.raises(InputError) as same:
            assess_edge(history, config, lambda _: None)
        assert str(same.value) == str(error)
        return
    edge = assess_edge(history, config, lambda _: None)
    assert fast.rejected == edge.rejected
    for ours, theirs in zip(fast.devices, edge.devices, strict=True):
        for key, value in theirs:
            assert getattr(ours, key) == (
                pytest.approx(value, rel=1e-6, abs=0) if isinstance(value, float) else value
            )


def test_a_logger_that_sleeps_at_night_gives_the_same_life(wearline, tmp_path):
    time = pd.date_range("2024-03-01", periods=288 * 60, freq="5min")
    sun = np.sin((time.hour + time.minute / 60 - 6) / 12 * np.pi)
    frame = pd.DataFrame({"time": time, "tj": 20 + 70 * np.maximum(sun, 0)})
    frame.to_csv(tmp_path / "all.csv", index=False)
    frame[sun >= -1e-9].to_csv(tmp_path / "days.csv", index=False)
    frame[(time < "2024-03-16") | (time >= "2024-03-31")].to_csv(
        tmp_path / "outage.csv", index=False
    )
    whole, days, outage = (
        wearline("assess", tmp_path / f"{name}.csv", "--tj", "tj", "--json").json
        for name in ("all", "days", "outage")
    )
    assert (days["coverage"], outage["coverage"]) == pytest.approx((1, 0.75), abs=1e-3)
    assert "taken as sleep" in " ".join(days["notes"])
    for other in (days, outage):
        assert other["converter"]["b10_years"] == pytest.approx(
            whole["converter"]["b10_years"], rel=0.015
        )


def test_bad_samples_lower_the_coverage_but_not_the_rate(wearline, write):
    def result(bad):
        rows = "".join(
            f"{i},{bad if i % 10 == 3 else 40 + 6 * abs(i % 20 - 10)}\n" for i in range(1001)
        )
        return wearline("assess", write("t,tj\n" + rows), "--tj", "tj", "--json").json

    bridged, whole = result(-999), result(70)
    assert (bridged["coverage"], whole["coverage"]) == pytest.approx((0.9, 1))
    assert bridged["devices"][0]["damage_per_year"] == pytest.approx(
        whole["devices"][0]["damage_per_year"], rel=1e-3
    )
    assert "may be far too low" in " ".join(bridged["notes"])


def test_each_column_may_have_its_own_kind(wearline, write):
    path = write("t,a,b\n0,40,40\n2,100,100\n4,40,40\n")
    result = wearline(
        "assess", path, "--tj", "a", "--kind", "igbt", "--tj", "b", "--kind", "diode", "--json"
    ).json
    assert [1 / d["damage"] for d in result["devices"]] == pytest.approx([877_689, 0.65 * 877_689])


def test_a_string_current_beside_the_power_is_not_used(wearline, write):
    def devices(header):
        path = write(f"t,power_w,{header},sink_c\n0,0,0,30\n60,90000,12,60\n120,0,0,30\n")
        return wearline("assess", path, "--converter", PLANT, "--json").json["devices"]

    assert devices("Current (A)") == devices("other")


def test_local_and_zoned_times_are_not_joined_on_a_guess(wearline, write):
    power = write("time,power_w\n2024-06-01 12:00,0\n2024-06-01 13:00,0\n")
    weather = write(
        "time,temp_air\n" + "".join(f"2024-06-01T{h:02}:00Z,{h}\n" for h in range(24)),
        "weather.csv",
    )
    arguments = "assess", power, "--converter", PLANT, "--weather", weather
    assert "--timezone" in wearline(*arguments, code=2).err
    assert wearline(*arguments, "--timezone=-07:00", "--json").json["devices"][0]["peak_c"] == 20


def test_a_flat_trace_says_no_damage(wearline, write):
    path = write("t,tj\n0,55\n1,55\n2,55\n")
    assert wearline("assess", path, "--tj", "tj", "--json").json["converter"]["b10_years"] is None
    assert "No damage has been counted" in wearline("assess", path, "--tj", "tj").words


def test_kilowatts_are_honoured_or_doubted(wearline, write):
    def result(header, peak):
        path = write(f"t,{header},sink_c\n0,0,30\n60,{peak},60\n120,0,30\n")
        return wearline("assess", path, "--converter", PLANT, "--json").json

    assert result("Power (kW)", 90)["devices"] == result("power_w", 90_000)["devices"]
    assert "If a column is in kW" in " ".join(result("power", 90)["notes"])


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("t,tj\n0,55\n", (), "either --tj"),
        ("tj\n55\n60\n", ("--tj", "tj"), "no time column"),
        ("t,tj\n0,330\n1,350\n", ("--tj", "tj"), "2 out of range); check the units"),
        ("t,tj\n0,55\n", ("--tj", "tj", "--model", "x"), "unknown life model"),
        ("t,tj\n0,55\n", ("--tj", "tj", "--variation", "5"), "a fraction"),
        ("t,tj\n0,55\n", ("--tj", "tj", "--report", "data.csv"), "must end in .html"),
        (
            "t,power_w,current_a,sink_c\n0,0,0,20\n1,90000,12,50\n",
            ("--converter", PLANT),
            "cannot run this profile",
        ),
        ("t,x\n0,55\n", ("--converter", PLANT), "--map power_w=COLUMN"),
        ("t,power_w\n0,55\n", ("--converter", PLANT), "--weather FILE"),
        (
            "t,power_w,sink_c\n0,0,20\n1,90000,50\n",
            ("--converter", ROOFTOP),
            "cannot run this profile",
        ),
        ("t,Power (kWh),sink_c\n0,0,20\n", ("--converter", PLANT), "one of energy"),
        ("t,power_w,sink_c\n0,0,20\n", ("--converter", "absent.toml"), "absent.toml"),
    ],
)
def test_bad_input_is_refused(wearline, write, text, options, message):
    assert message in wearline("assess", write(text), *options, code=2).err


def test_system_50_with_its_weather(wearline):
    power, weather = (
        shared("pv_system50_ac_power_15min.parquet"),
        shared("pv_system50_psm3_weather_30min.parquet"),
    )
    arguments = ("assess", power, "--weather", weather, "--converter", ROOFTOP)
    result, logged = wearline(*arguments, "--json").json, pd.read_parquet(power)
    assert result["duration_s"] == np.ptp(logged["measured_on"]).total_seconds()
    assert result["coverage"] == pytest.approx(logged["ac_power_2"].notna().mean(), abs=0.003)
    assert "coverage 97%" in wearline(*arguments).words


def test_a_tmy3_year(wearline):
    result = wearline(
        "assess", shared("wx_tmy3_greensboro.csv"), "--converter", PLANT, "--json"
    ).json
    assert (result["duration_s"], result["coverage"]) == (8759 * 3600, 1)
    assert result["converter"]["status"] == "not life-limiting"


@pytest.mark.parametrize("name", ["rooftop-greensboro", "plant-miami"])
def test_pv_from_weather_peaks_at_noon_with_a_plausible_yield(name):
    (member,) = (member for member in FLEET if member.name == name)
    mission = read_mission([member.weather_path], member.converter(), {}, TimeOptions())
    power = mission.fields["power_w"]
    local_hour = (mission.time_us / 3.6e9 - 5 - 0.5) % 24  # of each hour's middle, in EST
    assert np.average(local_hour, weights=power) == pytest.approx(12.33, abs=0.25)  # at 80 W
    assert 1400 < power.sum() / member.converter()["source"]["peak_w"] < 1900


def test_a_terminal_sees_progress_and_the_data_stays_alone(wearline, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    result = wearline("assess", EXAMPLES / "bench.csv", "--tj", "T1", "--engine", "edge", "--json")
    assert "Counting sample by sample" in result.err and result.json["samples"] == 600
