"""What `wearline_edge.scalar` is to floats, for arrays: the `xp` of the loss equations."""

from functools import partial, reduce

from numpy import acos, any, copysign, exp, log, maximum, minimum, sin, sqrt

packed = list
highest, lowest = partial(reduce, maximum), partial(reduce, minimum)

__all__ = [
    "acos",
    "any",
    "copysign",
    "exp",
    "highest",
    "log",
    "lowest",
    "maximum",
    "minimum",
    "packed",
    "sin",
    "sqrt",
]
