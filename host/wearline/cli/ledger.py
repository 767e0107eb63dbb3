"""`wearline backup`, `restore`, `rebuild` and `thin`."""

from contextlib import closing
from pathlib import Path
from typing import Annotated

from typer import Argument

from ..errors import InputError
from . import fleet_options as shared
from . import options


def backup(
    file: Annotated[Path, Argument(help="The copy; it must not exist.")],
    ledger: options.LedgerFile = options.DEFAULT_LEDGER,
) -> None:
    """Copy the ledger into one file, also while the host runs."""
    from ..store.upkeep import back_up
    from ..views.text.terminal import say

    back_up(ledger, file)
    say(f"{file}: {file.stat().st_size / 1e6:,.1f} MB, checked.")


def restore(
    file: Annotated[Path, Argument(help="From `wearline backup`.")],
    ledger: options.LedgerFile = options.DEFAULT_LEDGER,
) -> None:
    """Put a backup in the ledger's place. What was there is moved aside, not deleted."""
    from ..store import upkeep
    from ..views.text.terminal import say

    aside = upkeep.restore(file, ledger)
    say(f"{ledger} is restored." + f" The ledger before is {aside}." * bool(aside))


def rebuild(
    ledger: options.LedgerFile = options.DEFAULT_LEDGER,
    prefix: shared.Prefix = "wearline",
    influx_url: shared.InfluxUrl = None,
    influx_bucket: shared.InfluxBucket = None,
    influx_org: shared.InfluxOrg = "-",
    influx_database: shared.InfluxDatabase = None,
) -> None:
    """Write all the ledger's history and forecasts to InfluxDB again."""
    from ..service.rebuild import rebuild_influx
    from ..store.ledger import Ledger
    from ..views.text import terminal

    influx = shared.influx_settings(influx_url, influx_bucket, influx_org, influx_database)
    with closing(Ledger(ledger)) as book, terminal.progress("Writing to InfluxDB"):
        before = book.ever_set_aside
        outcome = rebuild_influx(book, prefix, influx)
        if book.ever_set_aside > before:
            raise InputError("{}: {}".format(*book.refusals()[-1]) + "; the rest is written")
    terminal.say(outcome)


def thin(ledger: options.LedgerFile = options.DEFAULT_LEDGER) -> None:
    """Keep a report a day after 2 days, a week after 90, and one in 28 days after 2 years."""
    from ..store import upkeep
    from ..store.ledger import Ledger
    from ..views.text import terminal

    with closing(Ledger(ledger)) as book:
        names, gone = book.converters(), 0
        with terminal.progress("Thinning", len(names)) as advance:
            for name in names:
                gone += upkeep.thin(book, name)
                advance(1)
    terminal.say(f"{gone:,} reports made room. No total has changed.")
