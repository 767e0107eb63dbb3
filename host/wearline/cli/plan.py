"""`wearline plan`."""

from contextlib import closing
from typing import Annotated

from typer import Option

from ..errors import InputError
from . import fleet_options as shared
from . import options
from .fleet import Model, forecast_all


def plan(
    ledger: options.LedgerFile = options.DEFAULT_LEDGER,
    service_level: Annotated[
        float, Option(metavar="SHARE", help="The probability that the spares last.")
    ] = 0.95,
    lead_time: Annotated[
        float, Option(metavar="DAYS", help="From an order for spares to its arrival.")
    ] = 90.0,
    planned_cost: Annotated[
        float | None, Option(metavar="MONEY", help="Of a replacement that is planned.")
    ] = None,
    failure_cost: Annotated[
        float | None, Option(metavar="MONEY", help="Of one after a failure, with the energy lost.")
    ] = None,
    top: Annotated[int, Option(min=1, metavar="N", help="How many converters to list.")] = 20,
    json: options.Json = False,
    model: Model = None,
    system: options.SystemFile = None,
    scheduler: shared.Scheduler = None,
    learn: shared.Learn = None,
    model_error: shared.ModelError = 10.0,
    other_rate: shared.OtherRate = 0.05,
    use: shared.Use = None,
    as_of: shared.AsOf = None,
) -> None:
    """Say which converters to service first, how many spares to hold, and when to replace."""
    from ..fleet.fleet import Fleet
    from ..fleet.plan import plan_for
    from ..fleet.planning import Cover
    from ..service.cluster import mapper_for
    from ..store.ledger import Ledger
    from ..views.text import fleet_wording, terminal

    costs = None
    if planned_cost is not None or failure_cost is not None:
        costs = planned_cost or 0.0, failure_cost or 0.0
        if not 0 < costs[0] < costs[1] < 1e100:
            raise InputError("give both --planned-cost and a --failure-cost that is higher")
    cover = Cover(lead_time, service_level)
    settings = shared.fleet_settings(
        system=system,
        model=model,
        learn=learn,
        model_error=model_error,
        use=use,
        other_rate=other_rate,
    )
    with closing(Ledger(ledger)) as book, mapper_for(scheduler) as mapper:
        whole = Fleet(book, settings, shared.end_of_day_ms(as_of), mapper).load()
        forecast_all(book, whole, list(whole.cases), approximate=True)
        result = plan_for(whole, book.records.current(), cover, costs, top)
    if json:
        print(result.model_dump_json(indent=2))
    elif not whole.forecasts:
        terminal.say(f"{ledger}: nothing to plan for yet.")
    else:
        terminal.show_sheets(sheet for sheet in fleet_wording.plan_sheets(result) if sheet.rows)
        terminal.say()
        if not result.service:
            terminal.say("No converter's life is limited by wear-out of its modelled parts.")
        terminal.say(fleet_wording.other_causes(result.random_failures), "dim")
    terminal.warn(result.notes)
