"""The figures of one device's forecast."""

import math
from collections.abc import Sequence
from typing import Any

from ..lifetime.distributions import Life, Weibull
from ..lifetime.predictive import at_uncertain_pace
from ..numeric import Floats
from ..schema.reports import DeviceReading, Report
from .context import Context
from .device_lives import DeviceLives, intervals_90
from .notes import overheating
from .results import LIFE_LIMITING_YEARS, DeviceForecast, FittedWeibull, finite
from .usage import Usage

_COPIED = ("name", "kind", "count", "module", "damage", "line_damage", "prior_age_years")
_COPIED_STRESS = ("swing_k", "mean_c", "t_on_s", "voltage_ratio", "peak_c")
_FITTED_HAZARDS = [-math.log1p(-fraction) for fraction in (0.01, 0.1, 0.5)]


def forecast_device(
    reading: DeviceReading,
    usage: Usage,
    lives: DeviceLives | None,
    report: Report,
    context: Context,
) -> DeviceForecast:
    fields: dict[str, Any] = {"status": "no data" if usage.rate is None else "no damage"}
    if too_hot := overheating(reading, report):
        fields = {"status": too_hot.status}
    elif lives:
        found, row = lives.all_devices, lives.row
        remaining = at_uncertain_pace(lives.with_drift(found.left[row]), context.spread)
        b1, b10, b50 = found.b_lives[row]
        fields = outlook((b1, b10, b50), remaining, lives.age_years, overdue=lives.age_years > b50)
        fields["b10_90_years"] = found.b10_intervals[row]
        fields["weibull"] = fitted(lives.fitted)
    return DeviceForecast(
        **{name: getattr(reading, name) for name in _COPIED + _COPIED_STRESS},
        part_type=context.part_types.get(reading.name),
        untested_share=min(reading.untested_damage / (reading.damage or math.inf), 1.0),
        damage_per_year=usage.rate and usage.rate * usage.wear,
        life_used=usage.used,
        coverage=reading.coverage,
        observed_days=reading.accounted_s / 86_400,
        **fields,
    )


def interval_90(ln_years: Floats, spread: float) -> tuple[float, float]:
    """Of a life that has these logarithms in the draws of the error, at an uncertain pace."""
    return intervals_90(ln_years[None], spread)[0]


def fitted(life: Weibull) -> FittedWeibull:
    b_lives = [life.scale * hazard ** (1 / life.shape) for hazard in _FITTED_HAZARDS]
    return FittedWeibull(shape=life.shape, scale_years=life.scale, **_named(b_lives))


def _named(b_lives: Sequence[float]) -> dict[str, float | None]:
    b1, b10, b50 = b_lives
    return {"b1_years": finite(b1), "b10_years": finite(b10), "b50_years": finite(b50)}


def outlook(
    b_lives: Sequence[float], remaining: Life, age_years: float, overdue: bool
) -> dict[str, Any]:
    """`b_lives` are B1, B10 and B50 from new, with the median error of the life model.

    The status goes by medians, like the B-lives. The intervals and the risk hold the doubt.
    """
    from_new, median_left = _named(b_lives), remaining.b_life(50)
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
