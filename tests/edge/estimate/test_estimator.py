"""What the agent makes of operating points."""

import pytest

from support import design, semikron_nf
from support.gateway import T0, Gateway


def test_a_rare_operating_point_stands_for_all_the_time_since_the_last(tmp_path):
    def line_damage(every):
        devices = [{"name": "D1", "part": "diode", "field": "D1"}]
        gateway = Gateway(
            tmp_path,
            converter=design("wind-100kw"),
            devices=devices,
            checkpoint=str(tmp_path / str(every)),
        )
        gateway.send(*(f"t={i} D1=75" + " power_w=-100000" * (i % every == 0) for i in range(101)))
        return gateway.device["line_damage"]

    assert line_damage(10) == pytest.approx(line_damage(1))


def test_thermal_runaway_is_counted_not_estimated(tmp_path):
    no_fan = {**design("plant-100kw"), "heat_sink": {"k_per_w": 2, "tau_s": 200}}
    gateway = Gateway(tmp_path, converter=no_fan)
    gateway.send("t=1 power_w=100000 ambient_c=20")
    assert gateway.report["rejected"] == {"thermal_runaway": 1}


def test_a_steady_load_makes_one_line_cycle_per_period(tmp_path):
    gateway = Gateway(tmp_path, converter=design("wind-100kw"))
    gateway.send(*(f"t={T0 + 10 * i} power_w=-100000 sink_c=50" for i in range(11)))
    diode = gateway.report["devices"][1]
    cycles = 0.65 * semikron_nf(diode["swing_k"], diode["mean_c"], 1 / 12)
    assert diode["line_damage"] == diode["damage"] == pytest.approx(6 * 100 / cycles)


@pytest.mark.parametrize(("step_s", "added"), [(1, True), (0.01, False)])
def test_line_cycles_join_a_measurement_only_if_it_is_too_slow_to_show_them(
    tmp_path, step_s, added
):
    devices = [{"name": "D1", "part": "diode", "field": "D1"}]
    gateway = Gateway(tmp_path, converter=design("wind-100kw"), devices=devices)
    gateway.send(*(f"t={i * step_s:.2f} power_w=-100000 D1=80" for i in range(20)))
    assert (gateway.device["line_damage"] > 0) == added


@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        ("power_w=9e8 sink_c=50", "impossible_point"),
        ("power_w=50000 dc_v=100 sink_c=50", "impossible_point"),
        ("power_w=50000 frequency_hz=0 sink_c=50", "impossible_point"),
        ("power_w=50000 power_factor=95 sink_c=50", "impossible_point"),
        ("power_w=nan sink_c=50", "not_a_number"),
        ("power_w=50000 sink_c=-3276.8", "out_of_range"),
        ("power_w=50000 ambient_c=20", "incomplete"),
        ("sink_c=50", "incomplete"),
    ],
)
def test_unusable_operating_points_are_counted_and_make_no_cycle(tmp_path, fields, reason):
    gateway = Gateway(tmp_path, converter=design("plant-100kw"))
    idle = "power_w=0 dc_v=0 ac_v=0 frequency_hz=0 sink_c=30"
    gateway.send(f"t=1 {idle}", f"t=2 {fields}", f"t=3 {idle}")
    assert gateway.report["rejected"] == {reason: 1}
    assert gateway.device["damage"] == 0
