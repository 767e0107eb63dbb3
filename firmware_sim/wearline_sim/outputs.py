"""Where the controller's lines go. Each is a context that yields a port."""

import os
import select
import struct
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import NamedTuple

import serial

from wearline import InputError
from wearline_edge.ports.cpython.broker import broker_from_url, make_client

from .options import Output

_POLL_S = 0.02
_BROKER_PATIENCE_S = 10


class Port(NamedTuple):
    write: Callable[[bytes], object]
    read: Callable[[], bytes] = bytes  # waits for at least a byte; serial lines only


def open_port(output: Output, greet: bool = True) -> AbstractContextManager[Port]:
    greeting = b"\n" if greet else b""  # a reader drops whatever comes before the first line end
    if output.pty:
        return pseudo_terminal(output.pty, greeting)
    if output.serial:
        return serial_port(output.serial, output.baud, greeting)
    if output.mqtt and output.topic:
        return mqtt_topic(output.mqtt, output.topic, output.ca_file)
    return standard_output()


@contextmanager
def standard_output() -> Iterator[Port]:
    def write(data: bytes) -> None:
        sys.stdout.buffer.write(data)
        sys.stdout.buffer.flush()

    yield Port(write)


@contextmanager
def serial_port(address: str, baud: int, greeting: bytes) -> Iterator[Port]:
    try:
        port = serial.serial_for_url(address, baud)
    except (OSError, ValueError) as error:
        raise InputError(f"--serial: {error}") from None
    with port:
        port.write(greeting)
        yield Port(port.write, lambda: bytes(port.read(max(port.in_waiting, 1))))
        port.flush()


@contextmanager
def mqtt_topic(url: str, topic: str, ca_file: str | None) -> Iterator[Port]:
    if not topic or "#" in topic or "+" in topic:
        raise InputError(f"--topic {topic!r} must be a topic without wildcards")
    client = make_client(broker_from_url(url, ca_file=ca_file))
    client.loop_start()

    def await_broker(is_done: Callable[[], bool]) -> None:
        deadline = time.monotonic() + _BROKER_PATIENCE_S
        while not is_done():
            if time.monotonic() > deadline:
                raise InputError(f"the broker at {url} does not answer, or refuses this user")
            time.sleep(0.001)

    def write(data: bytes) -> None:
        await_broker(client.is_connected)
        await_broker(client.publish(topic, data, qos=1).is_published)

    try:
        yield Port(write)
    finally:
        client.disconnect()
        client.loop_stop()


@contextmanager
def pseudo_terminal(link: Path, greeting: bytes) -> Iterator[Port]:
    """A serial port without hardware, at `link`. Nothing is sent while nobody reads it."""
    if sys.platform == "win32":
        raise InputError("Windows has no pseudo-terminals; use --serial or --mqtt")
    if link.exists() and not os.path.realpath(link).startswith(("/dev/pts/", "/dev/ttys")):
        raise InputError(f"{link} exists; --pty makes a link of its own")
    terminal = _Terminal(greeting)
    try:
        link.unlink(missing_ok=True)
        link.symlink_to(terminal.name)
        print(f"waiting for a reader on {link}", file=sys.stderr, flush=True)
        terminal.await_reader()
        yield Port(terminal.write, terminal.read)
        terminal.drain()
    finally:
        link.unlink(missing_ok=True)
        os.close(terminal.master)


class _Terminal:
    def __init__(self, greeting: bytes) -> None:
        import fcntl
        import termios
        import tty

        self.master, slave = os.openpty()
        tty.setraw(slave)
        self.name = os.ttyname(slave)
        os.close(slave)
        os.set_blocking(self.master, False)
        fcntl.ioctl(self.master, termios.TIOCPKT, struct.pack("i", 1))  # tells us of a flush
        self._greeting, self._heard = greeting, b""

    def write(self, data: bytes) -> None:
        view = memoryview(data)
        while view:
            if self._events(select.POLLOUT, 1.0) & select.POLLHUP:
                self.await_reader()
            try:
                view = view[os.write(self.master, view) :]
            except BlockingIOError:
                time.sleep(_POLL_S)

    def read(self) -> bytes:
        while not self._heard:
            if self._events(select.POLLIN, 1.0) & select.POLLHUP:
                self.await_reader()
            else:
                self._take()
        heard, self._heard = self._heard, b""
        return heard

    def _take(self) -> int:
        """Keep what the reader has sent. Each packet starts with a status, which is returned."""
        try:
            packet = os.read(self.master, 1024)
        except OSError:
            return 0
        self._heard = self._heard[-1024:] + packet[1:]
        return packet[0]

    def drain(self) -> None:
        """Closing discards what is unread, so wait until the reader has it all or has left."""
        import fcntl
        import termios

        empty_looks = 0
        while empty_looks < 5 and not self._events(0, _POLL_S) & select.POLLHUP:
            slave = os.open(self.name, os.O_RDONLY | os.O_NOCTTY)
            (unread,) = struct.unpack("i", fcntl.ioctl(slave, termios.FIONREAD, bytes(4)))
            os.close(slave)
            empty_looks = 0 if unread else empty_looks + 1

    def _events(self, wanted: int, timeout_s: float) -> int:
        poller = select.poll()
        poller.register(self.master, wanted)
        return sum(events for _, events in poller.poll(1000 * timeout_s))

    def await_reader(self) -> None:
        """pyserial flushes a port just after opening it, so that flush is awaited too."""
        import termios

        while self._events(0, 0) & select.POLLHUP:
            time.sleep(_POLL_S)
        deadline = time.monotonic() + 2
        while time.monotonic() < deadline and not self._heard:
            if self._events(select.POLLIN, _POLL_S) and self._take() & termios.TIOCPKT_FLUSHREAD:
                break
        select.select([], [self.master], [])
        os.write(self.master, self._greeting)
