"""Finds the table in a text file: its separator, header, units and rows."""

import csv
import re
from collections import Counter
from collections.abc import Iterator

import numpy as np
import pandas as pd

from ..errors import InputError
from .headers import parse_unit
from .table import BLANKS, Table, decimal_mark_of, looks_like_number

_SAMPLE_ROWS = 400
_SPACES, _NONE = " ", "\x1f"
_STAMP = re.compile(
    r"'?(\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}|\d+:\d\d|\d{8}T|\d{1,2}[ -]\w{3,9}[ -]\d\d|\w{3,9} \d\d?, \d{4})"
)

Row = tuple[int, list[str]]  # the line on which it starts, and its cells


def parse_delimited(text: str, source: str) -> Table:
    lines = re.split(r"\r+\n|\r|\n", text.rstrip("\x1a\x00"))
    declared = re.fullmatch(r'"?sep=(.)"?[\s;,]*', lines[0], re.IGNORECASE)
    if declared:
        lines[0] = ""
    separator = declared[1] if declared else _find_separator(lines)
    rows = list(_split(lines, separator, source))
    if not rows:
        return Table(source, ["1"], [pd.Series([], dtype="string")], np.zeros(0, np.int64))

    layout = _Layout(rows)
    start = _find_start(rows, layout)
    header, units = _find_header([cells for _, cells in rows[:start]])
    body = [row for row in rows[start:] if row[1] != header]  # files joined with their headers
    notes = []
    while len(body) > 1 and _is_footer(body, layout):
        notes.append(f"{source}, line {body.pop()[0]}: no values, so taken for a footer.")

    width = Counter(len(cells) for _, cells in body).most_common(1)[0][0] if body else 0
    if header is None:
        header = (
            _commented_header(lines[: body[0][0] - 1], separator, width, source) if body else []
        )
    width = _width(header) or max(width, 1)
    for line, cells in body:
        if len(cells) < width or _width(cells) > width:
            cause = f"{len(cells)} fields, where the table has {width}"
            raise InputError(f"{source}, line {line}: {cause}")

    names = [
        " ".join(name.split()) or str(i + 1)
        for i, name in enumerate((header or [""] * width)[:width])
    ]
    columns = [pd.Series([cells[i] for _, cells in body], dtype="string") for i in range(width)]
    sample = pd.concat([column.head(_SAMPLE_ROWS) for column in columns]).str.strip()
    return Table(
        source,
        names,
        columns,
        np.array([line for line, _ in body], dtype=np.int64),
        units,
        decimal_mark_of(sample)
        or ("," if separator == ";" and sample.str.contains(",").any() else None),
        notes[::-1][:3],
    )


