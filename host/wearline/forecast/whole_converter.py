"""From the lives of a converter's devices to the life of the whole."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ..lifetime.distributions import Life
from ..lifetime.error_groups import error_groups, joint_draws
from ..lifetime.monte_carlo import MonteCarlo
from ..lifetime.part_life import HAZARD_AT_B10, first_to_fail
from ..lifetime.predictive import at_uncertain_pace, tabulated_series
from ..numeric import Floats
from ..schema.reports import Report
from ..system.series import NEVER, in_series
from . import spare_leg
from .architecture import AsSystem
from .context import Context
from .device_lives import DeviceLives
from .devices import interval_90, outlook
from .results import HORIZON_YEARS, DeviceForecast, Uncorrected, b_lives, finite

YEARS = np.arange(1.0, HORIZON_YEARS + 1)


@dataclass(frozen=True)
class Curves:
    """The distributions behind a forecast, in years."""

    devices: list[DeviceLives]
    # From new, with the median error of the life model: series, simulation, exact, stages, system
    converter: dict[str, Life] = field(default_factory=dict)
    built: dict[str, Life] = field(default_factory=dict)  # as it is built: new, remaining


class _Outcome(NamedTuple):
    new: Life  # with the median error of the life model
    remaining: Life
    # The probability that it has stopped by each of `YEARS`, and that a part has failed.
    stopped: Floats
    faulted: Floats


@dataclass(frozen=True)
class WholeConverter:
    report: Report
    settings: MonteCarlo
    context: Context
    curves: Curves  # is filled in
    system: AsSystem | None = None

    def figures(self, devices: Sequence[DeviceForecast]) -> dict[str, Any]:
        """The fields of a `ConverterForecast`."""
        if all(device.status == "no data" for device in devices):
            return {"status": "no data"}
        if not (self.curves.devices or self.system):
            return {"status": "no damage"}
        limiting, fields = self._limiting(), self._from_new()
        if limiting:
            fields["limiting_device"] = limiting.reading.name
            fields["damage_per_year"] = limiting.worn.part.rate
        new, remaining, stopped, faulted = self._outcome()
        self.curves.built.update(new=new, remaining=remaining)
        overdue = any(device.status == "past its B50" for device in devices)
        from_new = [new.b_life(percent) for percent in (1, 10, 50)]
        fields |= outlook(from_new, remaining, limiting.age_years if limiting else 0.0, overdue)
        return fields | {
            "risk_next_year": float(stopped[0]),
            "b10_90_years": self._b10_interval(limiting, fields["b10_years"]),
            "system": self.system and self.system.name,
            "stopped_by_year": tuple(stopped.tolist()),
            "faulted_by_year": tuple(faulted.tolist()),
        }

    def main_figures(self) -> Uncorrected:
        """Four of `figures`, without the work for the others."""
        self._from_new()
        outcome = self._outcome()
        return Uncorrected(
            b10_years=finite(outcome.new.b_life(10)),
            remaining_b50_years=finite(outcome.remaining.b_life(50)),
            risk_next_year=outcome.stopped[0],
            fault_next_year=outcome.faulted[0],
        )

    def _outcome(self) -> _Outcome:
        to_fault, spread = self._to_fault(), self.context.spread
        new, to_stop = self._as_built(to_fault)
        remaining = at_uncertain_pace(to_stop, spread)
        stopped = faulted = remaining.unreliability(YEARS)
        if to_stop is not to_fault:
            faulted = at_uncertain_pace(to_fault, spread).unreliability(YEARS)
        if not self.system:  # sampling must not let it stop before a part has failed
            stopped = np.minimum(stopped, faulted)
        return _Outcome(new, remaining, stopped, np.maximum(faulted, stopped))

    @property
    def _counts(self) -> Floats:
        return np.array([part.reading.count for part in self.curves.devices], dtype=float)

    @property
    def _has_spare(self) -> bool:
        return bool(self.report.spare_legs)

    def _from_new(self) -> dict[str, Any]:
        """In series, and with a spare leg."""
        wearing, lives = self.curves.devices, self.curves.converter
        if not wearing:
            return {}
        lives["series"] = wearing[0].all_devices.typical.first_to_fail(self._counts)
        fields: dict[str, Any] = {"series": b_lives(lives["series"])}
        has_legs = self.report.legs and any(part.reading.part_kind.in_leg for part in wearing)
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

    def _limiting(self) -> DeviceLives | None:
        """The device whose next part fails soonest, by B10 with the life model's median error."""
        wearing = self.curves.devices
        if not wearing:
            return None
        worn = wearing[0].all_devices.worn.given_errors(
            [part.new.errors.median for part in wearing]
        )
        years = worn.years_to(HAZARD_AT_B10 / self._counts.reshape(-1, 1, 1)).ravel()
        for row, part in enumerate(wearing):
            if part.drift or part.usage.isolated:
                years[row] = self._b10_of_unlike_lives(part)
        return wearing[int(years.argmin())]

    def _b10_of_unlike_lives(self, part: DeviceLives) -> float:
        error = part.new.errors.median
        lives: list[tuple[Life, float]] = [
            (life.given_error(error), count) for life, count in part.in_service(self._has_spare)
        ]
        if part.drift:
            lives.append((part.drift, 1))
        return in_series(lives).b_life(10) if lives else math.inf

    def _to_fault(self) -> Life:
        """Until the next of all its parts fails. Error groups and drifts are independent."""
        wearing, lives = self.curves.devices, []
        for name in error_groups():
            group = [part for part in wearing if part.reading.part_kind.group == name]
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
        wearing, spread = self.curves.devices, self.context.spread
        new = limiting.all_devices.new
        if new.is_certain and not spread:
            return b10_years, b10_years
        new = new.in_draws(joint_draws((part.reading for part in wearing), limiting.reading))
        in_series_years = self.curves.converter["series"].b_life(10)
        ends = interval_90(new.ln_b10_in_series(self._counts), spread)
        low, high = (end / in_series_years for end in ends)
        if self.system:
            return self.system.from_new(low).b_life(10), self.system.from_new(high).b_life(10)
        return low * b10_years, high * b10_years
