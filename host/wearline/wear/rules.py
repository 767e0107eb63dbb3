"""Rules for adding up damage. Miner's is linear; the other two depend on the order of the cycles.

Both are Manson and Halford's (Int. J. Fracture 17, 1981), made for metals.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..kernels.damage_curve import follow_passes
from ..numeric import Floats

RULES = ("miner", "double-linear", "manson-halford")
_CURVE_EXPONENT = 0.4
_EXACT_PASSES = 200
_NEGLIGIBLE_SHARE = 0.01


def repeats_to_failure(
    count: ArrayLike, cycles_to_failure: ArrayLike, rule: str = "miner"
) -> float:
    """How often this sequence of blocks of cycles can be applied, in its order, before failure.

    A part of the last pass counts by its share of Miner's sum. Infinite if nothing does damage.
    """
    if rule not in RULES:
        raise InputError(f"unknown rule '{rule}'; choose from {', '.join(RULES)}")
    counts, lives = (np.asarray(x, dtype=float).ravel() for x in (count, cycles_to_failure))
    if len(counts) != len(lives) or not np.all(np.isfinite(counts) & (counts >= 0) & (lives > 0)):
        raise InputError("each block needs a count of zero or more, and a positive life")
    fractions = counts / lives
    fractions, lives = fractions[fractions > 1e-200], lives[fractions > 1e-200]
    if not len(lives):
        return math.inf
    if rule == "miner":
        return float(1 / fractions.sum())
    return (_double_linear if rule == "double-linear" else _damage_curve)(fractions, lives)


def _double_linear(fractions: Floats, lives: Floats) -> float:
    """Two phases, each summed linearly.

    With r the shortest life over the longest, phase I is 0.35 r^0.25 of the shortest, and phase II
    0.65 r^0.25 of the longest. Between them phase I is the share exp(Z N^phi), fitted to both.
    Cycles that together do under 1 % of the damage do not count as the longest life.
    """
    miner = np.concatenate([[0.0], np.cumsum(fractions)])
    order = np.argsort(lives)
    enough = np.searchsorted(np.cumsum(fractions[order]), (1 - _NEGLIGIBLE_SHARE) * miner[-1])
    shortest, longest = lives[order[0]], lives[order[enough]]
    if longest < shortest * (1 + 1e-9):
        return float(1 / miner[-1])
    root = (shortest / longest) ** 0.25
    at_shortest, at_longest = math.log(0.35 * root), math.log1p(-0.65 * root)
    phi = math.log(at_shortest / at_longest) / math.log(shortest / longest)
    ln_share = at_shortest * (np.minimum(lives, longest) / shortest) ** phi

    reached = 0.0  # in passes
    for share in (np.exp(ln_share), -np.expm1(ln_share)):
        used = np.concatenate([[0.0], np.cumsum(fractions / share)])
        whole, part = divmod(reached, 1)
        passes, rest = divmod(float(np.interp(part * miner[-1], miner, used)) + 1, used[-1])
        reached = whole + passes + float(np.interp(rest, used, miner)) / miner[-1]
    return reached


def _damage_curve(fractions: Floats, lives: Floats) -> float:
    """A life fraction r used at the life N1 counts as r^((N1 / N2)^0.4) at the life N2.

    The first passes are followed block by block. After those one pass changes so little that their
    order no longer matters, and the rest is an integral.
    """
    from scipy.integrate import quad
    from scipy.special import logsumexp

    powers, ln_fractions = (lives / lives.min()) ** _CURVE_EXPONENT, np.log(fractions)
    passes, ln_damage = follow_passes(ln_fractions, powers, _EXACT_PASSES)
    if ln_damage >= 0:
        return passes
    ln_weights = ln_fractions + np.log(powers)

    def passes_per_ln(ln_minus_ln_damage: float) -> float:
        depth = math.exp(ln_minus_ln_damage)
        return depth * math.exp(-logsumexp(ln_weights + depth / powers))

    return passes + float(quad(passes_per_ln, -20, math.log(-ln_damage), epsrel=1e-5, limit=200)[0])
