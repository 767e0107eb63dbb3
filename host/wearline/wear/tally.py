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

from ..numeric import Flags, Floats, Integers, compiled, read_only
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
        ln_t_on = np.broadcast_to(np.log(cycles["t_on_s"]), len(each))
        columns = each, tested, cycles["swing_k"], cycles["mean_c"], ln_t_on, cycles["direction"]
        total, untested, *weighted, rectifying, inverting, neither = _sums(*map(read_only, columns))
        self.totals[[TOTAL, LINE, UNTESTED]] += total, total if is_line else 0, untested
        self.totals[[WEIGHTED_SWING, WEIGHTED_MEAN, WEIGHTED_LN_T_ON]] += weighted
        self._by_direction += rectifying, neither, inverting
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


@compiled
def _sums(
    each: Floats, tested: Flags, swing: Floats, mean: Floats, ln_t_on: Floats, direction: Floats
) -> tuple[float, ...]:
    total = untested = by_swing = by_mean = by_t_on = rectifying = inverting = neither = 0.0
    for i in range(len(each)):
        damage = each[i]
        total += damage
        untested += 0.0 if tested[i] else damage
        by_swing += damage * swing[i]
        by_mean += damage * mean[i]
        by_t_on += damage * ln_t_on[i]
        rectifying += damage if direction[i] < 0 else 0.0
        inverting += damage if direction[i] > 0 else 0.0
        neither += damage if direction[i] == 0 else 0.0
    return total, untested, by_swing, by_mean, by_t_on, rectifying, inverting, neither
