"""`wearline zth`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from .options import Json
from .running import print_json


def zth(
    file: Annotated[Path, Argument(help="Two columns: time in s, and Zth in K/W.")],
    terms: Annotated[int | None, Option(help="How many.", show_default="as many as help")] = None,
    json: Json = False,
) -> None:
    """Fit a Foster network to a thermal impedance curve, and give its Cauer ladder too."""
    from ..analysis.device_files import fit_zth_file
    from ..views.text import terminal
    from ..views.text.settings import toml_lines

    result = fit_zth_file(file, terms)
    terminal.warn(result.warnings, "Warning")
    if json:
        print_json(result.to_dict())
        return
    fit = result.fit
    print(f"# {result.rth_k_per_w:.4g} K/W; the largest error is {fit.error:+.1%}, at {fit.where}.")
    print(*toml_lines(result.foster), "# Or, in their place:", sep="\n")
    print(*(f"# {line}" for line in toml_lines(result.cauer)), sep="\n")
