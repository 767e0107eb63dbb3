"""Small arrays that a kernel can keep in the processor's registers.

An ordinary array may overlap any other, so each value would go through memory.
"""

from typing import Any

import numpy as np

from ..numeric import Floats
from .compiling import in_llvm


def _scratch(rows: Any, columns: Any) -> Any:
    from llvmlite import ir
    from numba import types
    from numba.core.cgutils import alloca_once

    def emit(context: Any, code: Any, signature: Any, arguments: Any) -> Any:
        word, number = ir.IntType(64), ir.DoubleType()
        data = alloca_once(code, ir.ArrayType(number, len(rows) * len(columns)), zfill=True)
        array = context.make_array(signature.return_type)(context, code)
        context.populate_array(
            array,
            data=code.bitcast(data, number.as_pointer()),
            shape=[word(len(rows)), word(len(columns))],
            strides=[word(8 * len(columns)), word(8)],
            itemsize=8,
            meminfo=None,
        )
        return array._getvalue()

    return types.Array(types.float64, 2, "C")(rows, columns), emit


@in_llvm(_scratch)
def scratch(rows: tuple[Any, ...], columns: tuple[Any, ...]) -> Floats:
    """Zeros, with the two tuples' lengths as their shape. They last until the caller returns."""
    return np.zeros((len(rows), len(columns)))
