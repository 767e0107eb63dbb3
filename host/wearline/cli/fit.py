"""`wearline fit`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from ..analysis.command_options import LifeFitOptions
from ..analysis.option_records import from_keywords
from ..errors import InputError
from .flags import takes
from .options import Json, check_page_name
from .running import print_json


@takes(LifeFitOptions)
def fit(
    file: Annotated[
        Path,
        Argument(
            help="Columns: time and status (failed, running or left); or lower and upper, "
            "between which a unit failed. Optional: count, and entry (the age when watching began)."
        ),
    ],
    json: Json = False,
    report: Annotated[
        Path | None, Option(metavar="FILE.html", help="Write a page with a probability plot.")
    ] = None,
    **options: Any,
) -> None:
    """Fit life distributions to failures and survivors, and compare them."""
    check_page_name(report)

    from ..analysis.fits import fit_life_file
    from ..lifetime.life_fit import ScaleBound
    from ..views.text import life_data, terminal

    with terminal.progress("Fitting"):
        result = fit_life_file(file, from_keywords(LifeFitOptions, options))
    terminal.warn(result.lives.notes)
    if report:
        from ..views.html.probability_plot import write_fit

        if isinstance(result, ScaleBound):
            raise InputError(
                f"{file}: with no failure there is nothing to plot; leave out --report"
            )
        write_fit(report, file.name, result)
    if json:
        print_json(life_data.as_json(result))
        return
    life_data.show(result)
    if report:
        terminal.say(f"Report: {report}")
