"""The life that a gentler way of running gains, and the energy that it costs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from wearline_edge.units import YEAR_S

from ..converter.changes import Baseline, Change, Energies
from ..errors import InputError
from ..forecast.results import Forecast, Outlook, Status, Trust
from ..notes import Note
from ..schema.notes import NoteAsText
from ..schema.reports import Record
from .assess import Assessed, forecast_again
from .options import WhatIfOptions
from .progress import Progress, quietly

_J_PER_KWH = 3.6e6
_WORTH_CUTTING = 0.01  # reactive energy, as a share of the active


class Gain(Record):
    """B10 from new. Without one on both sides there is no gain to give."""

    name: str
    status: Status
    b10_years: float | None
    b10_90_years: tuple[float, float] | None  # for the doubt about the life model
    gained_years: float | None
    life_factor: float | None


class Case(Record):
    load_limit: float | None
    switching_hz: float | None
    reactive_share: float | None
    energy_kwh_per_year: float
    energy_lost_kwh_per_year: float
    energy_lost_share: float
    reactive_lost_kvarh_per_year: float
    losses_saved_kwh_per_year: float
    limiting_device: str | None
    converter: Gain
    devices: tuple[Gain, ...]


class WhatIf(Record):
    model: str
    baseline: Case
    cases: tuple[Case, ...]
    notes: tuple[NoteAsText, ...]
    trust: Trust  # in the baseline


@dataclass(frozen=True)
class _Run:
    change: Change
    energies: Energies
    forecast: Forecast


def what_if(base: Assessed, options: WhatIfOptions, progress: Progress = quietly) -> WhatIf:
    """`base` is the assessment of the log as it is. With no changes given, some usual ones are tried.

    Every case draws the same parts, so that differences are not sampling noise.
    """
    accounted_s = max(device.accounted_s for device in base.report.devices)
    if not accounted_s:
        raise InputError(f"{base.log.source}: the usable samples span no time")
    assert base.setup.design
    converter = base.setup.design.described
    with progress("Preparing", None):
        baseline = Baseline(base.setup.config, base.log)
        runs = [_Run(Change(), baseline.apply(Change(), converter)[1], base.forecast)]
    changes = _asked(options) or _usual(
        baseline.peak_share, converter.switching_hz, runs[0].energies
    )
    with progress("Comparing", len(changes)) as advance:
        for change in changes:
            runs.append(_run(base, baseline, change))
            advance(1)
    kwh_per_year = YEAR_S * options.forecast.service.duty / accounted_s / _J_PER_KWH
    first, *cases = (_case(run, runs[0], kwh_per_year) for run in runs)
    notes = (*base.forecast.coded_notes, *_limits(baseline, changes))
    return WhatIf(
        model=base.report.model,
        baseline=first,
        cases=tuple(cases),
        notes=notes,
        trust=base.forecast.converter.trust,
    )


def _run(base: Assessed, baseline: Baseline, change: Change) -> _Run:
    design = base.setup.design
    assert design
    if change.switching_hz:
        try:
            design = design.replace(switching_hz=change.switching_hz)
        except InputError as error:
            raise InputError(f"switching at {change.switching_hz:g} Hz: {error}") from None
    profile, energies = baseline.apply(change, design.described)
    screened = {"converter": design.to_dict(), "keep_zeros": True, "spike_k": 0, "stuck_s": 0}
    setup = replace(base.setup, design=design, settings=base.setup.settings | screened)
    after = forecast_again(base, profile, setup)
    if after.rejected.get("impossible_point"):
        raise InputError(
            f"{base.log.source}: switching at {design.described.switching_hz:g} Hz is too slow for "
            "the output frequency of some samples"
        )
    return _Run(change, energies, after)


def _asked(options: WhatIfOptions) -> list[Change]:
    """Each value alone; and different changes that are given once each, also together."""
    given = {
        "load_limit": options.derate or [],
        "switching_hz": options.switching_hz or [],
        "reactive_share": options.reactive or [],
    }
    changes = [Change(**{name: value}) for name, values in given.items() for value in values]
    if len(changes) > 1 and all(len(values) <= 1 for values in given.values()):
        changes.append(Change(**{name: values[0] for name, values in given.items() if values}))
    return changes


def _limits(baseline: Baseline, changes: Sequence[Change]) -> list[Note]:
    notes = []
    if baseline.holds_sink:
        notes.append(Note("sink_held"))
    if any(change.switching_hz for change in changes):
        notes.append(Note("ripple_not_counted"))
    return notes


def _usual(peak_share: float, switching_hz: float, energies: Energies) -> list[Change]:
    limits = dict.fromkeys(round(share * peak_share, 2) for share in (0.9, 0.8))
    changes = [Change(load_limit=limit) for limit in limits if limit]
    if switching_hz >= 1000:
        changes.append(Change(switching_hz=0.75 * switching_hz))
    if energies.reactive_j > _WORTH_CUTTING * energies.active_j:
        changes.append(Change(reactive_share=0.5))
    return changes


def _case(run: _Run, base: _Run, kwh_per_year: float) -> Case:
    now, before = run.energies, base.energies
    devices = zip(run.forecast.devices, base.forecast.devices, strict=True)
    return Case(
        **vars(run.change),
        energy_kwh_per_year=now.active_j * kwh_per_year,
        energy_lost_kwh_per_year=(before.active_j - now.active_j) * kwh_per_year,
        energy_lost_share=1 - now.active_j / before.active_j if before.active_j else 0.0,
        reactive_lost_kvarh_per_year=(before.reactive_j - now.reactive_j) * kwh_per_year,
        losses_saved_kwh_per_year=(before.loss_j - now.loss_j) * kwh_per_year,
        limiting_device=run.forecast.converter.limiting_device,
        converter=_gain("converter", run.forecast.converter, base.forecast.converter),
        devices=tuple(_gain(device.name, device, was) for device, was in devices),
    )


def _gain(name: str, outlook: Outlook, base: Outlook) -> Gain:
    years, before = outlook.b10_years, base.b10_years
    gained, factor = (years - before, years / before) if years and before else (None, None)
    return Gain(
        name=name,
        status=outlook.status,
        b10_years=years,
        b10_90_years=outlook.b10_90_years,
        gained_years=gained,
        life_factor=factor,
    )
