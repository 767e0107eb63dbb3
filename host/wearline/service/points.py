"""The InfluxDB schema: which points a report, a forecast and a ranking become."""

from collections.abc import Iterator, Sequence
from typing import Any

from ..fleet.ranking import FleetYear
from ..fleet.results import Forecast, Outlook
from ..store.influx import line
from ..wear.reports import Record, Report

_DAMAGE_FIELDS = {
    "module",
    "damage",
    "line_damage",
    "untested_damage",
    "peak_c",
    "observed_s",
    "asleep_s",
}


def damage_lines(converter: str, totals: Report) -> Iterator[str]:
    """Stamped with the time of the report's last sample."""
    for device in totals.devices:
        fields = {**device.model_dump(include=_DAMAGE_FIELDS), "coverage": device.coverage}
        tags = {"converter": converter, "device": device.name}
        yield line("wearline_damage", tags, {**fields, "model": totals.model}, totals.time_ms or 0)


def forecast_lines(converter: str, forecast: Forecast, now_ms: int) -> Iterator[str]:
    """Stamped with the time at which the forecast was made."""
    for device in forecast.devices:
        fields = _outlook_fields(device, {"name", "weibull"}) | _prefixed("weibull", device.weibull)
        yield line(
            "wearline_device_forecast",
            {"converter": converter, "device": device.name},
            fields,
            now_ms,
        )
    whole = forecast.converter
    fields = _outlook_fields(whole, {"series", "spare_leg", "stopped_by_year", "faulted_by_year"})
    fields |= _prefixed("series", whole.series)
    for method in ("simulation", "exact", "stages"):
        fields |= _prefixed(f"spare_leg_{method}", getattr(whole.spare_leg, method, None))
    fields |= {
        "coverage": forecast.coverage,
        "observed_days": min(device.observed_days for device in forecast.devices),
        "last_sample_ms": forecast.time_ms,
        "model": forecast.model,
        "monte_carlo": forecast.monte_carlo,
        "notes": " ".join(forecast.notes),
    }
    yield line("wearline_converter_forecast", {"converter": converter}, fields, now_ms)


def rank_line(converter: str, rank: int, now_ms: int) -> str:
    return line("wearline_converter_rank", {"converter": converter}, {"rank": rank}, now_ms)


def fleet_lines(
    fleet: str, years: Sequence[FleetYear], converters: int, now_ms: int
) -> Iterator[str]:
    for year in years:
        fields = {
            "expected_failures": year.expected_failures,
            "failures_low": year.failures_90[0],
            "failures_high": year.failures_90[1],
            "expected_faults": year.expected_faults,
            "converters": converters,
        }
        yield line(
            "wearline_fleet_forecast", {"fleet": fleet, "year": f"{year.year:02}"}, fields, now_ms
        )


def _outlook_fields(outlook: Outlook, exclude: set[str]) -> dict[str, Any]:
    fields = outlook.model_dump(exclude=exclude)
    low, high = fields.pop("remaining_90_years") or (None, None)
    return {**fields, "remaining_low_years": low, "remaining_high_years": high}


def _prefixed(prefix: str, record: Record | None) -> dict[str, Any]:
    return {f"{prefix}_{name}": value for name, value in record or ()}
