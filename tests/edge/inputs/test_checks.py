"""Bad samples make no cycles, and good ones are not mistaken for them."""

import pandas as pd
import pytest

from support import design, shared
from support.gateway import T0, Gateway
from wearline_edge.config.inputs import make_source


@pytest.fixture
def gateway(tmp_path):
    return Gateway(tmp_path)


@pytest.fixture
def estimating(tmp_path):
    return Gateway(tmp_path, converter=design("plant-100kw"))


def test_a_lone_spike_is_dropped(gateway):
    gateway.play([60, 61, 60.5, 185, 61, 60])
    assert gateway.report["rejected"] == {"spike": 1}
    assert (max(gateway.cycles), gateway.device["bridged_s"]) == (1, 1)


@pytest.mark.parametrize(
    ("values", "cycles"),
    [
        ([40, 40, 40, 140, 139, 139, 40, 40], {100: 1.0}),  # a real step keeps even its overshoot
        ([40, 40, 40, 140], {100: 0.5}),
        ([40, 40, 40, 90, 40, 40], {50: 1.0}),  # a junction can do this
        ([100, 30, 100, 100, 100, 30, 100], {70: 2.0}),
        ([40, 140] * 5 + [40], {100: 5.0}),
    ],
)
def test_real_fast_changes_survive(gateway, values, cycles):
    gateway.play(values)
    gateway.agent.stop()
    assert (gateway.cycles, gateway.report["rejected"]) == (cycles, {})


def test_a_spike_that_keeps_coming_is_real(gateway):
    gateway.play([40, 40, 40, 140, 40, 40] * 6)
    assert (gateway.cycles, gateway.report["rejected"]) == ({100: 5.0}, {"spike": 1})


def test_slow_samples_and_a_limit_of_zero_allow_any_jump(tmp_path, gateway):
    gateway.play([40, 40, 40, 140, 40], step_s=900)
    trusting = Gateway(tmp_path, spike_k=0)
    trusting.play([40, 40, 40, 140, 40])
    assert gateway.cycles == trusting.cycles == {100: 1.0}


def test_a_wrong_scale_factor_is_an_outlier_for_either_sensor(gateway, estimating):
    readings = [49.5, 50.5, 5.1, 51.2]
    gateway.play(readings, step_s=10)
    estimating.send(*(f"t={T0 + 10 * i} power_w=0 sink_c={c}" for i, c in enumerate(readings)))
    for agent in (gateway, estimating):
        assert (agent.cycles, agent.report["rejected"]) == ({1.7: 0.5}, {"spike": 1})


@pytest.mark.parametrize(("swing_w", "believed"), [(40_000, 18), (0, 118)])
def test_a_sensor_that_freezes_as_the_load_moves_loses_coverage(estimating, swing_w, believed):
    sinks = [40, 41] + [42] * 119 + [43, 44]  # twenty hours still, at ten minutes a sample
    for i, sink_c in enumerate(sinks):
        estimating.send(f"t={T0 + 600 * i} power_w={50_000 + i % 2 * swing_w} sink_c={sink_c}")
    assert estimating.report["rejected"].get("stuck", 0) == 118 - believed
    assert estimating.device["observed_s"] == 600 * (2 + believed + 1 + (believed == 118))


def test_a_still_sensor_is_believed_when_idle_or_never_moving(tmp_path, estimating, gateway):
    estimating.send(*(f"t={T0 + 600 * i} power_w=0 sink_c={20 + (i > 0)}" for i in range(400)))
    gateway.play([55] * 400, step_s=600)
    assert estimating.report["rejected"] == gateway.report["rejected"] == {}
    gateway.play([56] * 200, start=T0 + 600 * 400, step_s=600)
    assert gateway.report["rejected"] == {"stuck": 199 - 144}


