"""`wearline fit-model`."""

import json as json_module
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ..errors import InputError
from ..notes import sentences
from . import options


def fit_model(
    file: Annotated[
        Path, Argument(help="Columns: swing_k, cycles; optional mean_c or max_c, t_on_s, status.")
    ],
    hold: Annotated[
        list[str] | None,
        Option(metavar="KEY=VALUE", help="Fix alpha, activation_ev or t_on_exponent."),
    ] = None,
    model: Annotated[
        str | None, Option(metavar="NAME", help="Keep this model's exponents; fit only its level.")
    ] = None,
    kind: Annotated[str, Option(help="What was tested, with --model.")] = "igbt",
    json: options.Json = False,
) -> None:
    """Fit a life model and its scatter to power-cycling results. Prints a model file."""
    from wearline_edge.wear.laws import parse_model, spell_model

    from ..lifetime.regression import fit_factor, fit_law
    from ..readers.datasets.cycling import read_cycling_tests
    from ..views.text import terminal
    from ..views.text.settings import toml_lines
    from ..wear.models import life_model

    if hold and model:
        raise InputError("give --hold or --model, not both")
    try:
        held = {key: float(value) for key, value in (pair.split("=") for pair in hold or [])}
    except ValueError:
        raise InputError("write --hold as KEY=NUMBER, such as activation_ev=0.6") from None
    if not all(abs(value) < 100 for value in held.values()):
        raise InputError("--hold takes an exponent, or an energy in eV")
    tests, base = read_cycling_tests(file), life_model(model, kind) if model else None
    try:
        fit = fit_factor(tests, base) if base else fit_law(tests, held)
        text = parse_model(spell_model(fit.law, fit.constants)).name
    except ValueError as error:
        advice = ". The tests say too little; try --hold" if not held else ". Check --hold"
        if base or isinstance(error, InputError):
            advice = ""
        terminal.warn(tests.notes)
        raise InputError(f"{file}: {error}{advice}") from None
    terminal.warn(fit.notes)
    failures = int(tests.failed.sum())
    counts = {"failures": failures, "survivors": len(tests.failed) - failures}
    if json:
        fields = vars(fit) | {"notes": sentences(fit.notes)}
        print(json_module.dumps({"model": text, **fields, **counts}, indent=2))
        return
    print(
        "# Fitted to {failures} failures and {survivors} survivors; Nf is the median.".format(
            **counts
        )
    )
    values = {"format": 1, "law": fit.law, **fit.constants}
    for key, line in zip(values, toml_lines(values), strict=True):
        bounds = fit.bounds_90.get(key)
        print(line + ("  # 90% interval: {:.3g} to {:.3g}".format(*bounds) if bounds else ""))
