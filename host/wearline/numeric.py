"""Array types, and compilation of the hot loops."""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]

Function = TypeVar("Function", bound=Callable[..., Any])


def chosen(columns: Mapping[str, Any], keep: Flags) -> dict[str, Any]:
    """Some rows of a table in which a column may be one value for all rows."""
    if keep.all():
        return dict(columns)
    return {name: each[keep] if np.ndim(each) else each for name, each in columns.items()}


def compiled(function: Function) -> Function:
    import numba

    try:
        return cast(Function, numba.njit(cache=True, nogil=True)(function))
    except RuntimeError:  # nowhere to write the cache
        return cast(Function, numba.njit(nogil=True)(function))
