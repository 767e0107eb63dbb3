"""All that is said about a fleet at one moment."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from pydantic import Field

from ..forecast.results import OVERHEATED, Forecast
from ..schema.reports import Record
from .learning import Calibration
from .other_causes import RandomFailures
from .totals import FleetYear


class Basis(Record):
    """Whom the fleet's wear-out failures are counted for, and from when."""

    from_ms: int | None = None
    counted: int = 0
    silent: int = 0  # of those: with no sample for a month, and taken to have run on as before
    left_out: dict[str, int] = Field(default_factory=dict)  # the others, by the reason

    @staticmethod
    def of(forecasts: Sequence[Forecast], without_forecast: int, from_ms: int) -> "Basis":
        wholes = [forecast.converter for forecast in forecasts]
        counted = [whole for whole in wholes if whole.stopped_by_year]
        left_out = Counter[str](
            "overheated" if whole.status in OVERHEATED else whole.status
            for whole in wholes
            if not whole.stopped_by_year
        )
        left_out["no forecast"] = without_forecast
        return Basis(
            from_ms=from_ms,
            counted=len(counted),
            silent=sum(whole.trust.has("silent") for whole in counted),
            left_out=dict(+left_out),
        )


@dataclass(frozen=True)
class Summary:
    forecasts: Mapping[str, Forecast] = field(default_factory=dict)  # in the order of the ranking
    years: Sequence[FleetYear] = ()
    calibrations: Sequence[Calibration] = ()
    calibrated: bool = False
    random: RandomFailures | None = None
    basis: Basis = field(default_factory=Basis)

    def fleet_json(self) -> dict[str, Any]:
        """Without the converters."""
        return {
            "years": [year.model_dump() for year in self.years],
            "basis": self.basis.model_dump(),
            "calibrated": self.calibrated,
            "part_types": [calibration.model_dump() for calibration in self.calibrations],
            "random_failures": self.random and self.random.model_dump(),
        }
