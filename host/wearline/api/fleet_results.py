"""What a fleet's `plan`, `backtest` and `calibrate` return."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from ..analysis.calibration import Calibrated
from ..fleet.learning import Calibration, Favour
from ..fleet.planning import Plan, Spares, Visit
from ..fleet.scoring import Score
from ..notes import Note
from ..views.html.notebook import Digest
from ..views.text import fleet_wording
from .results import Result
from .rows import Rows


class PlanResult(Result):
    """The converters to `service` first, the `spares` to hold, and the rate of `random_failures`."""

    def __init__(self, plan: Plan, notes: Sequence[Note]):
        self._plan, self.coded_notes = plan, tuple(notes)
        self.service = Rows(Visit, plan.service, "name")
        self.spares = Rows(Spares, plan.spares, "part_type")
        self.random_failures = plan.random_failures

    @property
    def is_empty(self) -> bool:
        """Whether the ledger has no converter to plan for."""
        return not (self.service or self.spares)

    def to_dict(self) -> dict[str, Any]:
        return self._plan.model_dump(mode="json")

    def to_frame(self) -> pd.DataFrame:
        """The converters to service, the most urgent first."""
        return self.service.to_frame()

    def figures(self) -> dict[str, Any]:
        """`spares`: how many of each part type, and what they are for."""
        from ..views.html import fleet_plots

        return {"spares": fleet_plots.spares(self.spares)}

    def digest(self) -> Digest:
        headlines = [fleet_wording.other_causes(self.random_failures)]
        if not self.service:
            headlines.insert(0, "No converter's life is limited by wear-out of its modelled parts.")
        sheets = [sheet for sheet in fleet_wording.plan_sheets(self._plan) if sheet.rows]
        return Digest(headlines, sheets, self.notes)


class Backtest(Result):
    """The score at each of the `dates`, and the share of them that the 90 % interval `covered`."""

    def __init__(self, scores: Sequence[Score], notes: Sequence[Note]):
        self.dates, self.coded_notes = Rows(Score, scores, "date"), tuple(notes)
        self._held = sum(score.is_covered for score in scores)
        self.covered = self._held / len(scores)

    def to_dict(self) -> dict[str, Any]:
        return {"dates": self.dates.to_dict(), "covered": self.covered}

    def to_frame(self) -> pd.DataFrame:
        """A row for each date. Failures are converters, in the year after it."""
        return self.dates.to_frame()

    def figures(self) -> dict[str, Any]:
        """`failures`: those that were forecast, and those that happened."""
        from ..views.html import fleet_plots

        return {"failures": fleet_plots.backtest(self.dates)}

    def digest(self) -> Digest:
        headline = f"The 90% interval held the outcome at {self._held} of {len(self.dates)} dates."
        return Digest([headline], fleet_wording.backtest_sheets(self.dates), self.notes)


class CalibrationResult(Result):
    """The `part_types` under each life model, and how far the records favour each of the `models`."""

    def __init__(self, calibrated: Calibrated):
        self._calibrated, self.coded_notes = calibrated, tuple(calibrated.notes)
        self.part_types = Rows(Calibration, calibrated.part_types, "part_type")
        self.models = Rows(Favour, calibrated.models, "model")

    def to_dict(self) -> dict[str, Any]:
        return self._calibrated.to_dict()

    def to_frame(self) -> pd.DataFrame:
        """A row for each part type and life model."""
        return self.part_types.to_frame()

    def figures(self) -> dict[str, Any]:
        """`life_factor`: the true life over the model's, before and after the records."""
        from ..views.html import fleet_plots

        return {"life_factor": fleet_plots.life_factors(self.part_types)}

    def digest(self) -> Digest:
        if not self.part_types:
            return Digest(["There is nothing to learn from yet."], [], self.notes)
        sheets = [fleet_wording.calibration_sheet(self.part_types)]
        if self.models:
            sheets.append(fleet_wording.favour_sheet(self.models))
        return Digest([], sheets, self.notes)
