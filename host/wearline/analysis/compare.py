"""Whether a candidate's trace wears a converter faster than a baseline's."""

from dataclasses import replace
from typing import Any

import numpy as np

from wearline_edge.names import POINT_FIELDS, REFERENCE_FIELDS
from wearline_edge.units import SECOND_US

from ..converter.design import ConverterDesign
from ..errors import InputError
from ..readers.frames import Log
from ..readers.logs.history import History
from ..readers.logs.stream import Stream
from ..replay.counting import count_recording, count_samples
from ..replay.recording import Recording
from ..wear import difference
from ..wear.batch import Method, Trace, Wear
from ..wear.difference import Counted, Cycles, Difference
from ..wear.steps import Steps
from .assess import log_notes
from .counting import assess_ways
from .options import CompareOptions
from .pipeline import CountingPlan
from .progress import Progress, quietly
from .setup import Setup, set_up

# Against a recording, a table is counted by the agent too, so that no difference is the counter's.
# That is slow and keeps every cycle, so a longer table takes the compiled twin.
_MOST_AGENT_ROWS = 200_000


def compare(
    traces: tuple[Log | Recording, Log | Recording],
    design: ConverterDesign | None,
    options: CompareOptions,
    progress: Progress = quietly,
) -> Difference:
    """`traces` are the baseline and the candidate."""
    setup = set_up(design, options.devices, options.log)
    if len(setup.models) > 1:
        raise InputError("a comparison takes one --model")
    has_recording = any(isinstance(trace, Recording) for trace in traces)

    def counted(trace: Log | Recording) -> Counted:
        if isinstance(trace, Recording):
            return count_recording(trace, _agent_settings(setup))
        stream = setup.read(trace, options.log.reading)
        compiled = _count_log(stream, setup)
        if not has_recording or stream.rows > _MOST_AGENT_ROWS:
            return compiled
        by_agent = count_samples(_renamed(stream, setup.columns), _agent_settings(setup))
        return replace(by_agent, notes=compiled.notes)

    with progress("Counting", None):
        baseline, candidate = map(counted, traces)
    return difference.compare(
        baseline, candidate, options.limit_percent, options.total, options.min_coverage
    )


def _count_log(log: Stream, setup: Setup) -> Counted:
    steps = {device.name: Steps() for device in setup.config.devices}

    def watch(name: str, trace: Trace) -> None:
        steps[name].add(trace.time_us, trace.previous_us, trace.slept_us)

    way = CountingPlan(setup.config.model.name, Method(), detail=True)
    [(report, wears)] = assess_ways(log, setup.config, [way], watch=watch)
    cycles = {
        device.name: _cycles(wear, int(log.first.time_us[0]))
        for device, wear in zip(report.devices, wears, strict=True)
        if device.part_kind.counts_cycles
    }
    notes = tuple(log_notes(log, setup, report))
    fields = frozenset(log.first.fields) & {*POINT_FIELDS, *REFERENCE_FIELDS}
    return Counted(log.source, report.model_dump(exclude_none=True), cycles, notes, steps, fields)


def _cycles(wear: Wear, first_us: int) -> Cycles:
    end_s = (wear.end_us - first_us) / SECOND_US
    is_line = np.arange(len(wear.count)) >= len(wear.between_reversals_s)
    return Cycles(wear.swing_k, wear.mean_c, wear.count, end_s, wear.damage, is_line)


def _agent_settings(setup: Setup) -> dict[str, Any]:
    """In a recording, each --tj is a field of that name."""
    if not setup.columns:
        return setup.settings
    devices = [each | {"name": setup.columns[each["name"]]} for each in setup.settings["devices"]]
    return setup.settings | {"devices": devices}


def _renamed(log: Stream, names: dict[str, str]) -> Stream:
    def cut(start: int, stop: int) -> History:
        piece = log.cut(start, stop)
        return replace(piece, fields={names.get(n, n): each for n, each in piece.fields.items()})

    return replace(log, cut=cut)
