"""Failures and survivors on the damage axis, and how likely a life model's error makes them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..numeric import Flags, Floats
from .scatter import Scatter, Scatters

MOST_DAMAGE = 1e15
_LEAST_DAMAGE = 1e-300
_MOST_EDGES = 160
_MOST_FAILURES = 400
_WIDTH_STEP = 0.04  # parts whose scatter is this alike in width are taken together


@dataclass(frozen=True)
class Parts:
    """Rows of like parts, each watched from the damage `entry` to `damage`.

    A part that had failed before `entry` would never have been seen, so only what it survived
    after that is evidence. `width` is that of a row's scatter, relative to its type's.
    """

    damage: Floats
    failed: Flags
    counts: Floats
    entry: Floats
    width: Floats

    @staticmethod
    def of(
        damage: ArrayLike = (),
        failed: ArrayLike = (),
        counts: ArrayLike = 1.0,
        entry: ArrayLike = 0.0,
        width: ArrayLike = 1.0,
    ) -> "Parts":
        try:
            worn, dead, many, start, wide = np.broadcast_arrays(
                np.ravel(damage).astype(float), np.ravel(failed).astype(bool), counts, entry, width
            )
        except ValueError:
            raise InputError("each part needs one damage, status, count and entry") from None
        if not np.all((start >= 0) & (worn >= start) & (worn <= MOST_DAMAGE) & (many >= 0)):
            raise InputError(
                "damage runs from its entry, zero or more, to 1e15; a count is not negative"
            )
        if np.any(dead & (worn < 1e-100)):
            raise InputError("a part cannot wear out with no damage")
        return Parts(worn, dead, many.astype(float), start.astype(float), wide.astype(float))

    @property
    def failures(self) -> int:
        return int(self.counts[self.failed].sum())

    @property
    def survivors(self) -> int:
        return int(self.counts[~self.failed].sum())


@dataclass(frozen=True)
class _Group:
    """Parts of one scatter, condensed so that a large fleet costs no more than a small one."""

    scatter: Scatter
    edges: Floats  # log damage
    at_risk: Floats  # the mean number of parts that were watched between each two edges
    ln_failed: Floats  # the log damage of failures
    failures: Floats  # and how many there are of each

    def ln_likelihood(self, ln_factor: Floats, stretch: Floats) -> Floats:
        draws = (each.reshape(1, 1, -1) for each in np.broadcast_arrays(ln_factor, stretch))
        hazards = Scatters.of([self.scatter]).hazard(self.edges.reshape(1, -1, 1), *draws)[0]
        survived = hazards[1:] - hazards[:-1]
        # Where the table ends, the hazard stops growing; no part would get that far.
        survived[hazards[1:] >= 1e250] = 1e250
        survival = (self.at_risk @ survived).reshape(ln_factor.shape)
        if not len(self.failures):
            return np.asarray(-survival)
        ln_factor, stretch = ln_factor[..., np.newaxis], stretch[..., np.newaxis]
        rates = self.scatter.ln_hazard_rate((self.ln_failed - ln_factor) / stretch)
        rates -= self.ln_failed + np.log(stretch)
        return np.asarray(rates @ self.failures - survival)


class Likelihood:
    """A failure counts with its density in the damage, and a survivor with its reliability."""

    def __init__(self, scatter: Scatter, parts: Parts):
        classes = np.rint(np.log(parts.width) / _WIDTH_STEP)
        tells = (parts.counts > 0) & (parts.failed | (parts.damage > parts.entry))
        self._groups = [
            _group(scatter.stretched(np.exp(each * _WIDTH_STEP)), parts, tells & (classes == each))
            for each in np.unique(classes[tells])
        ]

    def __call__(self, ln_factor: Floats, stretch: Floats) -> Floats:
        total = np.zeros(ln_factor.shape)
        for group in self._groups:
            total += group.ln_likelihood(ln_factor, stretch)
        return total


def _group(scatter: Scatter, parts: Parts, rows: Flags) -> _Group:
    start, end = (np.log(np.maximum(x[rows], _LEAST_DAMAGE)) for x in (parts.entry, parts.damage))
    counts, failed = parts.counts[rows], parts.failed[rows]
    points, place = np.unique(np.concatenate([start, end]), return_inverse=True)
    watched = np.cumsum(np.bincount(place, np.concatenate([counts, -counts])))[:-1]
    kept = _edges(points)
    at_risk = np.add.reduceat(watched * np.diff(points), kept[:-1]) / np.diff(points[kept])
    return _Group(scatter, points[kept], at_risk, *_condensed(end[failed], counts[failed]))


def _edges(points: Floats) -> np.ndarray:
    """Indices of the points to keep: closest together at the top, where most of the hazard is."""
    last = len(points) - 1
    if last < _MOST_EDGES:
        return np.arange(len(points))
    even = np.linspace(0, last, _MOST_EDGES * 2 // 3)
    from_the_top = last - np.geomspace(1, last, _MOST_EDGES // 3)
    # The first point may stand for no damage at all, far below the second.
    return np.unique(np.concatenate([[1], even, from_the_top]).round().astype(np.int64))


def _condensed(ln_damage: Floats, counts: Floats) -> tuple[Floats, Floats]:
    """Neighbouring failures at their mean, if there are many."""
    if len(counts) <= _MOST_FAILURES:
        return ln_damage, counts
    order = np.argsort(ln_damage)
    firsts = np.linspace(0, len(order), _MOST_FAILURES // 4, endpoint=False).astype(np.int64)
    together = np.add.reduceat(counts[order], firsts)
    return np.add.reduceat((ln_damage * counts)[order], firsts) / together, together
