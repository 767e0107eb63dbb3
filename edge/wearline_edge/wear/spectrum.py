"""The stress spectrum: a device's whole history in a few kilobytes, for any life model."""

import struct
from math import exp, log

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

DEFAULT_CELLS = 96
MIN_CELLS = 16

# Key, count, fifth-power mean of the swing, and swing^5-weighted means of the mean temperature and
# of ln(heating time). Counts are whole millionths of a cycle, so that they never stop growing.
_CELL = "<HQfff"
_CELL_BYTES = 22
_COUNT_UNITS = 1_000_000
_HEADER_BYTES = 2  # the two floors

# A key's bits, from the top: line frequency (1), swing (7), heating time (4), mean temperature (4).
_LINE_SHIFT = 15
_OCTAVE = 12  # swing steps; life is so steep under 30 K that wider cells cost over 2 %
_STEPS_PER_LN_SWING5 = _OCTAVE / log(2**5)
_STEPS_UNDER_1_K = 2 * _OCTAVE
_LN_SHORTEST_S = log(0.02)
_DOUBLINGS_PER_LN = 1 / log(2)
_FLOOR_RISE = 4


class Spectrum:
    """Sparse cells over log swing, log heating time and mean temperature, in one fixed buffer.

    Damage comes from the largest swings, so those keep fine cells. Below a floor the cells get
    coarser with every octave, and when the buffer is full the floor rises. No cycle is ever dropped.
    Slow and line-frequency cycles have a floor each.
    """

    def __init__(self, capacity: int = DEFAULT_CELLS):
        self._capacity = capacity
        self._buffer = bytearray(_HEADER_BYTES + (capacity + 1) * _CELL_BYTES)  # sorted by key
        self._size = 0

    def add(self, swing_k: float, mean_c: float, t_on_s: float, count: float, line: bool) -> None:
        units = int(count * _COUNT_UNITS + 0.5)
        if units:
            self._insert(int(line), units, swing_k**5, mean_c, log(t_on_s))
            self._make_room()

    def cells(self) -> "Iterator[tuple[float, float, float, float, bool]]":
        """Swing, mean, heating time, count, and whether these are line-frequency cycles."""
        for line, units, swing5, mean_c, ln_t_on in _unpack(self.state()):
            yield swing5**0.2, mean_c, exp(ln_t_on), units / _COUNT_UNITS, line == 1

    def state(self) -> memoryview:
        return memoryview(self._buffer)[: _HEADER_BYTES + self._size * _CELL_BYTES]

    def restore(self, state: bytes) -> None:
        if len(state) < len(self._buffer):
            self._buffer[: len(state)] = state
            self._size = (len(state) - _HEADER_BYTES) // _CELL_BYTES
            return
        self._buffer[:_HEADER_BYTES], self._size = state[:_HEADER_BYTES], 0
        for cell in _unpack(state):  # saved with more cells than there is room for now
            self._insert(*cell)
            self._make_room()

    def _key(self, line: int, swing5: float, mean_c: float, ln_t_on: float) -> int:
        swing = int(log(swing5) * _STEPS_PER_LN_SWING5 + _STEPS_UNDER_1_K)
        swing = 0 if swing < 0 else 127 if swing > 127 else swing
        below = self._buffer[line] - swing
        if below > 4 * _OCTAVE:
            return line << _LINE_SHIFT
        mean = (int(mean_c) + 20) // 10
        mean = 0 if mean < 0 else 15 if mean > 15 else mean
        # Heating time doubles from step to step up to 2.56 s, and quadruples from there.
        heating = int((ln_t_on - _LN_SHORTEST_S) * _DOUBLINGS_PER_LN)
        heating = 0 if heating < 0 else heating if heating < 7 else min((heating + 7) >> 1, 15)
        if below > 2 * _OCTAVE:
            swing, heating, mean = swing - swing % _OCTAVE, heating & 12, 0
        elif below > _OCTAVE:
            swing, heating, mean = swing - swing % (_OCTAVE // 2), heating & 14, mean & 12
        elif below > 0:
            swing, mean = swing - swing % (_OCTAVE // 6), mean & 14
        return line << _LINE_SHIFT | swing << 8 | heating << 4 | mean

    def _insert(self, line: int, units: int, swing5: float, mean_c: float, ln_t_on: float) -> None:
        key = self._key(line, swing5, mean_c, ln_t_on)
        buffer, low, high = self._buffer, 0, self._size
        while low < high:
            middle = (low + high) >> 1
            offset = _HEADER_BYTES + middle * _CELL_BYTES
            found = buffer[offset] | buffer[offset + 1] << 8
            if found < key:
                low = middle + 1
            elif found > key:
                high = middle
            else:
                # Running means: a float32 sum would stop growing, but a mean has settled by then.
                _, total, old_swing5, old_c, old_ln = struct.unpack_from(_CELL, buffer, offset)
                total += units
                share = units / total
                new_swing5 = old_swing5 + (swing5 - old_swing5) * share
                share *= swing5 / new_swing5
                mean_c, ln_t_on = (
                    old_c + (mean_c - old_c) * share,
                    old_ln + (ln_t_on - old_ln) * share,
                )
                struct.pack_into(_CELL, buffer, offset, key, total, new_swing5, mean_c, ln_t_on)
                return
        offset, end = _HEADER_BYTES + low * _CELL_BYTES, _HEADER_BYTES + self._size * _CELL_BYTES
        view = memoryview(buffer)
        view[offset + _CELL_BYTES : end + _CELL_BYTES] = view[offset:end]
        struct.pack_into(_CELL, buffer, offset, key, units, swing5, mean_c, ln_t_on)
        self._size += 1

    def _make_room(self) -> None:
        while self._size > self._capacity:
            before = self.state()  # filled again in place, which never overtakes the reading
            line_cells = sum(cell[0] for cell in _unpack(before))
            self._buffer[int(2 * line_cells > self._size)] += _FLOOR_RISE
            self._size = 0
            for cell in _unpack(before):
                self._insert(*cell)


def _unpack(state: "Any") -> "Iterator[tuple[int, int, float, float, float]]":
    for offset in range(_HEADER_BYTES, len(state), _CELL_BYTES):
        key, units, swing5, mean_c, ln_t_on = struct.unpack_from(_CELL, state, offset)
        yield key >> _LINE_SHIFT, units, swing5, mean_c, ln_t_on
