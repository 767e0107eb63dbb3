"""`wearline demo`."""

from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

from typer import Option

from .serve import Http, run_until_stopped, start_page


def demo(
    out: Annotated[Path, Option(metavar="DIR", help="Where the report and the ledgers go.")] = Path(
        "wearline-demo"
    ),
    serve: Annotated[
        bool, Option("--serve", help="Then show the wind farm live on the host's page.")
    ] = False,
    http: Http = None,
) -> None:
    """Run a small fleet through a year of real weather. Needs no network and no service."""
    from ..demo.learning import live_farm
    from ..demo.run import FARM_LEDGER, run_demo
    from ..views.text.terminal import say

    farm = run_demo(out)
    if serve:
        with live_farm(farm, out / FARM_LEDGER) as server, ExitStack() as stack:
            url = start_page(stack, server, http) or start_page(stack, server, "127.0.0.1:0")
            say(f"The farm is live at {url} until Ctrl-C.", "bold")
            run_until_stopped(server)
