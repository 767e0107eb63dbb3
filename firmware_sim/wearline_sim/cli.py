"""`wearline-sim`."""

import sys
import time as clock
from dataclasses import replace
from datetime import UTC, datetime
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option, Typer

from wearline.cli import options
from wearline.cli.running import run
from wearline.errors import InputError

if TYPE_CHECKING:
    from wearline.readers.logs.history import History

app = Typer(add_completion=False, pretty_exceptions_enable=False)
_OUTPUT = "Output (standard output by default)"
_REPLAY = "Recordings and faults"


class Emit(StrEnum):
    profile = "profile"
    sink = "sink"
    junction = "junction"


@app.command(no_args_is_help=True)
def play(
    files: options.Files,
    converter: Annotated[
        Path | None,
        Option(metavar="FILE.toml", help="Read the file as this converter's mission profile."),
    ] = None,
    emit: Annotated[
        Emit,
        Option(
            help="The profile as it is, or with the plant's heat-sink or also junction temperatures."
        ),
    ] = Emit.profile,
    switching: Annotated[
        bool,
        Option(
            "--switch-by-switch",
            help="Play nothing: simulate each row's pulses, and print every chip's loss and swing.",
        ),
    ] = False,
    mapping: options.Map = None,
    select: options.Select = None,
    weather: options.WeatherFile = None,
    speed: Annotated[
        str,
        Option(
            help="Simulated seconds per second (1 is real time), or max: as fast as the reader takes it."
        ),
    ] = "max",
    start: Annotated[
        str | None,
        Option(metavar="TIME", help="Move the first sample to this ISO time, or to now."),
    ] = None,
    checksum: Annotated[bool, Option("--checksum", help="End each line with its CRC-32.")] = False,
    pty: Annotated[
        Path | None,
        Option(metavar="LINK", help="Make a pseudo-terminal here.", rich_help_panel=_OUTPUT),
    ] = None,
    serial: Annotated[
        str | None, Option(metavar="PORT", help="A serial port.", rich_help_panel=_OUTPUT)
    ] = None,
    baud: Annotated[int, Option(rich_help_panel=_OUTPUT)] = 115_200,
    mqtt: Annotated[
        str | None, Option(metavar="URL", help="mqtt://host:port", rich_help_panel=_OUTPUT)
    ] = None,
    topic: Annotated[str | None, Option(help="Goes with --mqtt.", rich_help_panel=_OUTPUT)] = None,
    ca_file: Annotated[
        str | None, Option(help="For a broker with TLS.", rich_help_panel=_OUTPUT)
    ] = None,
    sunspec: Annotated[
        int | None,
        Option(
            metavar="MODEL",
            help="Serve this SunSpec model on --tcp, --pty or --serial.",
            rich_help_panel=_OUTPUT,
        ),
    ] = None,
    tcp: Annotated[
        str | None,
        Option(metavar="[HOST:]PORT", help="Listen for Modbus TCP.", rich_help_panel=_OUTPUT),
    ] = None,
    save: Annotated[
        Path | None,
        Option(metavar="FILE", help="Send nothing: write a recording.", rich_help_panel=_OUTPUT),
    ] = None,
    scenario_file: Annotated[
        Path | None,
        Option("--scenario", metavar="FILE.toml", help="Faults to add.", rich_help_panel=_REPLAY),
    ] = None,
    seed: Annotated[
        int | None, Option(help="In place of the scenario's.", rich_help_panel=_REPLAY)
    ] = None,
    relay: Annotated[
        str | None,
        Option(
            metavar="[HOST:]PORT=BROKER",
            help="Pass this port on to the agent's broker, except in a broker-outage.",
            rich_help_panel=_REPLAY,
        ),
    ] = None,
    agent: Annotated[
        Path | None,
        Option(
            metavar="CONFIG",
            help="The configuration of the agent that reads it, to stamp lines as it needs.",
            rich_help_panel=_REPLAY,
        ),
    ] = None,
    raw: Annotated[
        bool,
        Option("--raw", help="Send the very bytes, and add no stamps.", rich_help_panel=_REPLAY),
    ] = False,
    time: options.Time = None,
    step: options.Step = None,
    day_first: options.DayFirst = None,
    timezone: options.Timezone = None,
) -> None:
    """Play an inverter controller from a table, a mission profile or a recording.

    To make a recording of a real one, see: wearline-sim record --help
    """
    from wearline.views.text import terminal
    from wearline_edge.ports.cpython.files import read_converter

    from . import outputs, sending
    from .controller import Pace, encode_lines, paced
    from .faults.scenario import Scenario
    from .replay.recording import is_recording, read_recording

    if sum(map(bool, (pty, serial, mqtt, tcp, save))) > 1 or bool(mqtt) != bool(topic):
        raise InputError("give one of --pty, --serial, --tcp, --save, or --mqtt with --topic")
    if (sunspec and not (tcp or pty or serial)) or (tcp and not sunspec):
        raise InputError("--sunspec needs --tcp, --pty or --serial, and --tcp needs --sunspec")
    if not converter and (weather or switching or emit is not Emit.profile):
        raise InputError("--weather, --emit and --switch-by-switch need --converter")
    if not scenario_file and (relay or seed is not None):
        raise InputError("--seed and --relay need --scenario")
    if (sunspec or switching) and (scenario_file or save):
        raise InputError("--scenario and --save do not go with --sunspec or --switch-by-switch")
    pace = _parse_speed(speed)
    scenario = Scenario.read(scenario_file, seed) if scenario_file else None
    where = outputs.Destination(pty, serial, baud, mqtt, topic, ca_file)
    how = sending.Sending(where, pace, scenario, agent, raw, relay, save)
    if any(map(is_recording, files)):
        for_tables = converter, mapping, select, checksum, sunspec, time, step, timezone
        if len(files) > 1 or any(for_tables):
            raise InputError("a recording is played alone, without the options for tables")
        return sending.send(read_recording(files[0]), how, _parse_start(start))

    from wearline.readers.times.reading import TimeOptions

    from . import modbus
    from .profiles import as_recording, read_profile, switch_by_switch
    from .sunspec import Inverter

    timing = TimeOptions(time, step, day_first, timezone, tuple(select or ()))
    with terminal.progress("Preparing"):
        design = read_converter(converter) if converter else None
        history = read_profile(files, design, emit, mapping or [], timing, weather, scenario)
    if scenario or save:
        return sending.send(as_recording(_moved(history, start), checksum), how)
    terminal.warn(history.notes)
    if switching and design:
        print("\n".join(switch_by_switch(history, design)))
    elif sunspec and tcp:
        modbus.serve_tcp(Inverter(history, sunspec, pace), tcp)
    elif sunspec:
        inverter = Inverter(history, sunspec, pace)
        with where.open(greet=False) as port:
            modbus.serve_rtu(inverter, port)
    else:
        lines = encode_lines(_moved(history, start), checksum)
        playing = terminal.progress("Playing", len(history.time_us), where.is_standard_output)
        with where.open() as port, playing as advance:
            for count, data in paced(lines, Pace(pace)):
                port.write(data)
                advance(count)


