"""Follows Manson and Halford's damage curve block by block. The uncompiled body is the twin."""

import numpy as np

from ..numeric import Floats
from .compiling import compiled


@compiled(allocates=True)
def follow_passes(ln_fractions: Floats, powers: Floats, most: int) -> tuple[float, float]:
    """The passes made, and the logarithm of the damage r^power after them: 0 at failure."""
    ln_damage, fractions = -np.inf, np.exp(ln_fractions)
    for done in range(most):
        for i in range(len(powers)):
            ln_used = ln_damage / powers[i]
            ln_damage = powers[i] * np.logaddexp(ln_used, ln_fractions[i])
            if ln_damage >= 0:
                return done + (fractions[:i].sum() - np.expm1(ln_used)) / fractions.sum(), 0.0
    return float(most), ln_damage
