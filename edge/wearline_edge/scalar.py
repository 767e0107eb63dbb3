"""The NumPy functions that the formulas use, for plain floats.

A formula takes this module as its `xp` argument on the agent and NumPy on the host,
so that it is written once.
"""

from math import copysign, exp, log, sqrt

__all__ = ["copysign", "exp", "log", "maximum", "minimum", "sqrt"]


# The built-in max and min take any number of arguments, which makes them slow on MicroPython.
def maximum(a: float, b: float) -> float:
    return b if b > a else a


def minimum(a: float, b: float) -> float:
    return b if b < a else a
