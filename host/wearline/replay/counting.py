"""Takes a recording through a fresh agent, and keeps what a comparison needs beside its report."""

import re
import tempfile
from array import array
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from wearline_edge.agent import Agent
from wearline_edge.config.agent import parse_agent
from wearline_edge.inputs.lines import Sample
from wearline_edge.parts.config import MonitorConfig
from wearline_edge.parts.device import Device
from wearline_edge.ports.cpython import files

from ..converter.logged_settings import LoggedSettings
from ..errors import InputError
from ..notes import Note
from ..readers.logs.stream import Stream
from ..wear.difference import Counted
from ..wear.steps import Steps
from .recording import Recording
from .tap import Tap

_NEVER_S = 1e8
_PARSING_KEYS = ("protocol", "fields", "require_checksum", "tick_bits")
# `name=1.5` in a line, or `"name": 1.5` in a JSON document.
_FIELD = re.compile(rb'([\w.]+)(?:=|"\s*:\s*"?)([^\s,*"{}\[\]]+)')


def read_agent_settings(path: Path) -> dict[str, Any]:
    """An agent's configuration, with the files that it names read in."""
    files.read_agent_config(path)
    settings = files.read_settings(path)
    if isinstance(settings.get("converter"), str):
        settings["converter"] = files.read_converter(path.parent / settings["converter"])
    if "model" in settings:
        settings["model"] = files.read_model(settings["model"], path.parent)
    return settings


def isolated(settings: dict[str, Any], saves: bool = False) -> dict[str, Any]:
    """Without the configuration's own port and broker, which must never be opened."""
    given = settings.get("input", {})
    if given.get("protocol") in ("sunspec", "registers"):
        raise InputError("a Modbus agent asks for its samples, so it takes no recording")
    own = {key: value for key, value in settings.items() if key != "mqtt"}
    own["input"] = {key: given[key] for key in _PARSING_KEYS if key in given}
    own["input"]["serial"] = "recording"
    if not saves:  # a year in a minute must not write a year's checkpoints to flash
        own["checkpoint_every_s"] = _NEVER_S
    return own


def count_recording(recording: Recording, settings: dict[str, Any]) -> Counted:
    """`settings` is an agent's configuration."""
    clock = _RecordedClock(recording.started_us)

    def lines(agent: Agent) -> None:
        for clock.now_us, line in recording.lines():
            agent.receive(line)

    report, listener = _run(isolated(settings), clock, lines)
    return listener.counted(recording.source, report, recording_notes(recording, settings))


def count_samples(log: Stream, settings: dict[str, Any]) -> Counted:
    """As if a controller had sent each row of the log at its time."""
    first_us = int(log.first.time_us[0])
    clock = _RecordedClock(max(first_us, 0))

    def samples(agent: Agent) -> None:
        for piece in log.pieces():
            for time_us, fields in piece.rows():
                clock.now_us = time_us - first_us
                agent.take(Sample(fields, clock.wall_us()))

    report, listener = _run(isolated(settings | {"input": {}}), clock, samples)
    return listener.counted(log.source, report, log.notes)


def recording_notes(recording: Recording, settings: dict[str, Any]) -> list[Note]:
    """Its own notes, and those on fields that name a setting of the agent's converter."""
    devices = parse_agent(isolated(settings)).monitor.devices
    if all(device.part_index is None for device in devices):
        return list(recording.notes)
    logged = LoggedSettings(settings["converter"])
    is_setting = {(device.field or "").encode(): False for device in devices}
    seen = set[tuple[bytes, bytes]]()
    for _, line in recording.lines():
        for name, text in _FIELD.findall(line):
            if name not in is_setting:
                is_setting[name] = logged.key_of(name.decode()) is not None
            if is_setting[name] and (name, text) not in seen:
                seen.add((name, text))
                logged.see(name.decode(), _number_or_text(text))
    return [*recording.notes, *logged.notes(recording.source)]


class Listener:
    """Listens to all of an agent's devices."""

    def __init__(self, config: MonitorConfig):
        chips = [device for device in config.devices if device.counts_cycles]
        self._taps = {device.name: Tap(config, device.kind) for device in chips}
        # For each good sample: its time, that of the one before, and the time slept until then.
        self._times = {device.name: array("q") for device in config.devices}

    def attach(self, agent: Agent) -> None:
        """Again after each power cut."""
        for device in agent.logbook.monitor.devices:
            if device.config.name in self._taps:
                self._taps[device.config.name].attach(device.odometer, agent.logbook.timeline)
            self._listen_to_times(device)

    def counted(self, source: str, report: dict[str, Any], notes: Iterable[Note]) -> Counted:
        cycles = {name: tap.cycles() for name, tap in self._taps.items()}
        return Counted(source, report, cycles, tuple(notes), dict(self._steps()))

    def _listen_to_times(self, device: Device) -> None:
        times, advance = self._times[device.config.name], device.coverage.advance

        def listening(time_us: int, loaded: bool, previous_us: int) -> int:
            times.extend((time_us, previous_us, device.coverage.asleep_us))
            return advance(time_us, loaded, previous_us)

        vars(device.coverage)["advance"] = listening

    def _steps(self) -> Iterator[tuple[str, Steps]]:
        for name, times in self._times.items():
            steps = Steps()
            steps.add(*np.reshape(np.array(times, np.int64), (-1, 3)).T)
            yield name, steps


class _RecordedClock:
    """The agent's platform. Its time is the recording's, however fast that is fed."""

    def __init__(self, started_us: int):
        self._started_us, self.now_us = started_us, 0

    def steady_us(self) -> int:
        return self.now_us

    def wall_us(self) -> int:
        return self._started_us + self.now_us

    def sync(self, file: Any) -> None:
        file.flush()

    def log(self, text: str) -> None:
        """The report counts all that is logged."""


def _run(
    settings: dict[str, Any], clock: _RecordedClock, feed: Callable[[Agent], None]
) -> tuple[dict[str, Any], Listener]:
    with tempfile.TemporaryDirectory() as folder:
        config = parse_agent(settings | {"checkpoint": str(Path(folder) / "state")})
        agent, listener = Agent(config, clock), Listener(config.monitor)
        listener.attach(agent)
        feed(agent)
        agent.stop()
    return agent.logbook.report(), listener


def _number_or_text(text: bytes) -> Any:
    try:
        return np.array([np.nan if text == b"null" else float(text)])
    except ValueError:
        return [text.decode(errors="replace")]
