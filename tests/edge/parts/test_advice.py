"""Advice toward a target life, in a loop with a controller that follows it."""

import json
import subprocess

import numpy as np
import pytest

from support import program, semikron_nf
from support.board import compile_package, script
from support.gateway import T0, Gateway
from wearline_edge.settings import ConfigError

SLOW = {"report_every_s": 86_400, "spectrum_every_s": 1e8, "checkpoint_every_s": 1e8}


def advice(gateway):
    return next(json.loads(m) for topic, m in gateway.messages[::-1] if topic.endswith("/advice"))


def life_years(gateway, end_damage, follows=True, k_per_load=90, restart_every=None):
    """One cycle a day, with weather and seasons. The plant keeps its own sum of damage."""
    random, damage, limit = np.random.default_rng(0), 0.0, 1.0
    for day in range(3000):
        wanted = min(random.uniform(0.6, 1) * (1 + 0.2 * np.cos(2 * np.pi * day / 365.25)), 1)
        swing = round(k_per_load * min(wanted, limit), 1)
        start = T0 + day * 86_400
        gateway.send(f"t={start} T1=20", f"t={start + 43_200} T1={20 + swing}")
        damage += 1 / semikron_nf(swing, 20 + swing / 2, 43_200)
        if damage >= end_damage:
            break
        if follows and day:
            limit = advice(gateway)["load_limit"]
        if restart_every and day % restart_every == 0:
            gateway.agent.stop()
            gateway.boot()
    return day / 365.25


@pytest.mark.parametrize(("k_per_load", "restart_every"), [(90, None), (110, 100)])
def test_a_controller_that_follows_it_reaches_the_target(tmp_path, k_per_load, restart_every):
    (tmp_path / "deaf").mkdir()
    settings = {"advice": {"target_years": 4, "target_damage": 0.002, "least_load": 0.3}, **SLOW}
    deaf = Gateway(tmp_path / "deaf", **settings)
    assert life_years(deaf, 0.002, False, k_per_load) < 2
    assert advice(deaf)["at_least_load"] and advice(deaf)["load_limit"] == 0.3
    gateway = Gateway(tmp_path, **settings)
    life = life_years(gateway, 0.002, True, k_per_load, restart_every)
    assert life == pytest.approx(4, rel=0.02)
    assert {topic.split("/")[2] for topic, _ in gateway.messages} == {
        "report",
        "spectrum",
        "advice",
    }


def test_a_converter_that_lasts_anyway_is_not_held_back(tmp_path):
    gateway = Gateway(tmp_path, advice={"target_years": 20}, **SLOW)
    life_years(gateway, 0.0005)
    limits = [json.loads(m)["load_limit"] for t, m in gateway.messages if t.endswith("/advice")]
    assert len(limits) > 30 and set(limits) == {1}


def test_the_plan_starts_from_prior_damage_and_the_worst_device_rules(tmp_path):
    devices = ["T1", {"name": "T2", "prior_age_years": 10, "prior_damage": 0.9999}]
    gateway = Gateway(tmp_path, devices=devices, advice={"target_years": 20}, report_every_s=1)
    gateway.send(f"t={T0} T1=20 T2=20")
    assert advice(gateway)["load_limit"] == 1
    gateway.send(f"t={T0 + 10} T1=90 T2=90", f"t={T0 + 20} T1=20 T2=20")
    left = 1 - 1 / semikron_nf(70, 55, 10) / 0.0001
    assert advice(gateway)["load_limit"] == pytest.approx(left**10, abs=0.001)
    assert advice(gateway)["device"] == "T2"
    with pytest.raises(ConfigError, match="advice needs the prior_damage of 'T1'"):
        gateway.boot(devices=[{"name": "T1", "prior_age_years": 3}])


def test_a_compiled_agent_publishes_it_through_a_real_broker(tmp_path, lab):
    from paho.mqtt.subscribe import simple

    port = lab.mosquitto().port
    config = {"name": "roof", "devices": ["T1"], "input": {"file": "lines"}}
    config |= {"mqtt": {"host": "127.0.0.1", "port": port}, "advice": {"target_years": 20}}
    config["precursors"] = [{"device": "T1", "quantity": "on_state_v", "current": False}]
    (tmp_path / "agent.json").write_text(json.dumps(config))
    for first in (0, 30):
        hours = range(first, first + 30)
        lines = (f"t={T0 + 3600 * h} T1={40 + h % 2} T1_on_state_v=1.5\n" for h in hours)
        (tmp_path / "lines").write_text("".join(lines))
        package = tmp_path / "mpy" if first else compile_package(tmp_path / "mpy")
        command = [program("micropython"), "-c", script(package, "agent.json")]
        subprocess.run(command, cwd=tmp_path, check=True)
    retained = simple("wearline/roof/+", msg_count=3, hostname="127.0.0.1", port=port)
    payloads = {message.topic: message.payload for message in retained}
    assert json.loads(payloads["wearline/roof/advice"])["time_ms"] == (T0 + 59 * 3600) * 1000
    device = json.loads(payloads["wearline/roof/report"])["devices"][0]
    assert device["precursors"]["on_state_v"]["change"] == 0
