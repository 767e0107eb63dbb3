"""A chip's cycles one by one, or a weighted sample of them that stands for all."""

from dataclasses import fields, replace
from typing import Any

import numpy as np

from ..numeric import Floats, Integers
from .batch import KeptCycles, Wear
from .measured import MeasuredOdometer
from .odometers import Table

ALL_CYCLES = 1 << 62


class KeepingOdometer(MeasuredOdometer):
    """It keeps up to `most` slow cycles, and as many of the line frequency, from each piece."""

    def __init__(self, *arguments: Any, most: int):
        super().__init__(*arguments)
        self._most, self._kept = most, list[KeptCycles]()

    def finish(self) -> Wear:
        wear = super().finish()
        names = [field.name for field in fields(KeptCycles)]
        columns = (np.concatenate([getattr(part, name) for part in self._kept]) for name in names)
        return replace(wear, kept=KeptCycles(*columns))

    def _book(self, cycles: Table, weights: Any, is_line: bool) -> None:
        super()._book(cycles, weights, is_line)
        size = len(cycles["count"])
        rows, stands_for = _sample(cycles["count"], cycles["swing_k"], self._most)
        self._kept.append(
            KeptCycles(
                swing_k=cycles["swing_k"][rows],
                mean_c=cycles["mean_c"][rows],
                t_on_s=np.broadcast_to(cycles["t_on_s"], size)[rows],
                count=cycles["count"][rows] * stands_for,
                damage=weights[rows] / cycles["life"][rows] * stands_for,
                end_us=cycles["end_us"][rows],
                is_line=np.full(len(rows), is_line),
            )
        )


def _sample(count: Floats, swing_k: Floats, size: int) -> tuple[Integers, Floats]:
    """Rows, and how many like it each stands for. Sums over them estimate those over all rows.

    This is systematic sampling with probabilities proportional to count x swing^4, which is roughly
    a cycle's damage under any model. So a cycle that matters is never missed.
    """
    if len(count) <= size:
        return np.arange(len(count)), np.ones(len(count))
    weight = np.square(swing_k)
    weight *= weight
    weight *= count
    running = np.cumsum(weight)
    step = running[-1] / size
    rows, hits = np.unique(
        np.searchsorted(running, (np.arange(size) + 0.5) * step), return_counts=True
    )
    return rows, hits * step / np.maximum(weight[rows], np.finfo(float).tiny)
