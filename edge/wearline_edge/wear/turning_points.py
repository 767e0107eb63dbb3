"""A block's turning points, in machine code. Only MicroPython with the viper emitter imports this."""

import micropython

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    ptr16 = Any
    ptr32 = Any


@micropython.viper  # type: ignore[untyped-decorator]
def find(values: ptr16, count: int, counter: ptr32, found: ptr16) -> int:  # noqa: C901 (viper code cannot call)
    """Write the indices of the int16 samples that a counter needs, and return how many they are.

    These are the reversals, the block's last extreme and last sample, and the samples on both sides
    of each mark. A flank within the block needs no marks unless one of them moves its beginning.
    `counter` is what `blocks` puts there.
    """
    i = counter[0]
    # Viper loads without sign. Flipping the top bit keeps the order, and flipping the others mirrors
    # it, so that one comparison serves both directions.
    flip = counter[1]
    extreme = counter[2]
    origin = counter[3]
    reach = counter[4]
    gate = counter[5]
    first_reach = counter[6]
    written = extreme_at = i - 1
    total = left = mark = 0
    unmarked = -1  # how many indices there would be without this flank's marks
    while i < count:
        value = 10 * (values[i] ^ flip)
        if extreme - value > gate:
            if unmarked >= 0 and total > unmarked:
                total = unmarked
                written = left
            if extreme_at > written:
                found[total] = written = extreme_at
                total += 1
            unmarked = total if extreme_at >= counter[0] else -1
            left = mark = extreme_at
            flip ^= 0xFFFF
            origin = 655350 - extreme
            extreme = value = 655350 - value
            reach = first_reach
        if value >= extreme:
            extreme = value
            extreme_at = i
            while value - origin > reach:
                if 2 * (i - mark) < mark - left:
                    unmarked = -1
                mark = i - 1
                reach *= 4 if reach > first_reach else 2
                while written < i:
                    written = i if written == mark else mark
                    found[total] = written
                    total += 1
        i += 1
    if extreme_at > written:
        found[total] = written = extreme_at
        total += 1
    if count - 1 > written:
        found[total] = count - 1
        total += 1
    return total
