"""A system that fails with its first part."""

from collections.abc import Sequence

import numpy as np

from ..errors import InputError
from ..lifetime.distributions import Life
from ..numeric import Floats


class Series(Life):
    def __init__(self, parts: Sequence[tuple[Life, int]]):
        self._parts = parts  # each life, and how many parts have it

    def _failed(self, times: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            ln_reliability = sum(
                n * np.log1p(-life.unreliability(times)) for life, n in self._parts
            )
        return np.asarray(0.0 - np.expm1(ln_reliability))

    def _quantile(self, fraction: float) -> float:
        return self._solve(fraction, min(life.b_life(100 * fraction) for life, _ in self._parts))


def series(*lives: Life) -> Life:
    """Independent parts in series: the reliability is the product of theirs."""
    if not lives:
        raise InputError("a series system needs at least one part")
    return Series([(life, 1) for life in lives])
