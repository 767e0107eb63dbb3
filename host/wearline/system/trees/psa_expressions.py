"""The value of an Open-PSA expression (the standard's Stochastic Layer)."""

import math
import operator
import re
from collections.abc import Callable, Iterator
from functools import reduce
from statistics import fmean

from ...errors import InputError
from .logic import LoopError, inputs_first
from .psa_files import Names, Node

_FLOAT = re.compile(r"[+-]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][+-]?[0-9]+)?")
# The standard names years and FIT too, but converts nothing, and its laws take hourly rates.
_UNITS = ("bool", "int", "float", "hours", "hours-1", "demands")


def _require(condition: bool, need: str) -> None:
    if not condition:
        raise ValueError(f"it needs {need}")


def _exponential(rate_per_h: float, time_h: float) -> float:
    _require(min(rate_per_h, time_h) >= 0, "a rate and a time of 0 or more")
    return -math.expm1(-rate_per_h * time_h)


def _glm(on_demand: float, rate_per_h: float, repair_per_h: float, time_h: float) -> float:
    _require(0 <= on_demand <= 1, "a probability on demand from 0 to 1")
    _require(min(rate_per_h, repair_per_h, time_h) >= 0, "rates and a time of 0 or more")
    total = rate_per_h + repair_per_h
    settled = rate_per_h / total if total else 0.0
    return settled * _exponential(total, time_h) + on_demand * math.exp(-total * time_h)


def _weibull(scale_h: float, shape: float, shift_h: float, time_h: float) -> float:
    _require(
        min(scale_h, shape) > 0 and time_h >= 0,
        "a positive scale and shape, and a time of 0 or more",
    )
    return -math.expm1(-math.pow(max(time_h - shift_h, 0.0) / scale_h, shape))


def _uniform_mean(lower: float, upper: float) -> float:
    _require(lower <= upper, "the lower bound first")
    return (lower + upper) / 2


def _normal_mean(mean: float, deviation: float) -> float:
    _require(deviation >= 0, "a standard deviation of 0 or more")
    return mean


def _lognormal_mean(*arguments: float) -> float:
    """Of mu and sigma, which are those of its logarithm; or of mean, error factor and level."""
    _require(len(arguments) in (2, 3), "mu and sigma, or a mean, an error factor and a level")
    if len(arguments) == 2:
        mu, sigma = arguments
        _require(sigma >= 0, "a sigma of 0 or more")
        return math.exp(mu + sigma**2 / 2)
    mean, error_factor, level = arguments
    _require(
        mean > 0 and error_factor >= 1 and 0 < level < 1,
        "a positive mean, an error factor of 1 or more, and a level between 0 and 1",
    )
    return mean


def _gamma_mean(shape: float, scale: float) -> float:
    _require(min(shape, scale) > 0, "a positive shape and scale")
    return shape * scale


def _beta_mean(alpha: float, beta: float) -> float:
    _require(min(alpha, beta) > 0, "two positive shapes")
    return alpha / (alpha + beta)


def _modulo(number: float, divisor: float) -> float:
    _require(number >= 0 and divisor > 0, "numbers that are not negative")
    return number % divisor


_AS_IN_MATH = "acos asin atan ceil cos cosh exp floor log log10 sin sinh sqrt tan tanh"
# The number of arguments, or None for one or more, and the function.
_OPERATIONS: dict[str, tuple[int | None, Callable[..., float]]] = {
    **{name: (1, getattr(math, name)) for name in _AS_IN_MATH.split()},
    "pi": (0, lambda: math.pi),
    "neg": (1, operator.neg),
    "abs": (1, abs),
    "mod": (2, _modulo),
    "pow": (2, math.pow),
    "add": (None, lambda *terms: math.fsum(terms)),
    "sub": (None, lambda *terms: reduce(operator.sub, terms)),
    "mul": (None, lambda *terms: math.prod(terms)),
    "div": (None, lambda *terms: reduce(operator.truediv, terms)),
    "min": (None, lambda *terms: min(terms)),
    "max": (None, lambda *terms: max(terms)),
    "mean": (None, lambda *terms: fmean(terms)),
    "and": (None, lambda *terms: all(terms)),
    "or": (None, lambda *terms: any(terms)),
    "not": (1, operator.not_),
    "eq": (2, operator.eq),
    "df": (2, operator.ne),
    "lt": (2, operator.lt),
    "gt": (2, operator.gt),
    "leq": (2, operator.le),
    "geq": (2, operator.ge),
    "exponential": (2, _exponential),
    "GLM": (4, _glm),
    "Weibull": (4, _weibull),
    "uniform-deviate": (2, _uniform_mean),
    "normal-deviate": (2, _normal_mean),
    "lognormal-deviate": (None, _lognormal_mean),
    "gamma-deviate": (2, _gamma_mean),
    "beta-deviate": (2, _beta_mean),
}


