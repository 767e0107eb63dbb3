"""The line protocol: `t=1790000000.25 T1=71.5 T2=70.9`, with an optional `*CRC32` at the end."""

from binascii import crc32

from ..names import BARE_FIELD
from ..units import SECOND_US

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

MAX_LINE_BYTES = 1024
_LATEST_S = 9_000_000_000  # the year 2255; a larger stamp is in the wrong unit


class BadSample(ValueError):
    """A sample that cannot be used. The arguments are the reason that is counted, and a detail."""


class Sample:
    """Named readings, with the controller's own stamp, tick count and number if it sent them."""

    def __init__(self, fields: "dict[str, float]", stamp_us: "int | None" = None):
        self.fields = fields
        self.stamp_us = stamp_us
        self.ticks_ms: int | None = None
        self.sequence: int | None = None


class LineSplitter:
    """Cuts a byte stream into lines, in bounded memory."""

    def __init__(self) -> None:
        self._pending = b""
        self._skipping = False

    def resynchronise(self) -> None:
        """Drop everything up to the next line end: a port opens in the middle of a line."""
        self._pending, self._skipping = b"", True

    def split(self, data: bytes) -> "Iterator[bytes]":
        """Complete lines. One that is too long is passed on cut short, for the parser to refuse."""
        pieces = data.replace(b"\r", b"\n").split(b"\n")
        tail = pieces.pop()
        for piece in pieces:
            line, skip = self._pending + piece, self._skipping
            self._pending, self._skipping = b"", False
            if line and not skip:
                yield line
        if not self._skipping:
            self._pending += tail[: MAX_LINE_BYTES + 1]
            if len(self._pending) > MAX_LINE_BYTES:
                line = self._pending
                self.resynchronise()
                yield line


def parse_line(line: bytes, require_checksum: bool = False) -> "Sample | None":
    """The sample in a line, or None for a blank line or a `#` comment."""
    if len(line) > MAX_LINE_BYTES:
        raise BadSample("malformed", f"a line is longer than {MAX_LINE_BYTES} bytes")
    if line.strip()[:1] in (b"", b"#"):
        return None
    star = line.rfind(b"*")
    if star >= 0:
        line, written = line[:star], line[star + 1 :].strip().lower()
        if written != f"{crc32(line) & 0xFFFFFFFF:08x}".encode():
            raise BadSample("checksum", "a line's CRC-32 does not match")
    elif require_checksum:
        raise BadSample("checksum", "a line has no checksum")
    try:
        return _parse_fields(line.decode().split())
    except (ValueError, UnicodeError):
        raise BadSample("malformed", f"cannot read {line[:80]!r}") from None


def _parse_fields(words: "list[str]") -> Sample:
    if len(words) == 1 and "=" not in words[0]:
        return Sample({BARE_FIELD: _number(words[0])})
    sample = Sample({})
    seen = set()
    for word in words:
        name, text = word.split("=")
        if not name or name in seen:  # a name twice: two torn lines run together
            raise ValueError(word)
        seen.add(name)
        if name == "t":
            sample.stamp_us = parse_seconds(text)
        elif name == "ms":
            sample.ticks_ms = int(text)
        elif name == "seq":
            sample.sequence = int(text)
        else:
            sample.fields[name] = _number(text)
    return sample


def _number(text: str) -> float:
    """MicroPython would read a lone `.` as 0, and both Pythons `4_5` as 45."""
    start = text.lstrip("+-.")[:3].lower()
    if "_" in text or not (start[:1].isdigit() or start in ("nan", "inf")):
        raise ValueError(text)
    return float(text)


def parse_seconds(text: str) -> int:
    """Microseconds from decimal seconds, without a float: float32 resolves epoch time to 128 s."""
    whole, _, fraction = text.partition(".")
    if not (whole + fraction).isdigit() or int(whole or "0") > _LATEST_S:
        raise ValueError(text)
    return int(whole or "0") * SECOND_US + int((fraction + "000000")[:6])
