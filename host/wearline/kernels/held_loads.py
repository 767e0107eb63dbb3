"""The time that each reading of the load stands for. The uncompiled body is the twin."""

from wearline_edge.units import HOUR_US

from ..numeric import Flags, Integers
from .compiling import compiled


@compiled()
def hold_loads(step_us: Integers, has_load: Flags, since_us: int, held_us: Integers) -> int:
    """A load stands for the time since the one before it. Returns the time since the last."""
    for n in range(len(step_us)):
        since_us = min(since_us, HOUR_US) + step_us[n] if step_us[n] else 0
        if has_load[n]:
            held_us[n], since_us = since_us, 0
    return since_us
