"""What failures and survivors say about a life model, on the damage axis.

The life factor and the stretch of the scatter (see `model_error`) each have a lognormal prior, and
their posterior is integrated on a grid.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from ..errors import InputError
from ..numeric import Floats
from .evidence import Likelihood, Parts
from .model_error import (
    STRATUM_SCORES,
    Z_95,
    ErrorDraws,
    LnLikelihood,
    conditional,
    weighted_quantiles,
)
from .part_life import HAZARD_AT_B10
from .scatter import Scatter, weibull_scatter

USUAL_SHAPE = 3.0
USUAL_SHAPE_ERROR = 3.0
_INTERVAL = np.array([0.05, 0.5, 0.95])
_FINE_STRATA = ndtri((np.arange(48) + 0.5) / 48)
_FINE_STRATA /= _FINE_STRATA.std()
_FINE_LEVELS = np.linspace(-4, 4, 401)
_SHAPES = (0.2, 200.0)  # the widest and the narrowest scatter that is considered


@dataclass(frozen=True)
class Prior:
    """Each error is the factor, up or down, that holds the truth with a probability of 90 %."""

    model_error: float = 10.0
    shape_error: float = USUAL_SHAPE_ERROR

    @staticmethod
    def of_forecasts(model_error: float) -> "Prior":
        """The scatter is doubted no more than the life, so that an error of 1 is no doubt at all."""
        return Prior(model_error, min(model_error, USUAL_SHAPE_ERROR))

    @property
    def factor_sigma(self) -> float:
        return math.log(self.model_error) / Z_95

    @property
    def stretch_sigma(self) -> float:
        return math.log(self.shape_error) / Z_95

    @cached_property
    def draws(self) -> ErrorDraws:
        return ErrorDraws.lognormal(self.factor_sigma, np.exp(self.stretch_sigma * STRATUM_SCORES))


@dataclass(frozen=True)
class Estimate:
    """Medians and 90 % intervals. `life_factor` is the true life over the model's."""

    b10_damage: float
    b10_damage_90: tuple[float, float]
    shape: float
    shape_90: tuple[float, float]
    life_factor: float
    life_factor_90: tuple[float, float]


class Posterior:
    """`shape_weight`, from 0 to 1, is how far the evidence may change the scatter."""

    def __init__(
        self,
        prior: Prior,
        scatter: Scatter,
        ln_likelihood: LnLikelihood | None = None,
        shape_weight: float = 1.0,
    ):
        self.prior, self.scatter = prior, scatter
        self._ln_likelihood = ln_likelihood or Likelihood(scatter, Parts.of())
        self._shape_weight = shape_weight if ln_likelihood and prior.stretch_sigma else 0.0

    @cached_property
    def draws(self) -> ErrorDraws:
        before = ErrorDraws.lognormal(self.prior.factor_sigma, self._stretches(STRATUM_SCORES))
        return before.given(self._ln_likelihood)

    @cached_property
    def estimate(self) -> Estimate:
        stretch = self._stretches(_FINE_STRATA)[:, np.newaxis]
        levels = np.tile(_FINE_LEVELS, (len(stretch), 1))
        sigma, weights = self.prior.factor_sigma, np.exp(-(levels**2) / 2)
        ln_factor = sigma * conditional(self._at(stretch), levels).scores
        ln_b10 = ln_factor + stretch * self.scatter.ln_damage_at(HAZARD_AT_B10)

        def summary(values: Floats) -> tuple[float, tuple[float, float]]:
            low, middle, high = values.tolist()
            return middle, (low, high)

        ln_values = np.array([ln_b10.ravel(), ln_factor.ravel()])
        b10, factor = np.exp(weighted_quantiles(ln_values, weights.ravel(), _INTERVAL))
        return Estimate(
            *summary(b10),
            *summary(self.scatter.shape / self._stretches(-ndtri(_INTERVAL))),
            *summary(factor),
        )

    @property
    def ln_evidence(self) -> float:
        """How likely this life model made the record, as a density in the failures' damage."""
        return self._about_the_stretch[1]

    def _at(self, stretch: Floats) -> Callable[[Floats], Floats]:
        """The log likelihood of the life factor's score."""
        return lambda scores: self._ln_likelihood(self.prior.factor_sigma * scores, stretch)

    def _stretches(self, levels: Floats) -> Floats:
        """The quantiles at these normal scores."""
        if self._shape_weight:
            learnt = np.interp(levels, _FINE_LEVELS, self._about_the_stretch[0])
            levels = levels + self._shape_weight * (learnt - levels)
        return np.exp(self.prior.stretch_sigma * levels)

    @cached_property
    def _about_the_stretch(self) -> tuple[Floats, float]:
        """Its score at each of `_FINE_LEVELS`, and the log evidence."""
        sigma, (widest, narrowest) = (
            self.prior.stretch_sigma,
            self.scatter.shape / np.array(_SHAPES),
        )

        def ln_likelihood(scores: Floats) -> Floats:
            wanted = np.exp(np.clip(sigma * scores[0], -50, 50))
            stretch = np.clip(wanted, min(narrowest, 1), max(widest, 1))[:, np.newaxis]
            ln_mean = conditional(self._at(stretch), np.zeros(stretch.shape), 33).ln_evidence
            return np.where(wanted == stretch[:, 0], ln_mean, -1e290)[np.newaxis]

        found = conditional(ln_likelihood, _FINE_LEVELS[np.newaxis], 41)
        return found.scores[0], float(found.ln_evidence[0])


@dataclass(frozen=True)
class WeibullPrior:
    """For a record that tells no stress, from which a Monte Carlo could give the scatter."""

    shape: float = USUAL_SHAPE
    failed_fraction: float = 0.15  # at a damage of 1, if the life model is right
    model_error: float = 10.0
    shape_error: float = USUAL_SHAPE_ERROR

    def __post_init__(self) -> None:
        for name, value, low, high in (
            ("the shape", self.shape, 0.5, 100),
            ("the failed fraction", self.failed_fraction, 0.001, 0.9),
            ("the model's error", self.model_error, 1.01, 1e6),
            ("the shape's error", self.shape_error, 1.01, 10),
        ):
            if not low <= value <= high:
                raise InputError(f"{name} must be from {low:g} to {high:g}, not {value:g}")

    def updated_by(self, parts: Parts) -> Posterior:
        scatter = weibull_scatter(self.shape, self.failed_fraction)
        prior = Prior(self.model_error, self.shape_error)
        return Posterior(prior, scatter, Likelihood(scatter, parts))


def calibrate(  # noqa: PLR0913 (a released signature)
    damage: ArrayLike,
    failed: ArrayLike,
    *,
    counts: ArrayLike = 1.0,
    entry: ArrayLike = 0.0,
    shape: float = 3.0,
    failed_fraction: float = 0.15,
    model_error: float = 10.0,
    shape_error: float = 3.0,
) -> Estimate:
    """Where parts wear out on the damage axis, from each one's damage and whether it has failed.

    `entry` is the damage that a part had when it was first watched.
    """
    prior = WeibullPrior(shape, failed_fraction, model_error, shape_error)
    return prior.updated_by(Parts.of(damage, failed, counts, entry)).estimate
