"""Counts and ranks minimal cut sets on their diagram, without listing them all."""

import heapq
import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from .nodes import FALSE, TRUE, Nodes

_COST_OF_IMPOSSIBLE = 1e7  # more than -log of the product of any set's nonzero probabilities


@dataclass(frozen=True)
class CutSets:
    """`rare_event` is the sum of all the sets' probabilities: an upper bound, which may exceed 1."""

    count: int
    by_order: dict[int, int]
    rare_event: float
    likeliest: list[tuple[tuple[str, ...], float]]


def summarise(sets: Nodes, names: Sequence[str], failed: Sequence[float], most: int) -> CutSets:
    by_order = _count_by_order(sets)
    sums = sets.fold(0.0, 1.0, lambda level, high, low: failed[level] * high + low)
    likeliest = [
        (
            tuple(sorted(names[i] for i in levels)),
            math.prod(sorted(failed[i] for i in levels), start=1.0),
        )
        for levels in islice(_likeliest_first(sets, failed), most)
    ]
    likeliest.sort(key=lambda entry: (-entry[1], len(entry[0]), entry[0]))
    return CutSets(sum(by_order.values()), by_order, sums[sets.root], likeliest)


def _count_by_order(sets: Nodes) -> dict[int, int]:
    high, low = sets.high.tolist(), sets.low.tolist()
    arriving: defaultdict[int, Counter[int]] = defaultdict(Counter)
    arriving[sets.root][0] = 1
    for node in range(sets.root, TRUE, -1):
        with_event, without = arriving[high[node]], arriving[low[node]]
        for order, paths in arriving.pop(node).items():
            with_event[order + 1] += paths
            without[order] += paths
    return dict(sorted(arriving[TRUE].items()))


class _Branch(NamedTuple):
    least_cost: float  # of any cut set that it leads to
    spent: float
    node: int
    chosen: tuple[int, ...]


def _likeliest_first(sets: Nodes, failed: Sequence[float]) -> Iterator[tuple[int, ...]]:
    """Follows the cheapest path to its end, and queues each turning that it did not take."""
    cost = [-math.log(p) if p else _COST_OF_IMPOSSIBLE for p in failed]
    best = sets.fold(math.inf, 0.0, lambda level, high, low: min(cost[level] + high, low))
    queue: list[_Branch] = []
    if sets.root != FALSE:
        queue.append(_Branch(best[sets.root], 0.0, sets.root, ()))
    while queue:
        path = heapq.heappop(queue)
        while (node := path.node) != TRUE:
            level, high, low = int(sets.level[node]), int(sets.high[node]), int(sets.low[node])
            spent = path.spent + cost[level]
            with_event = _Branch(spent + best[high], spent, high, (*path.chosen, level))
            without = _Branch(path.spent + best[low], path.spent, low, path.chosen)
            path, other = sorted((with_event, without))
            if other.node != FALSE:
                heapq.heappush(queue, other)
        yield path.chosen
