"""Samples that carry only the inverter's state: a fault, or that it sleeps."""

import json

import pytest

from support import design
from support.gateway import T0, Gateway
from wearline_edge.inputs.lines import Sample


@pytest.fixture(params=["measured", "estimated"])
def gateway(request, tmp_path):
    estimated = {"converter": design("plant-100kw")} if request.param == "estimated" else {}
    return Gateway(tmp_path, **estimated)


def readings(second):
    return f"t={T0 + second} T1=50 power_w=1000 sink_c=40"


def test_a_fault_alone_is_noted_reported_and_kept(gateway):
    gateway.send(f"t={T0} isolated_mask=1")
    gateway.wait(1)
    assert gateway.reports[-1]["isolated_mask"] == 1 and not gateway.report["rejected"]
    gateway.boot()
    assert gateway.report["isolated_mask"] == 1


@pytest.mark.parametrize(("stamp", "since_s"), [(10, 10), (15, 15), (20, 20), (None, 10)])
def test_a_fault_between_readings_costs_none_of_them(gateway, stamp, since_s):
    fault = "isolated_mask=2" if stamp is None else f"t={T0 + stamp} isolated_mask=2"
    gateway.send(readings(0), readings(10), fault, readings(20), readings(30))
    report = gateway.report
    assert (report["isolated_mask"], report["isolated_s"]) == (2, 30 - since_s)
    assert (report["samples"], report["rejected"]) == (4, {})
    assert gateway.device["observed_s"] == 30 and "bridged_s" not in gateway.device


def test_a_fault_after_a_long_silence_does_not_wait_for_a_next_line(gateway):
    gateway.send(readings(0), f"t={T0 + 7200} isolated_mask=1")
    assert gateway.report["isolated_mask"] == 1


def test_an_old_mask_that_comes_again_does_not_undo_a_fault(gateway):
    gateway.send(readings(0), readings(600) + " isolated_mask=1", f"t={T0} isolated_mask=0")
    assert (gateway.report["isolated_mask"], gateway.report["rejected"]) == (1, {"repeat": 1})


@pytest.mark.parametrize("apart_s", [0, 1])
def test_lines_with_only_awake_mark_the_sleep(gateway, apart_s):
    asleep, awake = f"t={T0 + 10 + apart_s} awake=0", f"t={T0 + 3000 - apart_s} awake=1"
    gateway.send(*map(readings, range(11)), asleep, awake, readings(3000), readings(3010))
    assert not gateway.report["rejected"]
    assert (gateway.device["asleep_s"], gateway.device["observed_s"]) == (2990 - 2 * apart_s, 20)
    gateway.send(f"t={T0 + 3010} awake=1", readings(3010))
    assert gateway.report["rejected"] == {"repeat": 1}


@pytest.mark.parametrize("document", [{"at": T0, "fault": 4}, {"fault": 4}])
def test_a_json_message_with_only_the_fault(tmp_path, document):
    fields = {"t": "at", "T1": "temp", "isolated_mask": "fault"}
    gateway = Gateway(tmp_path, input={"file": "-", "protocol": "json", "fields": fields})
    gateway.send(json.dumps(document), json.dumps({"at": T0, "temp": 50, "fault": None}))
    assert (gateway.report["isolated_mask"], gateway.report["rejected"]) == (4, {})


def test_a_poll_that_brings_only_the_fault(gateway):
    gateway.agent.take(Sample({"isolated_mask": 1}))
    assert (gateway.report["isolated_mask"], gateway.report["rejected"]) == (1, {})
