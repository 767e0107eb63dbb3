"""A toy fan and a toy boost stage, known to the product through its two tables alone."""

from math import sqrt

import numpy as np
import pytest

import wearline as wl
from support.designs import CAPACITOR, converter
from support.gateway import T0, Gateway
from wearline.lifetime.error_groups import joint_draws
from wearline.lifetime.model_error import WEIGHTS
from wearline.schema.reports import Report
from wearline_edge.estimate.ageing_part import AgeingPart
from wearline_edge.estimate.thermal import Foster
from wearline_edge.parts.kind import PartKind
from wearline_edge.parts.kinds import PART_KINDS
from wearline_edge.topologies.circuit import ChipPlace, Circuit, Topology
from wearline_edge.topologies.table import TOPOLOGIES


class FanBearing(AgeingPart):
    def loss_w(self, point, xp=None):
        return 0.0 * point.peak_a


class Fan(PartKind):
    group = "fan"
    tables = ("fan",)

    def read_part(self, parent, name, converter, circuit):
        table, fan = parent.table(name), FanBearing()
        fan.name, fan.kind, fan.count = name, "fan", table.integer("count", 1, 100, 1)
        fan.max_tj_c, fan.network = table.number("max_c", 50, 200), Foster([1.0], [60.0])
        fan.law = {"life_h": table.number("l10_h", 500, 1e7), "failed_fraction": 0.1}
        fan.law |= {"life_at_c": 40.0, "doubling_k": 15.0, "voltage_exponent": 0.0}
        table.finish()
        return fan


def direct_current(point, peak_a, angles, xp):
    amps, voltage = peak_a / sqrt(2), point.modulation
    return xp.packed(amps for _ in angles), xp.packed(voltage for _ in angles)


def boost(table):
    """`ac_v` is the input, and u is its share of `dc_v`. The switch conducts for 1 - u.

    The period's second half is like its first; there the estimator turns the sign of u.
    """
    switch = ChipPlace("", "igbt", ((1, -1, 1),) * 2, ((1, 1, 1),) * 2)
    diode = ChipPlace("", "diode", ((0, 1, 1),) * 2, ((0, -1, 1),) * 2)
    circuit = Circuit(1, [switch, diode], {})
    circuit.chips_per_leg, circuit.reach, circuit.waveform = 1, sqrt(2), direct_current
    return circuit


@pytest.fixture(autouse=True)
def registered(monkeypatch):
    monkeypatch.setitem(PART_KINDS, "fan", Fan())
    monkeypatch.setitem(TOPOLOGIES, "boost", Topology(1, boost))


CHIP = {
    "tj_c": 125,
    "threshold_v": 1.0,
    "slope_ohm": 0.01,
    "switching_mj": 10,
    "switching_at_v": 800,
    "switching_at_a": 100,
    "foster_k_per_w": [0.2],
    "foster_tau_s": [0.05],
    "case_to_sink_k_per_w": 0.1,
}
BOOST = {
    "topology": "boost",
    "rated_va": 20e3,
    "ac_v": 200,
    "dc_v": 800,
    "frequency_hz": 50,
    "switching_hz": 5000,
    "igbt": CHIP,
    "diode": CHIP,
}
FAN = {"l10_h": 35_064, "max_c": 70}  # four years
# At 100 A the chips drop 2 V, and switch 10 mJ 5,000 times a second; u is 1/4.
SWITCH_C, DIODE_C = (40 + 0.3 * (share * 200 + 50) for share in (0.75, 0.25))


def agents_report(folder, design, rows):
    gateway = Gateway(folder, converter=design, stuck_s=0)
    gateway.send(*(f"t={T0 + 60 * i} {row}" for i, row in enumerate(rows)))
    return Report.model_validate(gateway.report)


def forecast(wearline, write, toml, design, engine):
    """Two hours of 20 kW, on and off every ten minutes, in air at 55 C."""
    rows = "".join(f"{60 * i},{20e3 * (i // 10 % 2)},40,55\n" for i in range(121))
    log = write("t,power_w,sink_c,ambient_c\n" + rows)
    return wearline("assess", log, "--converter", toml(design), "--engine", engine, "--json").json


def test_the_agent_reports_both_as_the_closed_forms_say(tmp_path):
    rows = ["power_w=20000 sink_c=40 ambient_c=55"] * 121
    switch, diode, fan = agents_report(tmp_path, BOOST | {"fan": FAN}, rows).devices
    assert (switch.peak_c, diode.peak_c) == pytest.approx((SWITCH_C, DIODE_C))
    assert (switch.count, switch.line_damage) == (1, 0)
    assert (fan.kind, fan.damage) == ("fan", pytest.approx(2 / (35_064 / 2)))


@pytest.mark.parametrize("engine", ["fast", "edge"])
def test_a_boost_stage_gets_a_forecast(wearline, write, toml, engine):
    result = forecast(wearline, write, toml, BOOST, engine)
    switch = result["devices"][0]
    assert switch["swing_k"] == pytest.approx(SWITCH_C - 40, abs=0.01)
    assert (result["converter"]["topology"], result["converter"]["limiting_device"]) == (
        "boost",
        "igbt",
    )
    assert result["converter"]["b10_years"] == pytest.approx(switch["b10_years"], rel=0.01)


@pytest.mark.parametrize(
    ("topology", "engine"), [("three-phase", "edge"), ("phase-redundant", "fast")]
)
def test_a_fan_limits_the_life_and_no_spare_leg_helps(wearline, write, toml, topology, engine):
    design = converter("three-phase", fan=FAN, capacitor=CAPACITOR) | {"topology": topology}
    whole = forecast(wearline, write, toml, design, engine)["converter"]
    assert whole["limiting_device"] == "fan"
    assert whole["b10_years"] == pytest.approx(2, rel=0.01)  # 15 K halve the four years


def test_the_fans_law_errs_apart_from_the_chips_and_the_capacitors(tmp_path):
    design = converter("three-phase", fan=FAN, capacitor=CAPACITOR)
    report = agents_report(tmp_path, design, ["power_w=1000 sink_c=40 ambient_c=40"])
    switch, diode, capacitor, fan = joint_draws(report.devices)
    assert (switch == diode).all()
    covariance = np.cov([switch, capacitor, fan], aweights=WEIGHTS)
    standard_error = sqrt((WEIGHTS**2).sum())  # of the correlation between independent draws
    assert abs(covariance[2, :2]).max() < 2 * standard_error * covariance[2, 2]


def test_a_capacitor_is_refused_where_the_topology_has_no_ripple_for_it():
    with pytest.raises(ValueError, match="capacitor cannot be estimated in this"):
        wl.load_converter(BOOST | {"capacitor": CAPACITOR})
