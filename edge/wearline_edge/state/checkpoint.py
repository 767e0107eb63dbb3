"""Checkpoints that survive a power cut at any byte.

Two files are written in turn, so the one before is whole while the next is written. A file is
`WEARLINE`, the format (u16) and the generation (u32), then records of a length (u32) and that many
bytes, then the length 0xFFFFFFFF and the CRC-32 of everything before it. All is little-endian.
"""

import os
import struct
from binascii import crc32

from ..errors import CheckpointError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterable, Iterator
    from typing import Any

CHECKPOINT_FORMAT = 2
_MAGIC = b"WEARLINE"
_HEADER = "<8sHI"
_HEADER_BYTES = 14
_END = b"\xff\xff\xff\xff"
_ENOENT, _EACCES = 2, 13


def write_records(
    path: str, generation: int, records: "Iterable[Any]", sync: "Callable[[Any], None]"
) -> None:
    with open(path, "wb") as file:
        header = struct.pack(_HEADER, _MAGIC, CHECKPOINT_FORMAT, generation)
        file.write(header)
        crc = crc32(header)
        for record in records:
            for piece in (struct.pack("<I", len(record)), record):
                file.write(piece)
                crc = crc32(piece, crc)
        file.write(_END + struct.pack("<I", crc32(_END, crc) & 0xFFFFFFFF))
        sync(file)


def read_records(path: str) -> "Iterator[bytes]":
    """The records of a file that `generation_of` has found whole."""
    with open(path, "rb") as file:
        file.read(_HEADER_BYTES)
        while True:
            length = file.read(4)
            if length == _END:
                return
            yield file.read(struct.unpack("<I", length)[0])


def generation_of(path: str) -> "int | None":
    """The file's generation; 0 if it is torn or damaged, None if there is no such file."""
    try:
        return _verify(path)
    except OSError as error:
        if error.args[0] == _EACCES:  # the file is sound; whoever runs the agent is not allowed
            raise
        return None if error.args[0] == _ENOENT else 0


def _verify(path: str) -> int:
    left = os.stat(path)[6] - 4
    if left < _HEADER_BYTES + len(_END):
        return 0
    with open(path, "rb") as file:
        header = file.read(_HEADER_BYTES)
        crc, left = crc32(header), left - _HEADER_BYTES
        while left:
            piece = file.read(min(left, 256))
            if not piece:
                return 0
            crc, left = crc32(piece, crc), left - len(piece)
        if header[:8] != _MAGIC or file.read(4) != struct.pack("<I", crc & 0xFFFFFFFF):
            return 0
    _, version, generation = struct.unpack(_HEADER, header)
    if version > CHECKPOINT_FORMAT:
        raise CheckpointError(f"{path} has format {version}, from a newer release; upgrade")
    return int(generation)


class Checkpoints:
    def __init__(self, path: str, sync: "Callable[[Any], None]"):
        self.path = path
        self.sync = sync
        slots = (path + ".0", path + ".1")
        generations = [generation_of(slot) for slot in slots]
        self.damaged = [slot for slot, number in zip(slots, generations) if number == 0]
        self._generation = max([number or 0 for number in generations])
        newest = 0 if generations[0] == self._generation else 1
        self._newest, self._older = slots[newest], slots[1 - newest]

    @property
    def exists(self) -> bool:
        return self._generation > 0

    def load(self) -> "Iterator[bytes] | None":
        """The records of the newest whole checkpoint."""
        return read_records(self._newest) if self._generation else None

    def save(self, records: "Iterable[Any]") -> None:
        write_records(self._older, self._generation + 1, records, self.sync)
        self._generation += 1
        self._newest, self._older = self._older, self._newest
