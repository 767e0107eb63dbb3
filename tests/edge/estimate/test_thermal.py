"""Thermal networks, against closed forms and the simulator's independent plant."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm

import wearline as wl
from support import design
from support.designs import TOPOLOGIES, converter
from wearline_edge.config.converter import parse_converter
from wearline_edge.estimate.estimator import Estimator
from wearline_edge.estimate.losses import Losses
from wearline_edge.estimate.point import OperatingPoint
from wearline_edge.estimate.thermal import Foster, FosterState
from wearline_edge.settings import SettingsTable
from wearline_sim.plant import Plant

# The IGBT of the IKW50N60H3's datasheet
R, TAU = [0.007, 0.03736, 0.09205, 0.12996, 0.18355], [4.4e-5, 1.0e-4, 7.2e-4, 8.3e-3, 0.07425]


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
    network, ripple = Foster([0.1, 0.3], [0.002, 0.5]), [[0.0] * 17, None]
    network.add_ripple(ripple, [[80] * 17, None], [0.5, 0.5], 0.02)
    swing = sum(80 * r * math.tanh(0.02 / (4 * tau)) for r, tau in network.terms)
    assert (ripple[0][0], ripple[0][-1]) == pytest.approx((-swing / 2, swing / 2))


def ladder_step(r, c, time_s):
    """The junction's rise per watt, from the ladder's own differential equations."""
    g = 1 / np.array(r)
    matrix = np.diag(g + np.append(0, g[:-1])) - np.diag(g[:-1], 1) - np.diag(g[:-1], -1)
    final = np.cumsum(r[::-1])[::-1]
    return (final - expm(-matrix / np.array(c)[:, None] * time_s) @ final)[0]


@given(st.lists(st.tuples(st.floats(-3, 0), st.floats(-3, 2)), min_size=1, max_size=7))
def test_a_cauer_ladder_and_its_foster_form_have_one_step_response(stages):
    r, c = (10 ** np.array(stages)).T
    times = [1e-4, 0.01, 1, 100]
    assert wl.Foster.from_cauer(r, c).zth(times) == pytest.approx(
        [ladder_step(r, c, t) for t in times], rel=1e-4
    )


def test_foster_terms_become_a_ladder_and_come_back():
    r, c = wl.Foster(R, TAU).to_cauer()
    for t in (1e-5, 1e-3, 0.1):
        assert ladder_step(r, c, t) == pytest.approx(np.dot(R, -np.expm1(-t / np.array(TAU))))
    back = wl.Foster.from_cauer(r, c)
    assert (*back.k_per_w, *back.tau_s) == pytest.approx((*R, *TAU))


def test_a_converter_file_takes_either_form():
    settings = design("plant-100kw")
    terms = [settings["igbt"].pop(key) for key in ("foster_k_per_w", "foster_tau_s")]
    r, c = wl.Foster(*terms).to_cauer()
    settings["igbt"] |= {"cauer_k_per_w": list(r), "cauer_j_per_k": list(c)}
    network = parse_converter(SettingsTable(settings)).positions[0].network
    assert np.transpose(network.terms) == pytest.approx(np.array(terms))


def test_a_fit_finds_the_terms_behind_a_curve(wearline, write):
    times, r, tau = np.logspace(-4, 1, 40), [0.05, 0.2, 0.15], [0.001, 0.03, 0.6]
    zth = -np.expm1(-times[:, None] / tau) @ r
    rows = "".join(f"{1000 * t},{z}\n" for t, z in zip(times, zth, strict=True))
    result = wearline("zth", write("time (ms),Zth (K/W)\n" + rows), "--json").json
    assert result["foster_k_per_w"] + result["foster_tau_s"] == pytest.approx(r + tau, rel=1e-3)
    noisy = wl.fit_foster(times, zth * np.random.default_rng(0).normal(1, 0.01, 40))
    assert noisy.zth(times) == pytest.approx(zth, rel=0.02)


def test_a_curve_that_has_not_levelled_off_is_pointed_out(wearline, write):
    rows = "".join(f"{t},{0.1 * t**0.5}\n" for t in np.logspace(-3, 0, 20))
    assert "before it levels off" in wearline("zth", write("t,zth\n" + rows)).err
    with pytest.raises(wl.InputError, match="cooling curve"):
        wl.fit_foster([1, 2, 3, 4], [4, 3, 2, 1])


EXTRAS = {
    "ntc": {"k_per_w": 0.004, "tau_s": 3},
    "cross_heating": [{"between": ["igbt", "diode"], "k_per_w": 0.02, "tau_s": 2}],
}


@pytest.mark.parametrize(
    ("settings", "reference"),
    [(converter(name), "ambient_c") for name in TOPOLOGIES]
    + [(converter("npc", "mosfet"), "sink_c")]
    + [(converter("three-phase", **EXTRAS), name) for name in ("sink_c", "ntc_c", "ambient_c")],
)
def test_temperatures_follow_the_plant(settings, reference):
    described, plant = parse_converter(SettingsTable(settings)), Plant(settings)
    estimator, va = Estimator(described), settings["rated_va"]
    idle, out = {"power_w": 0.0}, {"power_w": 0.8 * va, "reactive_var": -0.3 * va}
    back = {"power_w": -0.7 * va, "power_factor": 0.9}
    for load, step_s in [(idle, 1e9), (out, 0.01), (out, 1), (back, 300), (idle, 0.05), (out, 4e3)]:
        truth = plant.step({**load, reference: 35}, step_s)
        lines = Losses(described, OperatingPoint(described, load)).lines
        rises = np.subtract(estimator.step(lines, reference, 35, step_s), 35)
        expected = [truth[position.name] - 35 for position in described.positions]
        # The plant leaves out that a chip is hottest while it conducts, and loses more for that.
        assert rises == pytest.approx(expected, rel=0.02, abs=0.02)
        assert estimator.sink_c == pytest.approx(truth["sink_c"], rel=0.005)
