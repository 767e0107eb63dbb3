"""`wearline-edge check`: is everything in place for `run`? It changes and publishes nothing."""

import os
import tempfile
import threading
import time
from contextlib import closing
from pathlib import Path
from typing import Any

from ...agent import Agent
from ...inputs.lines import Sample
from ...state.checkpoint import Checkpoints
from ...state.config import AgentConfig, BrokerConfig
from ...state.logbook import Logbook
from ...state.restoring import restore
from .broker import make_client
from .inputs import open_source, pump
from .system import System, is_running

_BROKER_PATIENCE_S = 5


class _Quiet(System):
    def log(self, text: str) -> None:
        pass


class _Rehearsal(Agent):
    """An agent that says what it does with each sample."""

    shown = 0
    wanted = 0
    _said = ""

    def take(self, sample: Sample) -> None:
        if self.shown >= self.wanted:
            return
        self.shown += 1
        print(
            "  sample:",
            " ".join(f"{name}={value:g}".lstrip("=") for name, value in sample.fields.items()),
        )
        devices = self.logbook.monitor.devices
        before = [device.coverage.last_us for device in devices]
        super().take(sample)
        counted = [
            f"{device.config.name} {device.last_c:.1f} C"
            for device, last_us in zip(devices, before, strict=True)
            if device.coverage.last_us != last_us
        ]
        if counted:
            print("    counted:", ", ".join(counted))

    def warn(self, kind: str, detail: str) -> None:
        text = f"    {kind}: {detail}"
        if text != self._said and self.shown < 10 * self.wanted:
            self._said = text
            print(text)

    def save(self) -> None:
        pass


def check(config: AgentConfig, samples: int, timeout_s: float) -> int:
    monitor = config.monitor
    print(f"configuration: valid; '{config.name}' under {monitor.model.name}")
    for device in monitor.devices:
        origin = f"measured as {device.field}" if device.field else "estimated"
        print(f"  {device.name}: {device.count} x {device.kind}, {origin}")
        for quantity, fields, *_ in config.extras.precursors[device.name] if config.extras else ():
            print(f"    {quantity} from {fields[0]}")
    if monitor.converter and monitor.converter.assumes_rating:
        print(f"  the converter has no max_tj_c, so {monitor.max_tj_c:g} C is taken as its rating")
    results = [_check_checkpoint(config), _check_broker(config.broker)]
    if samples:
        results.append(_check_input(config, samples, timeout_s))
    print("ready" if all(results) else "NOT READY")
    return 0 if all(results) else 1


def _check_checkpoint(config: AgentConfig) -> bool:
    logbook = Logbook(config, lambda *_: None)
    found = restore(logbook, Checkpoints(config.checkpoint, System().sync), shelve=False)
    folder = next(
        parent for parent in Path(config.checkpoint).absolute().parents if parent.exists()
    )
    writable = os.access(folder, os.W_OK | os.X_OK)
    state = f"continues after {logbook.samples} samples" if found else "starts new"
    print(f"checkpoint: {config.checkpoint} {state if writable else 'cannot be written'}")
    return writable


def _check_broker(config: BrokerConfig | None) -> bool:
    if config is None:
        print("broker: none, so nothing will be reported")
        return True
    client, answers, answered = make_client(config), [], threading.Event()

    def on_connect(client: Any, _: Any, flags: Any, reason: Any, properties: Any) -> None:
        answers.append(f"refuses the connection: {reason}" if reason.is_failure else "")
        answered.set()

    client.on_connect = on_connect
    try:
        client.reconnect()
        client.loop_start()
        fault = answers[0] if answered.wait(_BROKER_PATIENCE_S) else "does not answer"
    except OSError as error:
        fault = f"cannot be reached: {error}"
    client.disconnect()
    client.loop_stop()
    print(f"broker: {config.host}:{config.port} {fault or 'takes the connection'}")
    return not fault


def _check_input(config: AgentConfig, samples: int, timeout_s: float) -> bool:
    print(f"input: {config.input.address}")
    if config.input.kind == "serial" and is_running(config.checkpoint):
        print("  a running agent has this port, and would lose what is read here; stop it first")
        return False
    config.input.poll_us = min(config.input.poll_us, 1_000_000)
    deadline = time.monotonic() + timeout_s
    with tempfile.TemporaryDirectory() as scratch, closing(open_source(config, _Quiet())) as source:
        config.checkpoint = str(Path(scratch, "checkpoint"))
        agent = _Rehearsal(config, _Quiet())
        agent.wanted = samples
        while agent.shown < samples and not source.ended and time.monotonic() < deadline:
            pump(source, agent)
    if points := getattr(config.input.reader, "points", None):
        found = " ".join(f"{name}={value:g}" for name, value in points.items())
        print(f"  {getattr(config.input.reader, 'identity', '')} offers: {found}")
    silent = [
        device.config.name for device in agent.logbook.monitor.devices if device.last_c is None
    ]
    if not agent.shown:
        print(f"  no sample within {timeout_s:g} s")
    elif silent:
        print(
            f"  no temperature for {', '.join(silent)}; if the inverter is asleep, check again by day"
        )
    return not silent
