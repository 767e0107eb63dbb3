"""A recorded formula as one loop of machine code, whose thousands of steps need no arrays.

numba would take minutes over so many steps, so they go straight to LLVM. Each is rounded as NumPy
rounds it. Sines and exponentials are left to NumPy, before the loop. The twin is the formula itself,
run on arrays.
"""

import ctypes
import struct
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..numeric import Floats
from .compiling import import_numba
from .symbols import Recording, Symbol, work_out

_LANES = 8
_VECTOR = f"<{_LANES} x double>"
# Each step in LLVM's language, with its operands a and b and its result r.
_CODE = {
    "add": "{r} = fadd {v} {a}, {b}",
    "subtract": "{r} = fsub {v} {a}, {b}",
    "multiply": "{r} = fmul {v} {a}, {b}",
    "divide": "{r} = fdiv {v} {a}, {b}",
    "absolute": "{r} = call {v} @llvm.fabs({v} {a})",
    "maximum": "{r}t = fcmp ogt {v} {a}, {b}\n{r} = select {t} {r}t, {v} {a}, {v} {b}",
    "minimum": "{r}t = fcmp olt {v} {a}, {b}\n{r} = select {t} {r}t, {v} {a}, {v} {b}",
    "greater": "{r}t = fcmp ogt {v} {a}, {b}\n{r} = uitofp {t} {r}t to {v}",
}
# The last vector overlaps the one before it, so that it ends with the arrays.
_LOOP = """
declare {v} @llvm.fabs({v})
define void @loop(i64 %size, ptr %arrays) {{
entry:
  %last = sub i64 %size, {lanes}
  br label %body
body:
  %counter = phi i64 [0, %entry], [%next, %body]
  %fits = icmp slt i64 %counter, %last
  %first = select i1 %fits, i64 %counter, i64 %last
  {steps}
  %next = add i64 %counter, {lanes}
  %more = icmp slt i64 %next, %size
  br i1 %more, label %body, label %end
end:
  ret void
}}
"""
_PLACE = """%entry{i} = getelementptr ptr, ptr %arrays, i64 {i}
%array{i} = load ptr, ptr %entry{i}
%place{i} = getelementptr double, ptr %array{i}, i64 %first"""


class Fused:
    def __init__(self, recording: Recording, results: Sequence[Any]):
        steps = recording.behind(list(results), _is_input)
        self._inputs = [symbol for symbol in steps if _is_input(symbol)]
        self._before = recording.behind(list(self._inputs), lambda symbol: False)
        self._results, self.arrays = len(results), len(self._before) + len(results)
        # LLVM is shared with numba, and is not safe among threads.
        with import_numba().core.compiler_lock.global_compiler_lock:
            self._engine = _compile(_loop(steps, self._inputs, results))
            address = self._engine.get_function_address("loop")
        self._run = ctypes.CFUNCTYPE(None, ctypes.c_int64, ctypes.c_void_p)(address)

    def __call__(self, given: Mapping[str, Floats], results: Floats) -> Floats:
        """Fills a row of `results` with each result but the last, which it returns."""
        if len(results) != self._results - 1:
            raise ValueError(f"the formula fills {self._results - 1} rows, not {len(results)}")
        size = results.shape[1]
        padded, values = max(size, _LANES), dict[Symbol, Floats]()
        for symbol in self._before:
            if symbol.step[0] == "given":
                value = np.ascontiguousarray(given[symbol.step[1]], dtype=float)
                values[symbol] = value if len(value) == padded else np.resize(value, padded)
            else:
                values[symbol] = work_out(symbol.step, values.__getitem__)
        # The machine code writes whole vectors of adjacent numbers.
        is_direct = size == padded and results.dtype == float and results[0].flags.c_contiguous
        rows, last = results if is_direct else np.empty((len(results), padded)), np.empty(padded)
        arrays = [*(values[symbol] for symbol in self._inputs), *rows, last]
        addresses = (ctypes.c_void_p * len(arrays))(*(each.ctypes.data for each in arrays))
        self._run(padded, addresses)
        if not is_direct:
            results[:] = rows[:, :size]
        return last[:size]


def _is_input(symbol: Symbol) -> bool:
    return symbol.step[0] not in _CODE


def _loop(steps: list[Symbol], inputs: list[Symbol], results: Sequence[Any]) -> str:
    """`loop(size, arrays)` takes the inputs' addresses, then the results'."""
    names = {symbol: f"%s{number}" for number, symbol in enumerate(steps)}
    places = {symbol: number for number, symbol in enumerate(inputs)}

    def operand(each: Any) -> str:
        if isinstance(each, Symbol):
            return names[each]
        return "<" + ", ".join([f"double 0x{struct.pack('>d', each).hex()}"] * _LANES) + ">"

    lines = []
    for symbol, name in names.items():
        if symbol in places:
            lines.append(_PLACE.format(i=places[symbol]))
            lines.append(f"{name} = load {_VECTOR}, ptr %place{places[symbol]}, align 8")
        else:
            a, b = operand(symbol.step[1]), operand(symbol.step[-1])
            truths = f"<{_LANES} x i1>"
            lines.append(_CODE[symbol.step[0]].format(r=name, a=a, b=b, v=_VECTOR, t=truths))
    for number, result in enumerate(results, len(inputs)):
        lines.append(_PLACE.format(i=number))
        lines.append(f"store {_VECTOR} {operand(result)}, ptr %place{number}, align 8")
    text = _LOOP.format(v=_VECTOR, lanes=_LANES, steps="\n".join(lines))
    return text.replace("@llvm.fabs", f"@llvm.fabs.v{_LANES}f64")


def _compile(text: str) -> Any:
    from llvmlite import binding

    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    try:
        features = binding.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot tell on every system
        features = ""
    machine = binding.Target.from_triple(binding.get_process_triple()).create_target_machine(
        cpu=binding.get_host_cpu_name(), features=features, opt=1, jit=True
    )
    # Only the machine code is kept. A context holds on to all that was ever parsed in it.
    with binding.create_context() as context, binding.parse_assembly(text, context) as module:
        code = binding.ObjectFileRef.from_data(machine.emit_object(module))
    engine = binding.create_mcjit_compiler(binding.parse_assembly(""), machine)
    engine.add_object_file(code)
    engine.finalize_object()
    return engine
