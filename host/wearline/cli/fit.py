"""`wearline fit`."""

import json as json_module
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from ..errors import InputError
from . import options


def fit(
    file: Annotated[
        Path, Argument(help="Columns: time, status (failed or running), optional count.")
    ],
    shape: Annotated[float | None, Option(help="Hold the shape at this value.")] = None,
    json: options.Json = False,
) -> None:
    """Fit a Weibull distribution to failures and survivors."""
    from ..lifetime.fitting import fit_weibull, weibull_scale_bound
    from ..profiles.lives import read_lives
    from ..views import terminal

    times, failed, counts, notes = read_lives(file)
    terminal.warn(notes)
    result: dict[str, Any] = {
        "failures": int(counts[failed].sum()),
        "survivors": int(counts[~failed].sum()),
    }
    try:
        if shape is not None and not result["failures"]:
            bound = weibull_scale_bound(times, shape, counts=counts)
            result |= {"shape": shape, "scale": None, "scale_lower_90": bound}
        else:
            life = fit_weibull(
                times[failed],
                times[~failed],
                shape=shape,
                failure_counts=counts[failed],
                survivor_counts=counts[~failed],
            )
            result |= vars(life) | {f"b{percent}": life.b_life(percent) for percent in (1, 10, 50)}
    except InputError as error:
        raise InputError(
            f"{file}: {error}".replace("a shape", "--shape").replace("a given shape", "--shape")
        ) from None

    if json:
        print(json_module.dumps(result, indent=2))
        return
    terminal.say(f"{file}: {result['failures']:,} failed, {result['survivors']:,} running")
    if result["scale"] is None:
        terminal.say(f"With shape {shape:g}, the scale is at least {bound:.5g} at 90% confidence.")
        return
    rows = []
    for name in ("shape", "scale", "b1", "b10", "b50"):
        bounds = result.get(f"{name}_90")
        rows.append(
            [
                name.title(),
                f"{result[name]:.6g}",
                "{:.3g} to {:.3g}".format(*bounds) if bounds else "",
            ]
        )
    terminal.show_table(
        "Weibull, by maximum likelihood", ("", "Estimate", "90% interval"), rows, (0,)
    )
    if result["far_extrapolation"]:
        terminal.say(
            "Note: a far extrapolation; the scale is over three times the longest time observed.",
            "yellow",
        )
