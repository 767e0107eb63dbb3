"""Reports that wait on flash for the broker: one small file each, in a ring of fixed size."""

import os

from .checkpoint import Checkpoints, generation_of, read_records, write_records

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable


class Spool:
    def __init__(self, checkpoints: Checkpoints, slots: int):
        self._checkpoints = checkpoints
        self._slots = slots
        # Pairs of a running number and its slot, oldest first.
        numbered = [(generation_of(self._path(slot)), slot) for slot in range(slots)]
        self._waiting = sorted([(number, slot) for number, slot in numbered if number])

    def __len__(self) -> int:
        return len(self._waiting)

    def put(self, payload: "Iterable[bytes]", precious: bool) -> bool:
        """False if the oldest report had to make room. Precious ones, with odd numbers, go last."""
        number = (self._waiting[-1][0] // 2 + 1 if self._waiting else 1) * 2 + precious
        has_room = len(self._waiting) < self._slots
        if not has_room:
            self._waiting.remove(min(self._waiting, key=lambda entry: entry[0] % 2))
        used = sum(1 << slot for _, slot in self._waiting)  # as bits, to spare a board's heap
        slot = min(slot for slot in range(self._slots) if not used >> slot & 1)
        write_records(self._path(slot), number, payload, self._checkpoints.sync)
        self._waiting.append((number, slot))
        return has_room

    def oldest(self) -> "tuple[int, list[bytes] | None]":
        """Its number and payload; None for the payload if its file has been damaged since."""
        number, slot = self._waiting[0]
        try:
            if generation_of(self._path(slot)) == number:
                return number, list(read_records(self._path(slot)))
        except OSError:
            pass
        return number, None

    def remove(self, number: int) -> None:
        if self._waiting and self._waiting[0][0] == number:
            try:
                os.remove(self._path(self._waiting.pop(0)[1]))
            except OSError:
                pass  # it is then sent once more after a restart, which is harmless

    def _path(self, slot: int) -> str:
        return f"{self._checkpoints.path}.spool{slot}"
