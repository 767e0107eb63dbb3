"""Maximum-likelihood Weibull fits to censored and truncated lives."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq
from scipy.special import logsumexp, ndtri

from ..errors import InputError
from ..numeric import Floats
from .families import ExtremeValue, Weibull
from .life_data import LifeData, ShapeNeeded
from .likelihood import Likelihood

FAR_EXTRAPOLATION = 3.0
_LEAST_SHAPE = 0.05


@dataclass(frozen=True, kw_only=True)
class WeibullFit(Weibull):
    """Bounds are two-sided at 90 %, from the observed information on the logarithms."""

    log_likelihood: float
    shape_90: tuple[float, float] | None  # None if the shape was given
    scale_90: tuple[float, float]
    far_extrapolation: bool  # the scale is over three times the longest time observed


def fit_weibull(  # noqa: PLR0913 (a released signature)
    failures: ArrayLike = (),
    survivors: ArrayLike = (),
    *,
    shape: float | None = None,
    failure_counts: ArrayLike | None = None,
    survivor_counts: ArrayLike | None = None,
    intervals: ArrayLike | None = None,
    interval_counts: ArrayLike | None = None,
    entry: ArrayLike | None = None,
) -> WeibullFit:
    """Fit to the times of failures, and those that survivors have reached so far.

    `intervals` has a pair (start, end) for each failure that is known only to lie between the two.
    A start of 0 is left censoring, and an infinite end is a survivor.

    `entry` is the age at which a unit came under watch, if one that failed earlier would not be
    on record (left truncation). Give one age for all, or one for each of the failures, the
    survivors and the intervals, in that order.

    Raises InputError where the likelihood has no finite maximum; a given `shape` then helps.
    """
    failed, failed_counts = _read(failures, failure_counts, "failure")
    running, running_counts = _read(survivors, survivor_counts, "survivor")
    if intervals is None and interval_counts is None and entry is None:
        return _fit_right_censored(
            *_informative(failed, failed_counts), *_informative(running, running_counts), shape
        )
    starts, ends, counts = _read_intervals(intervals, interval_counts)
    lower = np.concatenate([failed, running, starts])
    upper = np.concatenate([failed, np.full(len(running), math.inf), ends])
    counts = np.concatenate([failed_counts, running_counts, counts])
    data = LifeData.from_rows(lower, upper, counts, _read_entry(entry, lower, upper))
    return fit_weibull_to(data, shape)


def fit_weibull_to(data: LifeData, shape: float | None = None) -> WeibullFit:
    """As `fit_weibull`, for data that are checked already."""
    if data.only_right_censored or not data.failures:
        return _fit_right_censored(
            data.failed, data.failed_counts, data.running, data.running_counts, shape
        )
    if shape is not None:
        _check_shape(shape)
    peak = Likelihood(data, ExtremeValue(0, 1), True, 1 / shape if shape else None)
    scale_variance, shape_variance = peak.variances()
    if abs(peak.centre) + 2 * math.sqrt(scale_variance) > 700 or peak.width > 1 / _LEAST_SHAPE:
        raise ShapeNeeded("the data say too little: they hardly tell the shape from 0")
    scale = math.exp(peak.centre)
    return WeibullFit(
        shape or 1 / peak.width,
        scale,
        log_likelihood=peak.maximum,
        shape_90=None if shape else _bounds(1 / peak.width, shape_variance),
        scale_90=_bounds(scale, scale_variance),
        far_extrapolation=scale > FAR_EXTRAPOLATION * data.longest,
    )


def _fit_right_censored(
    failed: Floats,
    failed_counts: Floats,
    running: Floats,
    running_counts: Floats,
    shape: float | None,
) -> WeibullFit:
    """The scale has a closed form here, which leaves one equation. Forecasts call this often."""
    if not len(failed):
        raise ShapeNeeded.for_no_failure()
    # Logarithms relative to the longest time: no power can overflow, whatever the unit.
    longest = float(max(failed.max(), running.max(initial=0.0)))
    logs = np.log(np.concatenate([failed, running])) - math.log(longest)
    counts = np.concatenate([failed_counts, running_counts])
    deaths = float(failed_counts.sum())
    mean_log = float(failed_counts @ logs[: len(failed)]) / deaths

    fixed = shape is not None
    if shape is None:
        if mean_log > -1e-12:
            cause = "no spread" if deaths > 1 and not len(running) else "no finite maximum"
            raise ShapeNeeded(
                f"every failure is at the longest time, {longest:g}, so the fit has {cause}"
            )
        shape = _best_shape(logs, counts, mean_log)
    _check_shape(shape)
    ln_scale = (float(logsumexp(shape * logs, b=counts)) - math.log(deaths)) / shape

    # The information matrix for (ln shape, ln scale), at the maximum.
    z = shape * (logs - ln_scale)
    hazards = counts * np.exp(z)
    by_shape, by_scale, cross = deaths + hazards @ z**2, shape**2 * deaths, shape * (hazards @ z)
    determinant = by_shape * by_scale - cross**2
    scale_variance = 1 / by_scale if fixed else by_shape / determinant
    if abs(ln_scale + math.log(longest)) + 2 * math.sqrt(scale_variance) > 700:
        raise ShapeNeeded("the fitted scale is beyond any number: the data say too little")
    scale = longest * math.exp(ln_scale)
    return WeibullFit(
        shape,
        scale,
        log_likelihood=deaths * (math.log(shape / scale) + (shape - 1) * (mean_log - ln_scale) - 1),
        shape_90=None if fixed else _bounds(shape, by_scale / determinant),
        scale_90=_bounds(scale, scale_variance),
        far_extrapolation=scale > FAR_EXTRAPOLATION * longest,
    )


def weibull_scale_bound(
    survivors: ArrayLike,
    shape: float,
    confidence: float = 0.9,
    *,
    counts: ArrayLike | None = None,
    entry: ArrayLike | None = None,
) -> float:
    """With no failure yet: the scale at which all would survive with probability 1 - confidence.

    Only the time since a survivor's `entry` counts. Give one age for all, or one for each.
    """
    times, weights = _read(survivors, counts, "survivor")
    entries = _read_entry(entry, times, np.full(len(times), math.inf))
    watched = (weights > 0) & (times > entries)
    times, weights, entries = times[watched], weights[watched], entries[watched]
    _check_shape(shape)
    if not len(times) or not 0 < confidence < 1:
        raise InputError(
            "a bound needs a survivor that was watched for some time, "
            "and a confidence between 0 and 1"
        )
    since_entry = 1 - (entries / times) ** shape
    exposure = float(logsumexp(shape * np.log(times), b=weights * since_entry))
    return math.exp((exposure - math.log(-math.log1p(-confidence))) / shape)


def _check_shape(shape: float) -> None:
    if not _LEAST_SHAPE <= shape <= 1e12:
        raise InputError(f"a Weibull shape of {shape:g} is outside 0.05 to 1e12")


def _read(times: ArrayLike, counts: ArrayLike | None, what: str) -> tuple[Floats, Floats]:
    values = np.asarray(() if times is None else times, dtype=float).ravel()
    weights = np.ones(len(values)) if counts is None else np.asarray(counts, dtype=float).ravel()
    if len(weights) != len(values) or not np.all(np.isfinite(weights) & (weights >= 0)):
        raise InputError(f"each {what} time needs one count of zero or more")
    bad = ~np.isfinite(values) | (values < 0) | ((values == 0) & (what == "failure"))
    if bad.any():
        raise InputError(f"a {what} time must be positive and finite, not {values[bad][0]:g}")
    return values, weights


def _informative(times: Floats, counts: Floats) -> tuple[Floats, Floats]:
    informative = (counts > 0) & (times > 0)
    return times[informative], counts[informative]


def _read_intervals(
    intervals: ArrayLike | None, counts: ArrayLike | None
) -> tuple[Floats, Floats, Floats]:
    try:
        pairs = np.asarray(() if intervals is None else intervals, dtype=float)
    except (TypeError, ValueError):
        pairs = np.zeros(1)
    if pairs.size and (pairs.ndim != 2 or pairs.shape[1] != 2):
        raise InputError("intervals must be pairs of start and end, such as [(0, 250), (250, 500)]")
    starts, ends = pairs.reshape(-1, 2).T
    for row in np.flatnonzero(
        ~((starts >= 0) & (starts <= ends) & (ends > 0) & (starts < math.inf))
    ):
        raise InputError(
            f"the interval ({starts[row]:g}, {ends[row]:g}) needs 0 <= start <= end and an end "
            "above 0; write an open start as 0, and an open end as math.inf"
        )
    return starts, ends, _read(starts, counts, "interval")[1]


def _read_entry(entry: ArrayLike | None, lower: Floats, upper: Floats) -> Floats:
    ages = np.asarray(0.0 if entry is None else entry, dtype=float)
    if ages.ndim and ages.shape != lower.shape:
        raise InputError(
            f"entry has {ages.size} ages; give one number, or {len(lower)}: one for each failure, "
            "survivor and interval, in that order"
        )
    ages = np.broadcast_to(ages, lower.shape)
    left_censored = (lower == 0) & np.isfinite(upper)
    for row in np.flatnonzero(~((ages >= 0) & (ages < upper) & ((ages <= lower) | left_censored))):
        raise InputError(
            f"an entry must be 0 or more, and before its unit's time of {lower[row] or upper[row]:g}; "
            f"it is {ages[row]:g}"
        )
    return ages


def _best_shape(logs: Floats, counts: Floats, mean_log: float) -> float:
    def slope(ln_shape: float) -> float:
        shape = math.exp(ln_shape)
        weights = counts * np.exp(shape * logs)
        return float(weights @ logs / weights.sum()) - 1 / shape - mean_log

    # The slope rises with the shape, and is negative until 1 / shape has fallen to -mean_log.
    high = -math.log(-mean_log)
    while slope(high) < 0:
        high += 1
    return math.exp(brentq(slope, high - 1, high, xtol=1e-13))


def _bounds(value: float, ln_variance: float) -> tuple[float, float]:
    factor = math.exp(ndtri(0.95) * math.sqrt(ln_variance))
    return value / factor, value * factor
