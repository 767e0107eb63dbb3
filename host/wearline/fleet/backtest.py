"""Replays a ledger as it stood at past dates."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import UTC, datetime

from ..errors import InputError
from ..schema.records import WEAR_OUT
from ..store.ledger import DAY_MS, Ledger
from .fleet import Fleet, Mapper, Settings
from .history.slots import YEAR_MS
from .scoring import Score, score

MOST_DATES = 200
_SILENT_MS = 35 * DAY_MS  # thinned history has a report a month


def dates_of(ledger: Ledger, every_days: float) -> list[int]:
    """Back from a year before the newest report, for as long as there is half a year of history."""
    first_ms, last_ms = ledger.time_span()
    count = int((last_ms + 2 * DAY_MS - first_ms - 1.5 * YEAR_MS) // (every_days * DAY_MS)) + 1
    if count < 1:
        raise InputError(f"{ledger.path}: a backtest needs reports over a year and a half")
    if count > MOST_DATES:
        raise InputError(
            f"that makes {count:,} dates, and the limit is {MOST_DATES}; raise --every"
        )
    return [round(last_ms - YEAR_MS - n * every_days * DAY_MS) for n in reversed(range(count))]


def checked(ledger: Ledger, dates_ms: list[int]) -> list[int]:
    """A year that is not over has shown some of its failures, and none of its survivors."""
    if len(dates_ms) > MOST_DATES:
        raise InputError(f"a backtest takes {MOST_DATES} dates at most")
    if max(dates_ms) + YEAR_MS > ledger.time_span()[1] + 2 * DAY_MS:
        raise InputError(f"{ledger.path}: its reports end less than a year after the last date")
    return dates_ms


def backtest(
    ledger: Ledger, settings: Settings, dates_ms: Sequence[int], mapper: Mapper = map
) -> Iterator[Score]:
    """A date at which no converter can be scored yields nothing."""
    # A failure comes before the replacement of its day, whatever the hours on the records.
    records = sorted(ledger.records.current(), key=lambda r: r.time_ms - DAY_MS * bool(r.cause) / 2)
    for now_ms in dates_ms:
        fleet = Fleet(ledger, replace(settings, learn=True), now_ms, mapper).load()
        names = [
            name
            for name, case in fleet.cases.items()
            if case.state == "running" and (case.totals.time_ms or 0) > now_ms - _SILENT_MS
        ]
        names = list(fleet.forecast(names, approximate=True))
        end_ms = round(now_ms + YEAR_MS)
        first: dict[str, bool] = {}  # whether the first thing to end its parts' run was wear-out
        for record in records:
            harmless = record.event in ("commissioning", "repair") or (
                record.cause and not record.device
            )
            if now_ms < record.time_ms <= end_ms and (record.cause == WEAR_OUT or not harmless):
                first.setdefault(record.converter, record.cause == WEAR_OUT)
        outcomes = {
            name: outcome
            for name in names
            if (outcome := fleet.outcomes.get(name)) and outcome.chances
        }
        known = {
            name: outcome
            for name, outcome in outcomes.items()
            if (first[name] if name in first else _ran_on(ledger, fleet, name, end_ms))
        }
        if known:
            day = datetime.fromtimestamp(now_ms / 1000, UTC).date().isoformat()
            yield score(day, known, first, len(outcomes) - len(known))


def _ran_on(ledger: Ledger, fleet: Fleet, name: str, end_ms: int) -> bool:
    last = max(ledger.last_reports(name, end_ms), key=lambda report: report.time_ms or 0)
    modules = [{(d.name, d.module) for d in r.devices} for r in (last, fleet.cases[name].totals)]
    return (last.time_ms or 0) > end_ms - _SILENT_MS and modules[0] == modules[1]
