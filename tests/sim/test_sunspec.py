"""The simulator's SunSpec, read by pysunspec2 and by the agent."""

import json
import struct
import time

import numpy as np
import pytest
from hypothesis import given
from sunspec2.modbus.client import SunSpecModbusClientDeviceRTU, SunSpecModbusClientDeviceTCP

from support import EXAMPLES, design
from support.damage import damaged
from support.gateway import Gateway
from support.modbus import Poller
from support.servers import free_port
from wearline.readers.logs.history import History
from wearline_edge.ports.cpython.cli import main as wearline_edge
from wearline_sim.modbus import _answer
from wearline_sim.sunspec import MODELS, Inverter

PLANT = EXAMPLES / "converters/plant-100kw.toml"
STEADY = "t,power_w,reactive_var,ac_v,frequency_hz,sink_c\n" + "".join(
    f"{t},82500,-4000,400,49.97,58.5\n" for t in range(9)
)


def serve(lab, path, model, *options, rtu=False):
    address = str(lab.folder / "tty") if rtu else f"127.0.0.1:{free_port()}"
    sim = lab.start(
        "wearline-sim", path, "--sunspec", model, "--pty" if rtu else "--tcp", address, *options
    )
    sim.await_output("waiting for a reader")
    return sim, {"serial" if rtu else "tcp": address, "protocol": "sunspec"}


@pytest.mark.parametrize("number", MODELS)
def test_pysunspec2_reads_each_model(lab, write, number):
    _, source = serve(lab, write(STEADY), number, rtu=number == 103)
    if number == 103:
        device = SunSpecModbusClientDeviceRTU(1, source["serial"], timeout=5)
    else:
        device = SunSpecModbusClientDeviceTCP(
            1, "127.0.0.1", int(source["tcp"].split(":")[1]), timeout=5
        )
    device.scan()
    device.close()
    inverter = device.models[number][0]
    points = {
        name: point.cvalue
        for name, point in inverter.points.items()
        if point.value is not None and name != "WH"
    }
    volts = "LLV" if number == 701 else "PhVphA" if number % 10 == 1 else "PPVphAB"
    expected = {
        "W": 82_500,
        "Var" if number == 701 else "VAr": -4000,
        volts: 400,
        "Hz": 49.97,
        "TmpSnk": 58.5,
    }
    assert {name: points[name] for name in expected} == pytest.approx(expected)
    assert points["InvSt" if number == 701 else "St"] == (3 if number == 701 else 4)
    assert "TmpCab" not in points and not inverter.error_info
    assert device.models[1][0].Mn.value == "Wearline"


@pytest.mark.parametrize(("number", "rtu"), [(103, False), (701, True)])
def test_a_day_over_sunspec_gives_the_damage_of_assess(lab, wearline, number, rtu):
    profile = EXAMPLES / "day.csv", "--converter", PLANT
    sim, source = serve(lab, profile[0], number, *profile[1:], "--emit", "sink", rtu=rtu)
    poller = Poller(
        Gateway(lab.folder, converter=design("plant-100kw"), input={**source, "poll_s": 300})
    )
    for _ in range(288):
        assert poller.poll()
    sim.finish()
    expected = wearline("assess", *profile, "--json").json["devices"]
    report = poller.gateway.report
    assert [d["damage"] for d in report["devices"]] == pytest.approx(
        [d["damage"] for d in expected], rel=2e-3, abs=0
    )
    igbt = report["devices"][0]
    assert (igbt["observed_s"] + igbt["asleep_s"], report["rejected"]) == (
        pytest.approx(igbt["elapsed_s"]),
        {},
    )


def test_check_shows_live_samples_and_says_what_is_missing(lab, write, capsys):
    def check(rows, code):
        _, source = serve(lab, write(rows), 103)
        config = lab.config("roof", broker, converter=str(PLANT), input={**source, "poll_s": 0.05})
        assert wearline_edge(["check", str(config)]) == code
        assert not list(lab.folder.glob("*checkpoint*"))
        return capsys.readouterr().out

    broker = lab.mosquitto()
    out = check(STEADY, 0)
    assert out.count("sample: power_w=82500") == out.count("counted: igbt ") == 3
    assert (
        "takes the connection" in out
        and "Wearline Simulator, model 103" in out
        and out.endswith("\nready\n")
    )
    broker.kill()
    out = check(STEADY.replace("sink_c", "other"), 1)
    assert (
        "cannot be reached" in out
        and "has none of sink_c" in out
        and "no temperature for igbt, diode" in out
    )


def test_status_shows_each_odometer(write, capsys):
    write(
        "t=1790000000 T1=40\nt=1790000002 T1=100\nt=1790000004 T1=40\nt=1790000005 T1=999\n",
        "lines",
    )
    config = str(
        write('name = "roof"\ndevices = ["T1", "T2"]\ninput = { file = "lines" }\n', "agent.toml")
    )
    assert wearline_edge(["status", config]) == 2
    assert wearline_edge(["run", config]) == wearline_edge(["status", config]) == 0
    words = " ".join(capsys.readouterr().out.split())
    assert (
        f"T1 1 {1 / 877_689:.3e} 100 C 0.0 80% T2 1 0.000e+00 - 0.0 0% Faults: 1 out_of_range"
        in words
    )
    assert wearline_edge(["status", config, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["samples"] == 4


@given(damaged(b"\x03\x9c\x40\x00\x02").filter(len))
def test_a_damaged_request_gets_registers_or_an_exception(request_bytes):
    history = History("", np.arange(3), {"power_w": np.ones(3)})
    reply = _answer(Inverter(history, 113, speed=10), request_bytes)
    assert len(reply) == 2 if reply[0] & 0x80 else len(reply) == 2 + reply[1]


def test_with_a_speed_the_registers_follow_the_clock(monkeypatch):
    now = [100.0]
    monkeypatch.setattr(time, "monotonic", lambda: now[0])
    history = History("", 60_000_000 * np.arange(3), {"power_w": np.array([1000.0, 2000, 3000])})
    inverter, watts = Inverter(history, 113, speed=10), []
    for moment in (100, 105, 107, 113):
        now[0] = moment
        watts += struct.unpack_from(">f", inverter.read(40070, 49), 2 * 22)
    assert watts == [1000, 1000, 2000, 3000] and inverter.finished