def _parse_speed(text: str) -> float | None:
    if text == "max":
        return None
    try:
        speed = float(text)
    except ValueError:
        speed = 0.0
    if not speed >= 1e-3:
        raise InputError(f"--speed is {text!r}; give max, or a number from 0.001 up")
    return speed


def _parse_start(start: str | None) -> int | None:
    if not start:
        return None
    if start == "now":
        return clock.time_ns() // 1_000_000_000 * 1_000_000
    try:
        moment = datetime.fromisoformat(start)
    except ValueError:
        raise InputError(
            f"--start is {start!r}; give now, or a time like 2026-01-31T08:00"
        ) from None
    return max(round(moment.replace(tzinfo=moment.tzinfo or UTC).timestamp() * 1e6), 0)


def _moved(history: "History", start: str | None) -> "History":
    first_us, start_us = int(history.time_us[0]), _parse_start(start)
    start_us = max(first_us, 0) if start_us is None else start_us
    return replace(history, time_us=history.time_us - first_us + start_us)


def main() -> None:
    # `play` is the command that needs no name, so a table that is called "record" is still played.
    if sys.argv[1:2] == ["record"] and not (Path("record").is_file() and "--out" not in sys.argv):
        from .cli_record import app as recorder

        del sys.argv[1]
        run(recorder, "wearline-sim record")
    else:
        run(app, "wearline-sim")
