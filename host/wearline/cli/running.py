"""How a command ends when its input is at fault: one line, and exit code 2."""

import os
import sqlite3
import sys

import typer

from wearline_edge.settings import ConfigError

from ..errors import InputError


def run(app: typer.Typer, name: str) -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a legacy console must not choke on a degree sign
            stream.reconfigure(errors="replace")
    try:
        app(prog_name=name)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
    except (InputError, ConfigError, OSError, sqlite3.Error) as error:
        from ..views.terminal import printable

        filename = getattr(error, "filename", None)
        cause = f"{filename}: {getattr(error, 'strerror', '')}" if filename else str(error)
        print(printable(f"{name}: {cause}"), file=sys.stderr)
        sys.exit(2)
