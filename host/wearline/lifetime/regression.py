"""Fits a life model to power-cycling results: Weibull lives whose scale follows the stress."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtri

from wearline_edge.settings import ConfigError, SettingsTable
from wearline_edge.units import kelvin
from wearline_edge.wear.laws import BOLTZMANN_EV_PER_K, LAWS

from ..errors import InputError
from ..notes import Note
from ..numeric import Flags, Floats
from ..readers.datasets.cycling import CyclingTests
from ..wear.models import PartModel

FITTED_LAW = "coffin-manson-arrhenius"
_LN_MEDIAN = math.log(math.log(2))  # of a Weibull's cumulative hazard


@dataclass(frozen=True)
class ModelFit:
    """Bounds are two-sided at 90 %, from the observed information."""

    law: str
    constants: dict[str, Any]  # as in a model file
    bounds_90: dict[str, tuple[float, float]]
    notes: list[Note]


@dataclass(frozen=True)
class _Estimates:
    """`values` has ln(shape), the logarithm of the first name's constant, then the others'."""

    names: list[str]
    values: Floats
    errors: Floats


def fit_law(tests: CyclingTests, held: Mapping[str, float]) -> ModelFit:
    """Nf = a dT^-alpha exp(Ea / (kB Tjm)) t_on^gamma. A term whose stress never varies is left out."""
    terms = {"alpha": -np.log(tests.swing_k)}
    if tests.mean_c is not None:
        terms["activation_ev"] = 1 / (BOLTZMANN_EV_PER_K * kelvin(tests.mean_c))
    if tests.t_on_s is not None:
        terms["t_on_exponent"] = np.log(tests.t_on_s)
    for key in held.keys() - terms.keys():
        raise InputError(f"--hold {key}: with these columns, the constants are {', '.join(terms)}")
    _check_held(held)
    free = [key for key, x in terms.items() if key not in held and np.ptp(x) > 1e-3 * abs(x).max()]
    if "alpha" not in (*free, *held):
        raise InputError("every test has the same swing; give --hold alpha=VALUE, or --model NAME")
    known = sum((value * terms[key] for key, value in held.items()), np.zeros(len(tests.cycles)))
    values, errors = _regress(
        np.log(tests.cycles) - known, [terms[key] for key in free], tests.failed
    )
    fitted = {"activation_ev": 0.0, **held, **dict(zip(free, values[2:], strict=True))}
    notes = [
        Note("constant_not_shown", key=key)
        if key in terms
        else Note("constant_without_column", columns=columns, key=key)
        for key, columns in (
            ("activation_ev", "mean_c, max_c or min_c"),
            ("t_on_exponent", "t_on_s"),
        )
        if key not in (*free, *held)
    ]
    constants = {"a": math.exp(min(values[1], 700)), **fitted, "failed_fraction": 0.5}
    return _result(FITTED_LAW, constants, _Estimates(["a", *free], values, errors), tests, notes)


def fit_factor(tests: CyclingTests, model: PartModel) -> ModelFit:
    """Keeps a model's exponents, and fits its level and scatter."""
    if tests.mean_c is None or tests.t_on_s is None:
        raise InputError("to scale a life model, the tests need mean_c or max_c, and t_on_s")
    expected = model.cycles_to_failure(tests.swing_k, tests.mean_c, tests.t_on_s)
    values, errors = _regress(np.log(tests.cycles / expected), [], tests.failed)
    law, _, pairs = model.name.partition(":")
    constants: dict[str, Any] = {}
    for key, _, written in (pair.partition("=") for pair in pairs.split(",") if pair):
        numbers = [float(number) for number in written.split("/")]
        constants[key.strip()] = numbers if len(numbers) > 1 else numbers[0]
    values[1] += math.log(constants.get("factor", 1.0))
    constants |= {"factor": math.exp(values[1]), "failed_fraction": 0.5}
    return _result(law, constants, _Estimates(["factor"], values, errors), tests, [])


