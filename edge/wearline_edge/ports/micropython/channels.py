"""UARTs, terminals, files and sockets, none of which waits."""

import errno
import select
import socket

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from ...config import InputConfig
    from ..interface import Platform

_CHUNK = 256
_CONNECT_TIMEOUT_US = 20_000_000
_LOOKUP_EVERY_US = 600_000_000


def _events(stream: "Any", wanted: int) -> "Any":
    poller = select.poll()
    poller.register(stream, wanted)
    return poller


class UartChannel:
    """A `machine.UART` that the board's own script has set up, with a timeout of 0."""

    def __init__(self, uart: "Any"):
        self._uart = uart

    def open(self) -> None:
        pass

    def read(self) -> bytes:
        return (self._uart.read(_CHUNK) if self._uart.any() else None) or b""

    def write(self, data: bytes) -> int:
        return self._uart.write(data) or 0

    def close(self) -> None:
        pass


class FileChannel:
    """A file; or on the Unix port, a serial device."""

    def __init__(self, config: "InputConfig"):
        self._config = config
        self._file: Any = None
        self._poller: Any = None

    def open(self) -> None:
        if self._config.kind == "file":
            self._file = open(self._config.address, "rb")  # noqa: SIM115
            return
        import termios

        self._file = open(self._config.address, "r+b")  # noqa: SIM115
        try:
            termios.setraw(self._file.fileno())  # type: ignore[attr-defined]
            modes = termios.tcgetattr(self._file.fileno())
            modes[4] = modes[5] = getattr(termios, f"B{self._config.baud}")
            termios.tcsetattr(self._file.fileno(), termios.TCSANOW, modes)
        except (OSError, AttributeError) as error:
            self._file.close()
            raise OSError(f"cannot set it to {self._config.baud} baud: {error}") from None
        self._poller = _events(self._file, select.POLLIN)

    def read(self) -> bytes:
        if self._poller is None:
            data: bytes = self._file.read(_CHUNK)
            if not data:
                raise EOFError
            return data
        received = bytearray()  # byte by byte, since a longer read waits until it is filled
        while len(received) < _CHUNK and self._poller.poll(0):
            try:
                byte = self._file.read(1)
            except OSError:
                byte = None
            if not byte:
                if received:
                    break
                raise OSError("the port has closed")
            received.extend(byte)
        return bytes(received)

    def write(self, data: bytes) -> int:
        return self._file.write(data) or 0

    def close(self) -> None:
        self._file.close()


class SocketChannel:
    """TCP, with TLS if there is a context. Until it has connected, it reads and writes nothing."""

    def __init__(
        self,
        host: str,
        port: int,
        platform: "Platform",
        nameserver: "Callable[[], str] | None",
        tls: "Any" = None,
    ):
        self._host, self._port, self._platform, self._tls = host, port, platform, tls
        self._nameserver = None if host.replace(".", "").isdigit() else nameserver
        self._address: Any = None
        self._lookup_due_us = self._deadline_us = 0
        self._lookup: Any = None
        self._socket: Any = None
        self._connecting: Any = None

    def open(self) -> None:
        now_us = self._platform.steady_us()
        self._deadline_us = now_us + _CONNECT_TIMEOUT_US
        if self._nameserver:
            from .resolver import Lookup

            self._lookup = Lookup(self._host, self._nameserver())
            return
        if now_us >= self._lookup_due_us:  # this way may wait, so it is taken seldom
            self._lookup_due_us = now_us + _LOOKUP_EVERY_US // (1 if self._address else 10)
            self._find(self._host)
        self._connect()

    def read(self) -> bytes:
        data = self._socket.read(_CHUNK) if self._is_connected() else None
        if data == b"":
            raise OSError("closed by the other side")
        return data or b""

    def write(self, data: bytes) -> int:
        return (self._socket.write(data) or 0) if self._is_connected() else 0

    def close(self) -> None:
        for opened in (self._lookup, self._socket):
            if opened:
                opened.close()
        self._lookup = self._socket = None

    def _find(self, host: str) -> None:
        found = socket.getaddrinfo(host, self._port, socket.AF_INET, socket.SOCK_STREAM)
        self._address = found[0][-1] if found else None

    def _connect(self) -> None:
        if not self._address:
            raise OSError("unknown host")
        self._socket = socket.socket()
        try:
            self._socket.setblocking(False)
            self._socket.connect(self._address)
        except OSError as error:
            if error.args[0] != errno.EINPROGRESS:
                self.close()
                raise
        self._connecting = _events(self._socket, select.POLLOUT)

    def _is_connected(self) -> bool:
        address = self._lookup and self._lookup.answer()
        if address:
            self.close()
            self._find(address)
            self._connect()
        if not (self._lookup or self._connecting):
            return True
        ready = not self._lookup and self._connecting.poll(0)
        if not ready:
            if self._platform.steady_us() > self._deadline_us:
                raise OSError("timed out")
            return False
        if ready[0][1] & (select.POLLERR | select.POLLHUP):
            raise OSError("connection refused")
        self._connecting = None
        self._lookup_due_us = self._platform.steady_us() + _LOOKUP_EVERY_US
        if self._tls:
            self._socket = self._tls.wrap_socket(
                self._socket, server_hostname=self._host, do_handshake_on_connect=False
            )
            self._socket.setblocking(False)
        return True
