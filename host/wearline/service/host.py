"""The host's bookkeeping: messages into the ledger, and the ledger into forecasts. No sockets."""

import math
import time
from collections.abc import Callable, Iterable
from itertools import islice
from typing import NamedTuple

from ..fleet.fleet import APPROXIMATE_FROM, Fleet, Mapper, Settings, start_of_today_ms
from ..forecast.results import Forecast
from ..store.ledger import Ledger, clock_ms
from .inbox import Inbox, logger
from .publisher import Publisher
from .snapshot import Snapshot

_HEALTH_EVERY_S = 30
_REST = 10  # a step over the whole fleet waits this many times as long as it took
_ON_A_CLUSTER = 1000  # converters at a time
HEALTH = {
    "reports_total": "Reports committed since the start",
    "repeats_total": "Reports that were in the ledger already",
    "spectra_total": "Spectra received",
    "superseded_total": "Messages of a flood that a newer one stood in for",
    "set_aside_total": "Messages and points ever set aside",
    "forecasts_total": "Forecasts made",
    "converters": "Converters in the ledger",
    "silent": "Converters that have gone silent",
    "without_forecast": "Converters whose forecast failed",
    "forecast_backlog": "Converters that wait for a forecast",
    "outbox_points": "Points that wait for InfluxDB",
    "outbox_reports": "Reports that wait to become points",
    "ledger_bytes": "Size of the ledger in bytes",
    "broker_connected": "Connected to the broker",
    "influx_writable": "The last write to InfluxDB worked",
}


class HostOptions(NamedTuple):
    silent_after_h: float = 36.0  # so long without a report is silence
    mapper: Mapper = map  # where forecasts are made


