"""Miner's sum, kept so that twenty years of tiny additions survive single precision."""

from array import array
from math import exp, log

from .life_model import LifeModel

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# Positions in `Damage.totals`. The weighted sums, divided by the damage, are the equivalent cycle.
TOTAL, LINE, UNTESTED, WEIGHTED_SWING, WEIGHTED_MEAN, WEIGHTED_LN_T_ON = range(6)
_SUMS = 6
_BATCH = 256
_LEAST_CLOSING_SHARE = 5e-4
NEGLIGIBLE = 1e-30  # under this, single precision has no digits left for the weighted means


class Sums:
    """Additions are made plainly in batches, which is quick; each batch then enters a compensated
    (Kahan) sum, which loses nothing however large the total has grown.
    """

    def __init__(self) -> None:
        self._sums = array("d", [0.0] * (3 * _SUMS))  # the batch, the totals, and their carries
        self._batched = 0

    def batch(self) -> "Any":
        """Where to make one addition to each sum."""
        if self._batched >= _BATCH:
            self._fold()
        self._batched += 1
        return self._sums

    def totals(self) -> "list[float]":
        sums = self._sums
        return [sums[_SUMS + i] + (sums[i] + sums[2 * _SUMS + i]) for i in range(_SUMS)]

    def copy_from(self, other: "Sums") -> None:
        self._sums[:], self._batched = other._sums, other._batched

    def state(self) -> "list[Any]":
        return [list(self._sums), self._batched]

    def restore(self, state: "list[Any]") -> None:
        sums, self._batched = state
        self._sums[:] = array("d", sums)

    def _fold(self) -> None:
        sums = self._sums
        for i in range(_SUMS):
            before, addend = sums[_SUMS + i], sums[i] + sums[2 * _SUMS + i]
            after = before + addend
            sums[i], sums[_SUMS + i], sums[2 * _SUMS + i] = 0.0, after, addend - (after - before)
        self._batched = 0


class Damage(Sums):
    """The sum of n / Nf over cycles, and what kind of cycle it came from."""

    def __init__(self, model: LifeModel, kind: str):
        super().__init__()
        self._model = model
        self._ln_factor = model.ln_kind_factor(kind)

    def add(self, swing_k: float, mean_c: float, t_on_s: float, count: float, line: bool) -> None:
        model = self._model
        damage = count * exp(-self._ln_factor - model.ln_cycles(swing_k, mean_c, t_on_s))
        sums = self.batch()
        sums[TOTAL] += damage
        if line:
            sums[LINE] += damage
        if not model.is_tested(swing_k, mean_c, t_on_s):
            sums[UNTESTED] += damage
        sums[WEIGHTED_SWING] += damage * swing_k
        sums[WEIGHTED_MEAN] += damage * mean_c
        sums[WEIGHTED_LN_T_ON] += damage * log(t_on_s)


def describe(totals: "Any") -> "dict[str, float]":
    """The report's damage fields. The equivalent cycle is left out while there is no damage."""
    total = totals[TOTAL]
    if total < NEGLIGIBLE:
        return {"damage": 0.0, "line_damage": 0.0, "untested_damage": 0.0}
    return {
        "damage": total,
        "line_damage": totals[LINE],
        "untested_damage": totals[UNTESTED],
        "swing_k": totals[WEIGHTED_SWING] / total,
        "mean_c": totals[WEIGHTED_MEAN] / total,
        "t_on_s": exp(totals[WEIGHTED_LN_T_ON] / total),
    }


def closing_damage(extra: float, total: float) -> "dict[str, float]":
    """The report's field for what a repeat adds by closing the residue, unless that is negligible."""
    return {"closing_damage": extra} if total and extra > _LEAST_CLOSING_SHARE * total else {}
