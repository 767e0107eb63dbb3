"""The edge of a likelihood-ratio confidence region."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline

from ..errors import InputError
from ..numeric import Flags, Floats
from .life_data import ShapeNeeded
from .likelihood import Likelihood, crossing

_OUTLINE_POINTS = 4096
_ROUND_ENOUGH = 1.6  # the longest radius over the shortest
_SLOPE_RANGE = 1e4  # a region that reaches this factor from the best slope is taken to be open
_FARTHEST = 1e7


@dataclass(frozen=True)
class Outline:
    """At each point, y = origin + width * (offset + z). Where the region is open, one is infinite."""

    origins: Floats
    offsets: Floats
    widths: Floats

    def values_at(self, z: Floats | float) -> Floats:
        return self.origins + self.widths * (self.offsets + z)

    @property
    def centres(self) -> Floats:
        return self.values_at(0.0)


def outline(likelihood: Likelihood, level: float, slices: int = 97) -> Outline:
    """The points, all the way round, at which the log-likelihood is `level`."""
    with np.errstate(all="ignore"):
        points = _by_rays(likelihood, level)
        if points is None:
            points = _by_slices(likelihood, level, slices)
        offsets, slopes = points.T
        return Outline(np.full(len(slopes), likelihood.origin), offsets, likelihood.unit / slopes)


def _by_rays(likelihood: Likelihood, level: float) -> Floats | None:
    """For a convex region. None if it may be bent or open, as intervals and late entry allow."""
    free, best = likelihood.free, likelihood.best
    rays = 2 if free == 1 else 256 if likelihood.data.failures < 10 else 48
    angles = np.linspace(0, 2 * math.pi, rays + 1)
    # In these axes the region is nearly a circle.
    axes = np.zeros((2, 2))
    axes[:free, :free] = np.linalg.inv(np.linalg.cholesky(likelihood.information))
    directions = _circle(angles[:-1]) @ axes

    def inside(radii: Floats) -> Flags:
        return likelihood.at(best + radii[:, np.newaxis] * directions) > level

    first = 1.5 * math.sqrt(2 * max(likelihood.maximum - level, 1e-9))
    radii = crossing(inside, np.full(rays, first), _FARTHEST, first / 2**18)
    radii = np.append(radii, radii[0])
    if free == 1:
        return np.asarray(best + radii[:, np.newaxis].clip(0, _FARTHEST) * _circle(angles) @ axes)
    if not likelihood.data.only_right_censored:
        least_slope = (best[1] + radii[:-1] * directions[:, 1]).min()
        if not (radii.max() < _ROUND_ENOUGH * radii.min() and least_slope > best[1] / 4):
            return None
    spline = CubicSpline(angles, radii, bc_type="periodic")
    angles = np.linspace(0, 2 * math.pi, _OUTLINE_POINTS)
    points = best + spline(angles)[:, np.newaxis] * _circle(angles) @ axes
    return np.asarray(points[points[:, 1] > 0])


def _by_slices(likelihood: Likelihood, level: float, slices: int) -> Floats:
    """The least and the greatest offset at each of many slopes."""
    (least, open_below), (greatest, open_above) = (
        _last_slope(likelihood, level, sign) for sign in (-1, 1)
    )
    # Even in the square root, so that a wide region has points near both of its ends.
    shares = (1 - np.cos(np.linspace(0, math.pi, slices))) / 2
    slopes = (math.sqrt(least) + shares * (math.sqrt(greatest) - math.sqrt(least))) ** 2
    middles, slopes = np.tile(likelihood.ridge(slopes)[0], 2), np.tile(slopes, 2)
    signs = np.repeat([-1.0, 1.0], slices)

    def inside(distances: Floats) -> Flags:
        return likelihood.at(np.column_stack([middles + signs * distances, slopes])) > level

    step = 1 / math.sqrt(likelihood.data.failures)
    offsets = middles + signs * crossing(inside, np.full(len(slopes), step), _FARTHEST, step / 1e5)
    if open_below:
        slopes[[0, slices]] = 0.0
    if open_above:
        raise ShapeNeeded("the data set no lower limit on how lives spread")
    return np.column_stack([offsets, slopes])


def _last_slope(likelihood: Likelihood, level: float, sign: int) -> tuple[float, bool]:
    """Where the region ends on one side of the best slope, and whether it is open there."""
    distances = np.append(0.0, np.geomspace(1e-3, math.log(_SLOPE_RANGE), 15))
    for _ in range(3):
        slopes = likelihood.best[1] * np.exp(sign * distances)
        excess = likelihood.ridge(slopes)[1] - level
        if not excess[0] > -1e-3:
            raise InputError("the search for its bounds did not converge")
        outside = np.flatnonzero(excess[1:] <= 0)
        if not len(outside):
            return float(slopes[-1]), True
        pair = [outside[0] + 1, outside[0]]
        end = np.interp(0.0, np.maximum(excess[pair], -1e9), distances[pair])
        distances = np.linspace(distances[pair[1]], distances[pair[0]] * (1 + 1e-6), 8)
    return float(likelihood.best[1] * math.exp(sign * end)), False


def _circle(angles: Floats) -> Floats:
    return np.column_stack([np.cos(angles), np.sin(angles)])
