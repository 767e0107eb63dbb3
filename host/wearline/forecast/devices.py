"""The figures of one device's forecast."""

import math
from typing import Any

import numpy as np

from ..lifetime.distributions import Life, Weibull
from ..lifetime.model_error import WEIGHTS, weighted_quantiles
from ..lifetime.part_life import ln_b10_in_each_draw
from ..lifetime.predictive import PACES, at_uncertain_pace
from ..numeric import Floats
from ..schema.reports import DeviceReading, Report
from .context import Context
from .device_lives import DeviceLives
from .notes import overheating
from .results import LIFE_LIMITING_YEARS, DeviceForecast, FittedWeibull, finite
from .usage import Usage

_COPIED = ("name", "kind", "count", "module", "damage", "line_damage", "prior_age_years")
_COPIED_STRESS = ("swing_k", "mean_c", "t_on_s", "voltage_ratio", "peak_c")


def forecast_device(
    reading: DeviceReading,
    usage: Usage,
    lives: DeviceLives | None,
    report: Report,
    context: Context,
) -> DeviceForecast:
    fields: dict[str, Any] = {"status": "no data" if usage.rate is None else "no damage"}
    if too_hot := overheating(reading, report):
        fields = {"status": too_hot[0]}
    elif lives:
        remaining = at_uncertain_pace(lives.remaining, context.spread)
        overdue = lives.age_years > lives.typical.b_life(50)
        fields = outlook(lives.typical, remaining, lives.age_years, overdue)
        ln_b10 = ln_b10_in_each_draw([(lives.new.part, 1, lives.new.errors)])
        fields["b10_90_years"] = interval_90(ln_b10, context.spread)
        fields["weibull"] = fitted(lives.fitted)
    return DeviceForecast(
        **{name: getattr(reading, name) for name in _COPIED + _COPIED_STRESS},
        part_type=context.part_types.get(reading.name),
        untested_share=min(reading.untested_damage / (reading.damage or np.inf), 1.0),
        damage_per_year=usage.rate and usage.rate * usage.wear,
        life_used=usage.used,
        coverage=reading.coverage,
        observed_days=reading.accounted_s / 86_400,
        **fields,
    )


def interval_90(ln_years: Floats, spread: float) -> tuple[float, float]:
    """Of a life that has these logarithms in the draws of the error, at an uncertain pace."""
    weights = WEIGHTS
    if spread:
        ln_years, weights = np.add.outer(ln_years, spread * PACES), WEIGHTS.repeat(len(PACES))
    low, high = np.exp(weighted_quantiles(ln_years, weights, [0.05, 0.95])).tolist()
    return low, high


def fitted(life: Weibull) -> FittedWeibull:
    return FittedWeibull(shape=life.shape, scale_years=life.scale, **_b_lives(life))


def _b_lives(life: Life) -> dict[str, float | None]:
    if isinstance(life, Weibull):  # without arrays, since a fleet asks this a million times
        lives = [life.scale * (-math.log1p(-n / 100)) ** (1 / life.shape) for n in (1, 10, 50)]
    else:
        lives = [life.b_life(n) for n in (1, 10, 50)]
    return dict(zip(("b1_years", "b10_years", "b50_years"), map(finite, lives), strict=True))


def outlook(typical: Life, remaining: Life, age_years: float, overdue: bool) -> dict[str, Any]:
    """`typical` is the life from new with the median error of the life model.

    The status goes by medians, like the B-lives. The intervals and the risk hold the doubt.
    """
    from_new, median_left = _b_lives(typical), remaining.b_life(50)
    until_b10 = (from_new["b10_years"] or math.inf) - age_years
    status = "past its B50" if overdue else "life-limiting"
    if min(until_b10, median_left) > LIFE_LIMITING_YEARS:
        status = "not life-limiting"
    low, high = remaining.b_life(5), remaining.b_life(95)
    return {
        **from_new,
        "status": status,
        "remaining_b10_years": finite(remaining.b_life(10)),
        "remaining_b50_years": finite(median_left),
        "remaining_90_years": (low, high) if finite(high) is not None else None,
        "risk_next_year": remaining.unreliability(1.0),
    }
