"""Miner's sum, kept so that twenty years of tiny additions survive single precision."""

from math import exp, log

from .models import LifeModel

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# Positions in `Damage.totals`. The weighted sums, divided by the damage, are the equivalent cycle.
TOTAL, LINE, UNTESTED, WEIGHTED_SWING, WEIGHTED_MEAN, WEIGHTED_LN_T_ON = range(6)
_SUMS = 6
_BATCH = 256
_NEGLIGIBLE = 1e-30  # under this, single precision has no digits left for the weighted means


class Damage:
    """The sum of n / Nf over cycles, and what kind of cycle it came from.

    Cycles are added plainly in batches, which is quick; each batch then enters a compensated
    (Kahan) sum, which loses nothing however large the total has grown.
    """

    def __init__(self, model: LifeModel, kind: str):
        self._model = model
        self._ln_factor = model.ln_kind_factor(kind)
        self._sums = [0.0] * _SUMS
        self._carries = [0.0] * _SUMS
        self._batch = [0.0] * _SUMS
        self._batched = 0

    def add(self, swing_k: float, mean_c: float, t_on_s: float, count: float, line: bool) -> None:
        model = self._model
        damage = count * exp(-self._ln_factor - model.ln_cycles(swing_k, mean_c, t_on_s))
        batch = self._batch
        batch[TOTAL] += damage
        if line:
            batch[LINE] += damage
        if not model.is_tested(swing_k, mean_c, t_on_s):
            batch[UNTESTED] += damage
        batch[WEIGHTED_SWING] += damage * swing_k
        batch[WEIGHTED_MEAN] += damage * mean_c
        batch[WEIGHTED_LN_T_ON] += damage * log(t_on_s)
        self._batched += 1
        if self._batched >= _BATCH:
            self._fold()

    def totals(self) -> "list[float]":
        return [self._sums[i] + (self._batch[i] + self._carries[i]) for i in range(_SUMS)]

    def state(self) -> "list[Any]":
        return [self._sums[:], self._carries[:], self._batch[:], self._batched]

    def restore(self, state: "list[Any]") -> None:
        self._sums, self._carries, self._batch = (list(sums) for sums in state[:3])
        self._batched = state[3]

    def _fold(self) -> None:
        for i in range(_SUMS):
            addend = self._batch[i] + self._carries[i]
            total = self._sums[i] + addend
            self._carries[i] = addend - (total - self._sums[i])
            self._sums[i] = total
            self._batch[i] = 0.0
        self._batched = 0


def describe(totals: "Any") -> "dict[str, float]":
    """The report's damage fields. The equivalent cycle is left out while there is no damage."""
    total = totals[TOTAL]
    if total < _NEGLIGIBLE:
        return {"damage": 0.0, "line_damage": 0.0, "untested_damage": 0.0}
    return {
        "damage": total,
        "line_damage": totals[LINE],
        "untested_damage": totals[UNTESTED],
        "swing_k": totals[WEIGHTED_SWING] / total,
        "mean_c": totals[WEIGHTED_MEAN] / total,
        "t_on_s": exp(totals[WEIGHTED_LN_T_ON] / total),
    }
