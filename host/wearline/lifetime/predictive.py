"""Lives as tables, and mixtures of lives: one of several is the truth, or the pace is uncertain."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from ..numeric import Floats
from .life import Life

SPOKEN_OF = np.array([1.0, 2, 3, 4, 5, 7, 10, 14, 19, 25])  # years, in a forecast
_LN_NONE, _LN_ALL = -600.0, 6.0  # of a cumulative hazard
_REACH = np.array([-2000.0, 2000.0])  # of a table beyond its ends, in log time
PACES = ndtri((np.arange(21) + 0.5) / 21)
PACES /= PACES.std()
EARLY, LATE = 1e-3, 0.995  # the fractions between which a table has its points


class Tabulated(Life):
    """Straight between its points on Weibull paper, and on beyond them."""

    def __init__(self, ln_times: Sequence[float], ln_hazards: Sequence[float]):
        self._x, self._y = ln_times, ln_hazards

    @staticmethod
    def of(times: Floats, cumulative_hazard: Floats) -> "Tabulated":
        return Tabulated.of_rows(times[np.newaxis], cumulative_hazard[np.newaxis])[0]

    @staticmethod
    def of_rows(times: Floats, cumulative_hazards: Floats) -> list["Tabulated"]:
        """A life for each row."""
        x, y = np.empty((2, len(times), times.shape[1] + 2))
        x[:, 1:-1] = np.log(times)
        ln_hazards = np.log(np.maximum(cumulative_hazards, math.exp(_LN_NONE)))
        y[:, 1:-1] = np.maximum.accumulate(np.minimum(ln_hazards, _LN_ALL), axis=1)
        for beyond, end, inside in ((0, 1, 2), (-1, -2, -3)):
            slope = (y[:, end] - y[:, inside]) / (x[:, end] - x[:, inside])
            x[:, beyond] = x[:, end] + _REACH[beyond]
            y[:, beyond] = y[:, end] + _REACH[beyond] * slope
        return [Tabulated(*row) for row in zip(x.tolist(), y.tolist(), strict=True)]

    def unreliability(self, time: ArrayLike) -> Any:
        if isinstance(time, float) and 0 < time < math.inf:  # a fleet asks this of every device
            y = _interp_one(math.log(time), self._x, self._y)
            return -math.expm1(-math.exp(min(y, _LN_ALL))) if y > _LN_NONE + 1 else 0.0
        return super().unreliability(time)

    def _ln_working(self, times: Floats) -> Floats:
        y = np.interp(np.log(times), self._x, self._y)
        return np.where((y > _LN_NONE + 1) & (times > 0), -np.exp(np.minimum(y, _LN_ALL)), 0.0)

    def _failed(self, times: Floats) -> Floats:
        return 0.0 - np.expm1(self._ln_working(times))

    def _working(self, times: Floats) -> Floats:
        return np.exp(self._ln_working(times))

    def _quantile(self, fraction: float) -> float:
        x = _interp_one(math.log(-math.log1p(-fraction)), self._y, self._x)
        return math.exp(max(x, -690.0)) if x < 700 else math.inf


def _interp_one(x: float, xs: Sequence[float], ys: Sequence[float]) -> float:
    """`np.interp` of one number, in a quarter of the time."""
    after = bisect_right(xs, x)
    if after in (0, len(xs)):
        return ys[-1 if after else 0]
    share = (x - xs[after - 1]) / (xs[after] - xs[after - 1])
    return ys[after - 1] + share * (ys[after] - ys[after - 1])


def time_grid(early: Any, late: Any, points: int, exact_at: Floats = SPOKEN_OF) -> Floats:
    """From `early` to `late`, and the times `exact_at`. Columns give a grid in each row."""
    late = np.minimum(np.maximum(late, 1e-100), 1e200)
    early = np.minimum(np.maximum(early, 1e-105), late / 1.001)
    times = np.empty((*np.shape(late)[:-1], points + len(exact_at)))
    times[..., :points] = early * (late / early) ** (np.arange(points) / (points - 1))
    times[..., points:] = exact_at
    times.sort()
    times[..., 1:] = np.maximum(times[..., 1:], times[..., :-1] * (1 + 1e-9))  # no two alike
    return times


def hazard_of(failed: Floats) -> Floats:
    return -np.log1p(-np.minimum(failed, 1 - 1e-16))


def tabulated_series(parts: Sequence[tuple[Life, float]]) -> Life:
    """Independent parts in series, solved in one pass."""
    total = sum(count for _, count in parts)
    if total == len(parts) == 1:
        return parts[0][0]
    early = min(life.b_life(100 * EARLY / max(total, 1)) for life, _ in parts)
    times = time_grid(early, min(life.b_life(100 * LATE) for life, _ in parts), 160)
    with np.errstate(divide="ignore"):
        hazards = hazard_of(np.array([life._failed(times) for life, _ in parts]))
    return Tabulated.of(times, np.array([count for _, count in parts]) @ hazards)


def averaged(lives: Sequence[Life], weights: Floats) -> Life:
    """A life that is one of these, with a probability in proportion to its weight."""
    early = min(life.b_life(1) for life in lives)
    late = max(life.b_life(90) for life in lives)
    times = time_grid(early / 10, late, 160)
    failed = np.average([life.unreliability(times) for life in lives], axis=0, weights=weights)
    return Tabulated.of(times, hazard_of(failed))


def at_uncertain_pace(life: Life, spread: float) -> Life:
    """`life`, if its time runs faster or slower by a lognormal factor with this sigma."""
    if not spread:
        return life
    paces = np.exp(spread * PACES)
    times = time_grid(life.b_life(100 * EARLY) / paces[-1], life.b_life(100 * LATE) * paces[-1], 64)
    return Tabulated.of(times, hazard_of(life.unreliability(np.outer(paces, times)).mean(axis=0)))
