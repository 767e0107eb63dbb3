"""The MQTT 3.1.1 packets that the agent needs, as bytes. No sockets.

umqtt is not used: it waits for the network, and its packet id runs past 65,535.
"""

import struct

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

CONNACK, PUBLISH, PUBACK, SUBACK = 2, 3, 4, 9
PINGREQ = b"\xc0\x00"
MAX_PACKET_BYTES = 4096


def next_id(packet_id: int) -> int:
    return packet_id % 0xFFFF + 1


def _field(data: bytes) -> bytes:
    return struct.pack(">H", len(data)) + data


def _header(first: int, length: int) -> bytes:
    header = bytearray([first])
    while length > 0x7F:
        header.append(length & 0x7F | 0x80)
        length >>= 7
    header.append(length)
    return bytes(header)


def connect(
    client_id: str,
    keep_alive_s: int,
    will_topic: str,
    username: "str | None",
    password: "str | None",
) -> bytes:
    """A clean session, whose last will is a retained `offline` at QoS 1."""
    flags, texts = 0x2E, [client_id, will_topic, "offline"]
    if username:
        flags |= 0xC0 if password else 0x80
        texts += [username, password] if password else [username]
    body = _field(b"MQTT") + struct.pack(">BBH", 4, flags, keep_alive_s)
    body += b"".join([_field(text.encode()) for text in texts])
    return _header(0x10, len(body)) + body


def publish_header(topic: str, packet_id: int, payload_bytes: int) -> bytes:
    """Retained, at QoS 1. The payload is sent after it, to spare a copy."""
    start = _field(topic.encode()) + struct.pack(">H", packet_id)
    return _header(0x33, len(start) + payload_bytes) + start


def subscribe(topic: str, packet_id: int) -> bytes:
    body = struct.pack(">H", packet_id) + _field(topic.encode()) + b"\x01"
    return _header(0x82, len(body)) + body


def puback(packet_id: bytes) -> bytes:
    return b"\x40\x02" + packet_id


class Splitter:
    """Cuts a stream into packets. Of one that is too long, only the start is kept."""

    def __init__(self) -> None:
        self._pending = b""
        self._skip = 0

    def split(self, data: bytes) -> "Iterator[tuple[int, bytes, bool]]":
        """Each packet's first byte, its body, and whether that is whole."""
        skipped = min(self._skip, len(data))
        self._skip -= skipped
        self._pending += data[skipped:]
        while True:
            pending, length, start = self._pending, 0, 1
            while True:
                if start >= len(pending):
                    return
                if start > 4:
                    raise OSError("this is not MQTT")
                length |= (pending[start] & 0x7F) << 7 * (start - 1)
                start += 1
                if pending[start - 1] < 0x80:
                    break
            kept = min(length, MAX_PACKET_BYTES)
            if len(pending) < start + kept:
                return
            self._pending = pending[start + length :]
            self._skip = max(start + length - len(pending), 0)
            yield pending[0], pending[start : start + kept], kept == length
