"""What describes a file format, and what the readers of several formats share."""

import importlib
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from wearline_edge.ports.cpython.files import decode_text

from ....errors import InputError
from ..files import InputFile
from ..table import DataTable

BLOCK_CELLS = 1 << 21
BLOCK_ROWS = 1 << 16


@dataclass(frozen=True)
class FileFormat:
    name: str  # as a message says it: "a Parquet file"
    recognises: Callable[[bytes], bool]  # by the first 8 KiB
    # One table or more, in the order of the rows. A later one may add columns at the end.
    read: Callable[[InputFile], Iterable[DataTable]]
    has_parts: bool = False  # whether `file#part` chooses a part of it


def bytes_match(pattern: bytes) -> Callable[[bytes], bool]:
    return lambda head: re.match(pattern, head, re.DOTALL) is not None


def text_matches(pattern: str) -> Callable[[bytes], bool]:
    return lambda head: re.match(pattern, decode_text(head).lstrip("\ufeff")) is not None


def block_rows(columns: int) -> int:
    """How many rows of so many columns make a block."""
    return min(BLOCK_ROWS, BLOCK_CELLS // (columns + 1) + 1)


def optional_library(module: str, format_name: str, source: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise InputError(
            f"this is {format_name}; to read it, run: pip install 'wearline[instruments]'",
            code="missing_extra",
            file=source,
        ) from None


@contextmanager
def blaming_damage(source: str, format_name: str) -> Iterator[None]:
    """The libraries for binary formats raise errors of any class on a damaged file."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # noqa: BLE001
        cause = str(error).partition("\n")[0][:200] or type(error).__name__
        raise InputError(f"damaged {format_name} file: {cause}", file=source) from None
