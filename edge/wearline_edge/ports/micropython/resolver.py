"""A DNS look-up (RFC 1035) that does not wait. `getaddrinfo` can outlast a watchdog."""

import os
import socket
import struct

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_ADDRESS_IN_INTERNET = b"\x00\x01\x00\x01"


class Lookup:
    def __init__(self, host: str, nameserver: str):
        """`nameserver` is an IP address, optionally with a port."""
        labels = b"".join(
            [bytes([len(label)]) + label for label in host.encode().split(b".") if label]
        )
        self._id, self._question = os.urandom(2), labels + b"\0" + _ADDRESS_IN_INTERNET
        address, _, port = nameserver.partition(":")
        self._socket: Any = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        try:
            self._socket.setblocking(False)
            self._socket.connect(socket.getaddrinfo(address, int(port or 53))[0][-1])
            self._socket.send(self._id + struct.pack(">5H", 0x0100, 1, 0, 0, 0) + self._question)
        except OSError:
            self.close()
            raise

    def answer(self) -> "str | None":
        """The IPv4 address, or None while it is awaited."""
        reply = self._socket.read(512)
        if not reply or reply[:2] != self._id:
            return None
        at = 12 + len(self._question)
        while at < len(reply):
            while (
                at < len(reply) and 0 < reply[at] < 0xC0
            ):  # a name: labels, then a zero or a pointer
                at += 1 + reply[at]
            at += 2 if reply[at : at + 1] >= b"\xc0" else 1
            length = int.from_bytes(reply[at + 8 : at + 10], "big")
            data = reply[at + 10 : at + 10 + length]
            if reply[at : at + 4] == _ADDRESS_IN_INTERNET and len(data) == 4:
                return ".".join(map(str, data))
            at += 10 + length
        raise OSError("unknown host")

    def close(self) -> None:
        self._socket.close()
