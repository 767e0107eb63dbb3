"""Upkeep of a whole ledger, by its path."""

from contextlib import closing
from pathlib import Path

from ..analysis.progress import Progress, quietly
from ..errors import InputError
from ..store.ledger import Ledger
from ..store.upkeep import thin
from .options import RebuildOptions


def rebuild_from(path: Path, options: RebuildOptions) -> str:
    """Writes the ledger to InfluxDB, and returns what became of it."""
    from .rebuild import (
        rebuild_influx,  # with the forecast's libraries, which thinning does not need
    )

    influx = options.influx.settings()
    with closing(Ledger(path)) as ledger:
        before = ledger.ever_set_aside
        outcome = rebuild_influx(ledger, options.topic.prefix, influx)
        if ledger.ever_set_aside > before:
            origin, why = ledger.refusals()[-1]
            raise InputError(f"{origin}: {why}; the rest is written")
    return outcome


def thin_all(path: Path, progress: Progress = quietly) -> int:
    """Returns how many reports were deleted."""
    with closing(Ledger(path)) as ledger:
        names, gone = ledger.converters(), 0
        with progress("Thinning", len(names)) as advance:
            for name in names:
                gone += thin(ledger, name)
                advance(1)
    return gone
