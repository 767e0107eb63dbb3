"""A user's file, unpacked, as bytes or as text."""

import bz2
import codecs
import gzip
import io
import lzma
import os
import re
import shutil
import sys
import tempfile
import weakref
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cached_property
from pathlib import Path
from typing import IO, Any

from ...errors import InputError
from .encodings import guess_encoding

MAX_FILE_BYTES = 512 << 20  # of a file that is read whole
BLOCK_BYTES = 1 << 20
_HEAD_BYTES = 8192
_PIPE_BYTES_IN_MEMORY = 4 << 20
_MOST_WRAPPINGS = 2  # as in log.zip.gz
_COMPRESSED: dict[bytes, Any] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]1AY&SY": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
_WORKBOOK_PARTS = ("[Content_Types].xml", "content.xml")


class InputFile:
    """A file that can be read again and again, even if it comes through a pipe.

    `-` is standard input, and `book.xlsx#Sheet2` is a part of a file. With `content`, the path is
    only a name for messages.
    """

    def __init__(self, path: Path, content: bytes | None = None):
        self.source = str(path)
        self._path, self.part = _split_part(self.source)
        self._copy: IO[bytes] | None = None if content is None else io.BytesIO(content)
        if content is None and self.source == "-":
            self._keep(sys.stdin.buffer)
        elif content is None and os.path.exists(path) and not (path.is_file() or path.is_dir()):
            with self._blaming(), path.open("rb") as pipe:
                self._keep(pipe)

    @cached_property
    def head(self) -> bytes:
        """The first bytes, by which a format is recognised."""
        with self.open() as file:
            return file.read(_HEAD_BYTES)

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        """The contents, unpacked if they are compressed or the one file of an archive."""
        with self._blaming(), ExitStack() as stack:
            file = self._copy or stack.enter_context(open(self._path, "rb"))
            for _ in range(_MOST_WRAPPINGS):
                file = self._unpacked(file, stack)
            file.seek(0)
            yield file

    def data(self) -> bytes:
        """All of the contents, for a format that cannot be read in blocks."""
        if not (os.path.isfile(self._path) and os.path.getsize(self._path) > MAX_FILE_BYTES):
            with self.open() as file:
                if len(data := file.read(MAX_FILE_BYTES + 1)) <= MAX_FILE_BYTES:
                    return data
        raise InputError(f"larger than {MAX_FILE_BYTES >> 20} MiB; split it", file=self.source)

    def texts(self) -> Iterator[str]:
        """The contents as text, in pieces that may end anywhere."""
        with self.open() as file:
            data = file.read(BLOCK_BYTES)
            decoder = codecs.getincrementaldecoder(guess_encoding(data))("replace")
            while data:
                pending = decoder.getstate()[0]
                text = decoder.decode(data)
                if "\ufffd" in text and isinstance(decoder, _Utf8Decoder):
                    # A file of Windows may be plain ASCII for its first blocks.
                    if (encoding := guess_encoding(pending + data)) != "utf-8-sig":
                        decoder = codecs.getincrementaldecoder(encoding)("replace")
                        text = decoder.decode(pending + data)
                yield text
                data = file.read(BLOCK_BYTES)
            yield decoder.decode(b"", final=True)

    def _keep(self, pipe: IO[bytes]) -> None:
        self._copy = tempfile.SpooledTemporaryFile(_PIPE_BYTES_IN_MEMORY)  # noqa: SIM115
        weakref.finalize(self, self._copy.close)
        self._copy.write(head := pipe.read(BLOCK_BYTES))
        if head.strip(b"\0"):  # endless zeros would fill the disk
            shutil.copyfileobj(pipe, self._copy)

    def _unpacked(self, file: IO[bytes], stack: ExitStack) -> IO[bytes]:
        file.seek(0)
        start = file.read(10)
        file.seek(0)
        for signature, open_compressed in _COMPRESSED.items():
            if re.match(signature, start):
                file = stack.enter_context(open_compressed(file))
        if not start.startswith(b"PK\x03\x04"):
            return file
        try:
            archive = stack.enter_context(zipfile.ZipFile(file))
            names = [name for name in archive.namelist() if not re.search("/$|^__MACOSX/", name)]
            if not set(names).isdisjoint(_WORKBOOK_PARTS):
                return file
            if len(names) == 1:
                return stack.enter_context(archive.open(names[0]))
        except (zipfile.BadZipFile, RuntimeError, ValueError) as error:
            raise InputError(
                f"a damaged or locked workbook or archive: {error}", file=self.source
            ) from None
        raise InputError(f"this archive holds {len(names)} files; unpack it", file=self.source)

    @contextmanager
    def _blaming(self) -> Iterator[None]:
        try:
            yield
        except (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
            cause = getattr(error, "strerror", None) or error
            raise InputError(str(cause), code="unreadable_file", file=self.source) from None


_Utf8Decoder: Any = codecs.getincrementaldecoder("utf-8-sig")


def read_bytes(path: Path) -> bytes:
    """The file's contents, unpacked. `-` is standard input."""
    return InputFile(path).data()


def _split_part(name: str) -> tuple[str, str | None]:
    """A file whose own name has a `#` comes first."""
    if "#" in name and not os.path.exists(name):
        for mark in re.finditer("#", name):
            if os.path.isfile(name[: mark.start()]):
                return name[: mark.start()], name[mark.end() :]
    return name, None
