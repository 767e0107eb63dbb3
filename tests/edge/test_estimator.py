"""Losses and temperatures, against closed forms and the simulator's independent plant."""

import math

import numpy as np
import pytest
from scipy.signal import lfilter

from support import design, semikron_nf
from support.gateway import T0, Gateway
from wearline_edge.estimate.converter import Converter, OperatingPoint
from wearline_edge.estimate.estimator import Estimator, line_cycle
from wearline_edge.estimate.losses import mean_loss_w
from wearline_edge.estimate.thermal import Foster, FosterState
from wearline_edge.settings import Table
from wearline_sim.plant import Plant

HALF_BRIDGE = {**design("rooftop-3kw"), "topology": "half-bridge", "dc_v": 700}
POINTS = [
    (design("plant-100kw"), {"power_w": 100e3}),
    (design("plant-100kw"), {"power_w": -80e3, "power_factor": 0.85}),
    (design("plant-100kw"), {"power_w": 30e3, "reactive_var": -70e3, "dc_v": 800}),
    (design("plant-100kw"), {"current_a": 120, "power_factor": -0.9}),
    (design("plant-100kw"), {"current_a": 120, "power_w": 50e3}),
    (design("wind-100kw"), {"power_w": -51e3, "ac_v": 320, "frequency_hz": 2}),
    (design("rooftop-3kw"), {"power_w": 3500}),
    (HALF_BRIDGE, {"power_w": -3000}),
]


def test_losses_equal_a_hand_calculation():
    # 100 kW at 400 V and 700 V DC: 204.12 A peak, m = 0.93314; datasheet values at 125 C.
    converter = Converter(Table(design("plant-100kw")))
    point, i, m = OperatingPoint(converter, {"power_w": 100e3}), 204.124, 0.93314
    per_mj = 5000 * 1e-3 * (700 / 600) * i / math.pi / 300
    igbt = (1 / (2 * math.pi) + m / 8) * 0.88 * i + (1 / 8 + m / (3 * math.pi)) * 0.003733 * i**2
    diode = (1 / (2 * math.pi) - m / 8) * 0.86 * i + (1 / 8 - m / (3 * math.pi)) * 0.002667 * i**2
    losses = [mean_loss_w(part, point, 125) for part in converter.parts]
    assert losses == pytest.approx([igbt + 69.5 * per_mj, diode + 26 * per_mj], rel=1e-4)


@pytest.mark.parametrize("step_s", [1e-5, 0.004, 1.0, 3600])
def test_the_step_response_is_exact_at_any_step(step_s):
    network = Foster([0.1, 0.3], [0.002, 0.5])
    state = FosterState(network)
    for _ in range(25):
        state.respond(step_s)
        state.advance(100)
    expected = sum(100 * r * (1 - math.exp(-25 * step_s / tau)) for r, tau in network.terms)
    assert sum(state.rises_k) == pytest.approx(expected, rel=1e-7)


def test_the_ripple_of_a_square_pulse_equals_the_closed_form():
    network = Foster([0.1, 0.3], [0.002, 0.5])
    swing = sum(80 * r * math.tanh(0.02 / (4 * tau)) for r, tau in network.terms)
    assert network.ripple_k([80] * 17, 0.02) == pytest.approx((-swing / 2, swing / 2))


@pytest.mark.parametrize(("settings", "load"), POINTS)
@pytest.mark.parametrize("reference", ["sink_c", "ambient_c"])
def test_temperatures_follow_the_plant(settings, load, reference):
    converter, plant = Converter(Table(settings)), Plant(settings)
    estimator = Estimator(converter)
    idle = {"power_w": 0.0}
    for fields, step_s in [
        (idle, 1e9),
        (load, 0.01),
        (load, 1),
        (load, 300),
        (idle, 0.05),
        (load, 3600),
    ]:
        truth = plant.step({**fields, reference: 35}, step_s)
        point = OperatingPoint(converter, fields)
        estimates = estimator.step(point, 35, reference == "sink_c", step_s)
        assert estimates == pytest.approx([truth["igbt"], truth["diode"]], abs=0.01)


@pytest.mark.parametrize(("settings", "load"), POINTS)
def test_line_cycles_equal_a_finely_stepped_simulation(settings, load):
    converter, plant, steps = Converter(Table(settings)), Plant(settings), 2000
    period_s = 1 / load.get("frequency_hz", settings["frequency_hz"])
    amps, duty = plant.waveforms(load, np.arange(steps) * 2 * np.pi / steps)
    for part, on_share in zip(converter.parts, (duty, 1 - duty), strict=True):
        loss = plant.losses_w(
            part.name, np.maximum(amps, 0), on_share, load.get("dc_v", settings["dc_v"]), 80
        )
        rise = np.zeros(steps)
        for r, tau in part.foster.terms:
            kept = math.exp(-period_s / steps / tau)
            rise += lfilter([r * (1 - kept)], [1, -kept], np.tile(loss, 100))[-steps:]
        expected = 80 + rise.min() - rise.mean(), 80 + rise.max() - rise.mean()
        ours = line_cycle(part, OperatingPoint(converter, load), 80)
        assert ours == pytest.approx(expected, abs=0.012 * np.ptp(rise))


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
