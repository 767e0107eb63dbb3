"""`wearline drift`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument

from ..analysis.command_options import DriftOptions
from ..analysis.option_records import from_keywords
from .flags import takes
from .options import Json
from .running import print_json

if TYPE_CHECKING:
    from ..analysis.drift import Outlooks, Scores


@takes(DriftOptions)
def drift(
    file: Annotated[Path, Argument(help="Columns: unit, time (a number, in any unit), value.")],
    json: Json = False,
    **options: Any,
) -> None:
    """Detect drift in measured degradation, and predict the time to a threshold."""
    from ..analysis.drift import Scores, analyse_drift
    from ..views.text import terminal

    with terminal.progress("Fitting"):
        result = analyse_drift(file, from_keywords(DriftOptions, options))
    terminal.warn(result.notes)
    if json:
        print_json(result.to_dict())
    elif isinstance(result.found, Scores):
        _show_scores(result.found)
    else:
        _show_units(result.found, result.time)


def _show_units(found: "Outlooks", time_name: str) -> None:
    from ..views.text import terminal

    def time(value: float | None) -> str:
        return "never" if value is None else f"{float(f'{value:.3g}'):,.12g}"

    rows = []
    for unit in found.units:
        left = ("-", "-")
        if unit.reached_at is not None:
            left = (f"reached at {time(unit.reached_at)}", "")
        elif unit.left_90:
            left = (time(unit.left), " to ".join(map(time, unit.left_90)))
        last = f"{unit.last_time:,.6g}", f"{unit.first:.4g}", f"{unit.last:.4g}"
        rows.append((unit.unit, *last, "yes" if unit.detected else "no", *left))
    header = ("Unit", "Until", "First", "Last", "Drift", "Left", "90% interval")
    terminal.show_table(f"Times in {time_name!r}; method {found.method}", header, rows, (0,))


def _show_scores(found: "Scores") -> None:
    from ..views.text import terminal

    def share(value: float, sign: str = "") -> str:
        return ">1000%" if value > 10 else f"{value:{sign}z.1%}"

    rows = [
        (
            each.method,
            "used" if each.with_peers else "no",
            share(each.error),
            share(each.bias, "+"),
            f"{each.coverage_90:.0%}",
            f"{each.too_late:.0%}",
            share(each.width_90),
        )
        for each in found.scores
    ]
    title = f"{found.scores[0].predictions} predictions for the {found.scored_units} "
    title += f"of {found.units} units that reach the threshold, best first"
    header = ("Method", "Peers", "Error", "Bias", "In 90%", "Too late", "Width")
    terminal.show_table(title, header, rows, (0, 1))
    terminal.say("Error, bias and width are medians, as shares of the unit's life.", "dim")
