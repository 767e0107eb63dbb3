"""What a controller sent, and when.

The file is JSON Lines. The first line is a header; each of the others is `[seconds, "bytes"]`, with
the bytes as Latin-1, or `[seconds, null]` where a serial port was opened.
"""

import gzip
import io
import json
import re
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any, BinaryIO, TextIO

from wearline_edge.ports.cpython.files import decode_text
from wearline_edge.units import SECOND_US

from ..errors import InputError
from ..notes import Note

RECORDING_FORMAT = 1
MAX_FILE_BYTES = 64 << 20
_KEY = "wearline_recording"
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_LAST_YEAR = 2255  # as in the line protocol
_LONGEST_S = 100 * 366 * 86_400
_LINE = re.compile(rb"[^\r\n]*(?:\r\n?|\n)")
_LINE_END = re.compile(rb"[\r\n]")

Chunk = tuple[int, bytes]  # microseconds from the start, and what came then


@dataclass(frozen=True)
class Recording:
    """An empty chunk marks the opening of a serial port."""

    source: str
    started_us: int  # Unix time
    chunks: list[Chunk] = field(repr=False)
    is_messages: bool = False  # each chunk is an MQTT message
    # From a scenario, and not stored: spans without a broker, and of the gateway without power.
    outages: tuple[tuple[int, int], ...] = ()
    power_cuts: tuple[tuple[int, int], ...] = ()
    notes: tuple[Note, ...] = ()

    @property
    def duration_s(self) -> float:
        return self.chunks[-1][0] / SECOND_US if self.chunks else 0.0

    def lines(self) -> Iterator[Chunk]:
        """Whole lines, each at the time of its end.

        Like the agent, it drops what a port cut off: the first fragment after opening, and the last.
        """
        pending, is_port, skipping = bytearray(), False, False
        for at_us, data in self.chunks:
            if self.is_messages:
                data = _as_lines(data)
            elif not data:
                pending, is_port, skipping = bytearray(), True, True
            pending += data
            if _LINE_END.search(data):
                end = max(pending.rfind(b"\n"), pending.rfind(b"\r")) + 1
                for line in _LINE.findall(bytes(pending[:end])):
                    if line.strip(b"\r\n") and not skipping:
                        yield at_us, line
                    skipping = False
                del pending[:end]
        if pending and not is_port:
            yield self.chunks[-1][0], bytes(pending + b"\n")

    def with_lines(self, lines: Iterable[Chunk]) -> "Recording":
        return replace(self, chunks=[line for line in lines if line[1]], is_messages=False)

    def save(self, path: str | Path) -> None:
        """Write it to a file, which must be new or a recording."""
        if Path(path).exists() and not is_recording(Path(path)):
            raise InputError(f"{path} exists, and is no recording; choose another name")
        text = io.StringIO()
        write_header(text, self.started_us, self.is_messages)
        for chunk in self.chunks:
            write_chunk(text, *chunk)
            if text.tell() > MAX_FILE_BYTES:
                raise _too_large(path)
        Path(path).write_bytes(text.getvalue().encode())


def _as_lines(message: bytes) -> bytes:
    if message.lstrip().startswith(b"{"):  # one document, however it is laid out
        message = _LINE_END.sub(b" ", message.strip())
    return message if message.endswith((b"\n", b"\r")) else message + b"\n"


def write_header(file: TextIO, started_us: int, is_messages: bool) -> None:
    started = (_EPOCH + timedelta(microseconds=started_us)).isoformat()
    header = {_KEY: RECORDING_FORMAT, "started": started, "messages": is_messages}
    file.write(json.dumps(header) + "\n")


def write_chunk(file: TextIO, at_us: int, data: bytes) -> None:
    seconds, fraction = divmod(at_us, SECOND_US)
    file.write(f"[{seconds}.{fraction:06}, {json.dumps(data.decode('latin-1') or None)}]\n")


def is_recording(path: Path) -> bool:
    """By what it holds. A pipe is not looked into, since that would use it up."""
    try:
        return path.is_file() and f'"{_KEY}"' in decode_text(_read(path, 400))
    except InputError:
        return False


def read_recording(path: Path) -> Recording:
    data = _read(path, MAX_FILE_BYTES + 1)
    if len(data) > MAX_FILE_BYTES:
        raise _too_large(path)
    texts = re.split(r"\r*\n|\r", decode_text(data).rstrip("\x1a\0"))
    rows = [(number, text) for number, text in enumerate(texts, 1) if text.strip()]
    header: tuple[int, bool] | None = None
    chunks: list[Chunk] = []
    notes: tuple[Note, ...] = ()
    for number, text in rows:
        try:
            entry = json.loads(text)
        except (ValueError, RecursionError):
            if not chunks or number < len(texts):
                raise InputError("not JSON; the file is damaged", file=path, line=number) from None
            notes = (Note("recording_cut_off", file=path, line=number),)
            break
        try:
            if header:
                chunks.append(_read_chunk(entry, chunks[-1][0] if chunks else 0))
            else:
                header = _read_header(entry)
        except ValueError as error:
            raise InputError(str(error), file=path, line=number) from None
    if not header or not any(data for _, data in chunks):
        raise InputError("the recording is empty", file=path)
    return Recording(str(path), header[0], chunks, header[1], notes=notes)


def _too_large(path: str | Path) -> InputError:
    return InputError(f"a recording may have {MAX_FILE_BYTES >> 20} MiB at most", file=path)


def _read(path: Path, most: int) -> bytes:
    try:
        with path.open("rb") as file:
            packed = file.peek(2).startswith(b"\x1f\x8b")
            stream: BinaryIO | gzip.GzipFile = gzip.GzipFile(fileobj=file) if packed else file
            return stream.read(most)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(
            getattr(error, "strerror", None) or error, code="unreadable_file", file=path
        ) from None


def _read_header(entry: Any) -> tuple[int, bool]:
    version = entry.get(_KEY) if isinstance(entry, dict) else None
    if type(version) is not int or version < 1:
        raise ValueError("this is not the header of a recording")
    if version > RECORDING_FORMAT:
        raise ValueError(f"format {version}, but this release reads up to {RECORDING_FORMAT}")
    try:
        started = datetime.fromisoformat(entry.get("started"))
    except (TypeError, ValueError):
        started = datetime.min
    if not (started.tzinfo and started >= _EPOCH and started.year <= _LAST_YEAR):
        raise ValueError("started must be a time like 2026-01-31T08:00:00+00:00")
    if not isinstance(entry.get("messages"), bool):
        raise ValueError("messages must be true or false")
    return (started - _EPOCH) // timedelta(microseconds=1), entry["messages"]


def _read_chunk(entry: Any, last_us: int) -> Chunk:
    match entry:
        case [int() | float() as seconds, str() | None as text] if 0 <= seconds <= _LONGEST_S:
            at_us = round(seconds * SECOND_US)
        case _:
            raise ValueError('expected [seconds, "bytes"]')
    if at_us < last_us:
        raise ValueError("time runs backward")
    try:
        return at_us, (text or "").encode("latin-1")
    except UnicodeEncodeError:
        raise ValueError("a character is no byte; write bytes as \\u0000 to \\u00ff") from None