def _check_held(held: Mapping[str, float]) -> None:
    try:
        LAWS[FITTED_LAW](SettingsTable({"a": 1, "alpha": 1, "activation_ev": 0, **held}, "--hold "))
    except ConfigError as error:
        raise InputError(
            f"{error}, and mind the signs in "
            "Nf = a swing^-alpha exp(activation_ev / kT) t_on^t_on_exponent"
        ) from None


def _result(
    law: str,
    constants: dict[str, Any],
    estimates: _Estimates,
    tests: CyclingTests,
    notes: list[Note],
) -> ModelFit:
    names, values, errors = estimates.names, estimates.values, estimates.errors
    limits = values[:, np.newaxis] + np.outer(errors, [-ndtri(0.95), ndtri(0.95)])
    limits[:2] = np.exp(np.minimum(limits[:2], 700))
    constants["weibull_shape"] = math.exp(values[0])
    for name in ("swing_k", "mean_c", "t_on_s"):
        if (stress := getattr(tests, name)) is not None:
            constants[f"tested_{name}"] = [float(stress.min()), float(stress.max())]
    if tests.failed.sum() < 10 * len(names):
        notes.append(Note("few_test_failures"))
    bounds = dict(zip(["weibull_shape", *names], map(tuple, limits.tolist()), strict=True))
    return ModelFit(law, constants, bounds, [*tests.notes, *notes])


def _regress(ln_lives: Floats, terms: list[Floats], failed: Flags) -> tuple[Floats, Floats]:
    """Maximum likelihood of ln(shape), the median's intercept and each term's factor; their errors."""
    deaths, centres = int(failed.sum()), np.array([term.mean() for term in terms])
    design = np.column_stack([np.ones(len(ln_lives)), *(t - t.mean() for t in terms)])
    if deaths < len(terms) + 3:
        raise InputError(f"these constants need {len(terms) + 3} failures at least, not {deaths}")
    scales = abs(design).max(axis=0)
    if np.linalg.matrix_rank(design[failed] / scales, 1e-6) <= len(terms):
        raise InputError(
            "the failures' stresses do not vary apart from each other; give --hold KEY=VALUE"
        )
    start = np.linalg.lstsq(design[failed], ln_lives[failed])[0]
    residuals = ln_lives - design @ start
    if residuals[failed].std() < 1e-3:
        raise InputError(
            "the failures have no scatter about the law; for a vendor's curve, use `curve`"
        )

    # z = shape * residual - design @ shift is linear in these, so the likelihood is concave.
    rows = np.column_stack([residuals, -design])

    def likelihood(x: Floats) -> float:
        z = rows @ x
        return (
            -math.inf
            if x[0] <= 0
            else float(deaths * math.log(x[0]) + z[failed].sum() - np.exp(np.minimum(z, 500)).sum())
        )

    x = np.append(1 / abs(residuals).max(), np.zeros(len(start)))
    for _ in range(200):
        hazards = np.exp(rows @ x)
        gradient, information = rows.T @ (failed - hazards), (rows.T * hazards) @ rows
        gradient[0] += deaths / x[0]
        information[0, 0] += deaths / x[0] ** 2
        step = np.linalg.solve(information, gradient)
        if gradient @ step < 1e-14:
            break
        while likelihood(x + step) < likelihood(x) - 1e-12:
            step /= 2
        x = x + step

    shape, factors = x[0], np.append(x[1] + _LN_MEDIAN, x[2:]) / x[0]
    jacobian = np.eye(len(x)) / shape
    jacobian[1:, 0] = -factors / shape
    uncentre = np.eye(len(x))
    uncentre[1, 2:] = -centres
    jacobian = uncentre @ jacobian
    variances = np.diag(jacobian @ np.linalg.inv(information) @ jacobian.T)
    return uncentre @ np.append(math.log(shape), start + factors), np.sqrt(variances)
