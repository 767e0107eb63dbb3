"""A converter with a spare leg: healthy, then post-fault, then failed."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from ..lifetime.distributions import Life, Sampled, Weibull
from ..numeric import Floats
from .markov import StageChain, stages_for

# Tanh-sinh quadrature on 0..1, which is at ease with a Weibull's steep ends.
_STEP = 1 / 32
_GRID = np.arange(-3.2, 3.2, _STEP)
_NODES = 1 / (1 + np.exp(-np.pi * np.sinh(_GRID)))
_WEIGHTS = _STEP * np.pi * np.cosh(_GRID) * _NODES * (1 - _NODES)


class _Convolution(Life):
    """The sum of two independent Weibull times."""

    def __init__(self, first: Weibull, second: Weibull):
        # Integrating over the narrower of the two leaves a smooth integrand.
        self._narrow, self._wide = sorted(
            (first, second), key=lambda life: life.mean * life.relative_variance**0.5
        )

    def _failed(self, times: Floats) -> Floats:
        reached = self._narrow.unreliability(times)
        spent = self._narrow.quantiles(np.minimum(np.outer(reached, _NODES), 1 - 1e-16))
        return np.asarray(
            reached * (self._wide.unreliability(times[:, np.newaxis] - spent) @ _WEIGHTS)
        )

    def _quantile(self, fraction: float) -> float:
        return self._solve(fraction, self._narrow.mean + self._wide.mean)


def fault_tolerant(healthy: Weibull, degraded: Weibull, method: str = "exact") -> Life:
    """The life of a system that runs on after its first fault, from its two sojourns.

    `exact` convolves them; `stages` solves a Markov chain by the method of stages. Both take the
    sojourns as independent.
    """
    if method == "exact":
        return _Convolution(healthy, degraded)
    if method == "stages":
        return StageChain(stages_for(healthy), stages_for(degraded))
    raise InputError(f"unknown method '{method}'; choose exact or stages")


@dataclass(frozen=True)
class Position:
    """One part in a leg."""

    leg: int
    life: Sampled  # what the part in place has left
    new_life: Sampled  # of its twin in the spare leg


def simulate_spare_leg(
    positions: Sequence[Position], post_fault_wear: float, samples: int, random: np.random.Generator
) -> tuple[Floats, Floats]:
    """The time to the first fault, and from there to the second, for each simulated converter.

    The faulty leg is isolated and a new one takes over. Parts in the other legs keep the damage
    that they have. From then on everything wears `post_fault_wear` times as fast.
    """
    lives = np.array([position.life.draw(samples, random) for position in positions])
    spares = np.array([position.new_life.draw(samples, random) for position in positions])
    legs = np.array([position.leg for position in positions])
    first = lives.min(axis=0)
    replaced = legs[:, np.newaxis] == legs[lives.argmin(axis=0)]
    return first, np.where(replaced, spares, lives - first).min(axis=0) / post_fault_wear
