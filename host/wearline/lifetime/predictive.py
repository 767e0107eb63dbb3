"""Lives as tables, and mixtures of lives: one of several is the truth, or the pace is uncertain."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri

from ..numeric import Floats
from .life import Life

_EXACT_AT = np.array([1.0, 2, 3, 4, 5, 7, 10, 14, 19, 25])  # years
_LN_NONE, _LN_ALL = -600.0, 6.0  # of a cumulative hazard
PACES = ndtri((np.arange(21) + 0.5) / 21)
PACES /= PACES.std()
EARLY, LATE = 1e-3, 0.995  # the fractions between which a table has its points


class Tabulated(Life):
    """Straight between its points on Weibull paper, and on beyond them."""

    def __init__(self, times: Floats, cumulative_hazard: Floats):
        x = np.log(times)
        y = np.log(np.minimum(np.maximum(cumulative_hazard, math.exp(_LN_NONE)), math.exp(_LN_ALL)))
        y = np.maximum.accumulate(y)
        reach = 2000.0
        before, after = (y[1] - y[0]) / (x[1] - x[0]), (y[-1] - y[-2]) / (x[-1] - x[-2])
        self._x = np.concatenate([[x[0] - reach], x, [x[-1] + reach]])
        self._y = np.concatenate([[y[0] - reach * before], y, [y[-1] + reach * after]])

    def _ln_working(self, times: Floats) -> Floats:
        y = np.interp(np.log(times), self._x, self._y)
        return np.where((y > _LN_NONE + 1) & (times > 0), -np.exp(np.minimum(y, _LN_ALL)), 0.0)

    def _failed(self, times: Floats) -> Floats:
        return 0.0 - np.expm1(self._ln_working(times))

    def _working(self, times: Floats) -> Floats:
        return np.exp(self._ln_working(times))

    def _quantile(self, fraction: float) -> float:
        x = np.interp(math.log(-math.log1p(-fraction)), self._y, self._x)
        return math.exp(x) if x < 700 else math.inf


def time_grid(early: float, late: float, points: int) -> Floats:
    """From `early` to `late`, and the years that forecasts speak of."""
    late = min(max(late, 1e-6), 1e150)
    early = min(max(early, late * 1e-12), late / 1.001)
    times = np.sort(np.concatenate([early * (late / early) ** _steps(points), _EXACT_AT]))
    return np.asarray(times[np.concatenate([[True], times[1:] > times[:-1] * (1 + 1e-9)])])


def _steps(points: int) -> Floats:
    return np.arange(points) / (points - 1)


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
    return Tabulated(times, np.array([count for _, count in parts]) @ hazards)


def averaged(lives: Sequence[Life], weights: Floats) -> Life:
    """A life that is one of these, with a probability in proportion to its weight."""
    early = min(life.b_life(1) for life in lives)
    late = max(life.b_life(90) for life in lives)
    times = time_grid(early / 10, late, 160)
    failed = np.average([life.unreliability(times) for life in lives], axis=0, weights=weights)
    return Tabulated(times, hazard_of(failed))


def at_uncertain_pace(life: Life, spread: float) -> Life:
    """`life`, if its time runs faster or slower by a lognormal factor with this sigma."""
    if not spread:
        return life
    paces = np.exp(spread * PACES)
    times = time_grid(life.b_life(100 * EARLY) / paces[-1], life.b_life(100 * LATE) * paces[-1], 64)
    return Tabulated(times, hazard_of(life.unreliability(np.outer(paces, times)).mean(axis=0)))
