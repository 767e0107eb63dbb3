"""Everything that `wearline fit` finds in a table of lives."""

from dataclasses import dataclass

from ..errors import InputError
from ..readers.datasets.lives import Lives
from .candidates import CANDIDATES
from .comparison import Candidate, Comparison, compare
from .fitting import WeibullFit, fit_weibull_to, weibull_scale_bound
from .life_data import LifeData, ShapeNeeded


@dataclass(frozen=True)
class FitOptions:
    distribution: str = "weibull"
    shape: float | None = None
    confidence: float = 0.9

    def __post_init__(self) -> None:
        if self.distribution not in CANDIDATES:
            raise InputError(f"unknown --distribution; choose from {', '.join(CANDIDATES)}")
        if self.shape is not None and self.distribution != "weibull":
            raise InputError("--shape goes with --distribution weibull")
        if not 0.5 <= self.confidence <= 0.99:
            raise InputError(f"--confidence is {self.confidence}; give a fraction from 0.5 to 0.99")


@dataclass(frozen=True)
class LifeFit:
    lives: Lives
    data: LifeData  # with no times merged
    comparison: Comparison
    chosen: Candidate
    weibull: WeibullFit | None  # of `data`, if the Weibull is the one chosen


@dataclass(frozen=True)
class ScaleBound:
    """All that lives without a failure can give. The bounds are one-sided."""

    lives: Lives
    shape: float
    confidence: float
    scale_lower: float
    scale_lower_90: float


def fit_lives(lives: Lives, options: FitOptions) -> LifeFit | ScaleBound:
    """Raises InputError, with the file's name, if the chosen distribution has no fit."""
    try:
        if options.shape is not None and not lives.failures:
            return _scale_bound(lives, options.shape, options.confidence)
        return _fit(lives, options)
    except ShapeNeeded as error:
        raise InputError(f"{lives.source}: {error.advising('--shape')}") from None
    except InputError as error:
        raise InputError(f"{lives.source}: {error}") from None


def _fit(lives: Lives, options: FitOptions) -> LifeFit:
    data = LifeData.from_rows(lives.lower, lives.upper, lives.counts, lives.entry)
    name = options.distribution
    weibull = fit_weibull_to(data, options.shape) if name == "weibull" else None
    comparison = compare(data, options.confidence, options.shape)
    if reason := comparison.without_fit.get(name):
        raise InputError(f"no fit for {name}: {reason}")
    return LifeFit(lives, data, comparison, comparison.candidates[name], weibull)


def _scale_bound(lives: Lives, shape: float, confidence: float) -> ScaleBound:
    rows = lives.counts > 0
    times, counts, entry = lives.lower[rows], lives.counts[rows], lives.entry[rows]
    lower, lower_90 = (
        weibull_scale_bound(times, shape, level, counts=counts, entry=entry)
        for level in (confidence, 0.9)
    )
    return ScaleBound(lives, shape, confidence, lower, lower_90)
