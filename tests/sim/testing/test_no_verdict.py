"""`compare` and the plugin give no PASS where the traces may hide a difference."""

import json

import numpy as np
import pytest

from support import design
from support.recordings import AGENT, T0
from wearline.errors import InputError
from wearline.replay.recording import Recording

SECONDS = np.arange(2000)
THINNINGS = {
    "all": SECONDS % 7 == 0,
    "by half": SECONDS % 2 == 0,
    "a twentieth": (abs(SECONDS - 1000) > 50) | (SECONDS % 10 == 0),
    "to minutes": (SECONDS < 500) | (SECONDS % 70 == 0),
    "in bursts": SECONDS % 20 < 2,
}


def wave(seconds, swing_k=30):
    rows = [{"T1": round(70 + swing_k / 2 * np.sin(second / 8), 3)} for second in seconds]
    return list(zip(seconds, rows, strict=True))


def pulsed(peak_w=6e4, **more):
    return [(s, {"power_w": peak_w * (s % 10 < 5), "sink_c": 40, **more}) for s in range(60)]


def recording(samples):
    lines = [
        (round(at * 1e6), f"t={T0 + at} " + " ".join(f"{n}={v}" for n, v in row.items()) + "\n")
        for at, row in samples
    ]
    return Recording("made", T0 * 10**6, [(at_us, line.encode()) for at_us, line in lines])


@pytest.fixture(params=["table", "recording"])
def trace(request, write, tmp_path):
    def make(name, samples):
        if request.param == "recording":
            recording(samples).save(tmp_path / name)
            return tmp_path / name
        rows = [",".join(map(str, [at, *row.values()])) for at, row in samples]
        return write("\n".join([",".join(["time_s", *samples[0][1]]), *rows]), name)

    return make


@pytest.mark.parametrize("thinning", THINNINGS)
def test_unlike_steps_give_no_pass(wearline, trace, thinning):
    fine, coarse = trace("fine", wave(SECONDS)), trace("coarse", wave(SECONDS[THINNINGS[thinning]]))
    for files in ((fine, coarse), (coarse, fine)):
        options = "--tj", "T1", "--limit", 1e6, "--min-coverage", 0.5
        refusal = wearline("compare", *files, *options, code=2).err
        assert f"steps are unlike: {coarse} samples 'T1'" in refusal and "mostly 1 s" in refusal


def test_a_fail_between_unlike_steps_stays_a_fail(wearline, trace):
    files = trace("a", wave(SECONDS)), trace("b", wave(SECONDS[::2], 60))
    words = wearline("compare", *files, "--tj", "T1", code=1).words
    assert words.startswith("FAIL") and "steps are unlike" in words


def test_jitter_a_few_lost_samples_and_a_pause_are_like_steps(wearline, trace):
    random = np.random.default_rng(1)
    kept = (random.random(2000) > 0.03) & (abs(SECONDS - 700) > 40)
    rough = (SECONDS + random.uniform(0, 0.15, 2000)).round(3)[kept]
    files = trace("a", wave(SECONDS)), trace("b", wave(rough))
    assert wearline("compare", *files, "--tj", "T1", "--limit", 20).out.startswith("PASS")


def test_the_plugin_gives_no_pass_between_unlike_steps(wearline_agent, toml):
    fine, coarse = (
        wearline_agent.count(recording(wave(seconds)), toml(AGENT))
        for seconds in (SECONDS, SECONDS[THINNINGS["a twentieth"]])
    )
    with pytest.raises(InputError, match="about 10 s apart"):
        coarse.assert_no_faster_than(fine, 50)


@pytest.mark.parametrize(
    "setting", ["switching_hz", "dead_time_s", "heat_sink_k_per_w", "case_to_sink_k_per_w", "fsw"]
)
def test_an_unused_setting_gives_no_pass(wearline, trace, toml, setting):
    converter = "--converter", toml(design("plant-100kw"))
    plain, other = trace("a", pulsed()), trace("b", pulsed(**{setting: 16_000}))
    for files in ((plain, other), (other, plain)):
        assert f"'{setting}' is not used" in wearline("compare", *files, *converter, code=2).err
    hotter = trace("c", pulsed(8e4, **{setting: 16_000}))
    words = wearline("compare", plain, hotter, *converter, code=1).words
    assert words.startswith("FAIL") and f"'{setting}' is not used" in words


def test_a_setting_that_agrees_with_the_file_is_only_noted(wearline, trace, toml):
    converter = design("plant-100kw")
    same = trace("a", pulsed(switching_hz=converter["switching_hz"], igbt=80, tj_c=80))
    result = wearline("compare", same, same, "--converter", toml(converter), "--json").json
    assert result["passed"] and sum("is not used" in note for note in result["notes"]) == 1


def test_the_plugin_gives_no_pass_with_an_unused_setting(
    wearline_controller, wearline_agent, toml, write
):
    converter = design("plant-100kw")
    agent = {"name": "a", "converter": converter, "input": {"serial": "none"}}
    table = write("time_s,power_w,sink_c,Switching (kHz)\n0,0,40,16\n1,5e4,40,16\n2,0,40,16\n")
    documents = [json.dumps({"p": w, "s": 40, "pwm": {"switching_hz": 16e3}}) for w in (0, 5e4, 0)]
    as_json = {"serial": "none", "protocol": "json", "fields": {"power_w": "p", "sink_c": "s"}}
    for played, settings in (
        (recording(pulsed(switching_hz=16_000)), agent),
        (wearline_controller.play(table, converter=toml(converter, "converter.toml")), agent),
        (
            Recording("", 0, [(i * 10**6, d.encode()) for i, d in enumerate(documents)], True),
            agent | {"input": as_json},
        ),
    ):
        run = wearline_agent.count(played, toml(settings))
        with pytest.raises(InputError, match="is not used"):
            run.assert_no_faster_than(run)
        with pytest.raises(InputError, match="is not used"):
            run.assert_within_budget(total=1)


@pytest.mark.parametrize("command", ["assess", "what-if", "backfill"])
def test_other_commands_note_an_unused_setting(wearline, write, toml, tmp_path, command):
    rows = "".join(f"{T0 + i},{5e4 * (i % 2)},40,16000\n" for i in range(9))
    log = write("time,power_w,sink_c,switching_hz\n" + rows)
    ledger = ("--ledger", tmp_path / "ledger") if command == "backfill" else ()
    ran = wearline(command, log, "--converter", toml(design("plant-100kw")), *ledger)
    assert "'switching_hz' is not used" in " ".join((ran.out + ran.err).split())
