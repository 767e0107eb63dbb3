"""What a converter's precursors say about the modules that are fitted now."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from wearline_edge.units import YEAR_S

from ...forecast.results import Precursor
from ...lifetime.degradation.detection import LEAST_READINGS, is_drifting
from ...lifetime.degradation.path import Path
from ...lifetime.degradation.prediction import DEFAULT_METHOD, time_left
from ...lifetime.life import Life
from ...notes import Note
from ...numeric import Floats
from ...schema.reports import DeviceReading, Report
from ...system.series import in_series

_DAY_S = 86_400
_WORTH_SAYING_S = 30 * _DAY_S


@dataclass(frozen=True)
class Drift:
    device: str
    quantity: str
    change: float  # a share of its first readings; negative for a fall
    threshold: float  # the change that ends its life
    detected: bool
    method: str
    note: Note
    remaining: Life | None  # years from the last report; None unless drift is detected

    def record(self) -> Precursor:
        return Precursor(**{name: getattr(self, name) for name in Precursor.model_fields})


def time_left_by_device(found: Sequence[Drift]) -> dict[str, Life]:
    """Until the first of its precursors reaches its threshold."""
    return {
        device: in_series((d.remaining, 1) for d in found if d.device == device and d.remaining)
        for device in {drift.device for drift in found if drift.remaining}
    }


@dataclass
class _Stretch:
    """The changes from one baseline. Times are seconds of the device's age in that epoch."""

    since_s: float
    origin_s: float = 0.0  # the calendar time of age 0, by the latest report
    age_s: float = 0.0
    changes: dict[float, float] = field(default_factory=dict)


@dataclass
class _Record:
    threshold: float = 0.0
    stretches: dict[tuple[int, float], _Stretch] = field(default_factory=dict)


def drifts(history: Sequence[Report], today_ms: int | None = None) -> list[Drift]:
    """`history` is one converter's reports, oldest first, over all its epochs.

    The time that is left counts from `today_ms`, or else from the last report.
    """
    if not history:
        return []
    fitted = {device.name: device.module for device in history[-1].devices}
    records: dict[tuple[str, str], _Record] = {}
    born_s: dict[str, dict[int, float]] = {name: {} for name in fitted}
    for report in history:
        now_s = (report.time_ms or 0) / 1000
        for device in report.devices:
            if fitted.get(device.name) == device.module:
                origin_s = now_s - device.elapsed_s
                born_s[device.name][report.epoch] = origin_s - device.prior_age_years * YEAR_S
                if device.precursors:
                    _file(records, device, report.epoch, origin_s)
    now_s = max(now_s, (today_ms or 0) / 1000)
    return [
        _drift(name, quantity, record, min(born_s[name].values()), now_s)
        for (name, quantity), record in records.items()
    ]


def _file(
    records: dict[tuple[str, str], _Record], device: DeviceReading, epoch: int, origin_s: float
) -> None:
    for quantity, reading in (device.precursors or {}).items():
        record = records.get((device.name, quantity))
        if record is None:
            record = records[device.name, quantity] = _Record()
        record.threshold = reading.threshold
        if reading.change is not None:
            stretch = record.stretches.get((epoch, reading.since_s))
            if stretch is None:
                stretch = record.stretches[epoch, reading.since_s] = _Stretch(reading.since_s)
            stretch.origin_s, stretch.age_s = origin_s, device.elapsed_s
            stretch.changes[reading.at_s] = reading.change


def _drift(name: str, quantity: str, record: _Record, born_s: float, now_s: float) -> Drift:
    subject, threshold = Note("precursor", quantity=quantity, device=name), record.threshold
    times: list[Floats] = []
    changes, blinds, starts = [], [], []
    watched_s, blind_s, last_s, factor = 0.0, 0.0, 0.0, 1.0
    for stretch in record.stretches.values():
        ages, seen = np.array(sorted(stretch.changes.items())).T
        true = (ages > stretch.since_s) & (ages <= stretch.age_s)  # not under a wrong clock
        if not true.any():
            continue
        ages, seen = ages[true], seen[true]
        starts.append(stretch.origin_s + stretch.since_s)
        blind_s += max(starts[-1] - last_s, 0.0) if times else 0.0
        times.append(watched_s + ages - stretch.since_s)
        # A new baseline is learned from the part as it is by then, so changes multiply.
        changes.append(factor * (1 + seen) - 1)
        blinds.append(np.full(len(ages), blind_s))
        watched_s, last_s = times[-1][-1], stretch.origin_s + ages[-1]
        factor *= 1 + Path(ages, seen).steadied[-1]
    if not times:
        note = Note("no_baseline", precursor=subject)
        return Drift(name, quantity, 0.0, threshold, False, DEFAULT_METHOD, note, None)

    path = Path(np.concatenate(times) / YEAR_S, np.concatenate(changes) / threshold)
    detected, remaining, waited_s = is_drifting(path), None, max(now_s - last_s, 0.0)
    if detected:
        unseen, rate = np.concatenate(blinds) / YEAR_S, path.steadied[-1] / path.times[-1]
        path = Path(path.times + unseen, path.worn + rate * unseen)
        remaining = time_left(path, waited=waited_s / YEAR_S)
    change = float(path.steadied[-1] * threshold)
    note = Note(
        "precursor_changed",
        precursor=subject,
        change=change,
        verdict=Note("drift_verdict", state=_state(path, detected), threshold=threshold),
        unseen=_unseen(
            starts[0] - born_s, blind_s if len(starts) > 1 else None, waited_s, detected
        ),
    )
    return Drift(name, quantity, change, threshold, detected, DEFAULT_METHOD, note, remaining)


def _state(path: Path, detected: bool) -> str:
    if path.has_ended:
        return "ended"
    if detected:
        return "drifting"
    return "too_few_readings" if len(path) < LEAST_READINGS else "steady"


def _unseen(late_s: float, blind_s: float | None, waited_s: float, detected: bool) -> Note:
    """The time without readings. `blind_s` is None unless the baseline was learned again."""
    before = between = after = None
    if late_s > _WORTH_SAYING_S:
        before = Note("first_reading_late", days=late_s / _DAY_S)
    if blind_s is not None:
        between = Note("baseline_relearned", days=blind_s / _DAY_S, is_bridged=detected)
    if waited_s > _WORTH_SAYING_S:
        after = Note("no_recent_reading", days=waited_s / _DAY_S)
    return Note("drift_unseen", before=before, between=between, after=after)
