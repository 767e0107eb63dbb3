"""`wearline plan`."""

from typing import Any

from ..analysis.fleet_options import FleetOptions, PlanOptions
from .flags import taken, takes
from .options import DEFAULT_LEDGER, Json, LedgerFile
from .running import print_json


@takes(PlanOptions, FleetOptions)
def plan(ledger: LedgerFile = DEFAULT_LEDGER, json: Json = False, **options: Any) -> None:
    """Say which converters to service first, how many spares to hold, and when to replace."""
    from ..api.fleet import open_fleet
    from ..views.text import terminal

    fleet = open_fleet(ledger, progress=terminal.progress, **taken(FleetOptions, options))
    result = fleet.plan(**taken(PlanOptions, options))
    if json:
        print_json(result.to_dict(), result.notes)
        return
    if result.is_empty:
        terminal.say(f"{ledger}: nothing to plan for yet.")
    else:
        digest = result.digest()
        terminal.show_sheets(digest.sheets)
        terminal.say()
        for line in digest.headlines:
            terminal.say(line)
    terminal.warn(result.notes)
