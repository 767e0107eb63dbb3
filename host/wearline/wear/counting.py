"""The cycles of a whole array, by rainflow or another count."""

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..kernels.rainflow import Cycles, rainflow, reversals
from ..numeric import Floats, Integers
from . import other_counts

METHODS = ("rainflow", "simple-range", "peak", "level-crossing")


def count_cycles(
    tj_c: ArrayLike,
    gate_k: float = 0.0,
    *,
    method: str = "rainflow",
    reference: float | None = None,
    level_step: float = 1.0,
) -> Cycles:
    """Four-point rainflow count of any signal, with the residue as half cycles (ASTM E1049).

    NaN is skipped. Swings of `gate_k` or less are ignored. On a plateau, the reversal is the last
    sample. Of the other methods, `peak` and `level-crossing` count from a `reference`, by default
    the signal's mean.
    """
    if method not in METHODS:
        raise InputError(f"unknown way to count '{method}'; choose from {', '.join(METHODS)}")
    signal = _as_signal(tj_c, gate_k)
    if method == "rainflow":
        return rainflow(signal, gate_k)
    turns = _reversals(signal, gate_k)
    if method == "simple-range":
        first, second, count, start, end = other_counts.simple_ranges(signal, turns)
    elif method == "peak":
        first, second, count, start, end = other_counts.peaks(
            signal, turns, _level(signal, reference)
        )
    else:
        first, second, count, start, end = other_counts.level_cycles(
            signal, turns, _level(signal, reference), level_step
        )
    return Cycles(np.abs(first - second), (first + second) / 2, count, start, end)


def level_crossings(
    tj_c: ArrayLike, gate_k: float = 0.0, *, reference: float | None = None, level_step: float = 1.0
) -> tuple[Floats, Integers]:
    """Levels, and how often the signal passes each on its way from the reference (ASTM E1049)."""
    signal = _as_signal(tj_c, gate_k)
    turns = _reversals(signal, gate_k)
    return other_counts.crossings(signal[turns], _level(signal, reference), level_step)


def _level(signal: Floats, reference: float | None) -> float:
    if reference is None:
        return 0.0 if np.isnan(signal).all() else float(np.nanmean(signal))
    if not np.isfinite(reference):
        raise InputError(f"the reference must be a finite number, not {reference}")
    return float(reference)


def _as_signal(tj_c: ArrayLike, gate_k: float) -> Floats:
    signal: Floats = np.asarray(np.ma.filled(np.ma.asarray(tj_c, dtype=float), np.nan))
    if signal.ndim != 1:
        raise InputError(f"the signal must have one dimension, not {signal.ndim}")
    if not 0 <= gate_k < np.inf:
        raise InputError(f"the gate must be zero or more, not {gate_k}")
    return signal


def _reversals(signal: Floats, gate_k: float) -> Integers:
    found = reversals(signal, gate_k)
    return found if len(found) > 1 and abs(np.diff(signal[found[:2]])[0]) > gate_k else found[:0]
