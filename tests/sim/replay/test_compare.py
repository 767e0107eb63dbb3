import json

import pytest

from support import EXAMPLES, semikron_nf
from support.recordings import AGENT, pulses, recorded

BASELINE = pulses(100, 65, 65, 65)


@pytest.fixture(params=["table", "recording"])
def trace(request, write, tmp_path):
    def make(name, temps_c):
        if request.param == "table":
            return write("t,T1\n" + "".join(f"{2 * i},{c}\n" for i, c in enumerate(temps_c)), name)
        recorded([f"T1={c}" for c in temps_c], step_s=2).save(tmp_path / name)
        return tmp_path / name

    return make


def test_the_cycles_that_made_the_difference_add_up_to_it(wearline, trace):
    files = trace("a", BASELINE), trace("b", pulses(100, 65, 85, 65))
    big, middle, small = (1 / semikron_nf(k, 40 + k / 2, 2) for k in (60, 45, 25))
    percent = 100 * (middle - small) / (big + 3 * small)
    result = json.loads(wearline("compare", *files, "--tj", "T1", "--total", "--json", code=1).out)
    (device,) = result["devices"]
    assert not result["passed"] and device["percent"] == pytest.approx(percent, rel=1e-6)
    assert [
        (band["low_k"], band["candidate"]["wear"] - band["baseline"]["wear"])
        for band in device["cycles"]
    ] == [(40, pytest.approx(middle)), (20, pytest.approx(-small)), (60, pytest.approx(0))]

    words = wearline("compare", *files, "--tj", "T1", code=1).words
    assert f"FAIL: T1 wears {percent:.1f}% faster" in words
    assert "40 to 50 K none 1 x 45.0 K at 62 °C" in words and "% 10 s" in words
    assert "PASS" in wearline("compare", *files, "--tj", "T1", "--limit", percent + 0.01).out
    assert "PASS" in wearline("compare", *reversed(files), "--tj", "T1", "--limit", 0).out


def test_rates_are_compared_unless_totals_are_asked_for(wearline, trace):
    files = trace("a", pulses(100)), trace("b", [*pulses(100), 40, 40])
    options = "--tj", "T1", "--model", "lesit"  # which takes no account of heating time
    rates = wearline("compare", *files, *options).out
    assert "-50.0%" in rates and "same duty?" in rates
    assert "+0.0%" in wearline("compare", *files, *options, "--total", "--limit", 0).out


def test_any_wear_is_more_than_none(wearline, trace):
    flat, moving = trace("a", [40] * 3), trace("b", pulses(50))
    assert "did not in the baseline" in wearline("compare", flat, moving, "--tj", "T1", code=1).out
    assert wearline("compare", flat, flat, "--tj", "T1", "--json").json["passed"]


def test_a_junction_above_its_rating_fails_whatever_its_wear(wearline, trace, toml):
    files, agent = (trace("a", BASELINE),) * 2, toml({**AGENT, "max_tj_c": 90})
    assert "above its rating" in wearline("compare", *files, "--agent", agent, code=1).out


def test_lost_peaks_give_no_verdict(wearline, trace):
    files = trace("a", BASELINE), trace("b", pulses(999, 999, 65, 65))
    assert "only 75.0% of 'T1'" in wearline("compare", *files, "--tj", "T1", code=2).err
    assert "2 out_of_range" in wearline("compare", *files, "--tj", "T1", "--min-coverage", 0.7).out
    assert "T2" in wearline("compare", *files, "--tj", "T2", code=2).err


def test_a_profile_and_its_recording_show_the_same_ripple_and_ageing(
    wearline, wearline_sim, write, tmp_path
):
    def profile(name, power_w):
        rows = "".join(f"{60 * i},{power_w * (i % 4 > 1)},30\n" for i in range(20))
        return write("t,power_w,ambient_c\n" + rows, name)

    converter = "--converter", EXAMPLES / "converters/storage-npc-200kw.toml"
    old, new = profile("a.csv", 100_000), profile("b.csv", 120_000)
    wearline_sim(new, *converter, "--save", tmp_path / "b.rec")
    fast, by_agent = (
        json.loads(wearline("compare", old, path, *converter, "--json", code=1).out)["devices"]
        for path in (new, tmp_path / "b.rec")
    )
    assessed = wearline("assess", new, *converter, "--json").json["devices"]
    for devices in (fast, by_agent):
        for device, expected in zip(devices, assessed, strict=True):
            assert device["candidate"] == pytest.approx(expected["damage_per_year"], rel=1e-4)
            ripple = sum(b["candidate"]["wear"] for b in device["cycles"] if b["line_frequency"])
            years = expected["observed_days"] / 365.25
            assert ripple == pytest.approx(expected["line_damage"] / years, rel=1e-4)
    strict = wearline("compare", old, new, *converter, "--limit", 0, code=1)
    assert "capacitor ages by heat" in strict.out


@pytest.mark.parametrize(
    ("options", "message"),
    [((), "give one of"), (("--tj", "T1", "--limit", "nan"), "limit"), (("--agent", "x"), "x: ")],
)
def test_bad_options_are_no_verdict(wearline, options, message):
    files = (EXAMPLES / "replay/release.rec",) * 2
    assert message in wearline("compare", *files, *options, code=2).err
