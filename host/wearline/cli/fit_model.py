"""`wearline fit-model`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument

from ..analysis.command_options import ModelFitOptions
from ..analysis.option_records import from_keywords
from .flags import takes
from .options import Json
from .running import print_json


@takes(ModelFitOptions)
def fit_model(
    file: Annotated[
        Path, Argument(help="Columns: swing_k, cycles; optional mean_c or max_c, t_on_s, status.")
    ],
    json: Json = False,
    **options: Any,
) -> None:
    """Fit a life model and its scatter to power-cycling results. Prints a model file."""
    from ..analysis.fits import fit_model_file
    from ..views.text import terminal
    from ..views.text.settings import toml_lines

    result = fit_model_file(file, from_keywords(ModelFitOptions, options))
    terminal.warn(result.fit.notes)
    if json:
        print_json(result.to_dict())
        return
    counts = f"{result.failures} failures and {result.survivors} survivors"
    print(f"# Fitted to {counts}; Nf is the median.")
    values = {"format": 1, "law": result.fit.law, **result.fit.constants}
    for key, line in zip(values, toml_lines(values), strict=True):
        bounds = result.fit.bounds_90.get(key)
        print(line + ("  # 90% interval: {:.3g} to {:.3g}".format(*bounds) if bounds else ""))
