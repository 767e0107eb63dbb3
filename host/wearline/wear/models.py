"""The agent's life models, applied to arrays."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from wearline_edge.ports.cpython.files import read_model
from wearline_edge.wear import damage
from wearline_edge.wear.laws import spell_model
from wearline_edge.wear.life_model import LifeModel
from wearline_edge.wear.models import DEFAULT_MODEL, find_model

from ..errors import InputError
from ..numeric import Flags, Floats


@dataclass(frozen=True)
class PartModel:
    """A life model for one kind of part."""

    _model: LifeModel
    _ln_factor: float

    def __str__(self) -> str:
        return self.name

    @property
    def name(self) -> str:
        return self._model.name

    @property
    def failed_fraction(self) -> float:
        """The share of parts that have failed at `cycles_to_failure`."""
        return self._model.failed_fraction

    def cycles_to_failure(self, swing_k: ArrayLike, mean_c: ArrayLike, t_on_s: ArrayLike) -> Any:
        """Nf, as a float or an array. Infinite for no swing."""
        swing, mean, t_on = (np.asarray(x, dtype=float) for x in (swing_k, mean_c, t_on_s))
        if not (np.all(t_on >= 0) and np.all((swing >= 0) & (mean - swing / 2 > -273.15))):
            raise InputError("swing_k and t_on_s must be zero or more, and the cycle above 0 K")
        with np.errstate(divide="ignore", over="ignore"):
            cycles = np.exp(self._model.ln_cycles(swing, mean, t_on, np) + self._ln_factor)
        return cycles if cycles.ndim else float(cycles)

    def is_tested(self, swing_k: ArrayLike, mean_c: ArrayLike, t_on_s: ArrayLike) -> Any:
        """Whether the power-cycling tests behind the model covered such a cycle."""
        return self._model.is_tested(np.asarray(swing_k), np.asarray(mean_c), np.asarray(t_on_s))


@lru_cache(maxsize=256)
def model_named(text: str) -> LifeModel:
    """The model that a report names."""
    return find_model(text)


def life_model(
    name: str | Path = DEFAULT_MODEL, kind: str = "igbt", **constants: float | Sequence[float]
) -> PartModel:
    """By its name and constants, or from a model file."""
    try:
        model = model_named(spell_model(read_model(str(name)), constants))
        return PartModel(model, model.ln_kind_factor(kind))
    except ValueError as error:
        raise InputError(str(error)) from None


class StressCycles(NamedTuple):
    swing_k: Floats
    mean_c: Floats
    t_on_s: Floats
    counts: Floats
    is_line: Flags  # ripple at the output frequency

    def closing_ratio(self, new_damage: Floats, old_damage: Floats) -> float:
        """How the damage of closing the residue changes if each cycle's damage does.

        Closing it adds cycles like its own, which are the half cycles.
        """
        is_half = (self.counts == 0.5) & ~self.is_line
        like = is_half if old_damage[is_half].sum() else slice(None)
        return float(new_damage[like].sum() / old_damage[like].sum())


def miners_sum(model: PartModel, cycles: StressCycles) -> tuple[Floats, dict[str, float]]:
    """Each cycle's damage by Miner's rule, and the damage fields of a report."""
    swing_k, mean_c, t_on_s, count, line = cycles
    each = count / model.cycles_to_failure(swing_k, mean_c, t_on_s)
    totals = {
        damage.TOTAL: each.sum(),
        damage.LINE: each[line].sum(),
        damage.UNTESTED: each[~model.is_tested(swing_k, mean_c, t_on_s)].sum(),
        damage.WEIGHTED_SWING: each @ swing_k,
        damage.WEIGHTED_MEAN: each @ mean_c,
        damage.WEIGHTED_LN_T_ON: each @ np.log(t_on_s),
    }
    return each, damage.describe({key: float(total) for key, total in totals.items()})
