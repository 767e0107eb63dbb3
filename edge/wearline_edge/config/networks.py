"""Thermal networks, as Foster terms or as a Cauer ladder."""

from math import sqrt

from ..estimate.thermal import Foster

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..settings import SettingsTable

MAX_TERMS = 10


def read_network(table: "SettingsTable", prefix: str, longest_s: float) -> Foster:
    """From `k_per_w` and `tau_s` after the prefix, or from `cauer_k_per_w` and `cauer_j_per_k`."""
    is_ladder = table.has("cauer_k_per_w")
    keys = (
        ("cauer_k_per_w", "cauer_j_per_k") if is_ladder else (prefix + "k_per_w", prefix + "tau_s")
    )
    r_k_per_w = table.numbers(keys[0], 1e-6, 100, MAX_TERMS)
    second = table.numbers(keys[1], 1e-7, 1e7 if is_ladder else longest_s, MAX_TERMS)
    if len(second) != len(r_k_per_w):
        raise table.error(keys[1], f"must have as many numbers as {keys[0]}")
    network = cauer_to_foster(r_k_per_w, second) if is_ladder else Foster(r_k_per_w, second)
    slowest_s = max([term[1] for term in network.terms])
    if slowest_s > longest_s:
        raise table.error(keys[1], f"gives a time constant of {slowest_s:.3g} s; check its unit")
    return network


def cauer_to_foster(r_k_per_w: "list[float]", c_j_per_k: "list[float]") -> Foster:
    """The ladder's modes. It starts with a capacity at the junction, and ends with a resistance."""
    stages = list(zip(r_k_per_w, c_j_per_k))
    poles = [_mode(stages, 0, number) for number in range(len(stages))]
    zeros = [_mode(stages, 1, number) for number in range(len(stages) - 1)]
    terms = []
    for number, rate in enumerate(poles):
        r = 1 / (rate * c_j_per_k[0])
        for zero, other in zip(zeros, poles[:number] + poles[number + 1 :]):
            r *= (zero - rate) / (other - rate or 1e-30)
        terms.append((abs(r), 1 / rate))
    terms.reverse()
    return Foster([term[0] for term in terms], [term[1] for term in terms])


def _mode(stages: "list[tuple[float, float]]", held: int, number: int) -> float:
    """A rate of decay, slowest first: with the junction free, or if `held` is 1, held at zero.

    The negative pivots of the ladder's matrix count its modes below a rate.
    """
    low, high = 1e-12, 1e15
    for _ in range(64):
        rate, beyond, slower = sqrt(low * high), 0.0, 0
        for i in range(len(stages) - 1, held - 1, -1):
            admittance = 1 / (stages[i][0] + beyond or 1e-30) - rate * stages[i][1] or 1e-30
            slower += admittance + (1 / stages[i - 1][0] if i else 0.0) < 0
            beyond = 1 / admittance
        low, high = (low, rate) if slower > number else (rate, high)
    return rate
