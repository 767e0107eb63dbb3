"""What the agent needs from a port. For type checkers only: nothing imports this at run time."""

from typing import Any, Protocol


class Platform(Protocol):
    def steady_us(self) -> int:
        """A clock that never jumps or wraps."""

    def wall_us(self) -> int:
        """Time since 1970, as far as the gateway knows it."""

    def sync(self, file: Any) -> None:
        """Return once the file's bytes would survive a power cut."""

    def log(self, text: str) -> None: ...


class Link(Protocol):
    def ready(self) -> bool:
        """Whether a message would be taken now."""

    def publish(self, subtopic: str, pieces: list[bytes]) -> None:
        """Send to `<prefix>/<converter>/<subtopic>`, retained and at QoS 1, without waiting."""

    def idle(self) -> bool:
        """Whether the broker has acknowledged everything."""


class Channel(Protocol):
    """A serial port, a socket or a file. Each method raises OSError when it is lost."""

    def open(self) -> None: ...

    def read(self) -> bytes:
        """What has arrived, without a long wait. Raises EOFError at the end of a file."""

    def write(self, data: bytes) -> int:
        """Returns how many bytes were taken."""

    def close(self) -> None: ...
