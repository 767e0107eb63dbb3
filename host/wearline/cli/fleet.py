"""`wearline fleet`."""

import json as json_module
from contextlib import closing
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from . import fleet_options as shared
from . import options

if TYPE_CHECKING:
    from ..fleet.fleet import Fleet
    from ..store.ledger import Ledger

Model = Annotated[
    str | None,
    Option(metavar="NAME", help=f"Re-evaluate the stored spectra. {options.MODEL_HELP}"),
]


def fleet(
    converter: Annotated[str | None, Argument(help="Show this converter in full.")] = None,
    ledger: options.LedgerFile = options.DEFAULT_LEDGER,
    model: Model = None,
    system: options.SystemFile = None,
    json: options.Json = False,
    top: Annotated[
        int | None, Option(min=1, metavar="N", help="List only so many of the ranking.")
    ] = None,
    brisk: Annotated[
        bool | None,
        Option(
            "--brisk/--full",
            help="Share samples between like devices. By default, for a table of over 200.",
            show_default=False,
        ),
    ] = None,
    scheduler: shared.Scheduler = None,
    learn: shared.Learn = None,
    model_error: shared.ModelError = 10.0,
    other_rate: shared.OtherRate = 0.05,
    use: shared.Use = None,
    as_of: shared.AsOf = None,
    samples: options.Samples = 10_000,
    variation: options.Variation = 0.05,
    tolerance: options.Tolerance = None,
    seed: options.Seed = 0,
) -> None:
    """Rank the converters in a ledger by risk, and forecast failures per year."""
    from ..fleet.fleet import APPROXIMATE_FROM, Fleet
    from ..service.cluster import mapper_for
    from ..store.ledger import Ledger
    from ..views.text import terminal

    sampling = samples, variation, seed, tolerance
    settings = shared.fleet_settings(sampling, system, model, learn, model_error, use, other_rate)
    wanted = [converter] if converter else []
    with closing(Ledger(ledger)) as book, mapper_for(scheduler) as mapper:
        with terminal.progress("Reading the ledger"):
            whole = Fleet(book, settings, shared.end_of_day_ms(as_of), mapper).load(wanted)
        names = wanted or list(whole.cases)
        is_large = len(names) > APPROXIMATE_FROM and not json
        forecast_all(book, whole, names, is_large if brisk is None else brisk)

    summary = whole.summary()
    if json:
        ranking = [
            {"rank": place, "name": name, **forecast.model_dump()}
            for place, (name, forecast) in enumerate(list(summary.forecasts.items())[:top], 1)
        ]
        print(json_module.dumps({"converters": ranking, **summary.fleet_json()}, indent=2))
    elif not summary.forecasts:
        terminal.say(f"{ledger}: nothing to forecast yet.")
    elif converter:
        terminal.show_forecast(converter, summary.forecasts[converter])
    else:
        terminal.show_fleet(summary, top)


def forecast_all(book: "Ledger", whole: "Fleet", names: list[str], approximate: bool) -> None:
    """With progress, and a word on whatever is missing from the result."""
    from ..views.text import terminal

    with terminal.progress("Forecasting", len(names)) as advance:
        for _ in whole.forecast(names, approximate):
            advance(1)
    terminal.warn(f"no forecast for {name}: {why}" for name, why in whole.faults.items())
    if refusals := book.refusals():
        origin, reason = refusals[-1]
        count = f"{len(refusals):,} messages or points"
        terminal.warn([f"{count} were set aside; the last, from {origin}: {reason}"])
