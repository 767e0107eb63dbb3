"""A block's turning points, in machine code. Only MicroPython with the viper emitter imports this."""

import micropython

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    ptr16 = Any


@micropython.viper  # type: ignore[untyped-decorator]
def find(values: ptr16, count: int, gate: int, found: ptr16) -> int:
    """Write the indices of the int16 samples that a counter needs, and return how many they are.

    These are the reversals past the gate, and the extremes at either end of the block.
    """
    # Viper loads without sign; flipping the top bit keeps the order and every difference.
    low = high = values[0] ^ 0x8000
    low_at = high_at = i = 0
    while i < count and high - low <= gate:
        value = values[i] ^ 0x8000
        if value <= low:
            low = value
            low_at = i
        if value >= high:
            high = value
            high_at = i
        i += 1
    if low_at == high_at:
        found[0] = low_at
        return 1
    if high_at > low_at:
        found[0] = low_at
        flip = 0x8000
        extreme_at = high_at
    else:
        found[0] = high_at
        flip = 0x7FFF  # mirrors the values, so that one comparison serves both directions
        extreme_at = low_at
    extreme = values[extreme_at] ^ flip
    total = 1
    while i < count:
        value = values[i] ^ flip
        if value >= extreme:
            extreme = value
            extreme_at = i
        elif extreme - value > gate:
            found[total] = extreme_at
            total += 1
            flip ^= 0xFFFF
            extreme = value ^ 0xFFFF
            extreme_at = i
        i += 1
    found[total] = extreme_at
    return total + 1
