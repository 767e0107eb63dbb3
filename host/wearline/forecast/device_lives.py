"""From each device's damage to the distributions of its life."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..lifetime.calibration import Prior
from ..lifetime.distributions import Life, Weibull
from ..lifetime.model_error import DRAWS, INDEPENDENT, ErrorDraws
from ..lifetime.monte_carlo import MonteCarlo
from ..lifetime.part_life import PartLife, UncertainLife, Wearing
from ..lifetime.scatter import Scatter, own_scatter, shared_scatter
from ..numeric import Floats, Integers
from ..schema.reports import DeviceReading, Report
from ..system.series import in_series
from .context import Context
from .notes import overheating
from .usage import Usage

NO_DAMAGE_PER_YEAR = 1e-100


@dataclass(frozen=True)
class DeviceLives:
    """In years, of one of the parts that a device stands for."""

    reading: DeviceReading
    usage: Usage
    new: UncertainLife  # in the healthy converter
    worn: UncertainLife  # what is left by its damage alone, at the stress that it has now
    spare_remaining: UncertainLife  # the same of its twin, if a spare leg has taken over
    drift: Life | None = None
    silent_years: float = 0.0  # since its last sample; `worn` has aged by that

    @cached_property
    def typical(self) -> PartLife:
        """From new, with the median error of the life model."""
        return self.new.given_error(self.new.errors.median)

    @property
    def fitted(self) -> Weibull:
        """The Weibull that is fitted to `typical`."""
        part, error = self.new.part, self.new.errors.median
        ln_scale = error.ln_factor + error.stretch * part.scatter.ln_scale
        return Weibull(part.scatter.shape / error.stretch, math.exp(ln_scale) / part.rate)

    @property
    def age_years(self) -> float:
        """By its damage: how long a new part would take to get this far."""
        return self.worn.part.used / self.new.part.rate

    @cached_property
    def remaining(self) -> Life:
        return self.with_drift(self.worn)

    def with_drift(self, life: Life) -> Life:
        """A precursor is read once for all the parts that the device stands for, and counts once."""
        return in_series([(life, 1), (self.drift, 1 / self.reading.count)]) if self.drift else life

    def in_service(self, has_spare: bool) -> list[tuple[UncertainLife, int]]:
        """The lives of this device's parts, by their damage, and how many have each."""
        gone = self.usage.isolated
        lives = (self.worn, self.reading.count - gone), (self.spare_remaining, gone * has_spare)
        return [(life, count) for life, count in lives if count]


@dataclass(frozen=True)
class _Device:
    reading: DeviceReading
    usage: Usage
    scatter: Scatter
    rate: float  # in the healthy converter, from now on
    entry: float  # the damage that it had when monitoring began
    unseen: float  # the damage that it has taken since its last sample


@dataclass(frozen=True)
class _Survival:
    scatter: Scatter
    count: int
    start: float
    end: float


def device_lives(
    report: Report, usages: Sequence[Usage], settings: MonteCarlo, context: Context
) -> list[DeviceLives]:
    """Of the devices that wear, in the report's order."""
    find_scatter = shared_scatter if context.approximate else own_scatter
    by_type: dict[str, list[_Device]] = defaultdict(list)
    for reading, usage in zip(report.devices, usages, strict=True):
        rate = usage.rate or 0.0
        if rate > NO_DAMAGE_PER_YEAR and reading.damage and not overheating(reading, report):
            scatter = find_scatter(reading, report.model, settings)
            part_type = context.part_types.get(reading.name, reading.kind)
            by_type[part_type].append(_device(reading, usage, scatter, context))
    prior = Prior.of_forecasts(settings.model_error).draws
    found = {
        lives.reading.name: lives
        for devices in by_type.values()
        for lives in _lives_of_one_type(devices, prior, context)
    }
    return [found[reading.name] for reading in report.devices if reading.name in found]


def _device(reading: DeviceReading, usage: Usage, scatter: Scatter, context: Context) -> _Device:
    rate = usage.rate or 0.0
    rate_so_far = rate / context.use
    entry = reading.prior_damage
    if entry is None:
        entry = rate_so_far * reading.prior_age_years
    unseen = rate_so_far * usage.wear * context.silent_years.get(reading.name, 0.0)
    return _Device(reading, usage, scatter, rate, min(entry, usage.used), unseen)


def _lives_of_one_type(
    devices: Sequence[_Device], prior: ErrorDraws, context: Context
) -> list[DeviceLives]:
    """A converter's own survival says something of the life model's error, and is counted once.

    The fleet's posterior holds only what was watched. The years before monitoring and the time
    since the last sample are estimates, and so count for this converter's forecast alone.
    """

    def survived(device: _Device, start: float, end: float) -> _Survival:
        return _Survival(device.scatter, device.reading.count, start, end)

    if posterior := context.errors.get(devices[0].reading.name):
        from_new = _given(posterior, [survived(d, 0.0, d.entry) for d in devices])
        since = [survived(d, d.usage.used, d.usage.used + d.unseen) for d in devices]
    else:
        from_new, since = prior, [survived(d, 0.0, d.usage.used + d.unseen) for d in devices]
    from_now = _given(from_new, since)

    def left(device: _Device, used: float) -> UncertainLife:
        part = Wearing(device.scatter, used + device.unseen, device.rate * device.usage.wear)
        return UncertainLife(part, from_now)

    return [
        DeviceLives(
            device.reading,
            device.usage,
            new=UncertainLife(Wearing(device.scatter, 0.0, device.rate), from_new),
            worn=left(device, device.usage.used),
            spare_remaining=left(device, device.usage.spare_used),
            drift=context.drifts.get(device.reading.name),
            silent_years=context.silent_years.get(device.reading.name, 0.0),
        )
        for device in devices
    ]


def _given(errors: ErrorDraws, survivals: Sequence[_Survival]) -> ErrorDraws:
    survivals = [each for each in survivals if each.end > each.start]

    def ln_likelihood(ln_factor: Floats, stretch: Floats) -> Floats:
        total = np.zeros(ln_factor.shape)
        for each in survivals:
            part = Wearing(each.scatter, each.start, each.end - each.start)
            total -= each.count * part.hazard(1.0, ln_factor, stretch)
        return total

    return errors.given(ln_likelihood) if survivals else errors


def joint_draws(wearing: Sequence[DeviceLives], capacitors_lead: bool = False) -> list[Integers]:
    """For each device, its draw of the error in each draw of the whole converter.

    Chips err together, since one life model describes them all. Capacitors have a law of their own,
    and err independently of the chips. The group that leads is resolved best.
    """
    is_one_group = len({bool(part.reading.ageing) for part in wearing}) == 1
    return [
        np.arange(DRAWS)
        if is_one_group or bool(part.reading.ageing) == capacitors_lead
        else INDEPENDENT
        for part in wearing
    ]
