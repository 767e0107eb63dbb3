"""Adds up a device's damage piece by piece, with or without the detail behind it."""

from typing import Any

import numpy as np

from wearline_edge.wear.damage import (
    LINE,
    TOTAL,
    UNTESTED,
    WEIGHTED_LN_T_ON,
    WEIGHTED_MEAN,
    WEIGHTED_SWING,
)

from ..kernels.compiling import read_only
from ..kernels.sums import Damages, add_up
from ..numeric import Flags, Floats, Integers
from .batch import Temperatures, Trace, Wear
from .detail import Cells, Columns, Outline

_DIRECTIONS = np.array([-1.0, 0.0, 1.0])
_CYCLE = ("swing_k", "mean_c", "span_s", "count", "end_us", "direction", "damage")


def _cycle_places(cycles: Columns) -> list[Floats]:
    """Life depends most on the swing."""
    swing, span = np.log1p(cycles["swing_k"]), np.log1p(cycles["span_s"])
    return [swing * 4096, cycles["mean_c"] * 64, span * 256]


class Tally:
    """Without `detail`, a `Wear` has only its fields, and the damage of each direction."""

    def __init__(self, detail: bool):
        self.totals, self._by_direction = np.zeros(WEIGHTED_LN_T_ON + 1), np.zeros(3)
        self._detail = detail
        self._slow, self._line = (Cells(("count", "damage"), _cycle_places) for _ in range(2))
        self._hours = Cells(("observed_us",), lambda rows: [rows["tj_c"] * 1024])
        self._booked = Cells(("damage",), lambda rows: [rows["end_us"] / 1024])
        self._outline = Outline()
        for cells in (self._slow, self._line):
            cells.add(dict.fromkeys(_CYCLE, np.empty(0)))
        self._hours.add(dict.fromkeys(("tj_c", "observed_us"), np.empty(0)))
        self._booked.add(dict.fromkeys(("end_us", "damage"), np.empty(0)))

    def add_samples(self, trace: Trace, observed_us: Integers) -> None:
        if self._detail:
            mean_c = (trace.tj_c + trace.line.low_c) / 2 if trace.line else trace.tj_c
            self._hours.add({"tj_c": mean_c, "observed_us": observed_us.astype(float)})
            self._outline.add(trace.time_us, trace.tj_c)

    def add_cycles(self, cycles: dict[str, Any], tested: Flags, is_line: bool) -> None:
        """`t_on_s` may be one number for all, and so may `span_s`, the time between reversals."""
        each = cycles["damage"]
        columns = each, tested, cycles["swing_k"], cycles["mean_c"], cycles["direction"]
        sums, ln_t_on = add_up(Damages(*map(read_only, columns))), np.log(cycles["t_on_s"])
        self.totals[TOTAL] += sums.total
        self.totals[LINE] += sums.total if is_line else 0
        self.totals[UNTESTED] += sums.untested
        self.totals[WEIGHTED_SWING] += sums.times_swing
        self.totals[WEIGHTED_MEAN] += sums.times_mean
        self.totals[WEIGHTED_LN_T_ON] += ((each if ln_t_on.ndim else sums.total) * ln_t_on).sum()
        self._by_direction += sums.rectifying, sums.neither, sums.inverting
        if self._detail:
            (self._line if is_line else self._slow).add({name: cycles[name] for name in _CYCLE})
            self._booked.add({"end_us": cycles["end_us"], "damage": each})

    def wear(self, fields: dict[str, Any]) -> Wear:
        slow, line, hours, booked = (
            cells.columns() for cells in (self._slow, self._line, self._hours, self._booked)
        )
        cycles = {name: np.concatenate([slow[name], line[name]]) for name in _CYCLE}
        if not self._detail:
            cycles = dict.fromkeys(_CYCLE, np.zeros(3))
            cycles |= {"direction": _DIRECTIONS, "damage": self._by_direction}
        return Wear(
            fields,
            cycles["swing_k"],
            cycles["mean_c"],
            cycles["count"],
            cycles["end_us"].astype(np.int64),
            cycles["direction"],
            cycles["damage"],
            slow["span_s"],
            Temperatures(hours["tj_c"]),
            hours["observed_us"],
            (self._outline.time_us, self._outline.tj_c),
            (booked["end_us"].astype(np.int64), booked["damage"]),
        )
