"""Solves x (leak I - Q) = b for a chain's generator Q, without ever subtracting.

Each pivot is the sum of what leaves its state, as Grassmann, Taksar and Heyman take it. So a failure
rate keeps its digits beside a repair rate that is 1e15 times as large, which ordinary elimination
rounds away.
"""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import spilu

from ...errors import InputError
from ...kernels.elimination import Factors, Rates, factorise, fill_pattern
from ...numeric import Integers

MAX_WORK = 400_000_000  # multiplications in one elimination
_MAX_ENTRIES = 4_000_000
_ORDERED_FROM = 50  # states


class Elimination:
    """Vectors are in the order `order` of the states, which keeps the factors sparse."""

    def __init__(self, rates: Any):
        self.order = _ordering(rates)
        rows = sparse.csr_array(rates[self.order][:, self.order])
        self._rates = Rates(rows.indptr.astype(np.int64), rows.indices.astype(np.int64), rows.data)
        self.pattern = fill_pattern(self._rates, MAX_WORK, _MAX_ENTRIES)
        if not len(self.pattern.first):
            raise InputError(
                f"its {len(self.order):,} states are too densely connected: solving them takes over "
                f"{MAX_WORK:,} multiplications a step; merge states that behave alike"
            )

    def factors(self, leak: float) -> Factors:
        return factorise(self._rates, self.pattern, leak)


def _ordering(rates: Any) -> Integers:
    """Downstream states last, and by minimum degree among those that can reach each other."""
    size = rates.shape[0]
    if size < _ORDERED_FROM:
        return np.arange(size)
    group, edges = connected_components(rates, connection="strong")[1], rates.tocoo()
    inside = group[edges.row] == group[edges.col]
    links = sparse.csc_array(
        (np.ones(inside.sum()), (edges.row[inside], edges.col[inside])), rates.shape
    )
    # SciPy offers this ordering only with a factorisation; dropping every entry makes that free.
    dominant = sparse.csc_array(links + size * sparse.eye_array(size))
    dominant.indices, dominant.indptr = (
        x.astype(np.intc) for x in (dominant.indices, dominant.indptr)
    )
    places = spilu(dominant, drop_tol=1, fill_factor=1, permc_spec="MMD_AT_PLUS_A").perm_c
    return np.lexsort((places, -group))
