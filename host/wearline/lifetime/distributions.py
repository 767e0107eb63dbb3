"""Life distributions. Time may be in any unit."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from ..errors import InputError
from ..numeric import Floats


class Life(ABC):
    def unreliability(self, time: ArrayLike) -> Any:
        """The probability of having failed by `time`: a float, or an array for an array."""
        times = np.maximum(np.asarray(time, dtype=float), 0.0)
        failed = self._failed(times.ravel()).reshape(times.shape)
        return failed if failed.ndim else float(failed)

    def reliability(self, time: ArrayLike) -> Any:
        return 1 - self.unreliability(time)

    def b_life(self, percent: float) -> float:
        """The time by which this percentage has failed: `b_life(10)` is B10."""
        if not 0 < percent < 100:
            raise InputError(f"a B-life needs a percentage between 0 and 100, not {percent}")
        return self._quantile(percent / 100)

    @abstractmethod
    def _failed(self, times: Floats) -> Floats: ...

    @abstractmethod
    def _quantile(self, fraction: float) -> float: ...

    def _solve(self, fraction: float, guess: float) -> float:
        """The quantile of a life that has no formula for it."""

        def excess(ln_time: float) -> float:
            return float(self._failed(np.array([math.exp(ln_time)]))[0]) - fraction

        low = high = math.log(guess)
        while excess(low) > 0:
            low -= 0.5
        while excess(high) <= 0:
            high += 0.5
        return math.exp(brentq(excess, low, high, xtol=1e-10))


@dataclass(frozen=True)
class Weibull(Life):
    """F(t) = 1 - exp(-(t / scale)^shape)."""

    shape: float
    scale: float

    def __post_init__(self) -> None:
        if not (0 < self.shape < math.inf and 0 < self.scale < math.inf):
            raise InputError(
                f"a Weibull's shape and scale must be positive: {self.shape}, {self.scale}"
            )

    @property
    def mean(self) -> float:
        return self.scale * math.gamma(1 + 1 / self.shape)

    @property
    def relative_variance(self) -> float:
        """The variance over the square of the mean."""
        return math.expm1(math.lgamma(1 + 2 / self.shape) - 2 * math.lgamma(1 + 1 / self.shape))

    def quantiles(self, fractions: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return self.scale * (-np.log1p(-fractions)) ** (1 / self.shape)

    def _failed(self, times: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return -np.expm1(-((times / self.scale) ** self.shape))

    def _quantile(self, fraction: float) -> float:
        return float(self.quantiles(np.array([fraction]))[0])


class Sampled(Life):
    """The distribution of a sample: the k-th of n lives is its quantile k / n."""

    def __init__(self, lives: ArrayLike):
        self.lives: Floats = np.sort(np.asarray(lives, dtype=float))
        self._fractions = np.arange(1, len(self.lives) + 1) / len(self.lives)

    def draw(self, size: int, random: np.random.Generator) -> Floats:
        """Interpolated, so that two parts never fail at the very same moment."""
        position = random.random(size) * (len(self.lives) - 1)
        index = position.astype(np.int64)
        return self.lives[index] + (position - index) * (self.lives[index + 1] - self.lives[index])

    def _failed(self, times: Floats) -> Floats:
        return np.interp(times, self.lives, self._fractions, left=0.0)

    def _quantile(self, fraction: float) -> float:
        return float(np.interp(fraction, self._fractions, self.lives))
