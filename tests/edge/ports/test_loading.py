"""The compiled package, with its start's code unloaded, counts as the sources do on CPython."""

import json
import subprocess

import numpy as np
import pytest

from support import program
from support.board import compile_package, script
from support.designs import CAPACITOR, converter
from support.gateway import T0, Gateway

DEVICES = [
    {"name": "T1", "part": "igbt"},
    {"name": "T2", "part": "igbt"},
    {"name": "C", "part": "capacitor"},
    {"name": "sensor"},
]
# A board's script may use an odometer of its own, before the agent has run and after.
OWN_ODOMETER = "from wearline_edge.wear.odometer import Odometer\n"
USE_IT = """
from wearline_edge.wear.models import find_model
own = Odometer(find_model("lesit"), "igbt", gate_k=0.5)
own.restore(own.state(), b"00")
"""


@pytest.mark.parametrize("has_own_odometer", [False, True])
def test_through_an_overflow_a_restart_and_a_replacement(tmp_path, has_own_odometer):
    package, random = compile_package(tmp_path / "mpy"), np.random.default_rng(0)
    design = converter("three-phase", capacitor=CAPACITOR)
    (tmp_path / "board").mkdir()
    ours = Gateway(tmp_path, converter=design, devices=DEVICES, residue=8, spike_k=0)
    for run, devices in enumerate((DEVICES, [DEVICES[0] | {"module": 2}, *DEVICES[1:]])):
        lines = [
            f"t={T0 + 60 * (40 * run + i)} power_w={random.uniform(0, 1e5):.0f} "
            f"ambient_c={random.uniform(20, 25):.1f} sensor={70 + (-1) ** i * (41 - i)}"
            for i in range(40)
        ]
        ours.boot(devices=devices)
        ours.send(*lines)
        ours.agent.stop()
        own = {"input": {"file": "lines"}, "checkpoint": "board/state"}
        (tmp_path / "agent.json").write_text(json.dumps(ours.settings | own))
        (tmp_path / "lines").write_text("\n".join(lines))
        code = script(package, "agent.json")
        if has_own_odometer:
            code = code.replace("\n", "\n" + OWN_ODOMETER, 1) + USE_IT
        subprocess.run([program("micropython"), "-c", code], cwd=tmp_path, check=True)

    board = Gateway(tmp_path, **ours.settings | {"checkpoint": str(tmp_path / "board/state")})
    assert ours.report["devices"][3]["overflows"]
    for theirs, expected in zip(board.report["devices"], ours.report["devices"], strict=True):
        assert theirs["damage"] == pytest.approx(expected["damage"], rel=1e-8, abs=0)
        assert theirs["damage"] > 0
