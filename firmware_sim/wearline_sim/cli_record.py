"""`wearline-sim record`."""

import signal
import sys
import threading
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

from typer import Option, Typer

from wearline.errors import InputError

app = Typer(add_completion=False, pretty_exceptions_enable=False)


@app.command(no_args_is_help=True)
def record(
    out: Annotated[Path, Option(metavar="FILE", help="The recording; it must be new.")],
    serial: Annotated[
        str | None, Option(metavar="PORT", help="A serial port, or a pyserial URL.")
    ] = None,
    baud: int = 115_200,
    parity: Annotated[str, Option(help="none, even or odd.")] = "none",
    mqtt: Annotated[str | None, Option(metavar="URL", help="mqtt://host:port")] = None,
    topic: Annotated[str | None, Option(help="Goes with --mqtt.")] = None,
    ca_file: Annotated[str | None, Option(help="For a broker with TLS.")] = None,
    seconds: Annotated[float | None, Option(help="Stop after this long.")] = None,
    once: Annotated[bool, Option("--once", help="Stop when the port is lost.")] = False,
) -> None:
    """Record a controller's bytes with their timing, from a port, a topic or standard input."""
    import logging

    from wearline.views.text import terminal
    from wearline_edge.ports.cpython.broker import broker_from_url

    from .replay import recorder

    if (serial and mqtt) or bool(mqtt) != bool(topic):
        raise InputError("give --serial, or --mqtt with --topic, or neither for standard input")
    if seconds is not None and not seconds > 0:
        raise InputError(f"--seconds is {seconds}; give more than 0")
    logging.basicConfig(level=logging.INFO, format="%(message)s", stream=sys.stderr)
    stopping = threading.Event()
    if serial:
        source, reads = serial, recorder.from_port(serial, baud, parity, once)
    elif mqtt and topic:
        source, reads = topic, recorder.from_topic(broker_from_url(mqtt, ca_file=ca_file), topic)
    else:
        source, reads = "standard input", recorder.from_standard_input()
    with ExitStack() as stack, terminal.progress(f"Recording {source}; Ctrl-C ends it"):
        for number in (signal.SIGINT, signal.SIGTERM):
            stack.callback(signal.signal, number, signal.signal(number, lambda *_: stopping.set()))
        chunks = recorder.timed(reads, seconds, stopping.is_set)
        size, duration_s = recorder.store(chunks, source, out, bool(mqtt))
    terminal.say(f"{out}: {size:,} bytes in {duration_s:,.1f} s")