class Host:
    def __init__(
        self,
        ledger: Ledger,
        prefix: str,
        settings: Settings,
        keep_outbox: bool,
        options: HostOptions | None = None,
    ):
        silent_after_h, mapper = options or HostOptions()
        self._ledger, self._silent_after_ms = ledger, silent_after_h * 3_600_000
        self._fleet, self._is_alone = Fleet(ledger, settings, mapper=mapper), mapper is map
        self._publisher = Publisher(ledger, prefix) if keep_outbox else None
        self.inbox = Inbox(ledger, prefix, keep_outbox)
        self._revision = max((number for number, _ in ledger.news(0)), default=0)
        # Three queues: to be read, to be forecast, and to be forecast in full when there is time.
        self._unread = dict.fromkeys(ledger.converters())
        self._stale: dict[str, None] = {}
        self._rough: dict[str, None] = {}
        self._heard_ms: dict[str, int] = {}
        self._owed = {"learn", "sum"}
        self._not_before = {"learn": 0.0, "sum": 0.0, "health": 0.0}
        self._has_learnt = self._has_records = False
        self.snapshot, self.forecasts_made = Snapshot(), 0

    @property
    def forecasts(self) -> dict[str, Forecast]:
        return self._fleet.forecasts

    @property
    def backlog(self) -> int:
        return len(self._unread) + len(self._stale)

    @property
    def has_news(self) -> bool:
        return bool(self.backlog or self._owed)

    @property
    def has_chores(self) -> bool:
        """Work that need not wait for the next round of forecasts."""
        return bool(self._rough or (self._publisher and self._publisher.has_work))

    def ingest(self, messages: Iterable[tuple[str, bytes]]) -> None:
        """Commit topics and payloads. When this returns they may be acknowledged."""
        self._unread.update(dict.fromkeys(self.inbox.file(messages)))

    def take_news(self) -> bool:
        """Whether someone else has changed the ledger, as by a field record."""
        news = self._ledger.news(self._revision)
        if news:
            self._unread = dict.fromkeys(name for _, name in news) | self._unread
            self._revision, self._has_records = news[-1][0], True
        return bool(news)

    def refresh(self, budget_s: float = math.inf) -> None:
        """Forecast the converters that have news, for about this long, and rank the fleet."""
        start, fleet = time.monotonic(), self._fleet
        self.take_news()
        self._stale.update(dict.fromkeys(fleet.begin_new_day()))
        must_learn = self._has_records or not self._has_learnt
        while self._unread and time.monotonic() < start + budget_s / 3:
            names = _take(self._unread, 20)
            fleet.read(names)
            self._heard_ms |= {name: self._ledger.heard_ms(name) for name in names}
            self._stale.update(dict.fromkeys(names))
            self._owed.add("learn")
            must_learn |= not all(fleet.knows(name) for name in names if name in fleet.cases)
        if self._unread and not self._has_learnt:
            return
        if self._step("learn", self._learn, must_learn or budget_s == math.inf):
            self._has_learnt, self._has_records = True, self._has_records and bool(self._unread)
        approximate = self.backlog > APPROXIMATE_FROM
        while self._stale:
            self._forecast(self._stale, approximate)
            if time.monotonic() > start + budget_s:
                break
        # A ranking of part of the fleet would mislead.
        if self.snapshot.time_ms or not self._stale:
            self._step("sum", self._sum_up, budget_s == math.inf)
        if self._publisher:
            self._publisher.work(fleet.forecasts, time.monotonic() + budget_s / 2)

    def do_chores(self, budget_s: float) -> None:
        deadline = time.monotonic() + budget_s
        if self._publisher and self._publisher.has_work:
            self._publisher.work(self._fleet.forecasts, deadline)
        while self._rough and not self._stale and time.monotonic() < deadline:
            self._forecast(self._rough, approximate=False)

    def health(self) -> dict[str, float]:
        snapshot, outbox = self.snapshot, self._ledger.outbox
        return {
            **{f"{name}_total": count for name, count in self.inbox.counts.items()},
            "superseded_total": self.inbox.gate.superseded,
            "set_aside_total": self._ledger.ever_set_aside,
            "forecasts_total": self.forecasts_made,
            "converters": len(snapshot.summary.forecasts) + len(snapshot.faults),
            "silent": len(snapshot.silent),
            "without_forecast": len(snapshot.faults),
            "forecast_backlog": self.backlog,
            "outbox_points": outbox.waiting_points,
            "outbox_reports": outbox.waiting_reports,
            "ledger_bytes": self._ledger.size_bytes,
        }

    def keep_watch(self, health: dict[str, float]) -> None:
        """Silence is news too."""
        if time.monotonic() >= self._not_before["health"] and self.snapshot.time_ms:
            self._not_before["health"] = time.monotonic() + _HEALTH_EVERY_S
            is_new_day = self.snapshot.summary.basis.from_ms != start_of_today_ms()
            if is_new_day or self._silent() != self.snapshot.silent:
                self._owed.add("sum")
            if self._publisher:
                self._publisher.health(self.snapshot, health)

    def _step(self, name: str, step: Callable[[], None], now: bool) -> bool:
        start = time.monotonic()
        if name not in self._owed or not (now or start >= self._not_before[name]):
            return False
        self._owed.remove(name)
        step()
        self._not_before[name] = time.monotonic() + _REST * (time.monotonic() - start)
        return True

    def _learn(self) -> None:
        self._stale.update(dict.fromkeys(self._fleet.learn(records_changed=self._has_records)))
        self._owed.add("sum")

    def _forecast(self, queue: dict[str, None], approximate: bool) -> None:
        fleet = self._fleet
        size = (
            (20 if approximate else 2)
            if self._is_alone
            else _ON_A_CLUSTER // (1 if approximate else 10)
        )
        names, faults = _take(queue, size), dict(fleet.faults)
        self.forecasts_made += len(list(fleet.forecast(names, approximate)))
        for name in names:
            self._rough.pop(name, None)
            if (fault := fleet.faults.get(name)) and fault != faults.get(name):
                logger.error("no forecast for %r: %s", name, fault)
                self._ledger.set_aside(name, f"no forecast: {fault}", b"")
        self._rough.update(dict.fromkeys(names if approximate else ()))
        self._owed.add("sum")
        if self._publisher:
            self._publisher.owe_forecasts(names)

    def _silent(self) -> frozenset[str]:
        since_ms, cases = clock_ms() - self._silent_after_ms, self._fleet.cases
        quiet = (name for name, heard_ms in self._heard_ms.items() if heard_ms < since_ms)
        return frozenset(name for name in quiet if name in cases and cases[name].state == "running")

    def _sum_up(self) -> None:
        revision = self.snapshot.revision if self._has_records or self._stale else self._revision
        summary, faults = self._fleet.summary(), dict(self._fleet.faults)
        self.snapshot = Snapshot(
            summary, faults, dict(self._heard_ms), self._silent(), clock_ms(), revision
        )
        if self._publisher and (summary.forecasts or faults):
            self._publisher.owe_fleet(self.snapshot)


def _take(queue: dict[str, None], most: int) -> list[str]:
    names = list(islice(queue, most))
    for name in names:
        del queue[name]
    return names