def test_declared_sleep_is_coverage_and_its_zeros_make_no_cycle(gateway):
    hours = [(60, 1), (20, 1), (0, 0), (0, 0), ("nan", 0), (0, 0), (15, 1), (60, 1)]
    gateway.send(*(f"t={T0 + 3600 * i} T1={c} awake={awake}" for i, (c, awake) in enumerate(hours)))
    assert gateway.cycles == {45: 1.0}
    assert (gateway.device["observed_s"], gateway.device["asleep_s"]) == (2 * 3600, 4 * 3600)


def test_a_spike_is_dropped_during_sleep_too(gateway):
    values = [20, 20.1, 20, 20.1, 200, 20]
    gateway.send(*(f"t={T0 + 10 * i} T1={c} awake=0" for i, c in enumerate(values)))
    assert (
        gateway.report["rejected"],
        gateway.device["asleep_s"],
        gateway.device["observed_s"],
    ) == ({"spike": 1}, 50, 0)


def test_a_dead_sensor_is_not_swapped_for_the_air_at_a_restart(estimating):
    for second, sink in enumerate([70, "nan", "nan", 70]):
        estimating.send(f"t={T0 + 60 * second} power_w=80000 ambient_c=20 sink_c={sink}")
        estimating.agent.stop()
        estimating.boot()
    assert (estimating.device["peak_c"] > 70, estimating.report["rejected"]) == (
        True,
        {"not_a_number": 2},
    )
    assert estimating.device["damage"] == estimating.device["line_damage"]


def test_a_sensor_that_only_ever_said_zero_is_stuck(estimating):
    estimating.send(*(f"t={T0 + 600 * i} power_w=90000 sink_c=0" for i in range(150)))
    assert estimating.report["rejected"] == {"stuck": 149 - 144}


def test_a_true_zero_while_awake_is_kept(gateway):
    gateway.send(*(f"t={T0 + 600 * i} T1={c} awake=1" for i, c in enumerate([30, 0, 30])))
    assert gateway.cycles == {30: 1.0}


def test_weeks_of_standby_count_as_they_pass(estimating):
    estimating.send(f"t={T0} power_w=0 sink_c=20 awake=0")
    estimating.send(*(f"t={T0 + 3600 * i} power_w=nan awake=0" for i in range(1, 501)))
    assert (estimating.device["asleep_s"], estimating.report["rejected"]) == (500 * 3600, {})


def test_a_jump_just_before_sleep_is_counted_in_its_place(gateway):
    gateway.play([40, 40, 40, 140])
    gateway.send(*(f"t={T0 + 600 * i} awake=0" for i in range(1, 10)), f"t={T0 + 6000} T1=40")
    assert (gateway.cycles, gateway.device["observed_s"]) == ({100: 1.0}, 3)


@pytest.mark.filterwarnings("ignore:Workbook contains no default style")
def test_a_real_inverters_standby_zeros_are_dropped_and_counted(gateway):
    log = pd.read_excel(shared("inv_huawei_uef_2024_09.xlsx"), header=3, engine="openpyxl")
    stamps = pd.to_datetime(log["Start Time"].str.removesuffix(" DST"))
    readings = pd.to_numeric(log["Internal temperature(℃)"], errors="coerce")
    gateway.send(*(f"t={t.timestamp():.0f} T1={c}" for t, c in zip(stamps, readings, strict=True)))
    assert gateway.report["rejected"]["sleeping_zero"] == 153
    assert max(gateway.cycles) == pytest.approx(
        readings.max() - readings[readings > 0].min(), abs=0.5
    )


def test_a_port_that_vanishes_in_mid_line_joins_no_two_halves(gateway):
    class Port:
        events = iter([b"\nt=1 T1=40\nt=2 T1=9", OSError("gone"), b"9\nt=3 T1=90\nt=4 T1=40\n"])

        def read(self):
            event = next(self.events, b"")
            if isinstance(event, OSError):
                raise event
            return event

        open = close = lambda self: None

    gateway.boot(input={"serial": "tty"})
    source = make_source(Port(), gateway.config.input, gateway)
    for _ in range(4):
        source.pump(gateway.agent)
        gateway.wait(1)
    assert (gateway.cycles, gateway.report["rejected"]) == ({50: 1.0}, {"input_lost": 1})
