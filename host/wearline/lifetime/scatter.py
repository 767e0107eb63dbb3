"""The scatter between parts: the distribution of the damage at which a part fails.

It is that of the Monte Carlo sample, or the life model's own Weibull. Either is held as a table of
the log cumulative hazard against the log damage, which also reaches far beyond the sample.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.special import log_ndtr, ndtri

from ..numeric import Floats
from ..schema.reports import AgeingLaw, DeviceReading
from ..wear.models import model_named
from .fitting import fit_weibull
from .monte_carlo import MonteCarlo, ln_scatter, wear_factors

# The fractions at which a sample's quantiles are read. Closer ones would follow its noise.
_FRACTIONS = np.array(
    [0.001, 0.004, 0.01, 0.02, 0.04, 0.065, 0.1, 0.15, 0.22, 0.3, 0.4, 0.5, 0.62, 0.74, 0.85, 0.95, 0.99]
)  # fmt: skip
_FEWEST_BEYOND = 10  # samples outside a quantile that is read


def _table_rows() -> tuple[Floats, Floats]:
    """Standard normal scores, and the log cumulative hazard at each. Every table shares these."""
    tail = 6 * 1.05 ** np.arange(1, 150)
    near = np.union1d(np.linspace(-6, 6, 241).round(6), ndtri(_FRACTIONS).round(6))
    scores = np.concatenate([-tail[::-1], near, tail, [1e130]])
    is_early = scores < -6  # where the hazard equals the failed fraction
    late = np.log(-log_ndtr(-np.maximum(scores, -6)))
    return scores, np.where(is_early, log_ndtr(scores), late)


_SCORES, _LN_HAZARDS = _table_rows()


@dataclass(frozen=True, eq=False)
class Scatter:
    """Damage is 1 at the life model's published life. Arguments are natural logarithms."""

    table: Floats  # the log damage at each of `_LN_HAZARDS`, before `width`
    table_shape: float  # of the Weibull that is fitted to that table's sample
    table_ln_scale: float
    width: float = 1.0  # stretches the log damage axis, which leaves a damage of 1 in its place

    @property
    def shape(self) -> float:
        return self.table_shape / self.width

    @property
    def ln_scale(self) -> float:
        return self.table_ln_scale * self.width

    def stretched(self, factor: float) -> "Scatter":
        return Scatter(self.table, self.table_shape, self.table_ln_scale, self.width * factor)

    def hazard(self, ln_damage: Any) -> Floats:
        """The cumulative hazard."""
        ln_hazard = np.interp(ln_damage, self.table * self.width, _LN_HAZARDS)
        return np.asarray(np.exp(np.maximum(ln_hazard, -700.0)))

    def ln_damage_at(self, hazard: Any) -> Any:
        """The inverse of `hazard`."""
        return self.width * np.interp(np.log(hazard), _LN_HAZARDS, self.table)

    def ln_hazard_rate(self, ln_damage: Any) -> Floats:
        """Of the slope of `hazard`."""
        table = self.table * self.width
        ln_slopes = np.log(np.diff(_LN_HAZARDS) / np.diff(table))
        ln_slope = np.interp(ln_damage, (table[1:] + table[:-1]) / 2, ln_slopes)
        return np.asarray(np.interp(ln_damage, table, _LN_HAZARDS) + ln_slope)


def weibull_scatter(shape: float, failed_fraction: float) -> Scatter:
    """With that fraction failed at a damage of 1."""
    ln_scale = -math.log(-math.log1p(-failed_fraction)) / shape
    return Scatter(ln_scale + _LN_HAZARDS / shape, shape, ln_scale)


def sampled_scatter(strengths: Floats) -> Scatter:
    """Through the sample's quantiles. Beyond them, each tail continues as a lognormal."""
    fractions = _FRACTIONS[
        np.minimum(_FRACTIONS, 1 - _FRACTIONS) * len(strengths) >= _FEWEST_BEYOND
    ]
    scores, ln_damage = ndtri(fractions), np.quantile(np.log(strengths), fractions)
    lower = (ln_damage[3] - ln_damage[0]) / (scores[3] - scores[0])
    upper = (ln_damage[-1] - ln_damage[-3]) / (scores[-1] - scores[-3])
    table = np.interp(_SCORES, scores, ln_damage)
    table += lower * np.minimum(_SCORES - scores[0], 0) + upper * np.maximum(
        _SCORES - scores[-1], 0
    )
    fit = fit_weibull(strengths)
    return Scatter(table, fit.shape, math.log(fit.scale))


def own_scatter(reading: DeviceReading, model: str, settings: MonteCarlo) -> Scatter:
    """From a Monte Carlo run at this device's own stress."""
    law = model_named(model)
    if law.weibull_shape and not reading.ageing:
        return weibull_scatter(law.weibull_shape, law.failed_fraction)
    return sampled_scatter(1 / wear_factors(reading, model, settings))


def shared_scatter(reading: DeviceReading, model: str, settings: MonteCarlo) -> Scatter:
    """The run of a round stress nearby, stretched to this one's spread. It is far quicker."""
    if settings.tolerances:
        return own_scatter(reading, model, settings)
    nearby, spread = _scatter_at(_Stress.near(reading, _COARSE), model, settings)
    return nearby.stretched(spread_of(reading, model, settings) / spread)


def spread_of(reading: DeviceReading, model: str, settings: MonteCarlo) -> float:
    """Grows in proportion to the width of the scatter, and so compares two stresses."""
    return _spread_at(_Stress.near(reading, _FINE), model, settings)


@dataclass(frozen=True)
class _Steps:
    ratio: float  # of swing, and of voltage
    heating_ratio: float
    mean_k: float


_COARSE, _FINE = _Steps(1.2, 4.0, 25.0), _Steps(1.02, 4.0, 12.5)


@dataclass(frozen=True)
class _Stress:
    ageing: AgeingLaw | None
    mean_c: float
    swing_k: float | None
    t_on_s: float | None
    voltage_ratio: float | None

    @staticmethod
    def near(reading: DeviceReading, steps: _Steps) -> "_Stress":
        mean_step_k = 1.0 if reading.ageing and steps is _FINE else steps.mean_k
        return _Stress(
            reading.ageing,
            mean_step_k * ((reading.mean_c or 0) // mean_step_k + 0.5),
            _rounded(reading.swing_k, steps.ratio),
            _rounded(reading.t_on_s, steps.heating_ratio),
            _rounded(reading.voltage_ratio, steps.ratio),
        )

    def as_reading(self) -> DeviceReading:
        return DeviceReading.model_construct(None, name="", **vars(self))


def _rounded(value: float | None, step: float) -> float | None:
    return value and step ** round(math.log(value, step))


@lru_cache(maxsize=2000)
def _scatter_at(stress: _Stress, model: str, settings: MonteCarlo) -> tuple[Scatter, float]:
    scatter = own_scatter(stress.as_reading(), model, settings)
    return scatter, _spread_at(stress, model, settings)


@lru_cache(maxsize=50_000)
def _spread_at(stress: _Stress, model: str, settings: MonteCarlo) -> float:
    return ln_scatter(stress.as_reading(), model, settings)
