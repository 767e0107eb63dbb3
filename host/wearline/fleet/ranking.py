"""Which converter of a fleet to worry about."""

import math
from collections.abc import Mapping

from ..forecast.results import OVERHEATED, Forecast

_LEAST_RISK = 1e-4  # smaller risks are not resolved, and count as equal
_APART = {"failed": -3.0, **dict.fromkeys(OVERHEATED, -2.0), "retired": 1.0}


def rank(forecasts: Mapping[str, Forecast]) -> list[str]:
    """The failed, then the overheated; then by risk next year, remaining B10, and damage per year."""

    def urgency(name: str) -> tuple[float, float, float, str]:
        converter = forecasts[name].converter
        limited = converter.remaining_b10_years if converter.status != "not life-limiting" else None
        risk = converter.risk_next_year or 0.0
        return (
            _APART.get(converter.status, -risk if risk >= _LEAST_RISK else 0.0),
            math.inf if limited is None else limited,
            -(converter.damage_per_year or 0.0),
            name,
        )

    return sorted(forecasts, key=urgency)
