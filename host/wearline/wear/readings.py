"""Odometers that can be read while they count, as the agent's can."""

from copy import copy, deepcopy
from typing import Any

import numpy as np

from wearline_edge.parts.config import MonitorConfig
from wearline_edge.wear.rainflow import DEFAULT_CAPACITY

from .batch import Method, Trace
from .measured import MeasuredOdometer
from .models import PartModel
from .odometers import Ageing, Table
from .spectrum import Cell, FineSpectrum, Stresses

_WAITING_CYCLES = 1 << 14  # fewer than this are not worth sorting into cells


class ReadableOdometer(MeasuredOdometer):
    """A chip's, by rainflow and Miner's rule. It also keeps the stress spectrum."""

    def __init__(self, config: MonitorConfig, model: PartModel):
        super().__init__(config, model, Method(), detail=False)
        self._spectrum, self._most_cells = FineSpectrum(), config.spectrum_cells
        self._waiting: dict[bool, list[Stresses]] = {False: [], True: []}  # by `is_line`
        self._waiting_cycles = 0

    def reading(self) -> dict[str, Any]:
        """The report's fields: closed cycles plus the residue. Reading consumes nothing."""
        return self._finished_copy()[0]

    def cells(self) -> list[Cell]:
        """The spectrum and the residue: everything that `reading` counts. Call it once, at the end."""
        residue = _joined(self._finished_copy()[1])
        order = np.argsort(-residue.swing_k, kind="stable")
        largest, rest = order[:DEFAULT_CAPACITY], order[DEFAULT_CAPACITY:]
        columns = np.array(residue)
        self._waiting[False].append(Stresses(*columns[:, rest]))
        self._sort_into_cells()
        exact = [Cell._make([*row, False]) for row in columns[:, largest].T.tolist()]
        return self._spectrum.cells(self._most_cells) + exact

    def _finished_copy(self) -> tuple[dict[str, Any], list[Stresses]]:
        """The fields if the trace ended here, and the cycles that its end would add."""
        ended = copy(self)
        ended._counter, ended._tally = deepcopy(self._counter), copy(self._tally)
        ended._tally.totals = self._tally.totals.copy()
        ended._waiting = {False: [], True: []}
        return self._clock.fields() | self._peak | ended._finish(), ended._waiting[False]

    def feed(self, trace: Trace) -> None:
        super().feed(trace)
        if self._waiting_cycles >= _WAITING_CYCLES:
            self._sort_into_cells()

    def _add(self, cycles: Table, is_line: bool) -> None:
        if len(cycles["count"]):
            super()._add(cycles, is_line)

    def _book(self, cycles: Table, weights: Any, is_line: bool) -> None:
        super()._book(cycles, weights, is_line)
        self._waiting[is_line].append(
            Stresses(cycles["swing_k"], cycles["mean_c"], cycles["t_on_s"], cycles["count"])
        )
        self._waiting_cycles += len(cycles["count"]) + 1

    def _sort_into_cells(self) -> None:
        for is_line, parts in self._waiting.items():
            if parts:
                self._spectrum.add(_joined(parts), is_line)
            parts.clear()
        self._waiting_cycles = 0


class ReadableAgeing(Ageing):
    """A capacitor's."""

    def reading(self) -> dict[str, Any]:
        return self._clock.fields() | self._peak | self._finish()

    def cells(self) -> list[Cell]:
        return []


def _joined(parts: list[Stresses]) -> Stresses:
    whole = [part._replace(t_on_s=part.t_on_s + np.zeros(len(part.swing_k))) for part in parts]
    return Stresses(*map(np.concatenate, zip(*whole, strict=True)))
