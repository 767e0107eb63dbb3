"""Failures of any cause but wear-out. They get a constant rate, which the field records update."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import gammaincinv

from ..errors import InputError
from ..lifetime.model_error import DRAWS, scrambled_levels
from ..numeric import Floats
from ..schema.reports import Record
from .history.cases import Case
from .totals import Tally

# Alemi Rostami and Kerdarshad, 2023, count 3,600 to 7,500 FIT for three inverters' parts, which is
# 0.03 to 0.07 failures a year.
USUAL_RATE_PER_YEAR = 0.05
_PRIOR_FAILURES = 0.5  # the prior weighs as much as a record of this many failures


class RandomFailures(Record):
    """Of the converters that are not retired, in a year. Each is taken to be repaired."""

    seen: int
    converter_years: float
    expected_per_year: float
    per_year_90: tuple[int, int]
    rate_per_year: float  # of one converter
    prior_rate_per_year: float


def check_prior_rate(per_year: float) -> None:
    if not 1e-4 <= per_year <= 10:
        raise InputError(
            f"the rate of other causes must be from 0.0001 to 10 a year, not {per_year:g}"
        )


@dataclass(frozen=True)
class OtherCauses:
    """A gamma posterior of the rate for each converter."""

    prior_rate: float
    converters: int
    seen: int = 0
    watched_years: float = 0.0

    @staticmethod
    def of(cases: Sequence[Case], prior_rate: float, has_records: bool) -> "OtherCauses":
        """Where nobody keeps records, years without a recorded failure prove nothing."""
        converters = sum(case.state != "retired" for case in cases)
        if not has_records:
            return OtherCauses(prior_rate, converters)
        seen = sum(len(case.random_failures) for case in cases)
        return OtherCauses(prior_rate, converters, seen, sum(case.watched_years for case in cases))

    @property
    def rate(self) -> float:
        """The mean, for one converter and year."""
        years = self.watched_years + _PRIOR_FAILURES / self.prior_rate
        return (self.seen + _PRIOR_FAILURES) / years

    def expected_in_each_draw(self, years: float) -> Floats:
        """In the whole fleet. The rate is independent of the life model's error."""
        shape = self.seen + _PRIOR_FAILURES
        relative = gammaincinv(shape, scrambled_levels(np.sqrt(2) - 1)) / shape
        return np.asarray(self.converters * self.rate * years * relative)

    def figures(self) -> RandomFailures:
        tally = Tally(1)
        tally.add_poisson(self.expected_in_each_draw(1.0).reshape(DRAWS, 1))
        return RandomFailures(
            seen=self.seen,
            converter_years=self.watched_years,
            expected_per_year=self.converters * self.rate,
            per_year_90=(int(tally.quantile(0.05)[0]), int(tally.quantile(0.95)[0])),
            rate_per_year=self.rate,
            prior_rate_per_year=self.prior_rate,
        )


def shares_by_part_type(cases: Sequence[Case]) -> dict[str, float]:
    """Which part such a failure will take, if each takes one.

    Before any record names a device, every fitted part is as likely. A type's share then grows with
    its failures, relative to those that its years in service would explain.
    """
    fitted, seen, part_years = Counter[str](), Counter[str](), dict[str, float]()
    for case in cases:
        seen.update(kind.name for kind in case.random_failures if kind)
        present = [(case.part_types[d.name], d.count) for d in case.totals.devices]
        watched = case.part_years or [(kind, n * case.watched_years) for kind, n in present]
        for kind, years in watched:
            part_years[kind.name] = part_years.get(kind.name, 0.0) + years
        if case.state != "retired":
            for kind, count in present:
                fitted[kind.name] += count
    per_part_year = seen.total() / (sum(part_years.values()) or 1.0)
    weights = {
        name: count * (seen[name] + 1) / (per_part_year * part_years.get(name, 0.0) + 1)
        for name, count in fitted.items()
    }
    return {name: weight / sum(weights.values()) for name, weight in weights.items()}
