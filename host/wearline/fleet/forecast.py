"""From a converter's damage to the lives of its devices and of the whole."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from wearline_edge.units import YEAR_S
from wearline_edge.wear.models import find_model

from ..errors import InputError
from ..lifetime.distributions import Life, Sampled, Weibull
from ..lifetime.fitting import fit_weibull
from ..lifetime.monte_carlo import MonteCarlo, incremental_lives, remaining_life, wear_factors
from ..system.redundancy import Position, fault_tolerant, simulate_spare_leg
from ..system.series import Series
from ..wear.reports import DeviceReading, Report
from .notes import caveats
from .results import (
    HORIZON_YEARS,
    LIFE_LIMITING_YEARS,
    ConverterForecast,
    DeviceForecast,
    FittedWeibull,
    Forecast,
    SpareLeg,
    b_lives,
)

_NO_DAMAGE_PER_YEAR = 1e-100


@dataclass(frozen=True)
class DeviceLives:
    reading: DeviceReading
    rate: float
    new: Sampled
    fitted: Weibull
    remaining: Sampled


@dataclass(frozen=True)
class Curves:
    """The distributions behind a forecast, for plotting. All are in years from new."""

    devices: list[DeviceLives] = field(default_factory=list)
    converter: dict[str, Life] = field(default_factory=dict)  # series, simulation, exact, stages


def forecast(
    report: Report, settings: MonteCarlo, notes: Sequence[str] = ()
) -> tuple[Forecast, Curves]:
    curves = Curves()
    devices = tuple(_device(reading, report.model, settings, curves) for reading in report.devices)
    converter = _converter(report, devices, settings, curves)
    result = Forecast(
        duration_s=max(reading.elapsed_s for reading in report.devices),
        coverage=min(reading.coverage for reading in report.devices),
        time_ms=report.time_ms,
        model=report.model,
        monte_carlo=settings.describe(),
        samples=report.samples,
        rejected=report.rejected,
        devices=devices,
        converter=converter,
        notes=(*notes, *caveats(report)),
    )
    return result, curves


def _device(
    reading: DeviceReading, model: str, settings: MonteCarlo, curves: Curves
) -> DeviceForecast:
    rate = reading.damage / reading.accounted_s * YEAR_S if reading.accounted_s else None
    unseen_years = max(reading.elapsed_s - reading.accounted_s, 0.0) / YEAR_S
    if reading.prior_damage is None:
        unseen_years += reading.prior_age_years
    used = reading.damage + (reading.prior_damage or 0.0) + (rate or 0.0) * unseen_years

    outlook: dict[str, Any] = {"status": "no data" if rate is None else "no damage"}
    swing_k, mean_c, t_on_s = reading.swing_k, reading.mean_c, reading.t_on_s
    if rate and rate > _NO_DAMAGE_PER_YEAR and swing_k and t_on_s and mean_c is not None:
        factors = wear_factors(find_model(model), swing_k, mean_c, t_on_s, settings)
        new = Sampled(incremental_lives(rate * factors))
        fitted = fit_weibull(new.lives)
        remaining = remaining_life(factors, used, rate)
        curves.devices.append(DeviceLives(reading, rate, new, fitted, remaining))
        overdue = used / rate > new.b_life(50)
        outlook = {**_outlook(new, remaining, overdue), "weibull": _fitted(fitted)}
    copied = {"name", "kind", "count", "module", "damage", "line_damage", "prior_age_years"}
    return DeviceForecast(
        **reading.model_dump(include=copied | {"swing_k", "mean_c", "t_on_s", "peak_c"}),
        untested_share=min(reading.untested_damage / reading.damage, 1.0)
        if reading.damage
        else 0.0,
        damage_per_year=rate,
        life_used=used,
        coverage=reading.coverage,
        observed_days=reading.accounted_s / 86_400,
        **outlook,
    )


def _converter(
    report: Report, devices: Sequence[DeviceForecast], settings: MonteCarlo, curves: Curves
) -> ConverterForecast:
    wearing = curves.devices
    if not wearing:
        blind = all(device.status == "no data" for device in devices)
        return ConverterForecast(
            status="no data" if blind else "no damage", topology=report.topology
        )
    series = Series([(part.new, part.reading.count) for part in wearing])
    to_fault = Series([(part.remaining, part.reading.count) for part in wearing])
    curves.converter["series"] = series
    new: Life = series
    remaining: Life = to_fault

    spare_leg = None
    if report.legs:
        random = np.random.default_rng([settings.seed, 1])
        run = report.post_fault_wear, settings.samples, random
        healthy, post_fault = simulate_spare_leg(_positions(wearing, report.legs, True), *run)
        spare_leg = _spare_leg(healthy, post_fault, curves)
        if report.topology == "phase-redundant":
            new = curves.converter["simulation"]
            remaining = Sampled(
                np.add(*simulate_spare_leg(_positions(wearing, report.legs, False), *run))
            )

    limiting = min(
        wearing, key=lambda part: Series([(part.remaining, part.reading.count)]).b_life(10)
    )
    years = np.arange(1, HORIZON_YEARS + 1)
    faulted = to_fault.unreliability(years)
    return ConverterForecast(
        **_outlook(new, remaining, any(device.status == "past its B50" for device in devices)),
        topology=report.topology,
        limiting_device=limiting.reading.name,
        damage_per_year=limiting.rate,
        series=b_lives(series),
        spare_leg=spare_leg,
        stopped_by_year=tuple(np.minimum(remaining.unreliability(years), faulted)),
        faulted_by_year=tuple(faulted),
    )


def _positions(wearing: Sequence[DeviceLives], legs: int, from_new: bool) -> list[Position]:
    """A device with no leg of its own has its parts spread evenly over all of them."""
    return [
        Position(
            part.reading.leg or i % legs + 1, part.new if from_new else part.remaining, part.new
        )
        for part in wearing
        for i in range(part.reading.count)
    ]


def _spare_leg(healthy_years: Any, post_fault_years: Any, curves: Curves) -> SpareLeg:
    healthy, post_fault = fit_weibull(healthy_years), fit_weibull(post_fault_years)
    lives = curves.converter
    lives["simulation"] = Sampled(healthy_years + post_fault_years)
    lives["exact"] = fault_tolerant(healthy, post_fault, "exact")
    try:
        lives["stages"] = fault_tolerant(healthy, post_fault, "stages")
        stages = b_lives(lives["stages"])
    except InputError:  # so little scatter that the chain would have hundreds of states
        stages = None
    return SpareLeg(
        simulation=b_lives(lives["simulation"]),
        exact=b_lives(lives["exact"]),
        stages=stages,
        healthy=_fitted(healthy),
        post_fault=_fitted(post_fault),
    )


def _fitted(life: Weibull) -> FittedWeibull:
    return FittedWeibull(shape=life.shape, scale_years=life.scale, **b_lives(life).model_dump())


def _outlook(new: Life, remaining: Life, overdue: bool) -> dict[str, Any]:
    remaining_b10 = remaining.b_life(10)
    limiting = min(new.b_life(10), remaining_b10) <= LIFE_LIMITING_YEARS
    status = "past its B50" if overdue else "life-limiting"
    return {
        **b_lives(new).model_dump(),
        "status": status if limiting else "not life-limiting",
        "remaining_b10_years": remaining_b10,
        "remaining_b50_years": remaining.b_life(50),
        "remaining_90_years": (remaining.b_life(5), remaining.b_life(95)),
        "risk_next_year": remaining.unreliability(1.0),
    }
