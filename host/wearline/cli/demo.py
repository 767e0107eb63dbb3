"""`wearline demo`."""

from pathlib import Path
from typing import Annotated

from typer import Option


def demo(
    out: Annotated[Path, Option(metavar="DIR", help="Where the report and the ledger go.")] = Path(
        "wearline-demo"
    ),
) -> None:
    """Run a small fleet through a year of real weather. Needs no network and no service."""
    from ..demo.run import run_demo

    run_demo(out)
