"""The likelihood of life data under a location-scale law, and its maximum.

A point is an offset and a slope, with z = slope * y - offset, where y is the time or its logarithm.
In these the log-likelihood of the normal and the extreme-value laws is concave for any censoring.
Late entry takes that away. Both it and intervals can leave the likelihood without a peak.
"""

import math
from collections.abc import Callable

import numpy as np

from ..errors import InputError
from ..numeric import Flags, Floats
from .families import ExtremeValue, Normal
from .life_data import LifeData, ShapeNeeded, ln_between

Standard = Normal | ExtremeValue  # at 0, with a width of 1
_FARTHEST_OFFSET = 1e7
_LEAST_PEAK = 1e-6  # in log-likelihood; a lower one cannot be told from a plateau


class Likelihood:
    """Finds its maximum when made. `width` holds the scale of y at that value."""

    def __init__(
        self, data: LifeData, standard: Standard, logarithmic: bool, width: float | None = None
    ):
        self.data, self._standard, self.free = data, standard, 1 if width else 2
        if not width:
            _check_spread(data)
        self._has_start = data.starts > 0
        starts = np.where(self._has_start, data.starts, data.ends)
        groups = data.failed, data.ends, starts, data.running, data.entries
        values = np.log(np.concatenate(groups)) if logarithmic else np.concatenate(groups)
        failures = np.concatenate([data.failed_counts, data.interval_counts])
        self.origin = float(failures / data.failures @ values[: len(failures)])
        self.unit = width or float(np.ptp(values))
        reduced = (values - self.origin) / self.unit
        self._extremes = float(reduced.min()), float(reduced.max())
        self._failed, self._ends, self._starts, self._reached = np.split(
            reduced, np.cumsum([len(group) for group in groups[:3]])
        )
        # An entry divides by the chance of reaching it, so it is a survivor with a negative count.
        self._reached_counts = np.concatenate([data.running_counts, -data.entry_counts])
        self._exact = float(data.failed_counts.sum())
        self._constant = -self._exact * math.log(self.unit)
        if logarithmic:
            self._constant -= float(data.failed_counts @ values[: len(data.failed)])
        with np.errstate(all="ignore"):
            self.best, converged = self._climb(np.array([self._extremes[1], 1.0]))
            self.maximum = float(self.at(self.best[np.newaxis])[0])
            if not data.only_right_censored:
                self._check_peak(converged)
            elif not converged:
                raise InputError("the search for the maximum did not converge")
            self.information = self._derivatives(self.best)[1]
        offset, slope = map(float, self.best)
        self.centre, self.width = self.origin + self.unit * offset / slope, self.unit / slope

    def variances(self) -> tuple[float, float]:
        """Of the centre and of ln(width), from the observed information."""
        offset, slope = self.best
        jacobian = np.array([[self.width, -self.width * offset / slope], [0, -1 / slope]])
        jacobian = jacobian[:, : self.free]
        of_centre, of_width = np.diag(jacobian @ np.linalg.solve(self.information, jacobian.T))
        return float(of_centre), float(of_width)

    def at(self, points: Floats) -> Floats:
        """The log-likelihood at each row of offset and slope."""
        offset, slope, standard = points[:, :1], points[:, 1:], self._standard
        total = standard.ln_density(slope * self._failed - offset) @ self.data.failed_counts
        total += standard.ln_above(slope * self._reached - offset) @ self._reached_counts
        if len(self._ends):
            within = self._ln_within(slope * self._starts - offset, slope * self._ends - offset)
            total += within @ self.data.interval_counts
        total += self._exact * np.log(slope[:, 0]) + self._constant
        return np.where(total < math.inf, total, -math.inf)

    def ridge(self, slopes: Floats) -> tuple[Floats, Floats]:
        """For each slope, the best offset and the log-likelihood there."""
        # The search starts with every z in the law's gentler tail, so that nothing overflows.
        largest = isinstance(self._standard, ExtremeValue) and self._standard.largest
        start = slopes * self._extremes[0 if largest else 1]
        step = 0.1 / math.sqrt(self.data.failures)

        def height(offsets: Floats) -> Floats:
            return self.at(np.column_stack([offsets, slopes]))

        sign = np.where(height(start + step) > height(start - step), 1.0, -1.0)

        def rising(distances: Floats) -> Flags:
            offsets = start + sign * distances
            return height(offsets + sign * step) > height(offsets - sign * step) + 1e-11

        distances = crossing(rising, np.ones(len(slopes)), _FARTHEST_OFFSET, step / 100)
        offsets = start + sign * np.minimum(distances, _FARTHEST_OFFSET)
        return offsets, height(offsets)

    def _ln_within(self, z_start: Floats, z_end: Floats) -> Floats:
        at_start = np.where(self._has_start, self._standard.ln_above(z_start), 0.0)
        within = ln_between(at_start, self._standard.ln_above(z_end))
        if (far := z_end < -5).any():  # there the chance of surviving may round to 1
            mirrored = _mirrored(self._standard)
            below_start = np.where(self._has_start, -z_start, math.inf)[far]
            within[far] = ln_between(mirrored.ln_above(-z_end[far]), mirrored.ln_above(below_start))
        return within

    def _derivatives(self, point: Floats) -> tuple[Floats, Floats]:
        """The gradient and the observed information."""
        (offset, slope), standard = point, self._standard
        first, second = _slopes(standard, slope * self._failed - offset)
        z = slope * self._reached - offset
        hazard = np.exp(standard.ln_density(z) - standard.ln_above(z))
        bend = np.where(hazard > 0, hazard * (hazard + _slopes(standard, z)[0]), 0.0).clip(0.0)
        if isinstance(standard, ExtremeValue) and not standard.largest:
            hazard = bend = np.exp(z)  # the differences above lose their digits at a late entry
        counts = np.concatenate([self.data.failed_counts, self._reached_counts])
        moves = _moves(np.concatenate([self._failed, self._reached]))
        gradient = moves @ (counts * np.concatenate([first, -hazard]))
        information = moves * counts * np.concatenate([-second, bend]) @ moves.T
        gradient[1] += self._exact / slope
        information[1, 1] += self._exact / slope**2
        if len(self._ends):
            more_gradient, more_information = self._interval_derivatives(point)
            gradient, information = gradient + more_gradient, information + more_information
        return gradient[: self.free], information[: self.free, : self.free]

    def _interval_derivatives(self, point: Floats) -> tuple[Floats, Floats]:
        (offset, slope), counts = point, self.data.interval_counts
        ln_within = self._ln_within(slope * self._starts - offset, slope * self._ends - offset)
        scores, information = np.zeros((2, len(counts))), np.zeros((2, 2))
        for y, sign in ((self._ends, 1.0), (self._starts, -1.0 * self._has_start)):
            z, moves = slope * y - offset, _moves(y)
            density = sign * np.exp(self._standard.ln_density(z) - ln_within)
            bend = np.where(density != 0, density * _slopes(self._standard, z)[0], 0.0)
            scores += moves * density
            information -= moves * counts * bend @ moves.T
        return scores @ counts, information + scores * counts @ scores.T

    def _climb(self, point: Floats) -> tuple[Floats, bool]:
        """Newton's method, with each step halved until it gains; and whether it converged."""
        for _ in range(500):
            gradient, information = self._derivatives(point)
            step = np.zeros(2)
            try:
                step[: self.free] = _uphill(gradient, information)
            except np.linalg.LinAlgError:
                break
            promised, height = gradient @ step[: self.free], self.at(point[np.newaxis])[0]
            if 0 <= promised < 1e-9 + 1e-13 * abs(height):
                return np.asarray(point + step), True
            trials = (point + step / 2.0**halvings for halvings in range(60))
            better = next((p for p in trials if self.at(p[np.newaxis])[0] > height), None)
            if better is None:  # rounding hides what is left to gain
                return point, bool(0 <= promised < _LEAST_PEAK)
            point = better
        return point, False

    def _check_peak(self, converged: bool) -> None:
        """The search also comes to rest on a plateau, or on a slope that flattens without end."""
        around = self.at(self.best + np.array([[-1.0, 0.0], [1.0, 0.0]]))
        if self.free == 2:
            around = np.append(around, self.ridge(self.best[1] * np.array([0.5, 2.0]))[1])
        if converged and around.max() < self.maximum - _LEAST_PEAK:
            if np.linalg.eigvalsh(self._derivatives(self.best)[1])[0] > 0:
                return
        if self.free == 1:
            raise InputError(
                "no unit was seen to survive for any time, so the scale has no estimate"
            )
        raise ShapeNeeded("the data do not show how lives spread, so there is no finite maximum")


