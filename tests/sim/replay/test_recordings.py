"""The recording's file, and the stamps that make a replay independent of its speed."""

import gzip
import json
from binascii import crc32

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from support.gateway import Gateway
from support.recordings import AGENT, T0, pulse_damage, pulses, recorded, stamped, texts
from wearline.errors import InputError
from wearline_edge.config.agent import parse_agent
from wearline_sim.replay.recording import Recording, read_recording
from wearline_sim.replay.restamp import restamp
from wearline_sim.testing.counting import count

HEADER = '{"wearline_recording": 1, "started": "2026-09-21T14:13:20+00:00", "messages": false}\n'
FORMAT_1 = HEADER + '[0, null]\n[0, "1=99\\nT1=4"]\n[0.25, "0\\r"]\n[2.25, "\\nT1=100\\r\\nT1"]\n'


@settings(max_examples=30)
@given(st.lists(st.tuples(st.integers(0, 10**15), st.binary(min_size=1)), min_size=1))
def test_every_byte_and_microsecond_is_kept(tmp_path_factory, chunks):
    path = tmp_path_factory.getbasetemp() / "any.rec"
    Recording("", 1, sorted(chunks)).save(path)
    assert read_recording(path) == Recording(str(path), 1, sorted(chunks))


@pytest.mark.parametrize(
    "saved",
    [
        FORMAT_1.encode(),
        FORMAT_1.replace("\n", "\r\n").encode("utf-8-sig"),
        FORMAT_1.encode("utf-16"),
        gzip.compress(FORMAT_1.encode()),
    ],
    ids=["plain", "windows", "utf-16", "gzip"],
)
def test_format_1_is_played_without_the_fragments_at_its_ends(wearline_sim, write, saved):
    out = wearline_sim(write(saved, "a.rec")).out
    assert out == f"t={T0} T1=40\rt={T0 + 2} T1=100\r\n"
    assert wearline_sim(write(saved, "a.rec"), "--raw").out == "1=99\nT1=40\r\nT1=100\r\nT1"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (FORMAT_1.replace('": 1,', '": 2,'), "line 1: format 2"),
        (FORMAT_1.replace("2026-09", "x"), "line 1: started"),
        (FORMAT_1.replace("0.25", "3"), "line 5: time runs backward"),
        (FORMAT_1.replace("0.25", "NaN"), "line 4: expected"),
        (FORMAT_1.replace("0.25,", ""), "line 4: expected"),
        (FORMAT_1.replace("[0.25", ""), "line 4: not JSON"),
        (FORMAT_1.replace("99", "\\u20ac"), "line 3: a character is no byte"),
        (HEADER, "is empty"),
    ],
)
def test_a_damaged_recording_is_named_by_its_line(wearline_sim, write, text, message):
    assert message in wearline_sim(write(text, "a.rec"), code=2).err


@settings(max_examples=60)
@given(st.integers(0, len(FORMAT_1)), st.integers(0, 9), st.binary(max_size=4))
def test_no_damage_gives_a_traceback(tmp_path_factory, place, lost, added):
    path, data = tmp_path_factory.getbasetemp() / "damaged.rec", FORMAT_1.encode()
    path.write_bytes(data[:place] + added + data[place + lost :])
    try:
        assert restamp(read_recording(path), None, False).chunks
    except InputError as error:
        assert str(path) in str(error)


def test_a_recorder_that_was_killed_leaves_all_but_its_last_line(wearline_sim, write):
    played = wearline_sim(write(FORMAT_1 + '[3, "=4', "a.rec"))
    assert "line 6: the recording is cut off" in played.err and "T1=100" in played.out


def test_nothing_but_a_recording_is_overwritten(wearline_sim, write):
    table = write("t,T1\n0,40\n")
    assert "no recording" in wearline_sim(table, "--save", table, code=2).err
    assert "exists" in wearline_sim("record", "--out", table, "--serial", "loop://", code=2).err
    assert table.read_text() == "t,T1\n0,40\n"


def test_a_table_called_record_is_still_played(wearline_sim, write, monkeypatch):
    monkeypatch.chdir(write("t,T1\n0,40\n", "record").parent)
    assert wearline_sim("record").out == "t=0 T1=40\n"


def with_crc(text):
    return f"{text}*{crc32(text.encode()):08X}"


TEMPS = list(enumerate(pulses(*[100] * 40)))
JSON = {"protocol": "json", "fields": {"t": "replay_t", "T1": "chip.c"}}
STREAMS = {
    "no time": ([f"T1={c}" for _, c in TEMPS], {}),
    "bare numbers": ([f"{c}" for _, c in TEMPS], {}),
    "checksums": ([with_crc(f"T1={c}") for _, c in TEMPS], {"require_checksum": True}),
    "json": ([json.dumps({"chip": {"c": c}}) for _, c in TEMPS], JSON),
    "clock set on": ([f"t={T0 + 2 * i + 9000 * (i > 40)} T1={c}" for i, c in TEMPS], {}),
    "uptime starts again": ([f"ms={2000 * (i % 50)} T1={c}" for i, c in TEMPS], {}),
    "ticks wrap": ([f"ms={2000 * i % 65536} T1={c}" for i, c in TEMPS], {"tick_bits": 16}),
}


@pytest.mark.parametrize("step_s", [0, 0.02, 2, 50])
@pytest.mark.parametrize("stream", STREAMS)
def test_any_speed_counts_what_was_recorded(tmp_path, stream, step_s):
    lines, parsing = STREAMS[stream]
    gateway = Gateway(tmp_path, input={"serial": "port", **parsing})
    ready = restamp(recorded(lines, step_s=2), gateway.config, keep_jumps=False)
    gateway.send(*texts(ready), every_s=step_s)
    gateway.agent.stop()
    assert gateway.device["damage"] == pytest.approx(pulse_damage(40), rel=1e-6)
    assert gateway.device["elapsed_s"] == 160


def test_a_bad_checksum_and_a_repeat_are_still_refused_once_stamped(tmp_path):
    sound = [with_crc(f"seq={i} T1={c}") for i, c in enumerate(pulses(100))]
    recording = recorded([*sound, sound[1], sound[2], sound[1].replace("100", "140")], step_s=2)
    gateway = Gateway(tmp_path)
    gateway.send(*texts(restamp(recording, None, False)))
    live = count(recording, AGENT).counted.report
    assert gateway.report["rejected"] == live["rejected"] == {"repeat": 2, "checksum": 1}
    assert gateway.cycles == {60: 1}


def test_a_sound_clock_is_left_alone_whatever_else_is_printed():
    recording = recorded(["version=3", *texts(stamped(pulses(*[90] * 8))), "hello"])
    assert restamp(recording, None, False) is recording
    assert restamp(recording, parse_agent(AGENT), False) is recording


def test_bare_numbers_need_the_agent_to_name_them(wearline_sim, tmp_path, toml):
    recorded([40, 100]).save(path := tmp_path / "a.rec")
    assert "--agent" in wearline_sim(path, code=2).err
    assert wearline_sim(path, "--agent", toml(AGENT)).out == f"t={T0} T1=40\nt={T0 + 1} T1=100\n"


def test_a_recording_can_start_at_another_time(wearline_sim, tmp_path):
    stamped([40, 100]).save(path := tmp_path / "a.rec")
    out = wearline_sim(path, "--start", "2026-01-02").out
    assert out == "t=1767312000 T1=40\nt=1767312001 T1=100\n"
