"""Runs one of the agent's formulas on symbols, to record its arithmetic step by step."""

from collections.abc import Callable
from functools import partial, reduce
from typing import Any

import numpy as np

from ..numeric import Floats

Step = tuple[Any, ...]  # the name of a NumPy function, then its arguments: floats and symbols


def _operator(name: str, reflected: bool = False) -> Callable[["Symbol", Any], Any]:
    if reflected:
        return lambda self, other: self.recording.apply(name, other, self)
    return lambda self, other: self.recording.apply(name, self, other)


class Symbol:
    """A finite number for each sample. A truth is 1 or 0."""

    __array_ufunc__ = None  # so that NumPy's scalars leave the arithmetic to this class

    def __init__(self, recording: "Recording", step: Step, examples: Floats):
        self.recording, self.step, self.examples = recording, step, examples

    __add__ = __radd__ = _operator("add")
    __mul__ = __rmul__ = __and__ = __rand__ = _operator("multiply")
    __sub__, __rsub__ = _operator("subtract"), _operator("subtract", True)
    __truediv__, __rtruediv__ = _operator("divide"), _operator("divide", True)
    __gt__, __lt__ = _operator("greater"), _operator("greater", True)

    def __pow__(self, exponent: float) -> Any:
        return self * self if exponent == 2 else self.recording.apply("power", self, exponent)

    def __abs__(self) -> Any:
        return self.recording.apply("absolute", self)

    def __bool__(self) -> bool:
        raise TypeError("a formula may branch on a sample only through xp.any")


class Recording:
    """The `xp` of a formula. A step that is asked for twice is recorded once."""

    packed = list

    def __init__(self, skips: bool):
        self.symbols: dict[Step, Symbol] = {}  # each after those that it is made from
        self.skipped: list[Symbol] = []  # the recording is wrong for a sample where one is true
        self._skips = skips
        self.exp, self.maximum, self.minimum = (
            partial(self.apply, name) for name in ("exp", "maximum", "minimum")
        )
        self.highest, self.lowest = partial(reduce, self.maximum), partial(reduce, self.minimum)

    def given(self, name: str, examples: Floats) -> Any:
        """A number, if that is the same in all examples."""
        step = ("given", name)
        symbol = self.symbols[step] = Symbol(self, step, examples)
        return symbol if self.any(abs(symbol - examples[0]) > 0) else float(examples[0])

    def any(self, truth: Any) -> bool:
        """Formulas ask this only to skip work, so yes is always right. The examples decide."""
        if not isinstance(truth, Symbol):
            return bool(truth)
        if not self._skips or truth.examples.any():
            return True
        self.skipped.append(truth)
        return False

    def sin(self, angle: Any) -> Any:
        """Fixed angles plus one that varies share a sine and a cosine."""
        match angle:
            case Symbol(step=("add", varying, float(fixed))):
                sine, cosine = self.apply("sin", varying), self.apply("cos", varying)
                return sine * np.cos(fixed) + cosine * np.sin(fixed)
        return self.apply("sin", angle)

    def apply(self, name: str, *arguments: Any) -> Any:
        step = (name, *(a if isinstance(a, Symbol) else float(a) for a in arguments))
        match step:
            case ("add" | "subtract", same, 0.0) | ("multiply" | "divide", same, 1.0):
                return same
            case ("multiply", _, 0.0):
                return 0.0
        if step in self.symbols:
            return self.symbols[step]
        value = work_out(step, lambda symbol: symbol.examples)
        if not np.ndim(value):
            return float(value)
        return self.symbols.setdefault(step, Symbol(self, step, value))

    def behind(self, symbols: list[Any], known: Callable[[Symbol], bool]) -> list[Symbol]:
        """These and all that they are made from, in order, but nothing behind a known one."""
        needed = {symbol for symbol in symbols if isinstance(symbol, Symbol)}
        for symbol in reversed(self.symbols.values()):
            if symbol in needed and not known(symbol):
                needed.update(each for each in symbol.step if isinstance(each, Symbol))
        return [symbol for symbol in self.symbols.values() if symbol in needed]


def work_out(step: Step, value_of: Callable[[Symbol], Floats]) -> Floats:
    arguments = (value_of(each) if isinstance(each, Symbol) else each for each in step[1:])
    return np.asarray(getattr(np, step[0])(*arguments), dtype=float)