def _split(lines: list[str], separator: str, source: str) -> Iterator[Row]:
    """The rows that have something in them, without `#` comments."""
    kept = ("\n" if _is_comment(line) else line + "\n" for line in lines)
    if separator == _SPACES:
        kept = (line.replace("\t", " ").strip(" \n") + "\n" for line in kept)
    reader = csv.reader(kept, delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if "".join(cells).strip():
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{source}, line {line}: {error}; is a quote left open?") from None


def _is_comment(line: str) -> bool:
    """`#N/A` and `#DIV/0!` are a spreadsheet's cells, not comments."""
    return line.startswith("#") and not re.match(r"#(N/A|[A-Z/0]+[!?])", line)


def _width(cells: list[str]) -> int:
    """Without the empty cells at the end, which spreadsheets add."""
    width = len(cells)
    while width and not cells[width - 1].strip():
        width -= 1
    return width


def _is_value(cell: str) -> bool:
    return looks_like_number(cell) or _STAMP.match(cell.strip()) is not None


def _find_separator(lines: list[str]) -> str:
    sample = [
        line[:100_000] for line in lines[:_SAMPLE_ROWS] if line.strip() and not _is_comment(line)
    ]
    splits = {
        separator: [cells for line in sample for _, cells in _split([line], separator, "")]
        for separator in ("\t", ";", "|", ",", _SPACES, _NONE)
    }

    def votes(separator: str) -> int:
        """Rows of several fields with a value among them; between spaces, values alone."""
        enough = all if separator == _SPACES else any
        several = separator != _NONE
        return sum(
            len(cells) > several and enough(map(_is_value, cells)) for cells in splits[separator]
        )

    most = max(map(votes, splits))
    if not most:  # a header and nothing else
        return next((mark for mark in "\t;|," if any(mark in line for line in sample)), _NONE)
    separator = next(separator for separator in splits if 2 * votes(separator) > most)
    return _NONE if separator == "," and _are_decimal_commas(sample, splits[","]) else separator


def _are_decimal_commas(lines: list[str], rows: list[list[str]]) -> bool:
    """Lines like `41,5` are one number each if no header, or not every line, has two fields."""
    numbers = [line for line in lines if re.fullmatch(r"\s*[+-]?\d+(,\d+)?\s*", line)]
    others = [cells for cells in rows if not any(map(_is_value, cells))]
    if len(numbers) + len(others) < len(rows) or any(len(cells) > 1 for cells in others):
        return False
    return bool(others) or any("," not in line for line in numbers)


class _Layout:
    """What rows of data look like, learnt from the later rows, which no preamble reaches."""

    def __init__(self, rows: list[Row]):
        with_values = [cells for _, cells in rows[:_SAMPLE_ROWS] if any(map(_is_value, cells))]
        later = with_values[len(with_values) // 2 :]
        self.value_columns: list[int] = []
        self._labels: set[tuple[int, str]] = set()  # such as a status, or an inverter's name
        for i in range(max(map(len, later), default=0)):
            cells = [row[i] for row in later if i < len(row) and not _is_blank(row[i])]
            if cells and 2 * sum(map(_is_value, cells)) >= len(cells):
                self.value_columns.append(i)
            else:
                self._labels.update((i, cell) for cell in cells)

    def is_remark(self, cells: list[str]) -> bool:
        return not (
            any(_is_value(cells[i]) for i in self.value_columns if i < len(cells))
            or all(map(_is_blank, cells))
            or any(label in self._labels for label in enumerate(cells))
        )

    def is_data(self, cells: list[str]) -> bool:
        return not self.is_remark(cells) and all(
            i < len(cells) and (_is_value(cells[i]) or _is_blank(cells[i]))
            for i in self.value_columns
        )


def _is_blank(cell: str) -> bool:
    return cell.strip().lower() in BLANKS


def _find_start(rows: list[Row], layout: _Layout) -> int:
    """The first row of data. A faulty row between the header and it is data too, and an error."""
    if not layout.value_columns:
        return 0 if _is_blank(rows[0][1][0]) else 1
    start = next((i for i, (_, cells) in enumerate(rows) if layout.is_data(cells)), len(rows))
    for i in range(min(start, _SAMPLE_ROWS) - 1, -1, -1):
        if layout.is_remark(rows[i][1]) and _width(rows[i][1]) > layout.value_columns[-1]:
            return i + 1
    # No row of plain names: the header, if there is one, has numbers for some of its names.
    first_cell = rows[start - 1][1][layout.value_columns[0] :][:1] if start else []
    return 0 if any(map(_is_value, first_cell)) else start


def _is_footer(body: list[Row], layout: _Layout) -> bool:
    """Whether the last row is a remark that is set off, narrow or a phrase, not a faulty value."""
    (line_before, _), (line, cells) = body[-2:]
    stands_out = line > line_before + 1 or _width(cells) < _width(body[0][1]) or " " in cells[0]
    return stands_out and layout.is_remark(cells)


def _find_header(above: list[list[str]]) -> tuple[list[str] | None, list[str]]:
    """The header and the row of units, from the rows above the data."""
    if not above:
        return None, []
    last = above[-1]
    has_names_above = len(above) > 1 and _width(above[-2]) >= _width(last)
    cells = [cell.strip() for cell in last if cell.strip()]
    unit_like = sum(bool(parse_unit(cell)) or cell[0] in "([-" for cell in cells)
    if has_names_above and 2 * unit_like >= len(cells):
        return above[-2], last
    return last, []


def _commented_header(above: list[str], separator: str, width: int, source: str) -> list[str]:
    """NumPy and gnuplot put the header in a comment."""
    comments = [line[1:] for line in above if _is_comment(line)]
    for _, cells in _split(comments[-1:], separator, source):
        if len(cells) == width:
            return cells
    return []
