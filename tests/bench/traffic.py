"""Bytes on the wire in a month of default reporting for twelve devices."""

import numpy as np

from support import design
from support.gateway import T0, Gateway

_MONTH_S = 31 * 86_400
_HEADERS = 52 + 29  # IPv4 and TCP with timestamps, and a TLS record
_SEGMENT = 700  # the MicroPython port writes about this much at a time; CPython more


def _on_the_wire(size):
    """One packet, its answer, and a bare TCP acknowledgement of each segment either way."""
    segments = -(-size // _SEGMENT)
    return size + 4 + (segments + 1) * (_HEADERS + 52)


def measure(folder):
    devices = [
        {
            "name": f"{part}_{leg}{side}",
            "part": part,
            "field": f"{part}_{leg}{side}",
            "leg": leg,
            "prior_age_years": 3.5,
        }
        for part in ("igbt", "diode")
        for leg in (1, 2, 3)
        for side in "hl"
    ]
    gateway, random = (
        Gateway(folder, converter=design("tight-130kw"), devices=devices, mqtt={"host": "broker"}),
        np.random.default_rng(0),
    )
    for second in range(0, _MONTH_S, 300):
        load = random.random()
        temperatures = " ".join(
            f"{d['name']}={30 + 70 * load + random.random():.1f}" for d in devices
        )
        gateway.send(f"t={T0 + second} power_w={130e3 * load:.0f} {temperatures}", every_s=300)
    payload = sum(len(message) for _, message in gateway.messages)
    wire = sum(_on_the_wire(len(topic) + len(message) + 8) for topic, message in gateway.messages)
    wire += _MONTH_S // gateway.config.broker.keep_alive_s * _on_the_wire(0)
    text = f"{wire / 1e6:.2f} MB in 31 days with TCP, TLS and keep-alive"
    yield f"{text} ({payload / 1e6:.2f} MB of payload); target 5", wire < 5e6
    checkpoint = max(path.stat().st_size for path in folder.glob("state.*"))
    report = sum(map(len, gateway.agent.logbook.encoded_report()))
    yield f"a checkpoint has {checkpoint / 1e3:.0f} kB and a report {report / 1e3:.1f} kB", None
