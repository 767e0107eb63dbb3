"""Losses and ripple, against hand calculations and the simulator's switch-by-switch run."""

import math

import numpy as np
import pytest

from support import design
from support.designs import CAPACITOR, MOSFET, TOPOLOGIES, converter
from support.switching import switching_errors
from wearline_edge.config.converter import parse_converter
from wearline_edge.estimate.losses import Losses
from wearline_edge.estimate.point import OperatingPoint
from wearline_edge.settings import SettingsTable
from wearline_sim.switching import Switching


def losses_w(settings, fields, tj_c):
    described = parse_converter(SettingsTable(settings))
    lines = Losses(described, OperatingPoint(described, fields)).lines
    return [cold + per_k * tj_c for cold, per_k in lines]


@pytest.mark.parametrize("cos_phi", [1, 0.6, 0, -0.85])
def test_losses_equal_the_published_averages(cos_phi):
    # Peyghami et al.; 100 kVA at 400 V and 700 V DC, with the datasheet's values at 125 C.
    i, m = 204.124, 0.93314 * cos_phi
    per_mj = 5000 * 1e-3 * (700 / 600) * i / math.pi / 300
    igbt = (1 / (2 * math.pi) + m / 8) * 0.88 * i + (1 / 8 + m / (3 * math.pi)) * 0.003733 * i**2
    diode = (1 / (2 * math.pi) - m / 8) * 0.86 * i + (1 / 8 - m / (3 * math.pi)) * 0.002667 * i**2
    fields = {"current_a": i / 2**0.5, "power_factor": cos_phi}
    assert losses_w(design("plant-100kw"), fields, 125) == pytest.approx(
        [igbt + 69.5 * per_mj, diode + 26 * per_mj], rel=2e-4
    )


@pytest.mark.parametrize("cos_phi", [1, -1, 0.3])
def test_a_mosfet_conducts_both_ways_and_so_carries_half_the_square_current(cos_phi):
    chip = {**MOSFET, "slope_ohm": 0.02, "switching_mj": [0] * 3, "recovery_mj": [0] * 3}
    settings = converter("three-phase", "mosfet", mosfet=chip, dead_time_s=0)
    assert losses_w(settings, {"current_a": 50, "power_factor": cos_phi}, 90) == pytest.approx(
        [0.02 * 50**2 / 2], rel=1e-4
    )


def compare(settings, load):
    loss, swing, rise = switching_errors(settings, load)
    assert (loss < 0.02, swing < 0.05, rise < 0.02) == (True, True, True), (loss, swing, rise)


@pytest.mark.parametrize("chips", ["igbt", "mosfet"])
@pytest.mark.parametrize("topology", TOPOLOGIES)
def test_each_topology_agrees_with_the_switch_by_switch_simulation(topology, chips):
    settings = converter(topology, chips)
    # One quadrant each; between them, the topologies and the two kinds of chip visit all four.
    for turn in (0.1, 0.55) if chips == "igbt" else (0.4, 0.95):
        power = 0.9 * settings["rated_va"] * np.exp(2j * np.pi * turn)
        compare(settings, {"power_w": power.real, "reactive_var": power.imag})


@pytest.mark.parametrize("topology", ["three-phase", "npc"])
@pytest.mark.parametrize("hertz", [5, 1.2, 0.5, 0])
def test_the_agreement_holds_down_to_standstill(topology, hertz):
    settings = converter(topology)
    ac_v = settings["ac_v"] * min(0.3 + hertz / 50, 1)
    compare(settings, {"current_a": 90, "power_factor": -0.8, "frequency_hz": hertz, "ac_v": ac_v})


def test_at_100_hz_only_a_chip_that_conducts_for_five_pulses_misses_and_more_pulses_close_the_gap():
    load = {"current_a": 90, "power_factor": -0.8, "frequency_hz": 100}
    compare(converter("three-phase"), load)
    # The NPC's outer IGBT swings 0.3 K. The simulation's means over each pulse cut its crest.
    settings = converter("npc")
    assert switching_errors(settings, load) == pytest.approx([0.01, 0.075, 0.01], abs=0.025)
    settings["switching_hz"] *= 4
    for chip in ("igbt", "diode"):
        quarter = np.divide(settings[chip]["switching_mj"], 4).tolist()
        settings[chip] = {**settings[chip], "switching_mj": quarter}
    compare(settings, load)


