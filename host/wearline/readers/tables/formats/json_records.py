"""JSON Lines, a JSON array of records, and one JSON object that holds records or columns."""

import json
import re
from collections.abc import Iterator
from itertools import chain, islice
from typing import Any

import numpy as np
import pandas as pd

from ....errors import InputError
from ..files import InputFile
from ..table import DataTable
from .file_format import FileFormat, text_matches

_LONGEST_RECORD = 16 << 20  # in characters
_MOST_COLUMNS = 5000
_BLOCK_CELLS = 1 << 17  # each is one of Python's strings
_BETWEEN_RECORDS = re.compile(r"(?:[\s,\[\]\x00\x1a]++|(?://|#).*\n|```(?:json\w*)?)*+")
# Numbers stay text, as in a CSV file, so that one column may hold 41.5 and "unavailable".
_DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)

Record = tuple[int, dict[str, Any]]  # with the line on which it starts


def _read(file: InputFile) -> Iterator[DataTable]:
    records = _records(file)
    first = list(islice(records, 2))
    inner = _inner_records(first[0][1]) if len(first) == 1 else []
    keys: dict[str, None] = {}  # in the order in which they first come
    lines: list[int] = []
    rows: list[dict[str, str]] = []
    for line, record in enumerate(inner, 1) if inner else chain(first, records):
        if len(rows) * len(keys) > _BLOCK_CELLS:
            yield _table(file.source, list(keys), rows, None if inner else lines)
            lines, rows = [], []
        lines.append(line)
        rows.append(_flat(record))
        if not rows[-1].keys() <= keys.keys():
            keys |= dict.fromkeys(rows[-1])
            if len(keys) > _MOST_COLUMNS:
                raise InputError(f"its records have over {_MOST_COLUMNS:,} keys", file=file.source)
    if not keys:
        raise InputError("no rows of data", file=file.source)
    yield _table(file.source, list(keys), rows, None if inner else lines)


def _records(file: InputFile) -> Iterator[Record]:
    """The outermost objects, whether they stand in lines or in arrays."""
    texts, text, at, line = file.texts(), "", 0, 1
    while True:
        start = _BETWEEN_RECORDS.match(text, at).end()  # type: ignore[union-attr]
        line, at = line + text.count("\n", at, start), start
        try:
            record, end = _DECODER.raw_decode(text, at)
        except RecursionError:
            raise InputError("nested too deeply", file=file.source, line=line) from None
        except json.JSONDecodeError as error:
            # The text may only have ended too soon, if the fault is in its last line.
            more = next(texts, None) if text.find("\n", error.pos) < 0 else None
            if more is None and at == len(text):
                return
            line_of_fault = line + text.count("\n", at, error.pos)
            if more is None or len(text) - at > _LONGEST_RECORD:
                cause = f"a record is longer than {_LONGEST_RECORD >> 20} MiB; write JSON Lines"
                cause = f"not valid JSON: {error.msg}" if more is None else cause
                raise InputError(cause, file=file.source, line=line_of_fault) from None
            text, at = text[at:] + more, 0
            continue
        if not isinstance(record, dict):
            raise InputError(
                "this is no JSON object with named values", file=file.source, line=line
            )
        yield line, record
        line, at = line + text.count("\n", at, end), end


def _inner_records(document: dict[str, Any]) -> list[dict[str, Any]]:
    """The longest list of objects in it; or the rows that its longest lists of values make."""
    lists = {key: value for key, value in _leaves(document) if isinstance(value, list) and value}
    longest = max(lists.values(), key=len, default=[])
    if all(isinstance(item, dict) for item in longest):
        return longest
    columns = {key: values for key, values in lists.items() if len(values) == len(longest)}
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _leaves(record: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    """Each value that is no object, under its keys joined by dots."""
    objects = [("", record)]
    for prefix, values in objects:
        for key, value in values.items():
            if isinstance(value, dict):
                objects.append((f"{prefix}{key}."[-200:], value))
            else:
                yield prefix + key, value


def _flat(record: dict[str, Any]) -> dict[str, str]:
    cells: dict[str, str] = {}
    for key, value in _leaves(record):
        if isinstance(value, list):  # such as a value for each phase
            cells |= {f"{key}_{n}": each for n, each in enumerate(value, 1) if type(each) is str}
        elif value is not None:
            cells[key] = str(int(value)) if isinstance(value, bool) else value
    return cells


def _table(
    source: str, keys: list[str], rows: list[dict[str, str]], lines: list[int] | None
) -> DataTable:
    try:
        cells = [pd.Series([row.get(key, "") for row in rows], dtype="string") for key in keys]
        "".join(keys).encode()
    except UnicodeEncodeError:
        raise InputError("not valid JSON: half of a surrogate pair", file=source) from None
    table = DataTable(source, keys, cells, None if lines is None else np.array(lines))
    return table.with_short_names()


JSON_RECORDS = FileFormat(
    "a JSON file", text_matches(_BETWEEN_RECORDS.pattern + r'\{\s*["}]'), _read
)
