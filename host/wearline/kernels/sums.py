"""The sums over cycles that a report needs, in one pass."""

from typing import NamedTuple

import numpy as np

from ..numeric import Flags, Floats
from .compiling import compiled


class Damages(NamedTuple):
    """An entry for each cycle."""

    damage: Floats
    is_tested: Flags
    swing_k: Floats
    mean_c: Floats
    direction: Floats


class Sums(NamedTuple):
    """Of damage."""

    total: float
    untested: float
    times_swing: float
    times_mean: float
    rectifying: float
    neither: float
    inverting: float


def _add_up_plain(cycles: Damages) -> Sums:
    damage, is_tested, swing_k, mean_c, direction = cycles
    return Sums(
        total=damage.sum(),
        untested=damage[~is_tested].sum(),
        times_swing=np.sum(damage * swing_k),
        times_mean=np.sum(damage * mean_c),
        rectifying=damage[direction < 0].sum(),
        neither=damage[direction == 0].sum(),
        inverting=damage[direction > 0].sum(),
    )


@compiled(twin=_add_up_plain, reorders=True)
def add_up(cycles: Damages) -> Sums:
    total = untested = times_swing = times_mean = rectifying = neither = inverting = 0.0
    for i in range(len(cycles.damage)):
        damage, direction = cycles.damage[i], cycles.direction[i]
        total += damage
        untested += 0.0 if cycles.is_tested[i] else damage
        times_swing += damage * cycles.swing_k[i]
        times_mean += damage * cycles.mean_c[i]
        rectifying += damage if direction < 0 else 0.0
        neither += damage if direction == 0 else 0.0
        inverting += damage if direction > 0 else 0.0
    return Sums(total, untested, times_swing, times_mean, rectifying, neither, inverting)
