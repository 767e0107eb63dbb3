"""Reads a file by what it holds, whatever it is called."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...errors import InputError
from .files import InputFile, read_bytes
from .formats import (
    delimited,
    json_records,
    ltspice,
    matlab,
    mdf,
    oscilloscopes,
    parquet,
    tdms,
    unread,
    weather_years,
    workbooks,
)
from .table import DataTable, stack

# The first format that recognises a file reads it.
FORMATS = (
    parquet.PARQUET,
    workbooks.WORKBOOK,
    matlab.MATLAB,
    mdf.MDF,
    tdms.TDMS,
    *unread.FORMATS,
    workbooks.MARKUP,
    json_records.JSON_RECORDS,
    weather_years.HEADLESS_YEAR,
    ltspice.STEPPED_RUNS,
    oscilloscopes.RIGOL,
    oscilloscopes.TEKTRONIX,
    delimited.DELIMITED,
)


def read_blocks(file: InputFile) -> Iterator[DataTable]:
    """A file of any length as one or more tables, each with the lines or numbers of its rows."""
    file_format = next(each for each in FORMATS if each.recognises(file.head))
    if file.part and not file_format.has_parts:
        raise InputError(f"{file_format.name} has no sheet {file.part!r}", file=file.source)
    rows = 0
    for block in file_format.read(file):
        yield numbered(block, rows)
        rows += len(block)


def numbered(table: DataTable, rows_before: int = 0) -> DataTable:
    """If the table has no lines, its rows are counted instead."""
    if table.lines is not None:
        return table
    return replace(table, lines=rows_before + 1 + np.arange(len(table)), place="row")


def parse_table(data: bytes, source: str) -> DataTable:
    """Of a workbook, `source` may name the sheet, as `book.xlsx#Sheet2`."""
    return stack(list(read_blocks(InputFile(Path(source), data))))


def read_table(path: Path) -> DataTable:
    """A whole file in memory."""
    return parse_table(read_bytes(path), str(path))
