"""The stress spectrum: a device's whole history in a few hundred cells, for any life model."""

import struct
from math import exp, log

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

DEFAULT_CELLS = 320
MIN_CELLS = 16

# Key, count, fifth-power mean of the swing, and swing^5-weighted means of the mean temperature and
# of ln(heating time). Counts are whole millionths of a cycle, so that they never stop growing.
_CELL = "<HQfff"
_CELL_BYTES = 22
_COUNT_UNITS = 1_000_000
_LINE_BIT = 1 << 15

_PER_OCTAVE = 1 / log(2)
_LN_FINE_FROM_K = log(4)
_FINE_STEPS_PER_OCTAVE = 10
_LN_SHORTEST_S = log(0.04)
_PER_HEATING_STEP = 1 / log(3)


def _key(swing_k: float, mean_c: float, ln_t_on: float, line: bool) -> int:
    """Bits, from the top: line-frequency, heating time (3), swing (7), mean temperature (5).

    Swings under 4 K do next to no damage, so their cells are coarser.
    """
    octaves = (log(swing_k) - _LN_FINE_FROM_K) * _PER_OCTAVE
    mean = min(max(int((mean_c + 60) / 10), 0), 31)
    if octaves >= 0:
        swing = min(8 + int(octaves * _FINE_STEPS_PER_OCTAVE), 127)
    else:
        swing = max(int(8 + 2 * octaves), 0) if octaves > -2 else 0
        mean &= ~3
    heating = min(max(int((ln_t_on - _LN_SHORTEST_S) * _PER_HEATING_STEP + 1), 0), 7)
    return (_LINE_BIT if line else 0) | heating << 12 | swing << 5 | mean


class Spectrum:
    """Sparse cells over log swing, mean temperature and log heating time, in one fixed buffer."""

    def __init__(self, capacity: int = DEFAULT_CELLS):
        self._capacity = capacity
        self._buffer = bytearray((capacity + 1) * _CELL_BYTES)  # sorted by key; one cell spare
        self._size = 0

    def add(self, swing_k: float, mean_c: float, t_on_s: float, count: float, line: bool) -> None:
        units = int(count * _COUNT_UNITS + 0.5)
        if units:
            ln_t_on = log(t_on_s)
            self._insert(_key(swing_k, mean_c, ln_t_on, line), units, swing_k**5, mean_c, ln_t_on)

    def cells(self) -> "Iterator[tuple[float, float, float, float, bool]]":
        """Swing, mean, heating time, count, and whether these are line-frequency cycles."""
        for index in range(self._size):
            key, units, swing5, mean_c, ln_t_on = self._cell(index)
            yield swing5**0.2, mean_c, exp(ln_t_on), units / _COUNT_UNITS, key >= _LINE_BIT

    def state(self) -> memoryview:
        return memoryview(self._buffer)[: self._size * _CELL_BYTES]

    def restore(self, state: bytes) -> None:
        self._size = 0
        for offset in range(0, len(state), _CELL_BYTES):
            self._insert(*struct.unpack_from(_CELL, state, offset))

    def _cell(self, index: int) -> "tuple[int, int, float, float, float]":
        return struct.unpack_from(_CELL, self._buffer, index * _CELL_BYTES)

    def _key_at(self, index: int) -> int:
        return self._buffer[index * _CELL_BYTES] | self._buffer[index * _CELL_BYTES + 1] << 8

    def _insert(self, key: int, units: int, swing5: float, mean_c: float, ln_t_on: float) -> None:
        buffer, low, high = self._buffer, 0, self._size
        while low < high:
            middle = (low + high) >> 1
            offset = middle * _CELL_BYTES
            found = buffer[offset] | buffer[offset + 1] << 8
            if found == key:
                self._blend(middle, units, swing5, mean_c, ln_t_on)
                return
            if found < key:
                low = middle + 1
            else:
                high = middle
        self._shift(low, 1)
        struct.pack_into(_CELL, buffer, low * _CELL_BYTES, key, units, swing5, mean_c, ln_t_on)
        if self._size > self._capacity:
            self._merge_lightest()

    def _blend(self, index: int, units: int, swing5: float, mean_c: float, ln_t_on: float) -> None:
        # Running means, not sums: a float32 sum would stop growing, but a mean has settled by then.
        key, total, cell_swing5, cell_mean_c, cell_ln_t_on = self._cell(index)
        total += units
        share = units / total
        cell_swing5 += (swing5 - cell_swing5) * share
        share *= swing5 / cell_swing5
        cell_mean_c += (mean_c - cell_mean_c) * share
        cell_ln_t_on += (ln_t_on - cell_ln_t_on) * share
        offset = index * _CELL_BYTES
        struct.pack_into(
            _CELL, self._buffer, offset, key, total, cell_swing5, cell_mean_c, cell_ln_t_on
        )

    def _shift(self, index: int, by: int) -> None:
        """Move the cells from `index` on, to open or to close a slot."""
        start, end, distance = index * _CELL_BYTES, self._size * _CELL_BYTES, by * _CELL_BYTES
        self._buffer[start + distance : end + distance] = self._buffer[start:end]
        self._size += by

    def _merge_lightest(self) -> None:
        """Fold the cell that matters least into the nearer of its neighbours. No cycle is lost."""
        lightest, least = 0, None
        for index in range(self._size):
            _, units, swing5, _, _ = self._cell(index)
            if least is None or units * swing5 < least:
                lightest, least = index, units * swing5
        cell = self._cell(lightest)
        neighbours = [i for i in (lightest - 1, lightest + 1) if 0 <= i < self._size]
        self._blend(min(neighbours, key=lambda i: self._key_at(i) ^ cell[0]), *cell[1:])
        self._shift(lightest + 1, -1)
