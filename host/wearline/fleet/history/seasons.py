"""What a whole year is like for a converter that has been watched for less."""

import math
from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from wearline_edge.units import YEAR_S

from ...forecast.notes import FULL_YEAR
from ...forecast.usage import monitored_damage
from ...notes import Note
from ...numeric import Floats
from ...schema.reports import Report
from .cases import Archive, Case, totals_at
from .slots import YEAR_MS, Span

MOST_PEERS = 20
_POINTS = 27
_FEWEST_POINTS = 6
_LEAST_COVERAGE = 0.8
_LARGEST_CORRECTION = 30.0
# Peers share one year's weather, and so agree better than years do.
_LEAST_SHARE_OF_SPREAD = 0.25


@dataclass(frozen=True)
class Year:
    """A converter's last year: by each time, the share of each kind's damage that had been done."""

    times_ms: Floats
    shares: dict[str, Floats]

    def pace(self, kind: str, start_ms: float, end_ms: float) -> float:
        """The rate of wear between these dates of any year, over the year's mean."""
        first, length = self.times_ms[0], self.times_ms[-1] - self.times_ms[0]
        turns, into = np.divmod(np.array([start_ms, end_ms]) - first, YEAR_MS)
        done = turns + np.interp(first + into * length / YEAR_MS, self.times_ms, self.shares[kind])
        return float((done[1] - done[0]) * YEAR_MS / (end_ms - start_ms))


@dataclass(frozen=True)
class Season:
    factors: dict[str, float]  # by device: a year's rate over the counted one
    spread: float
    note: Note | None = None


def likeness(case: Case) -> Hashable:
    """Converters are alike if their records name one group; with none, if they are built alike."""
    devices = case.totals.devices
    return case.group or (case.totals.topology, *((d.name, d.count, d.kind) for d in devices))


def blind_spread(years: float) -> float:
    """Of the logarithm of a year's rate over that of so long a part of it.

    A fit to eleven years of PV and wind; docs/learning.md has its coverage.
    """
    years = min(max(years, 1 / 365), 1.0)
    return float(0.7 * (1 - years) * years**-0.2)


def last_year(archive: Archive, case: Case) -> Year | None:
    """None unless one set of modules was watched at work through all of it."""
    totals = case.totals
    if case.state != "running" or case.failed_ms > (totals.time_ms or 0) - YEAR_MS:
        return None
    watched_ms = 1000 * min(device.elapsed_s for device in totals.devices)
    if (
        watched_ms < FULL_YEAR * YEAR_MS
        or min(d.coverage for d in totals.devices) < _LEAST_COVERAGE
    ):
        return None
    end_ms, modules = totals.time_ms or 0, {(d.name, d.module) for d in totals.devices}
    points: dict[float, Counter[str]] = {}
    if watched_ms <= 1.1 * YEAR_MS:
        points[end_ms - watched_ms] = Counter()
    for moment in np.linspace(end_ms - YEAR_MS, end_ms, _POINTS).round():
        try:
            then = totals_at(archive, case.name, totals.model, int(moment))
        except (ValueError, ArithmeticError):
            return None
        if then and {(d.name, d.module) for d in then.devices} == modules:
            points[then.time_ms or 0] = _by_kind(then)
    times = np.array(sorted(points))
    if len(times) < _FEWEST_POINTS or not FULL_YEAR <= np.ptp(times) / YEAR_MS <= 1.1:
        return None
    shares = {}
    for kind in _by_kind(totals):
        damage = np.maximum.accumulate([float(points[time][kind]) for time in times])
        if damage[-1] > damage[0]:
            shares[kind] = (damage - damage[0]) / (damage[-1] - damage[0])
    return Year(times, shares)


def _by_kind(report: Report) -> Counter[str]:
    damage: Counter[str] = Counter()
    for device in report.devices:
        damage.update({device.kind: monitored_damage(device)})
    return damage


def with_whole_years(spans: Sequence[Span], season: Season) -> list[Span]:
    """The years before monitoring wore at a whole year's rate, as the forecast has it."""

    def corrected(span: Span) -> Span:
        is_estimate = span.entry and span.reading.prior_damage is None
        more = span.entry * (season.factors.get(span.reading.name, 1.0) - 1) if is_estimate else 0
        return span._replace(entry=span.entry + more, damage=span.damage + more)

    return list(map(corrected, spans))


def season_of(totals: Report, peers: Sequence[Year]) -> Season:
    """The spread is that of the most worn of the devices with under a year."""
    end_ms, factors, known = totals.time_ms or 0, {}, {}
    short = [d for d in totals.devices if d.accounted_s and 0 < d.elapsed_s < FULL_YEAR * YEAR_S]
    if not short:
        return Season({}, 0.0)
    for device in short:
        key = device.kind, device.elapsed_s
        if key not in known:
            start_ms = end_ms - 1000 * device.elapsed_s
            paces = [year.pace(key[0], start_ms, end_ms) for year in peers if key[0] in year.shares]
            known[key] = -np.log(np.clip(paces, 1 / _LARGEST_CORRECTION, _LARGEST_CORRECTION))
        if len(known[key]):
            factors[device.name] = math.exp(known[key].mean())
    worst = max(short, key=lambda device: device.repeat_damage / device.accounted_s)
    logs, spread = known[worst.kind, worst.elapsed_s], blind_spread(worst.elapsed_s / YEAR_S)
    days, count = worst.elapsed_s / 86_400, len(logs)
    if not count:
        return Season(factors, spread, Note("season_unknown", days=days, error=_error_90(spread)))
    # The blind spread counts as one more peer, so that two that agree by chance prove little.
    variance = (count * logs.var() + spread**2) / count * (count + 1) / (count + 2)
    spread = max(math.sqrt(variance), _LEAST_SHARE_OF_SPREAD * spread)
    note = Note(
        "season_from_peers",
        days=days,
        peers=Note("similar_converters", count=count),
        factor=factors[worst.name],
        error=_error_90(spread),
    )
    return Season(factors, spread, note)


def _error_90(spread: float) -> float:
    """The factor at either end of the 90 % interval."""
    return math.exp(1.645 * spread)
