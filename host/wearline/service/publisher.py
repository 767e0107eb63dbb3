"""Turns reports and forecasts into points in the outbox, as fast as InfluxDB takes them."""

import time
from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from itertools import islice

from ..fleet.history.epochs import combine
from ..forecast.results import Forecast
from ..store.ledger import Ledger, clock_ms
from . import points
from .snapshot import Snapshot

MOST_WAITING = 50_000  # points; beyond these, what is owed waits as the reports that it comes from
_TOGETHER = 50
# So that a converter without news stays within a dashboard's range, and InfluxDB 3's 72 hours.
_AGAIN_EVERY_S = 12 * 3600


class Publisher:
    def __init__(self, ledger: Ledger, prefix: str):
        self._ledger, self._outbox, self._prefix = ledger, ledger.outbox, prefix
        self._owed: dict[str, None] = {}  # the converters whose forecast is not yet written
        self._listed: dict[str, tuple[int, bool, Forecast | None]] = {}
        self._snapshot: Snapshot | None = None
        self._again_at = time.monotonic() + _AGAIN_EVERY_S

    @property
    def has_work(self) -> bool:
        owes = self._owed or self._snapshot or self._outbox.waiting_reports
        return bool(owes) and self._outbox.waiting_points < MOST_WAITING

    def owe_forecasts(self, names: Iterable[str]) -> None:
        self._owed.update(dict.fromkeys(names))

    def owe_fleet(self, snapshot: Snapshot) -> None:
        self._snapshot = snapshot

    def health(self, snapshot: Snapshot, fields: Mapping[str, float]) -> None:
        if self._outbox.waiting_points < MOST_WAITING:
            self._outbox.enqueue([points.health_line(self._prefix, fields, clock_ms())])
        if time.monotonic() >= self._again_at:
            self._again_at, self._listed = time.monotonic() + _AGAIN_EVERY_S, {}
            self.owe_forecasts(snapshot.summary.forecasts)
            self.owe_fleet(snapshot)

    def work(self, forecasts: Mapping[str, Forecast], deadline: float) -> None:
        while self.has_work:
            with self._ledger.transaction():
                for key in self._outbox.take_owed(_TOGETHER):
                    self._outbox.enqueue(self._damage_lines(*key))
                for name in list(islice(self._owed, _TOGETHER)):
                    del self._owed[name]
                    if name in forecasts:
                        self._outbox.enqueue(
                            points.forecast_lines(name, forecasts[name], clock_ms())
                        )
                if self._snapshot:
                    self._outbox.enqueue(self._fleet_lines(self._snapshot))
                    self._snapshot = None
            if time.monotonic() > deadline:
                break

    def _damage_lines(self, converter: str, epoch: int, sequence: int) -> Iterator[str]:
        report = self._ledger.report(converter, epoch, sequence)
        if not report or self._ledger.is_overtaken(converter, report):
            return
        sums = [[report]]
        if self._ledger.has_other_epochs(converter, epoch):
            epochs = self._ledger.last_reports(converter)
            others = [other for other in epochs if other.epoch != epoch]
            earlier = [other for other in others if (other.time_ms or 0) <= (report.time_ms or 0)]
            # A late report of an old epoch raises the newest total too.
            sums = [[*earlier, report]] + [epochs] * (len(earlier) < len(others))
        for reports in sums:
            try:
                totals, _ = combine(reports, partial(self._ledger.spectrum, converter))
            except (ValueError, ArithmeticError) as error:
                self._ledger.set_aside(converter, f"no total: {error}", b"")
            else:
                yield from points.damage_lines(converter, totals)

    def _fleet_lines(self, snapshot: Snapshot) -> Iterator[str]:
        now_ms = clock_ms()
        rows = [(name, 0, None) for name in snapshot.faults] + [
            (name, place, forecast)
            for place, (name, forecast) in enumerate(snapshot.summary.forecasts.items(), 1)
        ]
        for name, place, forecast in rows:
            silent, before = name in snapshot.silent, self._listed.get(name)
            if not before or before[:2] != (place, silent) or before[2] is not forecast:
                self._listed[name] = place, silent, forecast
                standing = points.Standing(place, silent, snapshot.heard_ms.get(name))
                yield points.rank_line(name, standing, forecast, now_ms)
                if not forecast:
                    yield points.no_forecast_line(name, snapshot.faults[name], now_ms)
        yield from points.fleet_lines(self._prefix, snapshot.summary, now_ms)
