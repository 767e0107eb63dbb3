"""From the lives of a converter's devices to the life of the whole."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..lifetime.distributions import Life
from ..lifetime.model_error import ErrorDraws
from ..lifetime.monte_carlo import MonteCarlo
from ..lifetime.part_life import first_to_fail, ln_b10_in_each_draw
from ..lifetime.predictive import at_uncertain_pace, tabulated_series
from ..schema.reports import Report
from ..system.series import NEVER, in_series
from . import spare_leg
from .architecture import AsSystem
from .context import Context
from .device_lives import DeviceLives, joint_draws
from .devices import interval_90, outlook
from .results import HORIZON_YEARS, DeviceForecast, b_lives

YEARS = np.arange(1.0, HORIZON_YEARS + 1)


@dataclass(frozen=True)
class Curves:
    """The distributions behind a forecast, in years."""

    devices: list[DeviceLives]
    # From new, with the median error of the life model: series, simulation, exact, stages, system
    converter: dict[str, Life] = field(default_factory=dict)
    built: dict[str, Life] = field(default_factory=dict)  # as it is built: new, remaining


@dataclass(frozen=True)
class WholeConverter:
    report: Report
    settings: MonteCarlo
    context: Context
    curves: Curves  # is filled in
    system: AsSystem | None = None

    def figures(self, devices: Sequence[DeviceForecast]) -> dict[str, Any]:
        """The fields of a `ConverterForecast`."""
        wearing, spread = self.curves.devices, self.context.spread
        if all(device.status == "no data" for device in devices):
            return {"status": "no data"}
        if not (wearing or self.system):
            return {"status": "no damage"}
        limiting = min(wearing, key=self._years_to_b10, default=None)
        fields = self._from_new(limiting) if limiting else {}

        to_fault = self._to_fault()
        new, to_stop = self._as_built(to_fault)
        remaining = at_uncertain_pace(to_stop, spread)
        self.curves.built.update(new=new, remaining=remaining)
        stopped = faulted = remaining.unreliability(YEARS)
        if to_stop is not to_fault:
            faulted = at_uncertain_pace(to_fault, spread).unreliability(YEARS)
        if not self.system:  # sampling must not let it stop before a part has failed
            stopped = np.minimum(stopped, faulted)
        overdue = any(device.status == "past its B50" for device in devices)
        fields |= outlook(new, remaining, limiting.age_years if limiting else 0.0, overdue)
        return fields | {
            "risk_next_year": float(stopped[0]),
            "b10_90_years": self._b10_interval(limiting, fields["b10_years"]),
            "system": self.system and self.system.name,
            "stopped_by_year": tuple(stopped.tolist()),
            "faulted_by_year": tuple(np.maximum(faulted, stopped).tolist()),
        }

    @property
    def _has_spare(self) -> bool:
        return self.report.topology == "phase-redundant"

    def _from_new(self, limiting: DeviceLives) -> dict[str, Any]:
        """In series, and with a spare leg."""
        wearing, lives = self.curves.devices, self.curves.converter
        lives["series"] = tabulated_series([(part.typical, part.reading.count) for part in wearing])
        fields = {
            "series": b_lives(lives["series"]),
            "limiting_device": limiting.reading.name,
            "damage_per_year": limiting.worn.part.rate,
        }
        has_legs = self.report.legs and any(not part.reading.ageing for part in wearing)
        if has_legs and (self._has_spare or not self.context.approximate):
            fields["spare_leg"], three_ways = spare_leg.from_new(
                wearing, self.report, self.settings
            )
            lives.update(three_ways)
        return fields

    def _as_built(self, to_fault: Life) -> tuple[Life, Life]:
        """Its life from new, and what is left of it."""
        wearing, lives = self.curves.devices, self.curves.converter
        if self.system:
            lives["system"] = self.system.from_new()
            return lives["system"], self.system.remaining()
        if not (self._has_spare and "simulation" in lives):
            return lives["series"], to_fault
        if self.report.isolated:  # the spare leg is in use
            return lives["simulation"], to_fault
        return lives["simulation"], spare_leg.from_now(wearing, self.report, self.settings)

    def _years_to_b10(self, part: DeviceLives) -> float:
        """Until the next of this device's parts fails, with the median error of the life model."""
        error = part.new.errors.median
        lives: list[tuple[Life, float]] = [
            (life.given_error(error), count) for life, count in part.in_service(self._has_spare)
        ]
        if part.drift:
            lives.append((part.drift, 1))
        if len(lives) != 1:
            return in_series(lives).b_life(10) if lives else math.inf
        ((life, count),) = lives
        return life.b_life(100 * (1 - 0.9 ** (1 / count)))

    def _to_fault(self) -> Life:
        """Until the next of all its parts fails. Chips, capacitors and drifts are independent."""
        wearing, lives = self.curves.devices, []
        for is_capacitor in (False, True):
            group = [part for part in wearing if bool(part.reading.ageing) == is_capacitor]
            if parts := [each for part in group for each in part.in_service(self._has_spare)]:
                lives.append(first_to_fail(parts))
        if not lives:
            return NEVER
        lives += [part.drift for part in wearing if part.drift]
        return tabulated_series([(life, 1) for life in lives])

    def _b10_interval(
        self, limiting: DeviceLives | None, b10_years: float | None
    ) -> tuple[float, float] | None:
        """Found for its parts in series. Redundancy then meets the same error of their lives."""
        if b10_years is None:
            return None
        if not limiting:
            return b10_years, b10_years
        wearing, parts = self.curves.devices, []
        each_draws = joint_draws(wearing, capacitors_lead=bool(limiting.reading.ageing))
        for part, draws in zip(wearing, each_draws, strict=True):
            errors = ErrorDraws(part.new.errors.ln_factor[draws], part.new.errors.stretch[draws])
            parts.append((part.new.part, part.reading.count, errors))
        if not self.context.spread and all(errors.is_certain for *_, errors in parts):
            return b10_years, b10_years
        in_series_years = self.curves.converter["series"].b_life(10)
        ends = interval_90(ln_b10_in_each_draw(parts), self.context.spread)
        low, high = (end / in_series_years for end in ends)
        if self.system:
            return self.system.from_new(low).b_life(10), self.system.from_new(high).b_life(10)
        return low * b10_years, high * b10_years
