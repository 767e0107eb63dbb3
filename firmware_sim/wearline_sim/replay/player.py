"""Sends a recording at its own pace, or at any other."""

from collections.abc import Callable, Iterator
from itertools import groupby
from typing import NamedTuple

from ..controller import Pace, paced
from .recording import Chunk, Recording
from .relay import Relay


class Wire(NamedTuple):
    """What a recording is played on."""

    write: Callable[[bytes], object]
    has_messages: bool  # each write is an MQTT message
    relay: Relay | None  # cut in each of the recording's outages


def within(spans: tuple[tuple[int, int], ...], at_us: int) -> bool:
    return any(start_us <= at_us < end_us for start_us, end_us in spans)


def outgoing(recording: Recording, as_messages: bool, raw: bool) -> list[Chunk]:
    """What to write. A message must hold whole lines, and a reader must be spared torn ones."""
    if as_messages:
        chunks = recording.chunks if recording.is_messages else recording.lines()
        return [chunk for chunk in chunks if chunk[1] and not within(recording.outages, chunk[0])]
    if raw and not recording.is_messages:
        return [chunk for chunk in recording.chunks if chunk[1]]
    return list(recording.lines())


def play(
    recording: Recording, chunks: list[Chunk], wire: Wire, speed: float | None
) -> Iterator[int]:
    """Yields how many chunks each write held."""
    # Lines may share a message, but documents may not, and recorded messages stay as they were.
    singly = wire.has_messages and (
        recording.is_messages or any(data.lstrip().startswith(b"{") for _, data in chunks)
    )
    relay = wire.relay
    edges = sorted(at_us for span in recording.outages for at_us in span) if relay else []
    last_us = chunks[-1][0] if chunks else 0
    marks = [(at_us, b"") for at_us in edges if at_us <= last_us]
    events = sorted([*marks, *chunks], key=lambda event: event[0])
    pace = Pace(speed)
    for is_data, group in groupby(events, key=lambda event: bool(event[1])):
        if is_data:
            for count, data in paced(group, pace, singly):
                wire.write(data)
                yield count
        elif relay:
            for at_us, _ in group:
                pace.wait_for(at_us)
                (relay.cut if within(recording.outages, at_us) else relay.restore)()
    if relay and within(recording.outages, last_us):
        relay.restore()
