"""`wearline`."""

from typing import Annotated

import typer

from wearline_edge import __version__

from . import assess, cycles, demo, fit, fleet, serve
from .running import run

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
for command in (demo.demo, cycles.cycles, assess.assess, fit.fit, serve.serve, fleet.fleet):
    app.command()(command)


def _show_version(asked: bool) -> None:
    if asked:
        print(__version__)
        raise typer.Exit


@app.callback()
def wearline(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Print the version."),
    ] = False,
) -> None:
    """An odometer for power electronics: thermal cycles, damage and life forecasts."""


def main() -> None:
    run(app, "wearline")
