"""`wearline backtest`."""

import json as json_module
from contextlib import closing
from datetime import UTC, datetime
from typing import Annotated

from typer import Option

from ..errors import InputError
from . import fleet_options as shared
from . import options
from .fleet import Model


def backtest(
    ledger: options.LedgerFile = options.DEFAULT_LEDGER,
    every: Annotated[
        float, Option(min=1, max=36_525, metavar="DAYS", help="Between the dates.")
    ] = 365.25,
    at: Annotated[
        list[datetime] | None,
        Option(formats=["%Y-%m-%d"], metavar="DATE", help="This date instead. Repeatable."),
    ] = None,
    json: options.Json = False,
    model: Model = None,
    scheduler: shared.Scheduler = None,
    model_error: shared.ModelError = 10.0,
) -> None:
    """Forecast from the ledger as it stood at past dates, and score that against the next year."""
    from ..fleet import backtest as replay
    from ..service.cluster import mapper_for
    from ..store.ledger import Ledger
    from ..views.text import fleet_wording, terminal

    settings = shared.fleet_settings(model=model, model_error=model_error)
    with closing(Ledger(ledger)) as book, mapper_for(scheduler) as mapper:
        given = sorted({round(day.replace(tzinfo=UTC).timestamp() * 1000) for day in at or ()})
        dates_ms = replay.checked(book, given) if given else replay.dates_of(book, every)
        with terminal.progress("Replaying"):
            scores = list(replay.backtest(book, settings, dates_ms, mapper))
        if not scores:
            raise InputError(f"{ledger}: no converter was watched through the year after any date")
        if not book.records:
            terminal.warn(["There is no field record, so nothing is known to have failed."])
    covered = sum(score.is_covered for score in scores)
    if json:
        dates = [score.model_dump() for score in scores]
        print(json_module.dumps({"dates": dates, "covered": covered / len(scores)}, indent=2))
        return
    terminal.show_sheets(fleet_wording.backtest_sheets(scores))
    terminal.say()
    terminal.say(f"The 90% interval held the outcome at {covered} of {len(scores)} dates.", "bold")