class Calculator:
    """Evaluates expressions, and remembers what they drew on."""

    def __init__(self, parameters: Names, mission_h: float | None) -> None:
        if mission_h is not None and not 0 <= mission_h < math.inf:
            raise InputError(f"the mission time must be 0 hours or more, and finite: {mission_h}")
        self._parameters, self._mission_h = parameters, mission_h
        self._values: dict[str, float] = {}
        self.used_mission = False
        self.deviates: set[str] = set()

    def value(self, node: Node) -> float:
        # Parameters come first and in order, so that a long chain of them needs no recursion.
        def needs(key: str) -> Iterator[str]:
            return self._unknowns(self._parameters.by_key[key].node)

        try:
            keys = inputs_first(self._unknowns(node), needs)
        except LoopError as error:
            raise self._parameters.by_key[error.loop[0]].node.error(str(error)) from None
        for key in keys:
            definition = self._parameters.by_key[key].node
            _check_unit(definition, _UNITS)
            self._values[key] = self._evaluate(definition.children(1)[0])
        return self._evaluate(node)

    def _unknowns(self, node: Node) -> Iterator[str]:
        for element in node.element.iter("parameter"):
            key = self._parameters.find(Node(element, node.source, node.lines, node.scope)).key
            if key not in self._values:
                yield key

    def _evaluate(self, node: Node) -> float:
        match node.tag:
            case "float" | "int" | "bool":
                return _constant(node)
            case "parameter":
                _check_unit(node, _UNITS)
                return self._values[self._parameters.find(node).key]
            case "system-mission-time":
                node.children(0)
                _check_unit(node, ("hours",))
                if self._mission_h is None:
                    raise node.error("this depends on the mission time; give --mission HOURS")
                self.used_mission = True
                return self._mission_h
            case "ite":
                condition, then, otherwise = node.children(3)
                return self._evaluate(then if self._evaluate(condition) else otherwise)
            case "switch":
                return self._switch(node)
            case _:
                return self._operate(node)

    def _switch(self, node: Node) -> float:
        parts = node.children()
        if not parts or [part.tag == "case" for part in parts] != [True] * (len(parts) - 1) + [
            False
        ]:
            raise node.error("<switch> holds any number of <case>, and then one default value")
        for case in parts[:-1]:
            condition, then = case.children(2)
            if self._evaluate(condition):
                return self._evaluate(then)
        return self._evaluate(parts[-1])

    def _operate(self, node: Node) -> float:
        if node.tag not in _OPERATIONS:
            raise node.error(f"the expression <{node.tag}> is not read")
        count, function = _OPERATIONS[node.tag]
        arguments = [self._evaluate(child) for child in node.children(count)]
        if count is None and not arguments:
            raise node.error(f"<{node.tag}> is empty")
        if node.tag.endswith("-deviate"):
            self.deviates.add(node.tag)
        try:
            result = float(function(*arguments))
            _require(math.isfinite(result), "smaller numbers")
        except (ValueError, ArithmeticError) as error:
            shown = ", ".join(f"{argument:g}" for argument in arguments[:10])
            raise node.error(f"<{node.tag}> of {shown} has no value: {error}") from None
        return result


def _constant(node: Node) -> float:
    node.children(0)
    if node.tag != "float":
        return float(node.truth() if node.tag == "bool" else node.integer("value"))
    text = node.get("value")
    if not _FLOAT.fullmatch(text) or not math.isfinite(float(text)):
        raise node.error(f"value={text[:40]!r} is not a number such as 0.002 or 2e-3")
    return float(text)


def _check_unit(node: Node, allowed: tuple[str, ...]) -> None:
    unit = node.get("unit", allowed[0])
    if unit not in allowed:
        raise node.error(
            f"unit={unit!r} is not converted; give times in hours and rates in hours-1"
        )
