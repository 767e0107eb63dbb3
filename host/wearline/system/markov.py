"""Continuous-time Markov chains, and the method of stages that fits a Weibull sojourn into one."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import expm

from ..errors import InputError
from ..lifetime.distributions import Life, Weibull
from ..numeric import Floats

MAX_STATES = 300


@dataclass(frozen=True)
class Stages:
    """A sojourn as `count` exponential stages in a row, each left at `rate`."""

    count: int
    rate: float


def stages_for(life: Weibull) -> Stages:
    """Match the mean M and variance V: M^2 / V stages, with the rate refitted after rounding.

    Sangwongwanich and Blaabjerg 2022, doi:10.1109/APEC43599.2022.9773367.
    """
    count = max(round(1 / life.relative_variance), 1)
    return Stages(count, count / life.mean)


class StageChain(Life):
    """Sojourns one after another. The chain starts in its first state; the last is failure."""

    def __init__(self, *sojourns: Stages):
        self.states = sum(sojourn.count for sojourn in sojourns) + 1
        if self.states > MAX_STATES:
            raise InputError(
                f"the method of stages needs {self.states:,} states here, and takes {MAX_STATES}; "
                "use the exact method"
            )
        rates = np.concatenate([np.full(sojourn.count, sojourn.rate) for sojourn in sojourns])
        self._generator = np.diag(rates, 1) - np.diag(np.append(rates, 0.0))
        self._mean = float(np.sum(1 / rates))

    def _failed(self, times: Floats) -> Floats:
        times = np.minimum(times, 1000 * self._mean)  # failed for certain, and still finite
        return np.array([expm(self._generator * time)[0, -1] for time in times]).clip(0.0, 1.0)

    def _quantile(self, fraction: float) -> float:
        return self._solve(fraction, self._mean)
