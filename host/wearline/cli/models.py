"""`wearline models`."""

from typing import Annotated, Any

from typer import Argument

from ..analysis.command_options import ComparedCycle
from ..analysis.option_records import from_keywords
from ..analysis.options import MODEL_HELP
from .flags import takes
from .options import Json
from .running import print_json


@takes(ComparedCycle)
def models(
    names: Annotated[list[str] | None, Argument(help=f"Show only these. {MODEL_HELP}")] = None,
    json: Json = False,
    **options: Any,
) -> None:
    """List the life models: source, tested range, and cycles to failure."""
    from ..views.text import terminal, wording
    from ..wear.catalogue import CATALOGUE, describe_model

    cycle = from_keywords(ComparedCycle, options)
    swing, mean, t_on = cycle.swing_k, cycle.mean_c, cycle.t_on_s
    records = [
        describe_model(name, cycle.kind, swing, mean, t_on)
        for name in names or [entry.name for entry in CATALOGUE]
    ]
    if json:
        print_json({"models": records})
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
