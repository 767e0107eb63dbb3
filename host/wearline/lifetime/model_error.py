"""The doubt about a life model, as weighted draws of its error.

All parts of a type share that error, so it does not average away in a converter or in a fleet.
It has two components. The *life factor* is the true life over the model's. The *stretch* is the
true width of the scatter between parts over the Monte Carlo's, on the log axis.

The draws are a quadrature, not a random sample: they lie at even steps of the life factor's normal
score, far into both tails, and take the eight strata of the stretch in turn. Draw j of any two part
types has the same score, so chips that one life model describes err together.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import ndtri

from ..numeric import Floats, Integers

DRAWS = 256
STRATA = 8
Z_95 = float(ndtri(0.95))

SCORES = np.linspace(-4.6, 4.6, DRAWS)
WEIGHTS = np.exp(-(SCORES**2) / 2) / np.exp(-(SCORES**2) / 2).sum()
# The stretch's normal score in each stratum, ordered so that neighbouring draws differ widely.
STRATUM_SCORES = ndtri((np.array([3, 7, 1, 5, 2, 6, 0, 4]) + 0.5) / STRATA)
STRATUM_SCORES /= STRATUM_SCORES.std()
_MIDDLE_STRATA = np.argsort(abs(STRATUM_SCORES))[:2]
_LEVELS = SCORES.reshape(-1, STRATA).T  # a row for each stratum

_NEGLIGIBLE = 15.0  # under the top of a log density
_MOST_ROUNDS = 30
_EDGE_STEPS = (np.arange(48) + 0.5) / 12  # twelve to a step of the grid

# Takes log life factors, a row for each stretch, and those stretches as a column.
LnLikelihood = Callable[[Floats, Floats], Floats]


def even_draws(size: int) -> Integers:
    """Indices of draws, each as often as its weight says."""
    return np.searchsorted(np.cumsum(WEIGHTS), (np.arange(size) + 0.5) / size)


def scrambled_levels(step: float) -> Floats:
    """A probability for each draw, evenly spread and unrelated to its score. `step` is irrational."""
    return np.asarray((0.5 + step * np.arange(1, DRAWS + 1)) % 1)


IN_ORDER = np.arange(DRAWS)
# For each draw, the draw of an error that is independent of it, such as that of the capacitors' law.
INDEPENDENT = np.searchsorted(np.cumsum(WEIGHTS), scrambled_levels((math.sqrt(5) - 1) / 2))
# A quadrature of its own, for what is too slow to do in every draw. It also takes strata in turn.
COARSE = np.arange(26, 231, STRATA - 1)


def weighted_quantiles(values: Floats, weights: Floats, fractions: Any) -> Floats:
    """Of each row of `values`. The rows share the weights."""
    order = np.argsort(values)
    in_order = weights[order]
    below = (np.cumsum(in_order, axis=1) - in_order / 2) / weights.sum()
    rows = zip(below, values, order, strict=True)
    return np.array([np.interp(fractions, levels, row[places]) for levels, row, places in rows])


@dataclass(frozen=True)
class ModelError:
    ln_factor: float = 0.0
    stretch: float = 1.0


@dataclass(frozen=True, eq=False)
class ErrorDraws:
    """Each array has an entry for each of `WEIGHTS`."""

    ln_factor: Floats
    stretch: Floats

    @staticmethod
    def lognormal(factor_sigma: float, stretches: Floats) -> "ErrorDraws":
        """With a stretch for each stratum."""
        return ErrorDraws(factor_sigma * SCORES, np.tile(stretches, DRAWS // STRATA))

    @staticmethod
    def known(error: ModelError) -> "ErrorDraws":
        return ErrorDraws(np.full(DRAWS, error.ln_factor), np.full(DRAWS, error.stretch))

    def __getitem__(self, draw: int) -> ModelError:
        return ModelError(float(self.ln_factor[draw]), float(self.stretch[draw]))

    @cached_property
    def is_certain(self) -> bool:
        return not (np.ptp(self.ln_factor) or np.ptp(self.stretch))

    @cached_property
    def median(self) -> ModelError:
        """The median stretch, and the median life factor at that stretch."""
        rows = self.ln_factor.reshape(-1, STRATA).T
        ln_factor = np.mean([np.interp(0.0, _LEVELS[i], rows[i]) for i in _MIDDLE_STRATA])
        return ModelError(float(ln_factor), math.sqrt(self.stretch[_MIDDLE_STRATA].prod()))

    def given(self, ln_likelihood: LnLikelihood) -> "ErrorDraws":
        """Bayes' rule for the life factor, within each stratum of the stretch.

        The strata keep their weights. So evidence of survival raises the factor of every single
        draw, and evidence of failure lowers it, and every figure moves the same way.
        """
        if self.is_certain:
            return self
        stretches = self.stretch[:STRATA, np.newaxis]
        found = conditional(lambda z: ln_likelihood(self._ln_factors_at(z), stretches), _LEVELS)
        return ErrorDraws(self._ln_factors_at(found.scores).T.ravel(), self.stretch)

    def _ln_factors_at(self, scores: Floats) -> Floats:
        """For a row of scores in each stratum: straight between its draws, and on beyond them."""
        place = (scores - _LEVELS[:, :1]) / (SCORES[STRATA] - SCORES[0])
        before = np.minimum(np.maximum(place, 0), DRAWS // STRATA - 2).astype(np.int64)
        draw = before * STRATA + np.arange(STRATA)[:, np.newaxis]
        low, high = self.ln_factor[draw], self.ln_factor[draw + STRATA]
        return np.asarray(low + (place - before) * (high - low))


@dataclass(frozen=True)
class Conditional:
    """Of standard normal variables, one in each row, after evidence."""

    scores: Floats  # the quantiles that were asked for
    ln_evidence: Floats  # of the mean likelihood


def conditional(
    ln_likelihood: Callable[[Floats], Floats], levels: Floats, points: int = 97
) -> Conditional:
    """`levels` are the wanted quantiles as normal scores, with a row for each variable."""
    grid, ln_density = _grid_over_the_mass(ln_likelihood, len(levels), points)
    top = ln_density.max(axis=1, keepdims=True)
    area = np.exp(ln_density - top).sum(axis=1) * (grid[:, 1] - grid[:, 0])
    if levels.shape[1] > 1:  # for a median alone, the tails do not matter
        grid, ln_density = _finer_at_the_low_edge(ln_likelihood, grid, ln_density)
    ln_density = np.maximum(ln_density - top, -600.0)
    # Between two points the log density is taken as straight, which keeps the tails' digits.
    fall = np.maximum(abs(np.diff(ln_density)), 1e-9)
    masses = np.exp(np.maximum(ln_density[:, 1:], ln_density[:, :-1])) * -np.expm1(-fall) / fall
    masses *= grid[:, 1:] - grid[:, :-1]
    total = masses.sum(axis=1, keepdims=True)
    below = np.cumsum(masses, axis=1)[:, :-1] / total
    above = np.cumsum(masses[:, ::-1], axis=1)[:, -2::-1] / total
    reached = np.copysign(ndtri(np.minimum(below, above)), below - above)
    scores = [np.interp(*row) for row in zip(levels, reached, grid[:, 1:-1], strict=True)]
    return Conditional(np.array(scores), top[:, 0] + np.log(area / math.sqrt(math.tau)))


def _finer_at_the_low_edge(
    ln_likelihood: Callable[[Floats], Floats], grid: Floats, ln_density: Floats
) -> tuple[Floats, Floats]:
    """Survival cuts the density off within a step of the grid, and the risk comes from just there."""
    rows = np.arange(len(grid))[:, np.newaxis]
    first = (ln_density >= ln_density.max(axis=1, keepdims=True) - _NEGLIGIBLE).argmax(axis=1)
    start = np.minimum(np.maximum(first - 1, 0), grid.shape[1] - 5)[:, np.newaxis]
    added = grid[rows, start] + (grid[:, 1:2] - grid[:, :1]) * _EDGE_STEPS
    grid = np.concatenate([grid, added], axis=1)
    ln_density = np.concatenate([ln_density, ln_likelihood(added) - added**2 / 2], axis=1)
    order = grid.argsort(axis=1)
    return grid[rows, order], ln_density[rows, order]


def _grid_over_the_mass(
    ln_likelihood: Callable[[Floats], Floats], rows: int, points: int
) -> tuple[Floats, Floats]:
    """Scores, and the log density at them. The grid widens or narrows until it fits that density."""
    low, high, each = np.full(rows, -6.0), np.full(rows, 6.5), np.arange(rows)
    last = points - 1
    steps = np.arange(points) / last
    for _ in range(_MOST_ROUNDS):
        grid = low[:, np.newaxis] + (high - low)[:, np.newaxis] * steps
        ln_density = ln_likelihood(grid) - grid**2 / 2
        matters = ln_density >= ln_density.max(axis=1, keepdims=True) - _NEGLIGIBLE
        first, final = matters.argmax(axis=1), last - matters[:, ::-1].argmax(axis=1)
        if ((first > 0) & (final < last) & (final - first > 0.6 * last)).all():
            break
        span = high - low
        low = np.where(first > 0, grid[each, np.maximum(first - 2, 0)], low - 2 * span)
        high = np.where(final < last, grid[each, np.minimum(final + 2, last)], high + 2 * span)
    return grid, ln_density
