"""A thermal network in its Foster and Cauer forms, and its fit to a Zth curve."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import least_squares

from wearline_edge.config.networks import MAX_TERMS, cauer_to_foster

from ..errors import InputError
from ..numeric import Floats

_MOST_FITTED_TERMS = 6
_MOST_FITTED_POINTS = 2000


@dataclass(frozen=True)
class Foster:
    """Zth(t) = sum of R (1 - exp(-t / tau))."""

    k_per_w: tuple[float, ...]
    tau_s: tuple[float, ...]

    def __post_init__(self) -> None:
        for name, values in zip(
            ("k_per_w", "tau_s"), _pairs(self.k_per_w, self.tau_s), strict=True
        ):
            object.__setattr__(self, name, tuple(values))

    @classmethod
    def from_cauer(cls, k_per_w: ArrayLike, j_per_k: ArrayLike) -> "Foster":
        """The ladder starts with a capacity at the junction, and ends with a resistance."""
        terms = [
            term for term in cauer_to_foster(*_pairs(k_per_w, j_per_k)).terms if term[0] > 1e-12
        ]
        return cls(*zip(*terms, strict=True))

    @property
    def rth_k_per_w(self) -> float:
        return sum(self.k_per_w)

    def zth(self, time_s: ArrayLike) -> Any:
        """The rise per watt, this long after a step of loss."""
        return -np.expm1(-np.divide.outer(np.maximum(time_s, 0.0), self.tau_s)) @ self.k_per_w

    def to_cauer(self) -> tuple[tuple[float, ...], tuple[float, ...]]:
        """The ladder's resistances and capacities. Terms with one time constant make one stage."""
        merged: dict[Fraction, Fraction] = {}
        for r, tau in zip(self.k_per_w, self.tau_s, strict=True):
            merged[Fraction(tau)] = merged.get(Fraction(tau), 0) + Fraction(r)
        # Z(s) as two polynomials, lowest power first. The continued fraction of floats would lose
        # all its digits to cancellation, so it is taken in exact fractions.
        above: Any = np.array([], dtype=object)
        below: Any = np.array([Fraction(1)], dtype=object)
        for exact_tau, exact_r in merged.items():
            above = np.append(above, 0) + exact_tau * np.append(0, above) + exact_r * below
            below = np.append(below, 0) + exact_tau * np.append(0, below)
        resistances, capacities = [], []
        while len(above):
            capacities.append(below[-1] / above[-1])
            below = (below - capacities[-1] * np.append(0, above))[:-1]
            resistances.append(above[-1] / below[-1])
            above = (above - resistances[-1] * below)[:-1]
        return tuple(map(float, resistances)), tuple(map(float, capacities))


def fit_foster(time_s: ArrayLike, zth_k_per_w: ArrayLike, terms: int | None = None) -> Foster:
    """Least squares of the relative error. By default, with as many terms as still help."""
    times, zth = (np.asarray(x, dtype=float).ravel() for x in (time_s, zth_k_per_w))
    if len(times) != len(zth) or not np.all(np.isfinite(times + zth) & (times >= 0) & (zth >= 0)):
        raise InputError("each time needs one Zth, and both must be finite and zero or more")
    order = np.argsort(times)[np.sort(times) > 0]
    order = order[zth[order] > 0]
    times, zth = (x[order][:: len(order) // _MOST_FITTED_POINTS + 1] for x in (times, zth))
    most = min(len(np.unique(times)) // 2, MAX_TERMS)
    if not 1 <= (terms or 1) <= most or terms == 0:
        raise InputError(f"each term needs two points, up to {MAX_TERMS} terms; these allow {most}")
    if zth[-1] < zth[0]:
        raise InputError("Zth must rise with time; this looks like a cooling curve")
    if terms:
        return _fit(times, zth, terms)[1]
    error, best = _fit(times, zth, 1)
    for count in range(2, min(most, _MOST_FITTED_TERMS) + 1):
        next_error, network = _fit(times, zth, count)
        if error < 0.002 or next_error > 0.9 * error:
            break
        error, best = next_error, network
    return best


def _fit(times: Floats, zth: Floats, terms: int) -> tuple[float, Foster]:
    def errors(logs: Floats) -> Floats:
        return np.asarray(
            -np.expm1(-np.outer(times, np.exp(-logs[terms:]))) @ np.exp(logs[:terms]) / zth - 1
        )

    # A time constant far beyond the curve's ends is not in the data.
    ln_times, ln_rth = np.log(times[[0, -1]]), np.log(zth.max())
    bounds = np.repeat([[ln_rth - 12, ln_times[0] - 3], [ln_rth + 1, ln_times[1] + 0.7]], terms, 1)
    fits = []
    for reach in (0.6, 0.8, 1.0):
        ln_taus = ln_times[0] + np.ptp(ln_times) * reach * (np.arange(terms) + 0.7) / terms
        start = np.concatenate([np.full(terms, ln_rth - np.log(terms)), ln_taus])
        fits.append(least_squares(errors, start, bounds=bounds))
    best = min(fits, key=lambda fit: fit.cost)
    r_k_per_w, tau_s = np.exp(best.x).reshape(2, terms)[:, np.argsort(best.x[terms:])]
    return float(np.sqrt(np.mean(best.fun**2))), Foster(r_k_per_w, tau_s)


def _pairs(first: ArrayLike, second: ArrayLike) -> tuple[list[float], list[float]]:
    a, b = (np.asarray(x, dtype=float).ravel() for x in (first, second))
    if not (0 < len(a) == len(b) <= MAX_TERMS and np.all((a > 0) & (b > 0) & np.isfinite(a + b))):
        raise InputError(f"a thermal network has 1 to {MAX_TERMS} pairs of positive numbers")
    return a.tolist(), b.tolist()
