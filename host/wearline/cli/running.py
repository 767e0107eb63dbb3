"""How a command starts, and how it ends when its input is at fault: one line, and exit code 2."""

import atexit
import gc
import json
import os
import sqlite3
import sys
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import typer

from wearline_edge.settings import ConfigError

from ..errors import InputError
from ..notes import Note
from .flags import use_plain_help

if TYPE_CHECKING:
    from ..views.html.notebook import Digest

_OBJECTS_BETWEEN_COLLECTIONS = 100_000
_M_ARENA_MAX = -8  # from malloc.h


def run(app: typer.Typer, name: str) -> None:
    # The libraries' objects last as long as the process. Searching them for garbage, as they are
    # imported and again at the end, took a third of a short command's time.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a legacy console must not choke on a degree sign
            stream.reconfigure(errors="replace")
    use_plain_help(app)
    try:
        app(prog_name=name)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
    except (InputError, ConfigError, OSError, sqlite3.Error) as error:
        from ..views.text.terminal import printable, warn

        warn(getattr(error, "__notes__", ()))
        filename = getattr(error, "filename", None)
        cause = f"{filename}: {getattr(error, 'strerror', '')}" if filename else str(error)
        print(printable(f"{name}: {cause}"), file=sys.stderr)
        sys.exit(2)


def print_json(data: dict[str, Any] | list[Any], notes: Iterable[Note | str] = ()) -> None:
    """Standard output holds the data alone."""
    from ..views.text.terminal import warn

    warn(notes)
    print(json.dumps(data, indent=2))


def print_digest(digest: "Digest") -> None:
    from ..views.text import terminal

    terminal.warn(digest.notes)
    for line in digest.headlines:
        terminal.say(line)
    terminal.show_sheets(digest.sheets)


def share_one_heap() -> None:
    """glibc gives each thread a heap of its own, so memory would grow with the cores."""
    if sys.platform == "linux":
        from ctypes import CDLL

        if mallopt := getattr(CDLL(None), "mallopt", None):
            mallopt(_M_ARENA_MAX, 1)
