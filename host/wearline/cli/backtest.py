"""`wearline backtest`."""

from typing import Any

from ..analysis.fleet_options import BacktestDates, OtherModel
from ..analysis.options import Cluster, MonteCarloOptions
from .flags import taken, takes
from .options import DEFAULT_LEDGER, Json, LedgerFile
from .running import print_json


@takes(BacktestDates, OtherModel, Cluster, MonteCarloOptions)
def backtest(ledger: LedgerFile = DEFAULT_LEDGER, json: Json = False, **options: Any) -> None:
    """Forecast from the ledger as it stood at past dates, and score that against the next year."""
    from ..api.fleet import open_fleet
    from ..views.text import terminal

    dates = taken(BacktestDates, options)
    others = {keyword: value for keyword, value in options.items() if keyword not in dates}
    result = open_fleet(ledger, progress=terminal.progress, **others).backtest(**dates)
    if json:
        print_json(result.to_dict(), result.notes)
        return
    digest = result.digest()
    terminal.warn(result.notes)
    terminal.show_sheets(digest.sheets)
    terminal.say()
    terminal.say(digest.headlines[0], "bold")
