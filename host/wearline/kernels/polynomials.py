"""Shortens a recorded formula by multiplying out what is a polynomial of the given values.

With straight on-state lines and a fixed power factor, a chip's whole ripple is such a polynomial of
its current and mean temperature. Hundreds of steps then become a few coefficients.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import product
from typing import Any

from .symbols import Recording, Symbol

_MOST_TERMS = 8
_HIGHEST_DEGREE = 4  # higher powers would cancel each other, and lose digits

Polynomial = dict[tuple[str, ...], float]  # for the names of each term's factors, its coefficient


def shortened(recording: Recording, results: Sequence[Any]) -> list[Any]:
    """Symbols of the same recording that equal the `results` but for rounding, in no more steps."""
    steps = recording.behind(list(results), lambda symbol: False)
    polynomials: dict[Symbol, Polynomial] = {}
    rewritten: dict[Symbol, Any] = {}

    def new(each: Any) -> Any:
        if each in polynomials:
            return sum(
                math.prod(recording.symbols["given", name] for name in names) * coefficient
                for names, coefficient in polynomials[each].items()
            )
        return rewritten.get(each, each)

    for symbol in steps:
        if polynomial := _polynomial(symbol, polynomials):
            polynomials[symbol] = polynomial
        else:
            rewritten[symbol] = recording.apply(symbol.step[0], *map(new, symbol.step[1:]))
    shorter = [new(each) for each in results]
    is_shorter = len(recording.behind(shorter, lambda symbol: False)) < len(steps)
    return shorter if is_shorter else list(results)


def _polynomial(symbol: Symbol, known: dict[Symbol, Polynomial]) -> Polynomial | None:
    """None if the symbol is no polynomial, or too long a one."""
    name, *operands = symbol.step
    if name == "given":
        return {(operands[0],): 1.0}
    if name not in ("add", "subtract", "multiply", "divide"):
        return None
    polynomials: list[Polynomial | None] = [
        known.get(each) if isinstance(each, Symbol) else {(): each} for each in operands
    ]
    a, b = polynomials
    if not (a and b) or (name == "divide" and isinstance(operands[1], Symbol)):
        return None
    terms = defaultdict[tuple[str, ...], float](float)
    if name in ("add", "subtract"):
        terms.update(a)
        for names, coefficient in b.items():
            terms[names] += coefficient if name == "add" else -coefficient
    else:
        for (names, x), (others, y) in product(a.items(), b.items()):
            terms[tuple(sorted(names + others))] += x * y if name == "multiply" else x / y
    is_short = len(terms) <= _MOST_TERMS and max(map(len, terms)) <= _HIGHEST_DEGREE
    return terms if is_short else None
