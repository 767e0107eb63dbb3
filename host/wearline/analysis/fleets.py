"""A ledger's ranking, plan and backtest, each from start to end."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..errors import InputError
from ..fleet import backtest as replay
from ..fleet.fleet import APPROXIMATE_FROM, Fleet, Mapper, Settings
from ..fleet.plan import plan_for, plan_notes
from ..fleet.planning import Cover, Plan
from ..fleet.scoring import Score
from ..fleet.summary import Summary
from ..notes import Note
from ..store.ledger import Ledger
from .fleet_options import BacktestDates, PlanOptions, start_of_day_ms
from .progress import Progress, quietly


@dataclass(frozen=True)
class FleetAnalysis:
    """Each method reads the ledger anew, and returns its result with notes."""

    ledger: Ledger
    settings: Settings
    until_ms: int | None = None
    mapper: Mapper = map
    progress: Progress = quietly

    def ranking(
        self, wanted: Sequence[str], approximate: bool | None
    ) -> tuple[Summary, list[Note]]:
        """Of the `wanted` converters, or of all. With `approximate` None, a large fleet is."""
        fleet = self._load(wanted)
        names = list(wanted or fleet.cases)
        if approximate is None:
            approximate = len(names) > APPROXIMATE_FROM
        notes = self._forecast(fleet, names, approximate)
        return fleet.summary(), notes

    def plan(self, options: PlanOptions) -> tuple[Plan, list[Note]]:
        cover = Cover(options.lead_time_days, options.service_level)
        fleet = self._load()
        notes = self._forecast(fleet, list(fleet.cases), approximate=True)
        records = self.ledger.records.current()
        plan = plan_for(fleet, records, cover, options.costs, options.top)
        return plan, [*notes, *plan_notes(fleet, records, bool(options.costs))]

    def backtest(self, dates: BacktestDates) -> tuple[list[Score], list[Note]]:
        if dates.at:
            dates_ms = replay.checked(self.ledger, sorted(set(map(start_of_day_ms, dates.at))))
        else:
            dates_ms = replay.dates_of(self.ledger, dates.every_days)
        with self.progress("Replaying", None):
            scores = list(replay.backtest(self.ledger, self.settings, dates_ms, self.mapper))
        if not scores:
            raise InputError(
                f"{self.ledger.path}: no converter was watched through the year after any date"
            )
        return scores, [] if self.ledger.records else [Note("nothing_known_to_have_failed")]

    def _load(self, wanted: Sequence[str] = ()) -> Fleet:
        with self.progress("Reading the ledger", None):
            return Fleet(self.ledger, self.settings, self.until_ms, self.mapper).load(wanted)

    def _forecast(self, fleet: Fleet, names: list[str], approximate: bool) -> list[Note]:
        """Returns a note on whatever is missing from the result."""
        with self.progress("Forecasting", len(names)) as advance:
            for _ in fleet.forecast(names, approximate):
                advance(1)
        notes = [
            Note("converter_without_forecast", converter=name, why=why)
            for name, why in fleet.faults.items()
        ]
        if refusals := self.ledger.refusals():
            origin, why = refusals[-1]
            notes.append(Note("messages_set_aside", messages=len(refusals), origin=origin, why=why))
        return notes
