"""A year's forecast beside what then happened."""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from ..schema.reports import Record
from .jobs import Outcome
from .totals import Totals


class Marks(Record):
    expected: float
    brier: float  # the mean square of the risk less the outcome; lower is better
    in_top_tenth: int  # of the failures, in the tenth of the fleet that was most at risk


class Score(Record):
    date: str
    converters: int
    left_out: int  # not watched through the year with the same parts, and so of unknown outcome
    failures: int  # converters in which a part wore out
    failures_90: tuple[int, int]
    calibrated: Marks
    uncorrected: Marks

    @property
    def is_covered(self) -> bool:
        return self.failures_90[0] <= self.failures <= self.failures_90[1]


def score(
    date: str, outcomes: Mapping[str, Outcome], failed: Collection[str], left_out: int
) -> Score:
    forecasts = [outcome.forecast for outcome in outcomes.values()]
    wore_out = np.array([name in failed for name in outcomes], dtype=float)
    wear = [f.converter.damage_per_year or 0.0 for f in forecasts]

    def marks(risks: list[float]) -> Marks:
        top = np.lexsort((wear, risks))[::-1][: math.ceil(len(risks) / 10)]
        brier = np.mean((risks - wore_out) ** 2)
        return Marks(expected=sum(risks), brier=brier, in_top_tenth=int(wore_out[top].sum()))

    # A record tells of a part's failure, whether or not the converter ran on.
    faults = Totals()
    for chances in filter(None, (outcome.chances for outcome in outcomes.values())):
        faults.add(replace(chances, stops=chances.faults))
    return Score(
        date=date,
        converters=len(forecasts),
        left_out=left_out,
        failures=int(wore_out.sum()),
        failures_90=faults.years()[0].failures_90,
        calibrated=marks([f.converter.faulted_by_year[0] for f in forecasts]),
        uncorrected=marks(
            [(f.uncorrected and f.uncorrected.fault_next_year) or 0 for f in forecasts]
        ),
    )
