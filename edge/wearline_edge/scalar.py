"""The NumPy functions that the formulas use, for plain floats.

A formula takes this module as its `xp` argument on the agent and NumPy on the host,
so that it is written once.
"""

from math import copysign, exp, log, sqrt

__all__ = ["copysign", "exp", "log", "maximum", "minimum", "sqrt"]

maximum = max
minimum = min
