"""The twin of the agent's checks on a sample's operating point."""

from collections import Counter
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wearline_edge.estimate.converter import Converter
from wearline_edge.estimate.point import OperatingPoint
from wearline_edge.names import AWAKE_FIELD, POINT_FIELDS
from wearline_edge.power_stage import LARGEST_READING, NO_READING

from ..numeric import Flags, Floats, chosen, compiled, read_only
from ..readers.logs.history import History
from . import vector
from .temperatures import load_of

_RIGHT_ANGLE_WITHIN = 5e-10  # of rounding; there the current is purely reactive
_CODES = np.array(NO_READING, dtype=float)
_READING, _CODE, _EMPTY, _TOO_LARGE = range(4)

Verdicts = NDArray[np.int8]


class LoadScreen:
    """Takes a mission's pieces in order, and counts the samples without a usable load."""

    def __init__(self, converter: Converter):
        self._converter = converter
        self._ranges = {name: np.zeros(2) for name in POINT_FIELDS}
        self.rejected = Counter[str]()

    def passed(self, piece: History, rows: dict[str, Any]) -> dict[str, Any]:
        """Those of the piece's `rows` that have a possible load, with that load."""
        fields, verdicts = self._judged(piece)
        finite = verdicts <= _CODE
        fields, rows, verdicts = chosen(fields, finite), chosen(rows, finite), verdicts[finite]
        point = OperatingPoint(self._converter, fields, vector)
        rows |= load_of(point) | {"share": point.share, "loaded": point.loaded}
        possible = is_possible(point)
        self.rejected["impossible_point"] += int(np.count_nonzero(~possible))
        self.rejected["not_a_number"] += int(np.count_nonzero(possible & (verdicts == _CODE)))
        rows = chosen(rows, possible & (verdicts == _READING))
        ahead = np.pi / 2 - abs(rows["lag"])
        rows["direction"] = np.copysign(
            (rows["peak_a"] > 0) & (abs(ahead) > _RIGHT_ANGLE_WITHIN), ahead, dtype=float
        )
        return rows

    def _judged(self, piece: History) -> tuple[dict[str, Floats], Verdicts]:
        """The fields of the operating point, and a verdict on each row's values."""
        fields = {name: piece.fields[name] for name in POINT_FIELDS if name in piece.fields}
        asleep = asleep_rows(piece)
        verdicts = np.zeros(len(asleep), np.int8)
        for name, values in fields.items():
            given = read_only(values.astype(float, copy=False)), read_only(asleep), _CODES
            _judge(*given, self._ranges[name], verdicts)
        self.rejected["out_of_range"] += int(np.count_nonzero(verdicts == _TOO_LARGE))
        self.rejected["not_a_number"] += int(np.count_nonzero(verdicts == _EMPTY))
        return at_rest(self._converter, piece), verdicts


def at_rest(converter: Converter, piece: History) -> dict[str, Floats]:
    """The operating point's fields. In sleep there is no load, and the file's voltages and frequency."""
    fields = {name: piece.fields[name] for name in POINT_FIELDS if name in piece.fields}
    if (asleep := asleep_rows(piece)).any():
        return {n: np.where(asleep, getattr(converter, n, 0.0), each) for n, each in fields.items()}
    return fields


def asleep_rows(piece: History) -> Flags:
    if AWAKE_FIELD in piece.fields:
        return np.asarray(piece.fields[AWAKE_FIELD] == 0)
    return np.zeros(len(piece.time_us), bool)


def is_possible(point: OperatingPoint) -> Flags:
    return np.asarray(reduce(np.logical_and, [holds for _, holds in point.conditions]))


@compiled
def _judge(
    values: Floats, asleep: Flags, codes: Floats, extremes: Floats, verdicts: Verdicts
) -> None:
    """`PowerStage._is_code` for each value of one field. A row's first value that is no number decides."""
    low, high = extremes
    for n in range(len(values)):
        value = values[n]
        if low <= value <= high or asleep[n]:
            continue
        if value in codes:
            if not 2 * low <= value <= 2 * high:
                verdicts[n] = max(verdicts[n], _CODE)
        elif abs(value) < LARGEST_READING:
            low, high = min(low, value), max(high, value)
        elif verdicts[n] <= _CODE:
            verdicts[n] = _TOO_LARGE if value == value else _EMPTY
    extremes[0], extremes[1] = low, high
