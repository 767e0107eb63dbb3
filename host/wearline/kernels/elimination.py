"""Sparse elimination of a Markov chain's generator that never subtracts.

The uncompiled bodies are the twins.
"""

from typing import NamedTuple

import numpy as np

from ..numeric import Flags, Floats, Integers
from .compiling import compiled, inlined

NOTHING = 1e-150  # products of less are subnormal, which is a hundred times slower


class Rates(NamedTuple):
    """The transitions, in compressed rows."""

    starts: Integers
    targets: Integers
    values: Floats


class Pattern(NamedTuple):
    """Where the factors have entries."""

    first: Integers  # each row's first entry
    upper: Integers  # each row's first entry after the diagonal
    columns: Integers  # of each entry


class Factors(NamedTuple):
    values: Floats  # of each entry
    pivots: Floats


@compiled(allocates=True)
def fill_pattern(rates: Rates, most_work: int, most_entries: int) -> Pattern:
    """It has no rows if the elimination would take more multiplications or entries than this."""
    size = len(rates.starts) - 1
    first, upper = np.zeros(size + 1, np.int64), np.zeros(size, np.int64)
    columns = np.empty(min(size * size, most_entries + size), np.int64)
    pattern, present, work = Pattern(first, upper, columns), np.zeros(size, np.bool_), 0
    for i in range(size):
        low = high = i
        for j in rates.targets[rates.starts[i] : rates.starts[i + 1]]:
            present[j], low, high = True, min(low, j), max(high, j)
        work += _fill_row(pattern, i, present, low, high)
        if work > most_work or first[i + 1] > most_entries:
            return Pattern(first[:0], upper, columns[:0])
    return Pattern(first, upper, columns[: first[size]].copy())


@inlined
def _fill_row(pattern: Pattern, i: int, present: Flags, low: int, high: int) -> int:
    """Row `i` has the columns `present`, from `low` to `high`. Returns its multiplications."""
    first, upper, columns = pattern
    k, used, work = low, first[i], 0
    while k <= high:
        if k == i:
            upper[i] = used
        elif present[k]:
            columns[used] = k
            used += 1
            if k < i and upper[k] < first[k + 1]:
                for entry in range(upper[k], first[k + 1]):
                    present[columns[entry]] = True
                high = max(high, columns[first[k + 1] - 1])
                work += first[k + 1] - upper[k]
        present[k] = False
        k += 1
    first[i + 1] = used
    return work


@compiled(allocates=True)
def factorise(rates: Rates, pattern: Pattern, leak: float) -> Factors:
    """The factors of leak I - Q."""
    first, upper, columns = pattern
    size = len(upper)
    values, pivots = np.empty(len(columns)), np.empty(size)
    leaks, row = np.full(size, leak), np.zeros(size)
    for i in range(size):
        for entry in range(rates.starts[i], rates.starts[i + 1]):
            row[rates.targets[entry]] = rates.values[entry]
        for entry in range(first[i], upper[i]):
            k = columns[entry]
            share = values[entry] = row[k] / pivots[k] if row[k] > NOTHING else 0.0
            row[k] = 0.0
            leaks[i] += share * leaks[k]
            for onward in range(upper[k], first[k + 1]):
                row[columns[onward]] += share * values[onward]
        row[i], pivots[i] = 0.0, leaks[i]  # what comes back to a state has not left it
        for entry in range(upper[i], first[i + 1]):
            rate, row[columns[entry]] = row[columns[entry]], 0.0
            values[entry] = rate if rate > NOTHING else 0.0
            pivots[i] += values[entry]
    return Factors(values, pivots)


@compiled(allocates=True)
def solve(b: Floats, pattern: Pattern, factors: Factors) -> Floats:
    """The x of x (leak I - Q) = b."""
    first, upper, columns = pattern
    values, pivots = factors
    x = b.copy()
    for i in range(len(x)):
        here = x[i] = x[i] / pivots[i] if abs(x[i]) > NOTHING else 0.0
        if here:
            for entry in range(upper[i], first[i + 1]):
                x[columns[entry]] += here * values[entry]
    for i in range(len(x) - 1, -1, -1):
        here = x[i] = x[i] if abs(x[i]) > NOTHING else 0.0
        if here:
            for entry in range(first[i], upper[i]):
                x[columns[entry]] += here * values[entry]
    return x
