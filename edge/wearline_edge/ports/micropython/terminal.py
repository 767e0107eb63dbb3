"""A serial device on the Unix port."""

import select
import termios

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ...inputs.config import InputConfig

_CHUNK = 256


class TerminalChannel:
    def __init__(self, config: "InputConfig"):
        self._config = config
        self._file: Any = None
        self._poller: Any = None

    def open(self) -> None:
        self._file = open(self._config.address, "r+b")  # noqa: SIM115
        try:
            termios.setraw(self._file.fileno())  # type: ignore[attr-defined]
            modes = termios.tcgetattr(self._file.fileno())
            modes[4] = modes[5] = getattr(termios, f"B{self._config.baud}")
            termios.tcsetattr(self._file.fileno(), termios.TCSANOW, modes)
        except (OSError, AttributeError) as error:
            self._file.close()
            raise OSError(f"cannot set it to {self._config.baud} baud: {error}") from None
        self._poller = select.poll()
        self._poller.register(self._file, select.POLLIN)

    def read(self) -> bytes:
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
