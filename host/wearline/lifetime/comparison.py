"""Which distributions describe a set of failures and survivors, and how surely."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from ..errors import InputError
from .candidates import CANDIDATES, Fit, weibull
from .life_data import LifeData, ShapeNeeded

CLOSE_AICC = 2.0  # Burnham and Anderson's rule of thumb for models that the data support alike
PERCENTS = (1, 10, 50)
_FEWEST_FAILURES = 3  # two parameters can follow any two failures


@dataclass(frozen=True)
class Candidate:
    name: str
    fit: Fit
    log_likelihood: float
    aicc: float | None

    @property
    def estimates(self) -> dict[str, float]:
        return self.fit.parameters | {f"b{p}": self.fit.life.b_life(p) for p in PERCENTS}

    @property
    def bounds(self) -> dict[str, tuple[float, float]]:
        if not (region := self.fit.region):
            return {}
        b_lives = {f"b{p}": region.quantile_bounds(p / 100) for p in PERCENTS}
        return region.parameter_bounds() | b_lives


@dataclass(frozen=True)
class Comparison:
    data: LifeData
    merged: bool  # neighbouring times were merged
    confidence: float
    candidates: dict[str, Candidate]  # the best first
    without_fit: dict[str, str]  # and why

    def excess(self, candidate: Candidate) -> float | None:
        """Its AICc above the best."""
        best = next(iter(self.candidates.values())).aicc
        return None if best is None or candidate.aicc is None else candidate.aicc - best

    @property
    def supported(self) -> list[Candidate]:
        """The best, and those that the data cannot tell from it; none if they are too few."""
        ranked = sum(each.aicc is not None for each in self.candidates.values())
        if ranked < 2 or self.data.failures < _FEWEST_FAILURES:
            return []
        excesses = ((each, self.excess(each)) for each in self.candidates.values())
        return [each for each, excess in excesses if excess is not None and excess < CLOSE_AICC]


def compare(observed: LifeData, confidence: float, shape: float | None = None) -> Comparison:
    """Fit every family. Bounds are two-sided, by likelihood ratio; `shape` holds the Weibull's."""
    if not observed.failures:
        raise ShapeNeeded.for_no_failure()
    data = observed.merged()
    drop = float(ndtri((1 + confidence) / 2)) ** 2 / 2
    fitted, without_fit = [], {}
    for name, fitter in CANDIDATES.items():
        try:
            fit = weibull(data, drop, shape) if name == "weibull" else fitter(data, drop)
            fitted.append(_scored(name, fit, data))
        except ShapeNeeded as error:
            without_fit[name] = error.cause
        except InputError as error:
            without_fit[name] = str(error)
        except (ArithmeticError, np.linalg.LinAlgError):
            without_fit[name] = "its parameters are beyond any number"
    fitted.sort(key=lambda each: math.inf if each.aicc is None else each.aicc)
    merged = data is not observed
    return Comparison(data, merged, confidence, {each.name: each for each in fitted}, without_fit)


def _scored(name: str, fit: Fit, data: LifeData) -> Candidate:
    log_likelihood, aicc = data.log_likelihood(fit.life), None
    if not math.isfinite(log_likelihood):
        raise OverflowError
    if fit.region and data.units > (free := len(fit.region.parameters)) + 1:
        aicc = 2 * free * data.units / (data.units - free - 1) - 2 * log_likelihood
    return Candidate(name, fit, log_likelihood, aicc)
