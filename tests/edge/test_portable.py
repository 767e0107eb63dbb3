"""The same samples give the same damage under the real `micropython` binary and under CPython."""

import ast
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from support import ROOT, design, program, semikron_nf
from wearline.readers.logs.history import History
from wearline_sim.controller import encode_lines

NPC = design("storage-npc-200kw")
NPC["heat_sink"] = {"cauer_k_per_w": [0.01] * 4, "cauer_j_per_k": [2000] * 4}
SAMPLES = {
    "measured": ({"devices": ["T1", "D1"], "gate_k": 0.5}, {"T1": (40, 120), "D1": (30, 90)}),
    "estimated": (
        {"converter": design("wind-100kw")},
        {"power_w": (-100e3, 100e3), "frequency_hz": (2, 50), "ambient_c": (10, 30)},
    ),
    "multilevel": (
        {"converter": NPC, "model": "skim63:aspect_ratio=0.25"},
        {"power_w": (-1e5, 1e5), "reactive_var": (-9e4, 9e4), "ambient_c": (10, 30)},
    ),
}


def run(python, folder, settings, lines):
    folder.mkdir(exist_ok=True)
    config = {
        "name": "roof",
        "input": {"file": "-"},
        "checkpoint": str(folder / "state"),
        **settings,
    }
    (folder / "config.json").write_text(json.dumps(config))
    (folder / "lines").write_bytes(b"".join(lines))
    script = Path(__file__).with_name("portable_run.py")
    command = [python, script, ROOT / "edge", folder / "config.json", folder / "lines"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    pairs = (line.split(" ", 1) for line in done.stdout.splitlines())
    return {topic: json.loads(payload) for topic, payload in pairs}


@pytest.mark.parametrize("case", SAMPLES)
def test_micropython_agrees_and_checkpoints_pass_between_the_two(tmp_path, case):
    settings, ranges = SAMPLES[case]
    random = np.random.default_rng(3)
    fields = {name: random.uniform(*limits, 2000).round(2) for name, limits in ranges.items()}
    history = History("", 1_790_000_000_000_000 + 7_300_000 * np.arange(2000), fields)
    lines = [line for _, line in encode_lines(history, checksum=True)]
    lines = lines[:: 10 if case == "multilevel" else 1]
    third = len(lines) // 3
    lines[50] = lines[50].replace(b"=", b"=1")

    micropython = program("micropython")
    expected = run(sys.executable, tmp_path / "cpython", settings, lines)
    alone = run(micropython, tmp_path / "micropython", settings, lines)
    for python, part in (
        (micropython, lines[:third]),
        (sys.executable, lines[third:-third]),
        (micropython, lines[-third:]),
    ):
        in_turns = run(python, tmp_path / "both", settings, part)

    for result in (alone, in_turns):
        assert result["report"]["rejected"] == {"checksum": 1}
        for ours, theirs in zip(
            result["report"]["devices"], expected["report"]["devices"], strict=True
        ):
            assert theirs["damage"] > 0
            for key, value in theirs.items():
                exact = isinstance(value, str)
                assert ours[key] == (value if exact else pytest.approx(value, rel=1e-8, abs=0))
            topic = f"spectrum/{ours['name']}"
            assert np.allclose(result[topic]["cells"], expected[topic]["cells"], rtol=1e-3)


def test_blocks_equal_samples_and_quiet_samples_allocate_nothing():
    command = [
        program("micropython"),
        Path(__file__).with_name("portable_counter.py"),
        ROOT / "edge",
    ]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.stdout == "blocks agree, viper: True\nno allocation\n", done.stdout + done.stderr


@pytest.mark.parametrize("python", ["python", "micropython"])
def test_the_fast_sensor_example_runs_with_and_without_viper(python):
    command = [program(python), ROOT / "examples/micropython/fast_sensor.py"]
    done = subprocess.run(
        command, capture_output=True, text=True, env={"MICROPYPATH": str(ROOT / "edge")}
    )
    # Fifty periods, of which the first and the last half are incomplete.
    assert ast.literal_eval(done.stdout)["damage"] == pytest.approx(
        49.5 / semikron_nf(40, 70, 0.1), rel=0.06
    )


def test_json_and_register_maps_are_read_under_micropython():
    code = """
from wearline_edge.inputs.documents import JsonParser
from wearline_edge.inputs.registers import RegisterReader
from wearline_edge.settings import SettingsTable
parser = JsonParser(SettingsTable({"t": "at", "T1": {"path": "c.0", "scale": 0.5}}))
sample = parser.parse(b'{"at": "2026-09-21T16:13:20.25+02:00", "c": [111]}')
print(sample.stamp_us, sample.fields["T1"])
poll = RegisterReader(SettingsTable({"T1": {"address": 7, "type": "int16", "scale_factor": 8}})).poll()
print(next(poll))
try:
    poll.send(bytes([0xFF, 0xE7, 0xFF, 0xFF]))
except StopIteration as done:
    print(done.value["T1"])
"""
    done = subprocess.run(
        [program("micropython"), "-c", code],
        capture_output=True,
        text=True,
        env={"MICROPYPATH": str(ROOT / "edge")},
    )
    assert done.stdout == "1790000000250000 55.5\n(3, 7, 2)\n-2.5\n", done.stdout + done.stderr
