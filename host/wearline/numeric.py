"""Array types, and the choice of a table's rows."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]


def chosen(columns: Mapping[str, Any], keep: Flags) -> dict[str, Any]:
    """Some rows of a table in which a column may be one value for all rows."""
    if keep.all():
        return dict(columns)
    return {name: each[keep] if np.ndim(each) else each for name, each in columns.items()}


def chosen_stretch(columns: Mapping[str, Any], rows: slice) -> dict[str, Any]:
    """The same for rows that follow each other. It makes no copy."""
    return {name: each[rows] if np.ndim(each) else each for name, each in columns.items()}