def crossing(
    inside: Callable[[Floats], Flags], first: Floats, farthest: float, tolerance: float
) -> Floats:
    """Along each ray, the distance at which `inside` ends; infinity if that is past `farthest`."""
    low, high = np.zeros(len(first)), first
    while (further := inside(high) & (low < farthest)).any():
        low, high = np.where(further, high, low), np.where(further, 2 * high, high)
    endless = low >= farthest
    widest = np.where(endless, 0.0, high - low).max()
    for _ in range(math.ceil(math.log2(max(widest / tolerance, 1.0)))):
        middle = (low + high) / 2
        within = inside(middle)
        low, high = np.where(within, middle, low), np.where(within, high, middle)
    return np.where(endless, math.inf, (low + high) / 2)


def _check_spread(data: LifeData) -> None:
    first = data.failed_by[0]
    if data.longest_survived * (1 - 1e-12) >= first:
        return
    if not len(data.ends):
        raise ShapeNeeded("every failure is at the longest time, so there is no finite maximum")
    raise ShapeNeeded(
        f"no unit is known to have outlived {first:g}, and none to have failed earlier, "
        "so there is no finite maximum"
    )


def _uphill(gradient: Floats, information: Floats) -> Floats:
    """Newton's step. Along an axis that curves upwards, it is turned round so as to gain."""
    curvatures, axes = np.linalg.eigh(information)
    return np.asarray(axes @ (axes.T @ gradient / np.maximum(abs(curvatures), 1e-300)))


def _mirrored(standard: Standard) -> Standard:
    """The law of -z."""
    return standard if isinstance(standard, Normal) else ExtremeValue(0, 1, not standard.largest)


def _moves(y: Floats) -> Floats:
    """The derivatives of z by the offset and by the slope."""
    return np.array([-np.ones(len(y)), y])


def _slopes(standard: Standard, z: Floats) -> tuple[Floats, Floats]:
    """The first two derivatives of the logarithm of the density."""
    if isinstance(standard, Normal):
        return -z, -np.ones(len(z))
    sign = -1 if standard.largest else 1
    return -sign * np.expm1(sign * z), -np.exp(sign * z)
