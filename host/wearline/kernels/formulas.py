"""One of the agent's formulas for many samples: through NumPy, or compiled if they are very many."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from ..numeric import Floats, chosen_stretch
from . import vector
from .compiling import warn_of_twin
from .fused import Fused
from .polynomials import shortened
from .symbols import Recording

COMPILE_FROM = 100_000  # samples, at which compiling takes about as long as it saves
_SLICE = 1 << 13  # samples whose intermediate values fit the processor's cache
_MOST_VALUES = 1 << 20  # that a compiled formula has NumPy work out at once
_EXAMPLES = 16
_MOST_RECORDINGS = 6

Given = Mapping[str, Any]  # an array, or one number for all samples


class Formula:
    """`formula(given, xp)` returns a list of values. It will get about `samples` in all."""

    def __init__(self, formula: Callable[[Given, Any], Sequence[Any]], samples: int):
        self._formula, self._compiles = formula, samples >= COMPILE_FROM
        self._fused: Fused | None = None
        self._examples: dict[str, Floats] = {}
        self._recordings = 0

    def __call__(self, given: Given, results: Floats) -> None:
        """Fills a row of `results` with each value. What is one number must stay that number."""
        start = 0
        while start < results.shape[1]:
            most = min(4 * _SLICE, _MOST_VALUES // self._fused.arrays) if self._fused else _SLICE
            some, start = slice(start, start + most), start + most
            part = chosen_stretch(given, some)
            self._run(part, results[:, some])

    def _run(self, given: Given, results: Floats) -> None:
        """The code leaves out what no example needs. A sample that needs more becomes one."""
        while self._compiles:
            needs_more = self._fused(given, results) if self._fused else np.ones(results.shape[1])
            if not len(rows := np.flatnonzero(needs_more != 0)):
                return
            arrays = [each[rows] for each in given.values() if np.ndim(each)]
            extremes = [rows[pick(each)] for each in arrays for pick in (np.argmin, np.argmax)]
            self._record(given, np.union1d(extremes, rows[:: len(rows) // _EXAMPLES + 1]))
        for row, value in zip(results, self._formula(given, vector), strict=True):
            row[:] = value

    def _record(self, given: Given, rows: Any) -> None:
        self._recordings += 1
        recording, symbols = Recording(self._recordings < _MOST_RECORDINGS), dict(given)
        for name, each in given.items():
            if np.ndim(each):
                self._examples[name] = np.append(self._examples.get(name, []), each[rows])
                symbols[name] = recording.given(name, self._examples[name])
        values = [*self._formula(symbols, recording), sum(recording.skipped)]
        values = shortened(recording, values)
        try:
            self._fused = Fused(recording, values)
        except MemoryError:
            raise
        except Exception as error:  # noqa: BLE001 - whatever stops LLVM, NumPy can do the work
            self._fused, self._compiles = None, False
            warn_of_twin(error)
        recording.symbols.clear()  # they refer back to it, and would wait for the garbage collector
