"""A monitored converter as a system file sees it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from wearline_edge.units import HOUR_US, YEAR_S

from ..errors import InputError
from ..lifetime.distributions import Life, Scaled
from ..lifetime.error_groups import joint_draws
from ..lifetime.model_error import COARSE, WEIGHTS, ModelError
from ..lifetime.monte_carlo import MonteCarlo
from ..lifetime.predictive import averaged
from ..notes import Note
from ..schema.reports import Report
from ..system.handbooks import Observed, ThermalCycles
from ..system.model.file import Model
from ..system.model.parts import Monitored, Service
from ..system.model.times import UNITS_H
from ..system.series import NEVER
from ..system.warnings import model_warnings
from ..wear.batch import Wear
from .device_lives import DeviceLives
from .notes import overheating

_FEWEST_SAMPLES = 1000


@dataclass(frozen=True)
class AsSystem:
    """A system takes its parts as independent, which they are only for a known error of the life
    model. So it is solved for one error at a time. `wears` has the temperatures of a file.
    """

    model: Model
    report: Report
    settings: MonteCarlo
    wearing: Sequence[DeviceLives]
    wears: Mapping[str, Wear] | None = None

    @property
    def name(self) -> str:
        return self.model.tops[0]

    def warnings(self) -> list[Note]:
        now = service_of(self.report, self.wearing, self.wears)
        built = self.model.build(self.name, now, _FEWEST_SAMPLES, self.settings.seed)
        return list(model_warnings(self.model, built, now))

    def from_new(self, life_factor: float = 1.0) -> Life:
        """If every part lasts so many times as long as with the median error."""
        errors = [
            replace(median, ln_factor=median.ln_factor + math.log(life_factor))
            for median in (part.new.errors.median for part in self.wearing)
        ]
        service = service_of(self.report, self.wearing, self.wears, errors)
        return self._life(replace(service, from_now=False), self.settings.samples)

    def remaining(self) -> Life:
        """Averaged over the error."""
        wearing, samples = self.wearing, self.settings.samples
        if all(part.worn.errors.is_certain for part in wearing):
            return self._life(service_of(self.report, wearing, self.wears), samples)
        shortest = min(wearing, key=lambda part: part.typical.b_life(10))
        each_draws = joint_draws((part.reading for part in wearing), shortest.reading)
        lives = []
        for draw in COARSE:
            errors = [p.worn.errors[own[draw]] for p, own in zip(wearing, each_draws, strict=True)]
            service = service_of(self.report, wearing, self.wears, errors)
            lives.append(self._life(service, max(samples // 4, _FEWEST_SAMPLES)))
        return averaged(lives, WEIGHTS[COARSE])

    def _life(self, service: Service, samples: int) -> Life:
        built = self.model.build(self.name, service, samples, self.settings.seed)
        with self.model.blaming():
            return Scaled(built.structure.life, self.model.unit_h / UNITS_H["years"])


def service_of(
    report: Report,
    wearing: Sequence[DeviceLives],
    wears: Mapping[str, Wear] | None = None,
    errors: Sequence[ModelError] | None = None,
) -> Service:
    """From now on, if the life model has these `errors` for `wearing`; by default, its median."""
    errors = errors or [part.new.errors.median for part in wearing]
    by_name = {part.reading.name: (part, e) for part, e in zip(wearing, errors, strict=True)}
    devices = {}
    for reading in report.devices:
        if too_hot := overheating(reading, report):
            raise InputError(f"{reading.name} {too_hot.cause}, so it has no life to go by")
        observed = partial(_observed, wears[reading.name], reading.asleep_s) if wears else None
        device = Monitored(reading.count, NEVER, NEVER, NEVER)
        if reading.name in by_name:
            device = _monitored(*by_name[reading.name])
        devices[reading.name] = replace(device, observed=observed)
    silent_years = max((part.silent_years for part in wearing), default=0.0)
    age_years = max(d.prior_age_years + d.elapsed_s / YEAR_S for d in report.devices)
    return Service(
        devices,
        from_now=True,
        age_years=age_years + silent_years,
        isolated=report.isolated,
        isolated_years=report.isolated_s / YEAR_S + silent_years if report.isolated else 0.0,
        topology=report.topology,
        post_fault_wear=report.post_fault_wear,
    )


def _monitored(part: DeviceLives, error: ModelError) -> Monitored:
    wear = part.usage.wear
    return Monitored(
        part.reading.count,
        new=part.new.given_error(error),
        left=Scaled(part.with_drift(part.worn.given_error(error)), wear),
        spare_left=Scaled(part.spare_remaining.given_error(error), wear),
        wear=wear,
    )


def _observed(wear: Wear, asleep_s: float) -> Observed:
    slow = slice(len(wear.between_reversals_s))
    swing_k = wear.swing_k[slow]
    cycles = ThermalCycles(
        swing_k,
        wear.mean_c[slow] + swing_k / 2,
        2 * wear.between_reversals_s / 3600,
        wear.count[slow],
    )
    return Observed(
        wear.trace.tj_c, np.asarray(wear.observed_us / HOUR_US), asleep_s / 3600, cycles
    )
