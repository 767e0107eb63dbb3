"""Makes a replay count the same at any speed.

An agent times a line without a stamp by its arrival, and judges a jump of the controller's clock by
arrival too. So the agent's own timeline is run here on the recorded arrivals, and where they
mattered, each line is stamped with the time that a live agent would have given it.
"""

from dataclasses import replace

from wearline import InputError
from wearline.notes import Note
from wearline_edge.inputs.lines import MAX_LINE_BYTES, BadSample, Sample
from wearline_edge.inputs.timeline import CALENDAR_FROM_US, Timeline
from wearline_edge.monitor import Monitor
from wearline_edge.names import BARE_FIELD
from wearline_edge.state.config import AgentConfig

from .. import wire
from .recording import Chunk, Recording

JSON_KEY = "replay_t"


def restamp(
    recording: Recording, config: AgentConfig | None, keep_jumps: bool, start_us: int | None = None
) -> Recording:
    """The recording itself if its own stamps will do.

    `keep_jumps` leaves a faulty clock faulty, and `start_us` moves the first sample.
    """
    lines = list(recording.lines())
    samples = _usable(lines, config)
    if not samples:
        note = (
            Note("no_usable_line", file=recording.source)
            if config
            else Note("not_line_protocol", file=recording.source)
        )
        return replace(recording, notes=(*recording.notes, note))
    times_us, jumped = _place(recording, lines, samples, config.input.tick_bits if config else 32)
    untimed = any(not _is_timed(samples[index]) for index in times_us)
    if start_us is None and not untimed and (keep_jumps or not jumped):
        return recording

    first_us = samples[min(times_us)].stamp_us or 0
    origin_us = first_us if first_us >= CALENDAR_FROM_US else recording.started_us
    origin_us = origin_us if start_us is None else start_us
    is_json, bare_name = bool(config and config.input.json), _bare_name(recording, samples, config)
    stamp = wire.seconds(origin_us)
    for index in samples:
        if index in times_us:  # the others repeat the last stamp, and so are refused again
            stamp = wire.seconds(origin_us + times_us[index])
        at_us, line = lines[index]
        if is_json:
            line = line.replace(b"{", f'{{"{JSON_KEY}":"{stamp}",'.encode(), 1)
        else:
            line = wire.rewrite(line, {"t": stamp}, bare_name)
            if len(line.rstrip()) > MAX_LINE_BYTES:
                raise InputError(f"{recording.source}: a line has no room for a stamp; give --raw")
        lines[index] = at_us, line
    notes = list(recording.notes)
    if untimed or jumped:
        notes.append(Note("stamped_by_arrival", untimed=untimed))
    if is_json:
        notes.append(Note("time_key_needed", key=JSON_KEY))
    return replace(recording.with_lines(lines), notes=tuple(notes))


def _is_timed(sample: Sample) -> bool:
    return sample.stamp_us is not None or sample.ticks_ms is not None


def _usable(lines: list[Chunk], config: AgentConfig | None) -> dict[int, Sample]:
    """The samples that reach the agent's timeline, by the index of their line."""
    parsed = ((index, _parse(line, config)) for index, (_, line) in enumerate(lines))
    samples = {index: sample for index, sample in parsed if sample and sample.fields}
    if config:
        monitor = Monitor(config.monitor, lambda *_: None)
        return {i: sample for i, sample in samples.items() if monitor.has_use_for(sample.fields)}
    # With no configuration to say so, a timed controller's other lines are taken for chatter.
    timed = {index: sample for index, sample in samples.items() if _is_timed(sample)}
    if 2 * len(timed) > len(samples):
        return timed
    named = {i: sample for i, sample in samples.items() if BARE_FIELD not in sample.fields}
    return named if 2 * len(named) > len(samples) else samples


def _parse(line: bytes, config: AgentConfig | None) -> Sample | None:
    if not (config and config.input.json):
        return wire.sample_in(line, bool(config and config.input.require_checksum))
    try:  # the configuration may already ask for the key that is about to be added
        text = line.replace(b"{", f'{{"{JSON_KEY}":0,'.encode(), 1)
        sample: Sample = config.input.json.parse(text)
    except BadSample:
        return None
    sample.stamp_us = sample.stamp_us or None
    return sample


def _place(
    recording: Recording, lines: list[Chunk], samples: dict[int, Sample], tick_bits: int
) -> tuple[dict[int, int], bool]:
    """The time of each sample that a live agent counts, and whether the clock was ever set."""
    reasons: set[str] = set()
    timeline = Timeline(lambda reason, _: reasons.add(reason), tick_bits, False)
    index_of, times_us = {id(sample): index for index, sample in samples.items()}, {}
    for index, sample in samples.items():
        at_us = lines[index][0]
        for due in timeline.place(sample, at_us, recording.started_us + at_us):
            times_us[index_of[id(due)]] = timeline.elapsed_us
    for due in timeline.flush():
        times_us[index_of[id(due)]] = timeline.elapsed_us
    return times_us, "clock_jump" in reasons


def _bare_name(recording: Recording, samples: dict[int, Sample], config: AgentConfig | None) -> str:
    if config:
        return config.monitor.devices[0].field or ""
    if any(BARE_FIELD in sample.fields for sample in samples.values()):
        raise InputError(
            f"{recording.source}: a bare number needs a name to go with a stamp; "
            "give --agent with the agent's configuration, or --raw"
        )
    return ""
