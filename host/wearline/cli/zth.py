"""`wearline zth`."""

import json as json_module
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ..errors import InputError
from . import options


def zth(
    file: Annotated[Path, Argument(help="Two columns: time in s, and Zth in K/W.")],
    terms: Annotated[int | None, Option(help="How many.", show_default="as many as help")] = None,
    json: options.Json = False,
) -> None:
    """Fit a Foster network to a thermal impedance curve, and give its Cauer ladder too."""
    from ..devices.files import read_zth
    from ..devices.networks import fit_foster
    from ..devices.tables import TOLERANCE, zth_fit
    from ..views.text import terminal
    from ..views.text.settings import toml_lines

    time_s, zth_k_per_w = read_zth(file)
    try:
        network = fit_foster(time_s, zth_k_per_w, terms)
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
    fit = zth_fit(network, time_s, zth_k_per_w)
    foster = {"foster_k_per_w": network.k_per_w, "foster_tau_s": network.tau_s}
    cauer = dict(zip(("cauer_k_per_w", "cauer_j_per_k"), network.to_cauer(), strict=True))
    if abs(fit.error) > TOLERANCE:
        terminal.warn([f"The fit is off by {fit.error:+.0%} at {fit.where}."], "Warning")
    if network.zth(time_s.max()) < (1 - TOLERANCE) * network.rth_k_per_w:
        terminal.warn(["The curve ends before it levels off, so its Rth is a guess."], "Warning")
    if json:
        result = {
            "rth_k_per_w": network.rth_k_per_w,
            "fit_error": abs(fit.error),
            **foster,
            **cauer,
        }
        print(json_module.dumps(result, indent=2))
        return
    print(
        f"# {network.rth_k_per_w:.4g} K/W; the largest error is {fit.error:+.1%}, at {fit.where}."
    )
    print(
        *toml_lines(foster),
        "# Or, in their place:",
        *(f"# {x}" for x in toml_lines(cauer)),
        sep="\n",
    )
