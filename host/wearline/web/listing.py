"""The fleet as rows that can be searched and sorted."""

from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Literal

from ..schema.reports import Record
from ..service.snapshot import Snapshot

SortKey = Literal["rank", "name", "risk", "left", "used", "coverage", "heard"]
Show = Literal["all", "attention", "silent", "provisional"]
ATTENTION_RISK = 0.1  # in the next year
_URGENT = ("failed", "above its rating", "thermal runaway", "past its B50", "no forecast")


class Row(Record):
    rank: int | None = None
    name: str
    group: str | None = None
    status: str = "no forecast"
    limiting_device: str | None = None
    risk_next_year: float | None = None
    remaining_low_years: float | None = None
    remaining_high_years: float | None = None
    b10_years: float | None = None
    life_used: float | None = None
    damage_per_year: float | None = None
    coverage: float | None = None
    provisional: bool = False
    degraded: bool = False
    drifting: bool = False
    silent: bool = False
    heard: datetime | None = None
    trust: str | None = None

    @property
    def needs_attention(self) -> bool:
        if self.status == "retired":
            return False
        return (
            self.status in _URGENT or self.degraded or (self.risk_next_year or 0) >= ATTENTION_RISK
        )


def moment(time_ms: int | None) -> datetime | None:
    return datetime.fromtimestamp(time_ms // 1000, UTC) if time_ms else None


def rows_of(snapshot: Snapshot) -> list[Row]:
    """In the order of the ranking, after any that have no forecast."""
    heard = snapshot.heard_ms
    rows = [Row(name=name, heard=moment(heard.get(name))) for name in sorted(snapshot.faults)]
    for place, (name, forecast) in enumerate(snapshot.summary.forecasts.items(), 1):
        whole = forecast.converter
        low, high = whole.remaining_90_years or (None, None)
        rows.append(
            Row(
                rank=place,
                name=name,
                group=forecast.group,
                status=whole.status,
                limiting_device=whole.limiting_device,
                risk_next_year=whole.risk_next_year,
                remaining_low_years=low,
                remaining_high_years=high,
                b10_years=whole.b10_years,
                life_used=max(device.life_used for device in forecast.devices),
                damage_per_year=whole.damage_per_year,
                coverage=forecast.coverage,
                provisional=forecast.provisional,
                degraded=bool(whole.isolated_mask),
                drifting=any(each.detected for each in forecast.precursors),
                silent=name in snapshot.silent,
                trust=whole.trust.grade,
                heard=moment(heard.get(name)),
            )
        )
    return rows


_SORTED_BY = {"risk": "risk_next_year", "left": "remaining_low_years", "used": "life_used"}
_SHOWN_BY = {"attention": "needs_attention"}


def select(rows: Sequence[Row], text: str, show: Show, sort: SortKey, reverse: bool) -> list[Row]:
    """Rows without a value come last, whichever the direction."""
    words = text.casefold().split()
    chosen = [
        row
        for row in rows
        if (show == "all" or getattr(row, _SHOWN_BY.get(show, show)))
        and all(word in f"{row.name}\n{row.group or ''}\n{row.status}".casefold() for word in words)
    ]
    if sort == "rank":
        return chosen[::-1] if reverse else chosen
    if sort == "name":
        return sorted(chosen, key=lambda row: row.name.casefold(), reverse=reverse)
    field = _SORTED_BY.get(sort, sort)
    known = [row for row in chosen if getattr(row, field) is not None]
    known.sort(key=lambda row: getattr(row, field), reverse=reverse)
    return known + [row for row in chosen if getattr(row, field) is None]
