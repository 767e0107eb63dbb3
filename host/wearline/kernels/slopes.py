"""Compares 64 samples with their successors at once, for use in compiled loops.

numba cannot gather comparisons into the bits of a word, so this is written for LLVM, which picks
the vector instructions that the processor has.
"""

from typing import Any

import numpy as np

from ..numeric import Floats
from .compiling import in_llvm

WIDTH = 64
_LANES = 16
_CACHE_LINE = 8  # in samples
_AHEAD = 1024  # samples; asking the memory early is harmless past the end of the array


def _slopes(signal: Any, first: Any) -> Any:
    from llvmlite import ir
    from numba import types
    from numba.core.cgutils import get_or_insert_function

    def emit(context: Any, code: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(signature.args[0])(context, code, arguments[0]).data
        word, flag = ir.IntType(WIDTH), ir.IntType(32)
        vector = ir.VectorType(ir.DoubleType(), _LANES)

        def place(offset: int, kind: Any) -> Any:
            sample = code.gep(data, [code.add(arguments[1], word(offset))])
            return code.bitcast(sample, kind.as_pointer())

        for offset in range(_AHEAD, _AHEAD + WIDTH, _CACHE_LINE):
            to_read = [place(offset, ir.IntType(8)), flag(0), flag(3), flag(1)]
            kind = ir.FunctionType(ir.VoidType(), [each.type for each in to_read])
            code.call(get_or_insert_function(code.module, kind, "llvm.prefetch.p0"), to_read)
        words = {"<=": word(0), ">=": word(0)}
        for lane in range(0, WIDTH, _LANES):
            here, after = (code.load(place(lane + i, vector), align=8) for i in (0, 1))
            for way, bits in words.items():
                holds = code.bitcast(code.fcmp_ordered(way, here, after), ir.IntType(_LANES))
                words[way] = code.or_(bits, code.shl(code.zext(holds, word), word(lane)))
        return context.make_tuple(code, signature.return_type, list(words.values()))

    return types.UniTuple(types.uint64, 2)(signal, types.int64), emit


@in_llvm(_slopes)
def slopes(signal: Floats, first: int) -> tuple[np.uint64, np.uint64]:
    """Two words, with a bit for each sample from `first` on: the next is no lower; no higher.

    The signal must be contiguous, and have `WIDTH` samples after `first`.
    """
    here, after = signal[first:][:WIDTH], signal[first + 1 :][:WIDTH]
    bits = 2 ** np.arange(WIDTH, dtype=np.uint64)
    return bits[here <= after].sum(), bits[here >= after].sum()


def _lowest_bit(word: Any) -> Any:
    from llvmlite import ir
    from numba import types

    def emit(context: Any, code: Any, signature: Any, arguments: Any) -> Any:
        return code.cttz(arguments[0], ir.IntType(1)(0))

    return types.int64(types.uint64), emit


@in_llvm(_lowest_bit)
def lowest_bit(word: np.uint64) -> int:
    """The place of the lowest bit that is set."""
    return (int(word) & -int(word)).bit_length() - 1