@pytest.mark.parametrize("hertz", [50, 3])
def test_it_holds_with_cross_heating_parallel_chips_and_a_slow_case(hertz):
    settings = converter("three-phase", parallel=2, rated_va=200e3)
    settings["diode"] = {**settings["diode"], "case_to_sink_tau_s": 0.3}
    settings["cross_heating"] = [
        {"between": ["igbt", "diode"], "k_per_w": 0.02, "tau_s": 0.1},
        {"between": ["igbt", "igbt"], "k_per_w": 0.01, "tau_s": 0.05},
    ]
    compare(settings, {"power_w": -170e3, "frequency_hz": hertz})


@pytest.mark.parametrize(("ac_v", "cos_phi"), [(400, 1), (260, 0.5), (130, -0.9)])
def test_the_dc_links_ripple_current_equals_the_closed_form(ac_v, cos_phi):
    # Kolar's, for sinusoidal modulation
    described = parse_converter(SettingsTable(converter("three-phase", capacitor=CAPACITOR)))
    point = OperatingPoint(described, {"current_a": 100, "power_factor": cos_phi, "ac_v": ac_v})
    m, root = ac_v * math.sqrt(2 / 3) / 350, math.sqrt(3) / math.pi
    expected = 100 * math.sqrt(2 * m * (root / 4 + cos_phi**2 * (root - 9 * m / 16)))
    slow_a2, fast_a2 = described.ageing_parts[0].ripple_a2(point)
    assert (slow_a2, math.sqrt(fast_a2)) == pytest.approx((0, expected), rel=2e-3, abs=1e-6)


@pytest.mark.parametrize("topology", TOPOLOGIES)
def test_each_banks_ripple_current_agrees_with_the_simulation(topology):
    settings = converter(topology, capacitor=CAPACITOR)
    if settings["topology"] == "flying-capacitor":
        settings["flying_capacitor"] = CAPACITOR
    load = {"power_w": 0.8 * settings["rated_va"], "power_factor": 0.9}
    described = parse_converter(SettingsTable(settings))
    point = OperatingPoint(described, load)
    ours = {bank.name: sum(bank.ripple_a2(point)) ** 0.5 for bank in described.ageing_parts}
    assert ours == pytest.approx(Switching(settings, load).ripple_a(), rel=0.02)


@pytest.mark.parametrize(("hertz", "share"), [(0.4, 1), (0.98, 0.68), (1.02, 0.6533), (2, 0)])
def test_a_case_without_a_time_constant_fades_out_of_the_ripple(hertz, share):
    # With a junction that follows at once and a loss that ignores temperature, the swing is the
    # crest of the loss times the resistance that follows.
    chip = {**MOSFET, "slope_ohm": 0.02, "switching_mj": [0] * 3, "recovery_mj": [0] * 3}
    chip |= {"foster_k_per_w": 0.1, "foster_tau_s": 1e-6}
    described = parse_converter(
        SettingsTable(converter("three-phase", "mosfet", mosfet=chip, dead_time_s=0))
    )
    point = OperatingPoint(described, {"current_a": 50, "ac_v": 0, "frequency_hz": hertz})
    low_c, high_c = Losses(described, point).line_cycle(0, 80)
    assert high_c - low_c == pytest.approx(0.02 * 50**2 * (0.1 + share * 0.25), rel=1e-3)


@pytest.mark.parametrize("sign", [1, -1])
def test_current_and_reactive_power_settle_the_angle(sign):
    settings = converter("three-phase", power_factor=sign)
    load = {"current_a": 1e5 / 400 / 3**0.5, "reactive_var": -8e4}
    whole = {"power_w": sign * 6e4, "reactive_var": -8e4}
    assert losses_w(settings, load, 100) == pytest.approx(losses_w(settings, whole, 100))
    compare(settings, load)
