"""Estimated devices that share an odometer, as they do on a board, report what they would alone."""

import numpy as np

from support import design
from support.gateway import T0, Gateway
from wearline_edge.parts.config import MonitorConfig

DEVICES = [
    {"name": "T1", "part": "igbt"},
    {"name": "T2", "part": "igbt"},
    {"name": "T3", "part": "igbt"},
    {"name": "T4", "part": "igbt", "kind": "igbt-1700v"},
    {"name": "D1", "part": "diode"},
    {"name": "measured", "part": "igbt", "field": "tj"},
]


def history(folder):
    """Three runs; T1 is replaced before the second. Gives all that is sent, and who shares."""
    folder.mkdir()
    gateway = Gateway(folder, converter=design("plant-100kw"), devices=DEVICES)
    gateway.agent.logbook.epoch = 7
    random, time_s, twins = np.random.default_rng(0), T0, []
    for _ in range(3):
        devices = gateway.agent.logbook.monitor.devices
        twins.append({d.config.name: d.twin.config.name for d in devices if d.twin})
        for _ in range(30):
            time_s += random.choice([60, 60, 60, 20_000])
            load = f"power_w={random.uniform(0, 1e5):.0f} awake={int(random.random() > 0.2)}"
            gateway.send(f"t={time_s} {load} sink_c={random.uniform(30, 50):.1f} tj=70")
        gateway.agent.stop()
        gateway.messages += [bytes(record) for record in gateway.agent.logbook.records()]
        gateway.boot(devices=[DEVICES[0] | {"module": 2}, *DEVICES[1:]])
    return gateway.messages, twins


def test_sharing_changes_no_message_and_no_checkpoint(tmp_path, monkeypatch):
    alone, _ = history(tmp_path / "alone")
    monkeypatch.setattr(MonitorConfig, "shares_odometers", True)
    messages, twins = history(tmp_path / "shared")
    assert twins == [{"T2": "T1", "T3": "T1"}, {"T3": "T2"}, {"T3": "T2"}]
    assert messages == alone
