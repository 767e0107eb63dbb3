"""`wearline backfill`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument

from ..analysis.options import BackfillOptions
from ..errors import InputError
from .flags import takes
from .options import DEFAULT_LEDGER, Converter, LedgerFile
from .running import share_one_heap


@takes(BackfillOptions)
def backfill(
    logs: Annotated[
        list[Path],
        Argument(help="For each converter a file, or a folder of files, that bears its name."),
    ],
    converter: Converter = None,
    ledger: LedgerFile = DEFAULT_LEDGER,
    **options: Any,
) -> None:
    """Count converters' old logs into the ledger, as their agents would have."""
    from ..api import backfill as library
    from ..views.text import terminal

    share_one_heap()
    result = library.backfill(ledger, logs, converter, progress=terminal.progress, **options)
    for each in result.converters:
        if each.refusal:
            terminal.warn([each.refusal], f"Not counted, {each.name}")
        else:
            terminal.say(library.outcome_line(each))
            terminal.warn(each.notes, f"Note on {each.name}")
    if result.refused:
        raise InputError(
            f"{len(result.refused)} of {len(logs)} logs were not counted; the others are in {ledger}"
        )
