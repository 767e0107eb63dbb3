"""`wearline-sim` and `wearline-sim record`."""

import logging
import signal
import sys
import threading
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from .command_line import command, run
from .options import Listening, Output, Playback, Profile, Replay

Files = Annotated[
    list[Path],
    Argument(
        help="A recording, or tables in any format that `wearline assess` reads; "
        "several make one history; - is standard input."
    ),
]
NewRecording = Annotated[Path, Option(metavar="FILE", help="The recording; it must be new.")]


def play(
    files: Files, profile: Profile, playback: Playback, output: Output, replay: Replay
) -> None:
    """Play an inverter controller from a table, a mission profile or a recording.

    To make a recording of a real one, see: wearline-sim record --help
    """
    from .playing import play_files

    play_files(files, profile, playback, output, replay)


def record(out: NewRecording, listening: Listening) -> None:
    """Record a controller's bytes with their timing, from a port, a topic or standard input."""
    from wearline.views.text import terminal

    from .replay.recorder import record_to_file

    logging.basicConfig(level=logging.INFO, format="%(message)s", stream=sys.stderr)
    stopping = threading.Event()
    with ExitStack() as stack, terminal.progress(f"Recording {listening.source}; Ctrl-C ends it"):
        for number in (signal.SIGINT, signal.SIGTERM):
            stack.callback(signal.signal, number, signal.signal(number, lambda *_: stopping.set()))
        size, duration_s = record_to_file(listening, out, stopping.is_set)
    terminal.say(f"{out}: {size:,} bytes in {duration_s:,.1f} s")


app, record_app = command(play), command(record)


def main() -> None:
    # `play` is the command that needs no name, so a table that is called "record" is still played.
    if sys.argv[1:2] == ["record"] and not (Path("record").is_file() and "--out" not in sys.argv):
        del sys.argv[1]
        run(record_app, "wearline-sim record")
    else:
        run(app, "wearline-sim")
