"""`wearline backup`, `restore`, `rebuild` and `thin`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument

from ..analysis.option_records import from_keywords
from ..service.options import RebuildOptions
from .flags import takes
from .options import DEFAULT_LEDGER, LedgerFile


def backup(
    file: Annotated[Path, Argument(help="The copy; it must not exist.")],
    ledger: LedgerFile = DEFAULT_LEDGER,
) -> None:
    """Copy the ledger into one file, also while the host runs."""
    from ..store.upkeep import back_up
    from ..views.text.terminal import say

    back_up(ledger, file)
    say(f"{file}: {file.stat().st_size / 1e6:,.1f} MB, checked.")


def restore(
    file: Annotated[Path, Argument(help="From `wearline backup`.")],
    ledger: LedgerFile = DEFAULT_LEDGER,
) -> None:
    """Put a backup in the ledger's place. What was there is moved aside, not deleted."""
    from ..store import upkeep
    from ..views.text.terminal import say

    aside = upkeep.restore(file, ledger)
    say(f"{ledger} is restored." + f" The ledger before is {aside}." * bool(aside))


@takes(RebuildOptions)
def rebuild(ledger: LedgerFile = DEFAULT_LEDGER, **options: Any) -> None:
    """Write all the ledger's history and forecasts to InfluxDB again."""
    from ..service.upkeep import rebuild_from
    from ..views.text import terminal

    with terminal.progress("Writing to InfluxDB"):
        outcome = rebuild_from(ledger, from_keywords(RebuildOptions, options))
    terminal.say(outcome)


def thin(ledger: LedgerFile = DEFAULT_LEDGER) -> None:
    """Keep a report a day after 2 days, a week after 90, and one in 28 days after 2 years."""
    from ..service.upkeep import thin_all
    from ..views.text import terminal

    gone = thin_all(ledger, terminal.progress)
    terminal.say(f"{gone:,} reports made room. No total has changed.")
