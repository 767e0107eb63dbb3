"""Monte Carlo with incremental damage.

After Sangwongwanich and Blaabjerg 2021, doi:10.1109/TPEL.2020.3044438.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from wearline_edge.wear.ageing import ln_life_h

from ..errors import InputError
from ..numeric import Floats
from ..schema.reports import DeviceReading
from ..wear.models import model_named
from .tolerances import (
    CAPACITOR_CONSTANTS,
    CAPACITOR_STRESS,
    CHIP_STRESS,
    Tolerance,
    applies_to,
    constant_names,
    parse_tolerance,
)

_WIDEST_LN_SCATTER = 200.0
_FEW_SAMPLES = 500


@dataclass(frozen=True)
class MonteCarlo:
    samples: int = 10_000
    variation: float = 0.05  # three standard deviations of each parameter, relative to its value
    seed: int = 0
    tolerances: tuple[str, ...] = ()  # exceptions to `variation`: "swing_k=uniform:width=0.1"
    # The life model is within this factor of the truth with a probability of 90 %. With 1 it is
    # right, and only the scatter between parts is left, as in the papers.
    model_error: float = 10.0

    def __post_init__(self) -> None:
        if not 1000 <= self.samples <= 1_000_000:
            raise InputError(f"Monte Carlo takes 1,000 to 1,000,000 samples, not {self.samples}")
        if not 0.001 <= self.variation <= 0.3:
            raise InputError(f"the variation is a fraction from 0.001 to 0.3, not {self.variation}")
        if self.seed < 0:
            raise InputError(f"the seed must be zero or more, not {self.seed}")
        if not 1 <= self.model_error <= 1e6:
            raise InputError(f"the model's error must be from 1 to 1e+06, not {self.model_error:g}")
        if len(self.chosen) < len(self.tolerances):
            raise InputError("give --tolerance once for each quantity")

    @cached_property
    def chosen(self) -> dict[str, Tolerance]:
        """The tolerances, by quantity or group."""
        parsed = [parse_tolerance(text, self.variation) for text in self.tolerances]
        return {tolerance.quantity: tolerance for tolerance in parsed}

    def describe(self, model_name: str) -> str:
        overall = f"normally, with {100 * self.variation:g} % as three standard deviations"
        if "all" in self.chosen:
            overall = f"as {self.chosen['all'].words}"
        scatter = f"the model's constants and the stress vary {overall}".replace(
            "vary as fixed", "are fixed"
        )
        for name, tolerance in self.chosen.items():
            if not applies_to(tolerance, model_name):
                scatter += f"; {name} is no constant of this model, and its tolerance is unused"
            elif name != "all":
                scatter += f"; but {name}: {tolerance.words}"
        if shape := model_named(model_name).weibull_shape:
            chips = f"chips scatter as the life model's Weibull of shape {shape:.3g}"
            scatter = f"{chips}, and take no tolerance; for capacitors, {scatter}"
        return f"{self.samples:,} samples (seed {self.seed}); {scatter}"


def incremental_lives(
    damage_per_period: ArrayLike, initial_damage: ArrayLike = 0.0, *, whole_periods: bool = False
) -> Floats:
    """For each sample, the periods until `initial_damage + k * damage_per_period` reaches 1."""
    rate, initial = (
        np.asarray(damage_per_period, dtype=float),
        np.asarray(initial_damage, dtype=float),
    )
    if not (np.all(rate > 0) and np.all(initial >= 0)):
        raise InputError("damage per period must be positive, and initial damage zero or more")
    periods = np.maximum(1 - initial, 0.0) / rate
    # A sample that reaches exactly 1 fails in that period, however the division was rounded.
    return np.asarray(np.ceil(periods * (1 - 1e-12)) if whole_periods else periods)


def wear_factors(reading: DeviceReading, model_name: str, settings: MonteCarlo) -> Floats:
    """How many times faster than the nominal part each sampled part wears under a reading's stress.

    The factors are scaled so that, at a nominal damage of 1, as many have failed as the model's
    published curve stands for.
    """
    ln_lives = _ln_lives(reading, model_name, settings)
    if settings.tolerances and not 1e-6 < np.ptp(ln_lives) < _WIDEST_LN_SCATTER:
        fault = "no scatter" if np.ptp(ln_lives) < 1 else "a scatter beyond any meaning"
        raise InputError(f"these tolerances give the life of {reading.name} {fault}")
    failed_fraction = (reading.ageing or model_named(model_name)).failed_fraction
    return np.asarray(np.exp(np.quantile(ln_lives, failed_fraction) - ln_lives))


def ln_scatter(reading: DeviceReading, model_name: str, settings: MonteCarlo) -> float:
    """The spread of the first few samples: cheap, and good for comparing two stresses."""
    ln_lives = _ln_lives(reading, model_name, settings, _FEW_SAMPLES)
    ln_lives = ln_lives - ln_lives.sum() / len(ln_lives)
    return float((ln_lives @ ln_lives) ** 0.5)


def _ln_lives(
    reading: DeviceReading, model_name: str, settings: MonteCarlo, size: int | None = None
) -> Floats:
    if reading.ageing:
        law = reading.ageing.model_dump()
        varied, stress = CAPACITOR_CONSTANTS, (reading.mean_c, reading.voltage_ratio)
        nominal = [law[name] for name in varied]
        hot_c, ratio, *constants = _drawn(
            stress, nominal, CAPACITOR_STRESS + varied, settings, size
        )
        law |= dict(zip(varied, constants, strict=True))
        return np.asarray(ln_life_h(hot_c, ratio, law, np))
    model = model_named(model_name)
    if model.weibull_shape:
        fractions = np.arange(1, (size or settings.samples) + 1) / (settings.samples + 1)
        return np.asarray(np.log(-np.log1p(-fractions)) / model.weibull_shape)
    cycle, names = (reading.swing_k, reading.mean_c, reading.t_on_s), _chip_names(model_name)
    drawn = _drawn(cycle, model.constants, names, settings, size)
    return np.asarray(model.formula(drawn[0], drawn[1], drawn[2], drawn[3:], np))


@lru_cache(maxsize=256)
def _chip_names(model_name: str) -> tuple[str, ...]:
    return *CHIP_STRESS, *constant_names(model_name)


def _drawn(
    stress: Sequence[Any],
    constants: Sequence[float],
    names: tuple[str, ...],
    settings: MonteCarlo,
    size: int | None,
) -> Floats:
    """A row for each quantity."""
    nominal = np.array([*stress, *constants])
    factors = _factors(len(stress), len(nominal), names, settings)
    return np.asarray(nominal[:, np.newaxis] * factors[:, :size])


@lru_cache(maxsize=8)
def _factors(stresses: int, rows: int, names: tuple[str, ...], settings: MonteCarlo) -> Floats:
    """Every device gets the same draws, so that no ranking is an accident of sampling.

    A quantity's own tolerance comes before its group's, and that before all's.
    """
    normals = np.random.default_rng(settings.seed).standard_normal((rows, settings.samples))
    factors = 1 + settings.variation / 3 * normals
    for row, normal in enumerate(normals):
        keys = *names[row : row + 1], "stress" if row < stresses else "constants", "all"
        if key := next((key for key in keys if key in settings.chosen), None):
            factors[row] = settings.chosen[key].factors(normal)
    return factors
