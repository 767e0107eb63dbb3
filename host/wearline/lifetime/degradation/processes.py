"""The models of a path. Each draws its unknowns from their posterior, then a time for each draw.

The three processes rise on average as `rise * time ** power`, with the power unknown too: wear
that feeds on itself speeds up. All is in the units of `Blocks`, and times count from the last.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.optimize import isotonic_regression
from scipy.special import gammaln, gdtrib

from ...numeric import Floats, Integers
from .path import Blocks

NEVER = 1e4  # times the length of the record
POWERS = 2.0 ** (np.arange(-6, 19) / 6)  # 0.5 to 8, equally likely beforehand
_NOISES = 10.0 ** np.arange(-6.0, 4.0)  # a block's variance, over that of the process at time 1
_SHAPES = np.geomspace(0.3, 1e5, 40)  # of the gamma process at time 1
_AHEAD = np.r_[0, np.geomspace(1e-3, 10, 80), np.geomspace(10, NEVER, 16)[1:]]
_RISES = (1 + _AHEAD) ** POWERS[:, np.newaxis] - 1
_FINEST = 1e-12  # a sum of squares; readings on an exact line still get a distribution


@dataclass(frozen=True)
class Draws:
    power: Floats
    rise: Floats
    # The times to the threshold of some of the draws, by their indices.
    passage: Callable[[Integers], Floats]


def choose(ln_weights: Floats, size: int, random: Generator) -> Integers:
    weights = np.exp(ln_weights - ln_weights.max()).ravel()
    return random.choice(len(weights), size, p=weights / weights.sum())


def line(blocks: Blocks, size: int, random: Generator) -> Draws:
    """Least squares, with the uncertainty of the line and the scatter about it."""
    weights, freedom = blocks.counts / blocks.counts.mean(), len(blocks.times) - 2
    centre, mean = (np.average(each, weights=weights) for each in (blocks.times, blocks.levels))
    spread = weights @ (blocks.times - centre) ** 2
    slope = weights @ ((blocks.times - centre) * blocks.levels) / spread
    squares = weights @ (blocks.levels - mean - slope * (blocks.times - centre)) ** 2
    scatter = np.sqrt((squares + _FINEST) / random.chisquare(freedom, size))
    rise = slope + scatter * random.standard_normal(size) / np.sqrt(spread)
    level = mean + scatter * random.standard_normal(size) * np.sqrt(1 + 1 / len(weights))
    left = 1 - level - rise * (1 - centre)
    times = np.where(left > 0, left / np.maximum(rise, 1e-300), 0.0)
    return Draws(np.ones(size), rise, lambda chosen: times[chosen])


def wiener(blocks: Blocks, size: int, random: Generator) -> Draws:
    """Brownian motion with drift on the time scale `time ** power`, read with noise.

    The first passage is inverse Gaussian on that scale.
    """
    scaled = blocks.times ** POWERS[:, np.newaxis]
    kernel = np.minimum(scaled[:, :, np.newaxis], scaled[:, np.newaxis, :])
    process = _Covariances(kernel, scaled[:, :, np.newaxis], np.ones((1, 1)))
    power, rise, scale, (level,) = _condition(blocks, process, size, random)

    def passage(chosen: Integers) -> Floats:
        left, drift, variance = 1 - level[chosen], rise[chosen], scale[chosen] ** 2
        gap = np.maximum(left, 1e-9)
        ahead = random.wald(gap / np.maximum(abs(drift), 1e-9), gap**2 / variance)
        # Against the drift it gets there only with this probability.
        arrives = random.random(len(chosen)) < np.exp(2 * np.minimum(drift, 0) * gap / variance)
        times = np.where(arrives, (1 + ahead) ** (1 / power[chosen]) - 1, NEVER)
        return np.where(left > 0, times, 0.0)

    return Draws(power, rise, passage)


def gaussian(blocks: Blocks, size: int, random: Generator) -> Draws:
    """A Gaussian process about the mean curve, with the kernel of a cubic spline.

    Its slope wanders, so it carries on as the path has lately gone, ever less surely.
    """
    times = blocks.times
    early, late = np.minimum.outer(times, times), np.maximum.outer(times, times)
    kernel = np.broadcast_to(early**2 * (3 * late - early) / 2, (len(POWERS), *early.shape))
    with_now = np.stack([times**2 * (3 - times) / 2, 1.5 * times**2], axis=1)
    with_now = np.broadcast_to(with_now, (len(POWERS), *with_now.shape))
    process = _Covariances(kernel, with_now, np.array([[1, 1.5], [1.5, 3]]))
    power, rise, scale, (level, slope) = _condition(blocks, process, size, random)

    def passage(chosen: Integers) -> Floats:
        paths = _RISES[np.searchsorted(POWERS, power[chosen])] * rise[chosen, np.newaxis]
        paths += scale[chosen, np.newaxis] * _wanderings(len(chosen))
        paths += level[chosen, np.newaxis] + slope[chosen, np.newaxis] * _AHEAD
        after, rows = (paths >= 1).argmax(axis=1), np.arange(len(chosen))
        low, high = paths[rows, after - 1], paths[rows, after]
        found = _AHEAD[after] - (_AHEAD[after] - _AHEAD[after - 1]) * (high - 1) / (high - low)
        return np.where(after > 0, found, np.where(paths[:, 0] >= 1, 0.0, NEVER))

    return Draws(power, rise, passage)


@lru_cache(1)
def _wanderings(size: int) -> Floats:
    """Paths of that process from rest. They serve every prediction, scaled."""
    steps = np.diff(_AHEAD, prepend=0.0)
    turns, bends = np.random.default_rng(1).standard_normal((2, size, len(steps))) * np.sqrt(
        3 * steps
    )
    return np.asarray(
        (steps * (turns.cumsum(axis=1) - turns / 2 + bends / np.sqrt(12))).cumsum(axis=1)
    )


def gamma(blocks: Blocks, size: int, random: Generator) -> Draws:
    """Independent gamma steps on the time scale `time ** power`.

    It can only rise, so blocks are pooled until they do.
    """
    pooled = isotonic_regression(blocks.levels - _FINEST * blocks.times, weights=blocks.counts)
    starts = pooled.blocks[:-1]
    times = np.add.reduceat(blocks.times * blocks.counts, starts) / pooled.weights
    steps = np.diff(pooled.x[starts])
    if not len(steps):
        return Draws(np.ones(size), np.zeros(size), lambda chosen: np.full(len(chosen), NEVER))
    scaled = times ** POWERS[:, np.newaxis]
    shapes = np.diff(scaled)[:, np.newaxis, :] * _SHAPES[:, np.newaxis]
    total = shapes.sum(axis=2)
    # The steps' scale is integrated out, under a prior that is even in its logarithm.
    ln_weights = (shapes * np.log(steps / steps.sum()) - gammaln(shapes)).sum(axis=2)
    picks = choose(ln_weights + gammaln(total), size, random)
    row, shape = picks // len(_SHAPES), _SHAPES[picks % len(_SHAPES)]
    scale = steps.sum() / np.maximum(random.gamma(total.ravel()[picks]), 1e-100)
    left = 1 - pooled.x[-1]

    def passage(chosen: Integers) -> Floats:
        if left <= 0:
            return np.zeros(len(chosen))
        needed = gdtrib(1 / scale[chosen], random.random(len(chosen)), left)
        return np.asarray((1 + needed / shape[chosen]) ** (1 / POWERS[row[chosen]]) - 1)

    return Draws(POWERS[row], shape * scale, passage)


class _Covariances(NamedTuple):
    """Of a process, for each power."""

    among_blocks: Floats
    blocks_with_state: Floats
    of_state: Floats  # at time 1


def _condition(
    blocks: Blocks, process: _Covariances, size: int, random: Generator
) -> tuple[Floats, Floats, Floats, Floats]:
    """Draws of the power, the rise, the process's scale, and its state at time 1, level first.

    Start, rise and the logarithm of the scale have even priors, and are integrated out to weigh each
    power and each share of noise.
    """
    kernel, with_now, now = process
    count, states = len(blocks.times), len(now)
    noise = _NOISES[:, np.newaxis, np.newaxis] * np.diag(blocks.counts[0] / blocks.counts)
    roots = np.linalg.cholesky(kernel[:, np.newaxis] + noise)
    columns = np.ones((len(POWERS), count, 3))
    columns[:, :, 1], columns[:, :, 2] = blocks.times ** POWERS[:, np.newaxis], blocks.levels
    white = np.linalg.solve(roots, np.concatenate([columns, with_now], axis=2)[:, np.newaxis])
    white = white.reshape(-1, count, 3 + states)
    design, levels, links = white[..., :2], white[..., 2:3], white[..., 3:]
    covariance = np.linalg.inv(design.mT @ design)
    fitted = covariance @ design.mT @ levels
    squares = ((levels - design @ fitted) ** 2).sum(axis=(1, 2)) + _FINEST
    ln_weights = np.linalg.slogdet(covariance)[1] / 2 - (count - 2) / 2 * np.log(squares)
    ln_weights -= np.log(np.diagonal(roots, axis1=2, axis2=3)).sum(axis=2).ravel()

    picks = choose(ln_weights, size, random)
    scale = np.sqrt(squares[picks] / random.chisquare(count - 2, size))

    def scatter(covariances: Floats) -> Floats:
        normal = random.standard_normal((size, covariances.shape[1], 1))
        return np.asarray(np.linalg.cholesky(covariances)[picks] @ normal * scale.reshape(-1, 1, 1))

    curve = fitted[picks] + scatter(covariance)
    state = (links.mT @ levels)[picks] - (links.mT @ design)[picks] @ curve
    state += scatter(now - links.mT @ links)
    state[:, 0] += curve.sum(axis=1)
    return POWERS[picks // len(_NOISES)], curve[:, 1, 0], scale, state[:, :, 0].T
