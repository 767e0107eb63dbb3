"""`wearline cycles`."""

import sys
from typing import Annotated, Any

from typer import Option

from ..analysis.options import CyclesOptions
from .flags import takes
from .options import Files
from .running import print_digest, share_one_heap


@takes(CyclesOptions)
def cycles(
    files: Files,
    csv: Annotated[bool, Option("--csv", help="Print every cycle as CSV.")] = False,
    **options: Any,
) -> None:
    """Count a signal's cycles by rainflow, or another method of ASTM E1049."""
    from ..api import calls
    from ..views.text import terminal

    share_one_heap()
    result = calls.cycles(files, progress=terminal.progress, **options)
    if csv:
        terminal.warn(result.notes)
        result.write_csv(sys.stdout)
    else:
        print_digest(result.digest())
