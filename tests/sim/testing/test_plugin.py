"""The plugin as it is installed: these tests get its fixtures through the entry point."""

import os
import subprocess
import sys

import pytest

from support import EXAMPLES, design, program, semikron_nf
from support.board import compile_package
from support.modbus import null_modem
from support.recordings import AGENT, pulse_damage, pulses, recorded, stamped
from wearline.errors import InputError
from wearline_sim.testing.fixtures import Agent

DAMAGE = pulse_damage(10)
TEN_CYCLES = stamped(pulses(*[100] * 10), step_s=2)


def test_the_plugin_imports_nothing_until_it_is_used():
    code = (
        "import pytest, sys; before = set(sys.modules); import wearline_sim.plugin;"
        "print(*sorted(set(sys.modules) - before))"
    )
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert loaded.split() == ["wearline_sim", "wearline_sim.plugin"]


def test_a_budget_holds_or_names_the_cycles(wearline_agent, toml):
    run = wearline_agent.count(TEN_CYCLES, toml(AGENT))
    per_year = DAMAGE / 40 * 365.25 * 86_400
    assert run.damage_per_year == pytest.approx({"T1": per_year}, rel=1e-6)
    run.assert_within_budget(per_year=1.001 * per_year, total={"T1": 1.001 * DAMAGE})
    for budget in ({"per_year": 0.999 * per_year}, {"total": {"T1": 0.999 * DAMAGE}}):
        with pytest.raises(AssertionError, match=r"(?s)T1 uses .*10 x 60.0 K at 70 °C"):
            run.assert_within_budget(**budget)
    for budget in ({}, {"total": {"T2": 1}}):
        with pytest.raises(InputError, match="budget"):
            run.assert_within_budget(**budget)


def test_a_faster_trace_fails_with_its_cycles(wearline_agent, toml):
    baseline = wearline_agent.count(TEN_CYCLES, toml(AGENT))
    run = wearline_agent.count(stamped(pulses(*[102] * 10), step_s=2), toml(AGENT))
    percent = 100 * (semikron_nf(60, 70, 2) / semikron_nf(62, 71, 2) - 1)
    run.assert_no_faster_than(baseline, percent + 0.01)
    with pytest.raises(AssertionError, match=f"T1 wears {percent:.1f}% faster"):
        run.assert_no_faster_than(baseline, percent - 0.01)


@pytest.mark.parametrize("lost", ["T1=-3276.8", "T1=100*00000000", "garbage"])
def test_a_trace_that_was_not_seen_does_not_pass(wearline_agent, toml, lost):
    run = wearline_agent.count(recorded(["T1=40", lost] * 9 + ["T1=40"]), toml(AGENT))
    with pytest.raises(InputError, match=r"only 5\d\.\d% of 'T1' was seen"):
        run.assert_within_budget(total=1)


def test_a_pass_that_left_out_a_peak_or_ended_early_warns(wearline_agent, toml):
    baseline = wearline_agent.count(TEN_CYCLES, toml(AGENT))
    run = wearline_agent.count(stamped(pulses(*[90] * 7, 260), step_s=2), toml(AGENT))
    with pytest.warns(UserWarning) as caught:
        run.assert_no_faster_than(baseline)
    peak, length = (str(warning.message) for warning in caught)
    assert "out_of_range (1)" in peak and "same duty?" in length


def test_a_power_cut_loses_what_the_checkpoint_did_not_hold(
    wearline_controller, wearline_agent, toml
):
    cut = {"fault": [{"kind": "gateway-power-cut", "at_s": 15, "for_s": 4}]}
    config = toml({**AGENT, "checkpoint_every_s": 8})
    run = wearline_agent.count(wearline_controller.play(TEN_CYCLES, cut), config)
    # Saved at 8 s. The line at 20 s is the first after opening the port, and is dropped too.
    assert run.report["samples"] == 5 + 10
    with pytest.raises(AssertionError, match=r"7 x 60\.0 K"):
        run.assert_within_budget(total=0)


@pytest.fixture
def board(tmp_path):
    """The Unix port's REPL on a serial line, with the compiled agent and a small heap."""
    flash = compile_package(tmp_path / "flash")
    with null_modem() as (near, far):
        line = os.open(far, os.O_RDWR | os.O_NOCTTY)
        command = [program("micropython"), "-X", "heapsize=256K"]
        process = subprocess.Popen(command, stdin=line, stdout=line, stderr=line, cwd=flash)
        with open(near, "rb", buffering=0) as greeting:
            while greeting.read(1) != b">":
                pass
        yield near
        process.kill()
        process.wait()
        os.close(line)
    assert not (flash / "wearline-test").exists()


@pytest.mark.parametrize("where", ["cpython", "micropython", "board"])
def test_each_agent_spools_through_an_outage(
    request, wearline_controller, wearline_broker, toml, where
):
    if where != "cpython":
        program("micropython")
    agent = Agent(EXAMPLES, request.getfixturevalue("board") if where == "board" else where)
    hourly = recorded([f"T1={c}" for c in pulses(*[100] * 48)], step_s=3600)
    outage = {"kind": "broker-outage", "at_s": 10 * 3600, "for_s": 70 * 3600}
    recording = wearline_controller.play(hourly, {"fault": [outage]})
    run = agent.count(recording, toml(AGENT), wearline_broker)
    assert run.damage["T1"] == pytest.approx(pulse_damage(48, 3600), rel=1e-6)
    hours = {report["samples"] - 1 for report in wearline_broker.reports}
    assert sorted(hours) == [*range(10), 24, 48, 72, *range(79, 97)]


def test_a_table_goes_through_the_plant(wearline_controller, wearline_agent, wearline, toml):
    table, converter = EXAMPLES / "day.csv", EXAMPLES / "converters/plant-100kw.toml"
    config = toml({"name": "a", "converter": design("plant-100kw"), "input": {"serial": "none"}})
    run = wearline_agent.count(
        wearline_controller.play(table, converter=converter, emit="sink"), config
    )
    estimated = wearline("assess", table, "--converter", converter, "--json").json["devices"]
    assert run.damage == pytest.approx({d["name"]: d["damage"] for d in estimated}, rel=0.02)


def test_a_port_without_a_board_is_named(tmp_path, toml):
    with pytest.raises(InputError, match="absent: no MicroPython REPL"):
        Agent(tmp_path, str(tmp_path / "absent")).count(TEN_CYCLES, toml(AGENT))
