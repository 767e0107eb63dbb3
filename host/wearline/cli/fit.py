"""`wearline fit`."""

import json as json_module
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ..errors import InputError
from . import options


def fit(
    file: Annotated[
        Path,
        Argument(
            help="Columns: time and status (failed, running or left); or lower and upper, "
            "between which a unit failed. Optional: count, and entry (the age when watching began)."
        ),
    ],
    distribution: Annotated[
        str,
        Option(metavar="NAME", help="The one to give in full, by its name in the comparison."),
    ] = "weibull",
    shape: Annotated[float | None, Option(help="Hold the Weibull's shape at this value.")] = None,
    confidence: Annotated[float, Option(help="Of the two-sided bounds, as a fraction.")] = 0.9,
    json: options.Json = False,
    report: Annotated[
        Path | None, Option(metavar="FILE.html", help="Write a page with a probability plot.")
    ] = None,
) -> None:
    """Fit life distributions to failures and survivors, and compare them."""
    from ..lifetime.life_fit import FitOptions, ScaleBound, fit_lives
    from ..readers.datasets.lives import read_lives
    from ..views.text import life_data, terminal

    options.check_page_name(report)
    settings = FitOptions(distribution, shape, confidence)
    lives = read_lives(file)
    terminal.warn(lives.notes)
    with terminal.progress("Fitting"):
        result = fit_lives(lives, settings)
    if report:
        from ..views.html.probability_plot import write_fit

        if isinstance(result, ScaleBound):
            raise InputError(
                f"{file}: with no failure there is nothing to plot; leave out --report"
            )
        write_fit(report, file.name, result)
    if json:
        print(json_module.dumps(life_data.as_json(result), indent=2))
        return
    life_data.show(result)
    if report:
        terminal.say(f"Report: {report}")
