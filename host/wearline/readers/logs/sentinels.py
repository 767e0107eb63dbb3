"""The numbers that loggers write for "no reading", in columns that have no possible range."""

import numpy as np

from ...numeric import Floats
from ..tables.table import DataTable

# The ends of 16- and 32-bit registers, also in tenths and hundredths, and rows of nines.
_ENDS = (-(2**15), 2**15 - 1, 2**16 - 1, -(2**31), 2**31 - 1, 2**32 - 1)
_NINES = (-999, -999.9, -9999, -9999.9, -99999, -999999, -7999, 9999, 99999, 999999)
_SENTINELS = np.array([*_NINES, *(end / scale for end in _ENDS for scale in (1, 10, 100))])


def without_sentinels(table: DataTable, column: int, values: Floats) -> Floats:
    """`values` are the column's, in any unit. A sentinel near the other readings is one of them."""
    unit = table.unit(column)
    written = table.numbers(column) if unit and (unit.scale != 1 or unit.offset) else values
    suspect = np.isin(written, _SENTINELS)
    others = written[~suspect & np.isfinite(written)] if suspect.any() else written[:0]
    if len(np.unique(others)) < 3:
        return values
    low, high = others.min(), others.max()
    far = suspect & ((written < 2 * min(low, 0)) | (written > 2 * max(high, 0)))
    if far.any():
        table.sentinels[table.names[column]] = np.flatnonzero(far), written[far]
    return np.where(far, np.nan, values)
