"""The maximum-likelihood fit of each family. Each raises InputError where it has none."""

import math
from collections.abc import Callable
from dataclasses import asdict, astuple, dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq, differential_evolution, minimize_scalar

from ..errors import InputError
from ..numeric import Floats
from .families import (
    Exponential,
    ExtremeValue,
    Family,
    Lognormal,
    Normal,
    Triangular,
    Uniform,
    Weibull,
)
from .life_data import LifeData
from .likelihood import Likelihood, Standard
from .outline import Outline, outline

_SMALLEST, _LARGEST, _NORMAL = ExtremeValue(0, 1), ExtremeValue(0, 1, True), Normal(0, 1)
# Trial locations of a Weibull, as the share of the first failure's time that lies after them.
_GAPS = np.concatenate([[1, 0.9999], np.linspace(0.95, 0.3, 14), np.geomspace(0.25, 1e-9, 50)])


@dataclass(frozen=True)
class Region:
    """The edge of a confidence region. A bound is the extreme that a quantity takes on it."""

    standard: Standard
    logarithmic: bool
    edge: Outline
    parameters: dict[str, Floats]
    starts: Floats | float = 0.0

    def quantile_bounds(self, fraction: float) -> tuple[float, float]:
        values = self.edge.values_at(self.standard.value_at(np.log1p([-fraction])))
        with np.errstate(over="ignore"):
            times = self.starts + (np.exp(values) if self.logarithmic else values)
        return _extremes(np.maximum(times, 0.0))

    def parameter_bounds(self) -> dict[str, tuple[float, float]]:
        return {name: _extremes(values) for name, values in self.parameters.items()}


@dataclass(frozen=True)
class Fit:
    life: Family
    parameters: dict[str, float]  # named as in `read_life`
    region: Region | None  # None where the theory behind bounds and AICc does not hold


def _extremes(values: ArrayLike) -> tuple[float, float]:
    return float(np.min(values)), float(np.max(values))


@dataclass(frozen=True)
class _LocationScale:
    """A family whose time, or its logarithm, is a standard law moved and stretched."""

    standard: Standard
    logarithmic: bool
    named: Callable[[Floats, Floats], dict[str, Floats]]  # the parameters, of centres and widths
    build: Callable[..., Family]

    def fit(self, data: LifeData, drop: float, width: float | None = None) -> Fit:
        """`drop` is how far under its maximum the log-likelihood is at a bound."""
        likelihood = Likelihood(data, self.standard, self.logarithmic, width)
        edge = outline(likelihood, likelihood.maximum - drop)
        with np.errstate(over="ignore"):
            best = self.named(np.array(likelihood.centre), np.array(likelihood.width))
            ranges = self.named(edge.centres, edge.widths)
        parameters = {name: float(value) for name, value in best.items()}
        region = Region(self.standard, self.logarithmic, edge, ranges)
        return Fit(self.build(*parameters.values()), parameters, region)


def _shape_and_scale(centres: Floats, widths: Floats) -> dict[str, Floats]:
    return {"shape": 1 / widths, "scale": np.exp(centres)}


def weibull(data: LifeData, drop: float, shape: float | None = None) -> Fit:
    width = 1 / shape if shape else None
    fit = _LocationScale(_SMALLEST, True, _shape_and_scale, Weibull).fit(data, drop, width)
    if shape and fit.region:
        del fit.region.parameters["shape"]
    return fit


def _exponential(data: LifeData, drop: float) -> Fit:
    def named(centres: Floats, _: Floats) -> dict[str, Floats]:
        return {"mean": np.exp(centres)}

    family = _LocationScale(_SMALLEST, True, named, lambda mean: Exponential(1 / mean))
    return family.fit(data, drop, 1.0)


