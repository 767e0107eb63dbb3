"""`wearline models`."""

import json as json_module
from typing import Annotated, Any

from typer import Argument, Option

from ..errors import InputError
from . import options


def models(
    names: Annotated[
        list[str] | None, Argument(help=f"Show only these. {options.MODEL_HELP}")
    ] = None,
    swing: Annotated[float, Option(metavar="K", help="Of the cycle to compare them on.")] = 60.0,
    mean: Annotated[float, Option(metavar="C")] = 80.0,
    t_on: Annotated[float, Option(metavar="SECONDS")] = 2.0,
    kind: Annotated[str, Option(help="The kind of chip.")] = "igbt",
    json: options.Json = False,
) -> None:
    """List the life models: source, tested range, and cycles to failure."""
    from ..views.text import terminal, wording
    from ..wear.catalogue import CATALOGUE, describe_model

    if not (1 <= swing <= 300 and -60 <= mean <= 250 and 1e-4 <= t_on <= 1e7):
        raise InputError(
            "give a --swing of 1 to 300 K, a --mean of -60 to 250 C, and a positive --t-on"
        )
    records = [
        describe_model(name, kind, swing, mean, t_on)
        for name in names or [entry.name for entry in CATALOGUE]
    ]
    if json:
        print(json_module.dumps({"models": records}, indent=2))
        return
    terminal.show_table(
        f"Cycles to failure at {swing:g} K around {mean:g} °C, heated for {t_on:g} s (* untested)",
        ("Model", "Cycles", "Failed", "Tested swing, K", "Mean, °C", "Heating, s"),
        [(wording.model_label(r["name"]), *_cells(r)) for r in records if r["tested"]],
        (0,),
    )
    terminal.show_table(
        "Sources",
        ("Model", "Source", "Needs"),
        [
            (r["law"], ". ".join(filter(None, (r["source"], r["remark"]))), ", ".join(r["needs"]))
            for r in records
        ],
        (0, 1, 2),
    )


def _cells(record: dict[str, Any]) -> list[str]:
    cycles = record["cycles_to_failure"]
    cells = ["-" if cycles is None else f"{cycles:.3g}" + "*" * (not record["is_tested"])]
    cells.append(f"{100 * record['failed_fraction']:g}%")
    for low, high in record["tested"].values():
        cells.append(
            "-" if high is None else f"up to {high:g}" if low is None else f"{low:g} to {high:g}"
        )
    return cells
