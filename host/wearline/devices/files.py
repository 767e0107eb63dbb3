"""Opens a vendor's model or a Zth curve, by what the file holds."""

import re
from pathlib import Path

import numpy as np

from wearline_edge.ports.cpython.files import decode_text

from ..errors import InputError
from ..numeric import Floats
from ..readers.datasets.documents import parse_json, parse_xml
from ..readers.tables.files import read_bytes
from ..readers.tables.headers import plain, split_unit
from ..readers.tables.reading import read_table
from ..readers.times.time_columns import is_row_number
from .datasheet import Datasheet
from .plecs import read_plecs
from .tables import Part, reduce_chip
from .tdb import read_tdb


def import_device(path: Path, gate_v: float | None = None) -> tuple[Datasheet, list[Part]]:
    text = decode_text(read_bytes(path)).lstrip("\ufeff \t\r\n")
    if not text.startswith(("<", "{")):
        raise InputError(
            "neither PLECS XML nor transistordatabase JSON; for a Zth curve use `wearline zth`",
            file=path,
        )
    document = (parse_xml if text.startswith("<") else parse_json)(text, str(path))
    try:
        with np.errstate(over="raise", invalid="raise"):
            sheet = read_plecs(document) if text.startswith("<") else read_tdb(document, gate_v)
        return sheet, [reduce_chip(chip, sheet) for chip in sheet.chips]
    except ArithmeticError:
        raise InputError("a number in it is absurdly large or small", file=path) from None
    except ValueError as error:
        raise InputError(str(error), file=path) from None


def read_zth(path: Path) -> tuple[Floats, Floats]:
    """Seconds and K/W, from two columns: the time first, unless their names say otherwise."""
    table = read_table(path)
    columns = list(range(len(table.names)))
    if len(columns) > 2:
        columns = [i for i in columns if table.is_numeric(i) and not is_row_number(table, i)]
    if len(columns) != 2:
        raise table.error(f"needs two columns of numbers, time and Zth; it has {table.listing()}")
    is_swapped = re.match(r"z|r_?th", plain(split_unit(table.names[columns[0]])[0]))
    time, zth = columns[::-1] if is_swapped else columns
    header = "".join([table.names[zth], *table.units[zth : zth + 1]]).lower()
    per_kw = re.search(r"k/kw|k_per_kw|mk/w|c/kw", header)
    times, values = table.measurements(time, "time"), table.numbers(zth) / (1000 if per_kw else 1)
    for row in np.flatnonzero(~(np.isfinite(times + values) & (times >= 0) & (values >= 0))):
        raise table.error("time and Zth must be numbers of zero or more", row)
    return times, values