def _three_parameter_weibull(data: LifeData, drop: float) -> Fit:
    """The highest peak of the likelihood with a location between 0 and the first failure.

    No peak is the maximum: with a shape under 1, the likelihood grows without limit as the
    location nears that failure. So the confidence region is held to shapes of 1 and more.
    """
    if len(data.failed_by) < 3:
        raise InputError("it needs failures at three different times")
    first = data.failed_by[0]

    def start(ln_gap: float) -> float:
        return float(first * (0.0 - math.expm1(ln_gap)))

    def profile(ln_gap: float, width: float | None = None) -> Likelihood:
        return Likelihood(data.since(start(ln_gap)), _SMALLEST, True, width)

    def bounded(ln_gap: float) -> float:
        free = profile(ln_gap)
        return (free if free.width <= 1 else profile(ln_gap, 1.0)).maximum

    grid = np.log(_GAPS)
    heights = np.array([profile(ln_gap).maximum for ln_gap in grid])
    peak = _highest_peak(heights, first in data.failed)
    best = minimize_scalar(
        lambda ln_gap: -profile(ln_gap).maximum,
        bounds=(grid[peak + 1], grid[peak - 1]),
        options={"xatol": 1e-9},
    ).x
    top = profile(best)
    if top.width > 1:
        raise InputError("its peak has a shape under 1, where neither AICc nor bounds hold")
    level, grid = top.maximum - drop, np.sort(np.append(grid, best))
    inside = np.flatnonzero([bounded(ln_gap) > level for ln_gap in grid])
    near, far = (
        brentq(lambda ln_gap: bounded(ln_gap) - level, grid[last], grid[last + step])
        if 0 <= last + step < len(grid)
        else grid[last]
        for last, step in ((inside[0], -1), (inside[-1], 1))
    )
    shares = (1 - np.cos(np.linspace(0, math.pi, 21))) / 2
    evenly = np.log(math.exp(near) + shares[1:-1] * (math.exp(far) - math.exp(near)))
    slices = [
        np.broadcast_arrays(*astuple(outline(likelihood, level, slices=25)), start(ln_gap))
        for ln_gap in (best, *evenly, *(near + shares * (far - near)))
        if (likelihood := profile(ln_gap)).maximum > level
    ]
    origins, offsets, widths, starts = np.concatenate(slices, axis=1)
    kept = widths <= 1
    edge = Outline(origins[kept], offsets[kept], widths[kept])
    parameters = {"shape": 1 / top.width, "scale": math.exp(top.centre), "location": start(best)}
    with np.errstate(over="ignore"):
        ranges = _shape_and_scale(edge.centres, edge.widths) | {
            "location": np.array([start(far), start(near)])
        }
    region = Region(_SMALLEST, True, edge, ranges, starts[kept])
    return Fit(Weibull(**parameters), parameters, region)


def _highest_peak(heights: Floats, first_is_exact: bool) -> int:
    """Among the log-likelihoods at the trial locations. Rounding on a plateau makes no peak."""
    middle, before, after = heights[1:-1], heights[:-2], heights[2:]
    is_peak = (middle > before) & (middle > after) & (middle > np.minimum(before, after) + 1e-7)
    if len(peaks := 1 + np.flatnonzero(is_peak)):
        return int(peaks[heights[peaks].argmax()])
    if heights[1] < heights[0]:
        raise InputError("no location above 0 gives a peak; the two-parameter Weibull is its fit")
    if first_is_exact:
        raise InputError(
            "the likelihood grows without limit as the location nears the first failure"
        )
    raise InputError("the likelihood has no peak at a location before the first failure")


def _span(data: LifeData) -> float:
    if len(data.failed) < 2:
        raise InputError("it needs failures at two different times")
    return data.longest - float(data.failed[0])


def _uniform(data: LifeData, _: float) -> Fit:
    """It starts at the first failure. Each survivor since then pushes its end out."""
    if not data.only_right_censored:
        return _searched(data, lambda low, _, high: Uniform(low, high), [(0, 0)])
    span, since = _span(data), data.since(float(data.failed[0]))
    shares, counts = since.running / span, since.running_counts

    def slope(spans: float) -> float:
        return float(counts @ (shares / (spans - shares))) - data.failures

    least, most = 1 + 1e-15, 2 + data.units / data.failures
    spans = brentq(slope, least, most) if slope(least) > 0 else least
    life = Uniform(float(data.failed[0]), data.longest + span * (spans - 1))
    return Fit(life, {"low": life.low, "high": life.high}, None)


