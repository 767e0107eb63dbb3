"""What `wearline-sim` does with a recording: faults, stamps, and then the output."""

from contextlib import ExitStack, closing
from dataclasses import dataclass, replace

from wearline import InputError
from wearline.notes import Note
from wearline.views.text import terminal
from wearline_edge.ports.cpython.broker import broker_from_url
from wearline_edge.ports.cpython.files import read_agent_config

from .faults.scenario import Scenario
from .options import Output, Replay
from .outputs import open_port
from .replay import player
from .replay.recording import Recording
from .replay.relay import Relay
from .replay.restamp import restamp

_QUIET_S = 4  # an agent reports two seconds after a replay has ended
_LONGEST_RETURN_S = 40  # and tries its broker again every 30 s at least


@dataclass(frozen=True)
class Sending:
    output: Output
    replay: Replay
    speed: float | None
    scenario: Scenario | None


def send(recording: Recording, how: Sending, start_us: int | None = None) -> None:
    config = read_agent_config(how.replay.agent) if how.replay.agent else None
    if start_us is not None:
        if how.replay.raw:
            raise InputError("--start changes the stamps, so it does not go with --raw")
        recording = replace(restamp(recording, config, False, start_us), started_us=start_us)
    recording = how.scenario.apply(recording) if how.scenario else recording
    as_messages = bool(how.output.mqtt)
    if recording.power_cuts:
        raise InputError("only the pytest plugin, which runs the agent, can cut a gateway's power")
    if recording.outages and (how.output.save or not (how.replay.relay or as_messages)):
        raise InputError("a broker-outage needs --mqtt or --relay, and cannot be saved")
    if recording.outages and how.replay.relay and not how.speed:
        raise InputError("at --speed max an outage is over before an agent sees it; give a number")
    if how.output.save:
        terminal.warn(recording.notes)
        recording.save(how.output.save)
        terminal.say(f"{how.output.save}: {recording.duration_s:,.1f} s")
        return

    keep_jumps = bool(how.scenario and how.scenario.moves_the_clock)
    ready = recording if how.replay.raw else restamp(recording, config, keep_jumps)
    terminal.warn(ready.notes)
    if keep_jumps and ready is recording and how.speed != 1:
        terminal.warn([Note("jump_needs_real_speed")])
    chunks = player.outgoing(ready, as_messages, how.replay.raw)
    with ExitStack() as stack:
        relay = (
            stack.enter_context(closing(_open_relay(how.replay.relay)))
            if how.replay.relay
            else None
        )
        playing = terminal.progress("Playing", len(chunks), how.output.is_standard_output)
        # The very bytes of a port begin with the fragment that a reader is meant to drop.
        is_from_port = how.replay.raw and not ready.is_messages and ready.chunks[:1] == [(0, b"")]
        with open_port(how.output, greet=not is_from_port) as port, playing as advance:
            wire = player.Wire(port.write, as_messages, relay)
            for count in player.play(ready, chunks, wire, how.speed):
                advance(count)
        if relay:
            relay.linger(_QUIET_S, _LONGEST_RETURN_S)


def _open_relay(text: str) -> Relay:
    listen, _, url = text.partition("=")
    host, _, port = listen.rpartition(":")
    if not (url and port.isdecimal() and 0 < int(port) < 65536):
        raise InputError(f"--relay is {text!r}; write it like 1884=localhost:1883")
    broker = broker_from_url(url)
    try:
        return Relay((host or "127.0.0.1", int(port)), (broker.host, broker.port))
    except OSError as error:
        raise InputError(f"--relay {listen}: {error.strerror}") from None
