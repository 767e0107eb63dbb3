"""CSV that a spreadsheet opens as data."""

import csv
import io
from collections.abc import Iterable, Sequence
from typing import Any

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n", "'")


def as_csv(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """Text that would be a formula gets a leading apostrophe, which Wearline's readers drop."""
    out = io.StringIO()
    writer = csv.writer(out, quoting=csv.QUOTE_MINIMAL, lineterminator="\n")
    # Where the separator is a semicolon, an unquoted `a;=1` would be two cells.
    quoting = csv.writer(out, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    writer.writerow(header)
    for row in rows:
        cells = [_as_text(cell) if isinstance(cell, str) else cell for cell in row]
        is_risky = any(isinstance(cell, str) and set(cell) & {";", "\t", "\r"} for cell in cells)
        (quoting if is_risky else writer).writerow(cells)
    return out.getvalue()


def _as_text(cell: str) -> str:
    return "'" + cell if cell.startswith(_FORMULA_STARTS) else cell
