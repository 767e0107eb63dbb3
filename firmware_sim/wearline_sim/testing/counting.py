"""Takes a recording through a fresh agent."""

import json
import tempfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from itertools import groupby
from pathlib import Path
from typing import Any

from wearline import InputError
from wearline.replay import counting
from wearline.wear.difference import Counted
from wearline_edge.config.agent import parse_agent
from wearline_edge.ports.cpython import files

from ..replay.player import within
from ..replay.recording import Chunk, Recording
from ..replay.relay import Relay
from . import machines

CPYTHON, MICROPYTHON = "cpython", "micropython"
_BATCH_BYTES = 600  # a board compiles each batch as source


@dataclass(frozen=True)
class Outcome:
    counted: Counted
    log: list[str]


def read_agent_settings(path: Path) -> dict[str, Any]:
    """An agent's configuration, with the files that it names read in."""
    if files.read_agent_config(path).input.reader:
        raise InputError(f"{path}: a Modbus agent asks for its samples, so it takes no recording")
    return counting.read_agent_settings(path)


def count(
    recording: Recording, settings: dict[str, Any], where: str = CPYTHON, relay: Relay | None = None
) -> Outcome:
    """The configuration's own port, broker and checkpoint are never opened."""
    on_topic = "topic" in settings.get("input", {})
    own = counting.isolated(settings, saves=bool(recording.power_cuts))
    if relay:
        prefix = settings.get("mqtt", {}).get("prefix")
        own["mqtt"] = {"host": "127.0.0.1", "port": relay.port, "prefix": prefix}
    listener = counting.Listener(parse_agent(own).monitor)
    log: list[str] = []
    reports: list[str] = []

    def hear(kind: str, value: Any) -> None:
        (reports if kind == "report" else log).append(value)

    def attach(rig: Any) -> None:
        if where == CPYTHON:
            listener.attach(rig.agent)

    with (
        tempfile.TemporaryDirectory() as folder,
        _machine(where, own, recording.started_us, Path(folder), hear) as rig,
    ):
        _drive(rig, recording, on_topic, relay, attach)
    report = json.loads(reports[0])
    if where != CPYTHON:  # a board has no room to keep each cycle, so they are counted again here
        return Outcome(replace(count(recording, settings).counted, report=report), log)
    notes = counting.recording_notes(recording, settings)
    return Outcome(listener.counted(recording.source, report, notes), log)


def _machine(
    where: str, settings: dict[str, Any], started_us: int, folder: Path, say: machines.Say
) -> AbstractContextManager[Any]:
    if where == CPYTHON:
        return machines.in_process(settings, started_us, folder, say)
    if where == MICROPYTHON:
        return machines.on_micropython(settings, started_us, folder, say)
    return machines.on_board(where, settings, started_us, say)


def _drive(
    rig: Any,
    recording: Recording,
    on_topic: bool,
    relay: Relay | None,
    attach: Callable[[Any], None],
) -> None:
    was_dark = was_cut = False
    now_us = 0

    def enter(at_us: int, dark: bool, cut: bool) -> None:
        if dark and not was_dark:
            rig.power_off()
        if relay and cut != was_cut:
            (relay.cut if cut else relay.restore)()
            rig.expect_broker(not cut)
        if was_dark and not dark:
            rig.power_on(at_us)
            attach(rig)

    def state(line: Chunk) -> tuple[bool, bool]:
        return within(recording.power_cuts, line[0]), within(recording.outages, line[0])

    rig.power_on(0)
    attach(rig)
    for (dark, cut), group in groupby(recording.lines(), state):
        lines = list(group)
        enter(lines[0][0], dark, cut)
        was_dark, was_cut, now_us = dark, cut, lines[-1][0]
        if not (dark or (cut and on_topic)):
            for batch in _batches(lines):
                rig.feed(batch)
    enter(now_us, False, False)
    rig.finish()


def _batches(lines: list[Chunk]) -> Iterator[list[Chunk]]:
    batch, size = [], 0
    for line in lines:
        batch.append(line)
        size += len(line[1])
        if size >= _BATCH_BYTES:
            yield batch
            batch, size = [], 0
    yield batch
