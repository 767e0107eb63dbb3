"""Tells a real overcurrent from a logger's glitches and its codes for "no reading"."""

import numpy as np

from wearline_edge.estimate.converter import Converter
from wearline_edge.estimate.point import OVERLOAD
from wearline_edge.names import LOAD_FIELDS
from wearline_edge.units import SECOND_US

from ..numeric import Flags, Floats
from ..readers.logs.history import History
from ..readers.logs.stream import Stream
from .temperatures import point_of
from .traces import finite_rows, moment

_INCREDIBLE = 10 * OVERLOAD  # times the rated current
_SUSTAINED_US = 60 * SECOND_US
_REGISTER_ENDS = (2**15, 2**16, 2**31, 2**32)


def load_shares(converter: Converter, mission: History) -> Floats:
    """Each sample's current over the rated one; 0 where it has no reading."""
    shares, rows = np.zeros(len(mission.time_us)), finite_rows(mission)
    shares[rows] = point_of(converter, mission.fields, rows).share
    rows = np.flatnonzero(shares > OVERLOAD)
    for name in mission.fields.keys() & {*LOAD_FIELDS, "reactive_var"}:
        shares[rows[_is_sentinel(mission.fields[name][rows])]] = 0
    return shares


def sustained_overcurrent(converter: Converter, mission: Stream) -> str | None:
    """Describes the first one: three samples in a row, or two that are a minute or more apart."""
    began, peak = None, 0.0
    for piece in mission.pieces(overlap=2):
        shares = load_shares(converter, piece)
        over = (shares > OVERLOAD) & (shares < _INCREDIBLE)
        goes_on = np.append(over[2:], False) | (np.diff(piece.time_us) >= _SUSTAINED_US)
        for start in np.flatnonzero(over[:-1] & over[1:] & goes_on)[:1]:
            began = began or moment(piece, start)
        peak = shares[over].max(initial=peak)
    if not began:
        return None
    return (
        f"from {began} the current stays over {OVERLOAD} times what rated_va "
        f"and ac_v give, and peaks at {peak:.1f} times; check rated_va, or remove "
        "those rows if they are not real"
    )


def _is_sentinel(values: Floats) -> Flags:
    """All nines, or the end of a register's range, at any decimal scale."""
    digits = np.log10(np.maximum(abs(values), 1e-30)) % 1
    apart = abs(digits[:, np.newaxis] - np.log10(_REGISTER_ENDS) % 1).min(axis=1)
    return np.asarray((apart < 2e-5) | ((digits > np.log10(9.989)) & (digits < 1 - 1e-12)))
