"""The life, in years, of a part whose damage grows at a steady rate, and of such parts in series."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..numeric import Floats
from .life import Life
from .model_error import SCORES, WEIGHTS, ErrorDraws, ModelError, even_draws
from .predictive import Tabulated, hazard_of, time_grid
from .scatter import Scatter

_TINY = 1e-300
_HAZARD_AT_B10 = -math.log(0.9)
# The draws, and the hazards in them, between which a table of a life has its points.
_PLAUSIBLE = np.flatnonzero(abs(SCORES) < 2.6)[::3]
_EARLY_HAZARD, _LATE_HAZARD = 1e-3, 5.0
_POINTS = 28
_BRACKET = np.linspace(0, 1, 4)


@dataclass(frozen=True)
class Wearing:
    """A part that has survived the damage `used`, and takes `rate` more each year."""

    scatter: Scatter
    used: float
    rate: float

    def hazard(self, years: Any, ln_factor: Any, stretch: Any) -> Floats:
        """The cumulative hazard from now. The arguments are broadcast together."""

        def from_new(damage: Any) -> Floats:
            return self.scatter.hazard((np.log(damage + _TINY) - ln_factor) / stretch)

        return from_new(self.used + self.rate * years) - from_new(self.used)

    def years_to(self, hazard: Any, ln_factor: Any, stretch: Any) -> Any:
        """The inverse of `hazard`."""
        before = self.scatter.hazard((math.log(self.used + _TINY) - ln_factor) / stretch)
        ln_damage = ln_factor + stretch * self.scatter.ln_damage_at(before + hazard)
        # Far past its life, what is left is below the rounding of what has been used.
        left = np.maximum(np.exp(np.minimum(ln_damage, 400.0)) - self.used, 1e-14 * self.used)
        return left / self.rate


@dataclass(frozen=True)
class PartLife(Life):
    """What is left to a part if the life model's error is known."""

    part: Wearing
    error: ModelError

    def _ln_working(self, times: Floats) -> Floats:
        return -self.part.hazard(times, self.error.ln_factor, self.error.stretch)

    def _failed(self, times: Floats) -> Floats:
        return 0.0 - np.expm1(self._ln_working(times))

    def _working(self, times: Floats) -> Floats:
        return np.exp(self._ln_working(times))

    def _quantiles(self, fractions: Floats) -> Floats:
        hazards = -np.log1p(-np.clip(fractions, 0, 1 - 1e-16))
        return np.asarray(self.part.years_to(hazards, self.error.ln_factor, self.error.stretch))

    def _quantile(self, fraction: float) -> float:
        error = self.error
        return float(self.part.years_to(-math.log1p(-fraction), error.ln_factor, error.stretch))


@dataclass(frozen=True)
class UncertainLife(Life):
    """What is left to a part, with the doubt about the life model. `errors` allow for its survival."""

    part: Wearing
    errors: ErrorDraws

    def given_error(self, error: ModelError) -> PartLife:
        return PartLife(self.part, error)

    def hazards(self, years: Floats) -> Floats:
        """The cumulative hazard from now, with a row for each draw of the error."""
        errors = self.errors
        return self.part.hazard(
            years, errors.ln_factor[:, np.newaxis], errors.stretch[:, np.newaxis]
        )

    def draw(self, size: int, random: np.random.Generator) -> Floats:
        """The n-th life of every part has the same error, so a simulation keeps what they share."""
        chosen, errors = even_draws(size), self.errors
        hazards = random.exponential(size=size)
        return np.asarray(
            self.part.years_to(hazards, errors.ln_factor[chosen], errors.stretch[chosen])
        )

    @cached_property
    def reach(self) -> tuple[float, float]:
        """Years between which nearly all such parts fail."""
        hazards, errors = np.array([[_EARLY_HAZARD], [_LATE_HAZARD]]), self.errors
        years = self.part.years_to(
            hazards, errors.ln_factor[_PLAUSIBLE], errors.stretch[_PLAUSIBLE]
        )
        return float(years[0].min()), float(years[1].max())

    @cached_property
    def _mixture(self) -> Life:
        return (
            self.given_error(self.errors[0])
            if self.errors.is_certain
            else first_to_fail([(self, 1)])
        )

    def _ln_working(self, times: Floats) -> Floats:
        return self._mixture._ln_working(times)

    def _failed(self, times: Floats) -> Floats:
        return self._mixture._failed(times)

    def _quantile(self, fraction: float) -> float:
        return self._mixture._quantile(fraction)

    def _quantiles(self, fractions: Floats) -> Floats:
        return self._mixture._quantiles(fractions)


def first_to_fail(parts: Sequence[tuple[UncertainLife, float]]) -> Life:
    """Until the first fails, of so many parts of each life. They share the life model's error."""
    early = min(life.reach[0] for life, _ in parts)
    late = min(life.reach[1] for life, _ in parts)
    is_certain = all(life.errors.is_certain for life, _ in parts)
    years = time_grid(early / 2, late, 8 * _POINTS if is_certain else _POINTS)
    hazards = np.sum([count * life.hazards(years) for life, count in parts], axis=0)
    return Tabulated(years, hazard_of(WEIGHTS @ -np.expm1(-hazards)))


def ln_b10_in_each_draw(parts: Sequence[tuple[Wearing, float, ErrorDraws]]) -> Floats:
    """Of so many new parts of each kind, in series."""

    def until_one_kind_has(hazard: float) -> Floats:
        each = [part.years_to(hazard / n, e.ln_factor, e.stretch) for part, n, e in parts]
        return np.asarray(np.log(np.min(each, axis=0)))

    latest = until_one_kind_has(_HAZARD_AT_B10)
    if len(parts) == 1:
        return latest
    earliest = until_one_kind_has(_HAZARD_AT_B10 / len(parts))
    ln_years = earliest + np.outer(_BRACKET, latest - earliest)
    hazards = [n * part.hazard(np.exp(ln_years), e.ln_factor, e.stretch) for part, n, e in parts]
    excess = np.log(np.sum(hazards, axis=0) / _HAZARD_AT_B10 + _TINY)
    # Each step of the bracket counts for the share of it that lies before the crossing.
    before = np.clip(-excess[:-1] / np.maximum(np.diff(excess, axis=0), 1e-12), 0, 1)
    return np.asarray(earliest + (latest - earliest) * before.mean(axis=0))
