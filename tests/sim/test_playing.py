import os
import tty

import pytest

from support import EXAMPLES, eventually
from wearline_edge.inputs.lines import parse_line
from wearline_sim import controller

RECORDING = (
    "time,T1 (°F),D1\n2026-01-01T00:00:00.25Z,104,30\n"
    "2026-01-01T00:00:02Z,212,\n2026-01-01T00:00:03Z,,\n"
)
LINES = "t=1767225600.25 T1=40 D1=30\nt=1767225602 T1=100\n"


def test_a_recording_is_played_under_its_own_names(wearline_sim, write):
    assert wearline_sim(write(RECORDING)).out == LINES
    assert (
        wearline_sim(write(RECORDING), "--map", "x=D1", "--start", "2026-01-02").out
        == "t=1767312000 x=30\n"
    )


def test_checksums_satisfy_the_agent(wearline_sim, write):
    lines = wearline_sim(write(RECORDING), "--checksum").out.encode().splitlines()
    assert [parse_line(line, require_checksum=True).fields["T1"] for line in lines] == [40, 100]


def test_the_plant_adds_what_a_controller_would_measure(wearline_sim, write):
    mission = write("t,power_w,ambient_c\n0,0,20\n7200,100000,20\n")
    out = wearline_sim(
        mission, "--converter", EXAMPLES / "converters/plant-100kw.toml", "--emit", "junction"
    ).out
    idle, loaded = (parse_line(line).fields for line in out.encode().splitlines())
    assert idle == {"power_w": 0, "sink_c": 20, "igbt": 20, "diode": 20}
    # In the steady state each rise is a loss times a resistance of the converter file.
    watts = (loaded["igbt"] - loaded["sink_c"]) / 0.1159 + (
        loaded["diode"] - loaded["sink_c"]
    ) / 0.205
    assert loaded["sink_c"] == pytest.approx(20 + 6 * watts * 0.018, abs=0.01)


def test_lines_leave_when_they_are_due(monkeypatch):
    now = [100.0]
    monkeypatch.setattr(controller.time, "monotonic", lambda: now[0])
    monkeypatch.setattr(controller.time, "sleep", lambda seconds: now.append(now.pop() + seconds))
    lines = [(0, b"a"), (10_000_000, b"b"), (40_000_000, b"c")]
    assert [(now[0], data) for _, data in controller.paced(lines, controller.Pace(10))] == [
        (100, b"a"),
        (101, b"b"),
        (104, b"c"),
    ]
    assert list(controller.paced(lines, controller.Pace(None))) == [(3, b"abc")]


def test_a_serial_port_gets_the_lines(wearline_sim, write):
    master, slave = os.openpty()
    tty.setraw(slave)
    wearline_sim(write(RECORDING), "--serial", os.ttyname(slave))
    received = bytearray()
    eventually(lambda: received.extend(os.read(master, 1000)) or len(received) > len(LINES))
    assert received.decode() == "\n" + LINES


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--speed", "0"), "--speed"),
        (("--mqtt", "localhost"), "--topic"),
        (("--emit", "sink"), "--converter"),
        (("--map", "a b=D1"), "field's name"),
    ],
)
def test_bad_options_are_refused(wearline_sim, write, options, message):
    assert message in wearline_sim(write(RECORDING), *options, code=2).err


def test_a_file_in_the_place_of_the_link_is_not_overwritten(wearline_sim, write):
    path = write(RECORDING)
    assert "exists" in wearline_sim(path, "--pty", path, code=2).err
    assert path.read_text() == RECORDING


@pytest.mark.parametrize("command", [[], ["record"]])
def test_the_help_shows_no_python_types(wearline_sim, command):
    shown = wearline_sim(*command, "--help").words
    assert "--serial PORT" in shown and "<" not in shown


def test_a_profile_is_read_in_blocks(wearline_sim, write, monkeypatch):
    """So it may be larger than a file that is read whole. One column begins in a late block."""
    monkeypatch.setattr("wearline.readers.tables.files.MAX_FILE_BYTES", 1000)
    monkeypatch.setattr("wearline.readers.tables.files.BLOCK_BYTES", 4000)
    monkeypatch.setattr("wearline.readers.logs.survey.WHOLE_ROWS", 500)
    rows = [(t, 40 + t % 7, 50 + t % 3 if t >= 2000 else "") for t in range(3000)]
    table = write("t,T1,D1\n" + "".join(f"{t},{a},{b}\n" for t, a, b in rows))
    lines = [f"t={t} T1={a} D1={b}".removesuffix(" D1=") for t, a, b in rows]
    assert wearline_sim(table).out.splitlines() == lines