def _triangular(data: LifeData, _: float) -> Fit:
    if not data.only_right_censored:
        return _searched(data, Triangular, [(0, 0.8), (0.8, 1)])
    span, first, last = _span(data), float(data.failed[0]), float(data.failed[-1])

    def build(before: float, share: float, after: float) -> Triangular:
        low, high = first - span * before**2, data.longest + span * after**2
        return Triangular(low, min(first + share * span, data.longest), high)

    reach = 2 * math.sqrt(data.units / data.failures)
    life = build(*_search(data, build, [(0, 3), (0, 1), (0, reach)]))
    if data.longest > last and life.mode > last - 1e-4 * (last - first):
        raise InputError("the failures do not reach past its mode, so they cannot place it")
    return Fit(life, {"low": life.low, "mode": life.mode, "high": life.high}, None)


def _search(
    data: LifeData, build: Callable[..., Family], limits: list[tuple[float, float]]
) -> list[float]:
    """The likelihood of a law with ends has a corner at every time, and often several peaks."""
    found = differential_evolution(
        lambda values: min(-data.log_likelihood(build(*values)), 1e100),
        limits,
        popsize=12,
        maxiter=300,
        tol=1e-12,
        atol=1e-6,
        seed=0,
        polish=False,
    )
    return [*map(float, found.x)]


def _searched(
    data: LifeData,
    law: Callable[[float, float, float], Uniform | Triangular],
    mode_ranges: list[tuple[float, float]],
) -> Fit:
    """A law of a low end, a mode and a high end, for data with intervals or late entry."""
    first, last = float(data.failed_by[0]), data.longest_survived
    if last <= first:
        raise InputError("it needs a unit that is known to have outlived the first failure")
    span = data.longest - float(np.append(data.starts, first).min())

    def build(before: float, share: float, after: float) -> Uniform | Triangular:
        low, high = first - span * before**2, last + span * after**2
        return law(low, min(low + share * (min(high, data.longest) - low), high), high)

    reach = 3 * math.sqrt(data.units / data.failures)
    # One search tends to miss a mode within the data, for one at their very end.
    peaks = [_search(data, build, [(0, 3), shares, (0, reach)]) for shares in mode_ranges]
    before, share, after = max(peaks, key=lambda peak: data.log_likelihood(build(*peak)))
    life = build(before, share, after)
    if before > 2.99 or share > 0.9999 or after > 0.99 * reach or not _is_determined(life, data):
        raise InputError("the data cannot place its ends")
    return Fit(life, asdict(life), None)


def _is_determined(life: Uniform | Triangular, data: LifeData) -> bool:
    """Whether every change of the parameters would change the chance of something observed."""
    times = np.concatenate([data.failed, data.running, data.starts[data.starts > 0], data.ends])
    step = 1e-7 * (life.high - life.low)

    def chances(law: Family) -> Floats:
        with np.errstate(all="ignore"):
            watched = law.ln_above(np.array(data.watched_from or -math.inf))
            densities = np.exp(law.ln_density(data.failed) - watched) * (life.high - life.low)
            return np.append(np.exp(law.ln_above(times) - watched), densities)

    # Outwards, and the mode last of all, so that the parameters keep their order.
    moves = {"low": -2 * step, "high": 2 * step, "mode": step}
    laws = [life]
    for name in list(moves)[: len(astuple(life))]:
        laws.append(replace(laws[-1], **{name: getattr(life, name) + moves[name]}))
    changes = np.diff([chances(law) for law in laws], axis=0) / 1e-7
    return bool(np.linalg.matrix_rank(changes, tol=1e-5) == len(changes))


def _extreme_value(standard: ExtremeValue) -> Callable[[LifeData, float], Fit]:
    build = partial(ExtremeValue, largest=standard.largest)
    return _LocationScale(standard, False, lambda c, w: {"location": c, "scale": w}, build).fit


CANDIDATES: dict[str, Callable[[LifeData, float], Fit]] = {
    "exponential": _exponential,
    "weibull": weibull,
    "weibull-3": _three_parameter_weibull,
    "normal": _LocationScale(_NORMAL, False, lambda c, w: {"mean": c, "deviation": w}, Normal).fit,
    "lognormal": _LocationScale(
        _NORMAL, True, lambda c, w: {"median": np.exp(c), "sigma": w}, Lognormal
    ).fit,
    "smallest-extreme-value": _extreme_value(_SMALLEST),
    "largest-extreme-value": _extreme_value(_LARGEST),
    "uniform": _uniform,
    "triangular": _triangular,
}
