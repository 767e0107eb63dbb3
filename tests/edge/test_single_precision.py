"""The agent's core with every operation rounded to float32. The benchmark runs twenty years."""

import numpy as np
import pytest

from support import design, semikron_nf, single
from support.gateway import Gateway


def test_the_rounding_is_real():
    assert single.module("units").kelvin(1e-6) == np.float32(273.15)


def test_tiny_additions_to_a_large_sum_are_kept():
    model = single.module("wear.models").find_model("semikron-baseplate")
    damage, cycles = single.module("wear.damage").Damage(model, "igbt"), semikron_nf(60, 70, 2)
    damage.add(60.0, 70.0, 2.0, 0.1 * cycles, False)
    for _ in range(100_000):
        damage.add(60.0, 70.0, 2.0, 2e-9 * cycles, False)
    assert damage.totals()[0] == pytest.approx(0.1002, rel=1e-5)


def test_stamps_stay_apart_and_the_smallest_swing_does_not_overflow(tmp_path):
    gateway = Gateway(tmp_path, package="single_edge")
    gateway.send("t=1790000001 T1=40", "t=1790000060 T1=40.001")
    assert (gateway.device["elapsed_s"], gateway.device["damage"]) == (59, 0)


@pytest.mark.parametrize("step_s", [0.01, 600])
def test_the_whole_agent_agrees_with_double_precision(tmp_path, step_s):
    random = np.random.default_rng(0)
    speeds = np.repeat(random.uniform(0.3, 1, 80), 10)
    lines = [
        f"t={1790000000 + i * step_s:.2f} power_w={-1e5 * s**3:.0f} "
        f"ac_v={400 * s:.1f} frequency_hz={6 * s:.3f} ambient_c=20"
        for i, s in enumerate(speeds)
    ]
    reports = []
    for package in ("wearline_edge", "single_edge"):
        gateway = Gateway(
            tmp_path,
            package=package,
            converter=design("wind-100kw"),
            checkpoint=str(tmp_path / package),
        )
        gateway.send(*lines[:400])
        gateway.agent.stop()
        gateway.boot()
        gateway.send(*lines[400:])
        reports.append([device["damage"] for device in gateway.report["devices"]])
    assert reports[0] != reports[1] == pytest.approx(reports[0], rel=1e-3, abs=0)
