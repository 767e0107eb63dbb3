"""Modbus register reads over TCP and RTU, and the values in the registers. Nothing is ever written."""

import struct
from math import nan

from ..units import SECOND_US
from .lines import Sample
from .sources import ChannelSource

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator
    from typing import Any, Protocol

    from ..interfaces import Channel, Platform
    from .config import InputConfig
    from .sources import Receiver

    # Yields a function, an address and a count. Gets the bytes, or None if they were refused or
    # nothing came. Returns the sample's fields.
    Poll = Generator[tuple[int, int, int], bytes | None, dict[str, float]]

    class Reader(Protocol):
        def poll(self) -> Poll: ...


HOLDING, INPUT = 3, 4
MOST_REGISTERS = 125
_TIMEOUT_US = 2 * SECOND_US

# The struct code of each type, and its value for "not implemented" as SunSpec defines it.
TYPES = {
    "int16": (">h", -0x8000),
    "uint16": (">H", 0xFFFF),
    "int32": (">i", -0x80000000),
    "uint32": (">I", 0xFFFFFFFF),
    "float32": (">f", None),
}


class NoReading(ValueError):
    """A poll that gave no sample."""


def decode(data: bytes, register: int, kind: str) -> "Any":
    """NaN if not implemented. The sentinel is tested before any scaling, and depends on the type."""
    code, sentinel = TYPES[kind]
    (value,) = struct.unpack_from(code, data, 2 * register)
    return nan if value == sentinel else value


def apply_exponent(value: "Any", exponent: "Any") -> float:
    """A scale factor is a power of ten from -10 to 10; any other is not implemented."""
    if not -10 <= exponent <= 10:
        return nan
    return float(value * 10**exponent if exponent >= 0 else value / 10**-exponent)


def crc16(data: bytes) -> bytes:
    crc = 0xFFFF
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ 0xA001 if crc & 1 else crc >> 1
    return struct.pack("<H", crc)


class Framer:
    """Makes one request at a time, and finds its reply in what comes back."""

    def __init__(self, unit: int, tcp: bool):
        self._unit, self._tcp = unit, tcp
        self._transaction = self._function = self._count = 0
        self._received = b""

    def request(self, function: int, address: int, count: int) -> bytes:
        self._function, self._count, self._received = function, count, b""
        self._transaction = (self._transaction + 1) & 0xFFFF
        body = struct.pack(">BBHH", self._unit, function, address, count)
        if self._tcp:
            return struct.pack(">HHH", self._transaction, 0, len(body)) + body
        return body + crc16(body)

    def reply(self, data: bytes) -> "bytes | None":
        """The registers; empty for an exception reply; None while incomplete.

        Whatever else is on the line is skipped: noise, an adapter's echo, a late reply.
        """
        self._received = received = self._received[-300:] + data
        for function, size in ((self._function, 2 * self._count), (self._function | 0x80, 0)):
            head = bytes([self._unit, function, size] if size else [self._unit, function])
            if self._tcp:
                head = struct.pack(">HHH", self._transaction, 0, 3 + size) + head
            start = received.find(head)
            while start >= 0:
                end = start + len(head) + (size or 1)
                if len(received) < end + (0 if self._tcp else 2):
                    break
                if self._tcp or crc16(received[start:end]) == received[end : end + 2]:
                    return received[end - size : end]
                start = received.find(head, start + 1)
        return None


class ModbusSource(ChannelSource):
    """Polls at a fixed interval, without ever waiting for the reply."""

    def __init__(
        self, channel: "Channel", config: "InputConfig", platform: "Platform", reader: "Reader"
    ):
        super().__init__(channel, config, platform)
        self._reader = reader
        self._framer = Framer(config.unit, config.kind == "tcp")
        # RTU frames are set apart by three and a half characters of silence.
        self._silence_us = 0 if config.kind == "tcp" else max(40 * SECOND_US // config.baud, 2000)
        self._poll: Poll | None = None
        self._request: tuple[int, int, int] | None = None
        self._unsent = b""
        self._due_us = self._deadline_us = self._quiet_until_us = 0

    def _serve(self, agent: "Receiver", data: bytes) -> None:
        now_us = self._platform.steady_us()
        if self._poll is None:
            if now_us >= self._due_us:
                self._due_us = (
                    max(self._due_us, now_us - self._config.poll_us // 2) + self._config.poll_us
                )
                self._poll = self._reader.poll()
                self._advance(agent, None, now_us)
        elif self._request is None:
            reply = self._framer.reply(data)
            if reply is not None or now_us >= self._deadline_us:
                self._advance(agent, reply or None, now_us)
        if self._request and now_us >= self._quiet_until_us:
            self._unsent, self._request = self._framer.request(*self._request), None
            self._deadline_us = now_us + _TIMEOUT_US + 80 * self._silence_us  # the longest reply
        if self._unsent:
            self._unsent = self._unsent[self._channel.write(self._unsent) :]

    def _opened(self, agent: "Receiver") -> None:
        self._poll, self._request, self._unsent = None, None, b""

    def _advance(self, agent: "Receiver", reply: "bytes | None", now_us: int) -> None:
        self._quiet_until_us = now_us + self._silence_us
        try:
            self._request = self._poll.send(reply) if self._poll else None
        except StopIteration as done:
            self._poll = None
            self._is_up = True
            agent.take(Sample(done.value))
        except NoReading as error:
            raise OSError(str(error)) from None  # a fresh connection cures a half-open one
