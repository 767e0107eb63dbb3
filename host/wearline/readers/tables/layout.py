"""Finds the table among rows of cells: its preamble, header, units, data, sections and footer."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np
import pandas as pd

from ...errors import InputError
from ...notes import Note
from .headers import parse_unit, plain
from .numerals import looks_like_number
from .preamble import stated_date, stated_step_s
from .table import BLANKS, DataTable, StatedDate

SAMPLE_ROWS = 400
_STAMP = re.compile(
    r"'?(\d{1,4}[-/.年] ?\d{1,2}[-/.月] ?\d{1,4}|\d+:\d\d|\d{8}T|\d\d? \d\d? \d{4} \d+:"
    r"|([A-Za-z]{3,9},? )?(\d{1,2}\.?[ -][^\W\d]{3,9}\.?[ -]\d\d|[A-Za-z]{3,9}\.? \d\d?,? \d{4}))"
)
_SUMMARY = re.compile(
    r"(grand_|sub_?)?(totals?|sum|summe|gesamt|average|avg|mean|mittelwert|(min|max)(imum)?|count)"
)
_RULE = re.compile(r"[-=_*+~]{4}|[<>]{7}")
_SECTION = re.compile(r"\[[^\[\]]+\]")
# Campbell loggers say under the units how each column was sampled.
_PROCESSING = frozenset(("smp", "avg", "min", "max", "tot", "std", "wvc"))

Row = tuple[int, list[str]]  # the line on which it starts, and its cells


class Layout:
    """A file's table, as its first rows show it. `first` has those rows, and `block` reads more."""

    def __init__(
        self, rows: list[Row], source: str, is_whole: bool = True, comments: Sequence[Row] = ()
    ):
        rows = _without_rules(rows)
        plain_rows = [row for row in rows if not _is_section(row[1])]
        self._source, self._pattern = source, _RowPattern(_longest_section(rows))
        start = _find_start(plain_rows, self._pattern) if plain_rows else 0
        above = [cells for _, cells in plain_rows[:start]]
        at, units = _find_header(above)
        self.headings = {tuple(cells) for cells in above}  # files joined end to end repeat them
        self._header, self._preamble_rows = above[at] if above else [], max(at, 0)
        self.is_in_table, self._is_other_table = True, False
        first_line = plain_rows[start][0] if start < len(plain_rows) else math.inf
        body = [row for row in rows if row[0] >= first_line]
        if body and len(self._header) > 1 and {c.strip() for c in body[0][1]} <= {"", "-"}:
            del body[0]  # a row of units, for columns that have none
        remarks = [cells for line, cells in comments if line < first_line]
        stated = [" ".join(cells) for cells in remarks + above[:at]]
        self._dates = [StatedDate(0, date)] if (date := stated_date(stated)) else []
        body, notes = self._data_rows(body, is_whole)
        names = _column_names(self._header, body, remarks[-1] if remarks else [])
        self._like = DataTable(source, names, [], None, units, None, preamble=above[: max(at, 0)])
        self._like.step_s = stated_step_s(stated)
        self.first = self._table(body, notes)

    def block(self, rows: list[Row], is_last: bool) -> DataTable:
        """The rows that follow those of the last call."""
        return self._table(*self._data_rows(_without_rules(rows), is_last))

    def _table(self, body: list[Row], notes: list[Note]) -> DataTable:
        width = len(self._like.names)
        for line, cells in body:
            if len(cells) != width and (len(cells) < width or filled_width(cells) > width):
                cause = f"{len(cells)} fields, where the table has {width}"
                raise InputError(cause, file=self._source, line=line)
        columns = [pd.Series([cells[i] for _, cells in body], dtype="string") for i in range(width)]
        lines = np.array([line for line, _ in body], dtype=np.int64)
        return replace(self._like, cells=columns, lines=lines, notes=notes, dates=self._dates)

    def _data_rows(self, rows: list[Row], is_last: bool) -> tuple[list[Row], list[Note]]:
        """Without the headings of later sections, other tables, and the footer. Also notes."""
        body: list[Row] = []
        aside: list[Row] = []
        for row in rows:
            cells = row[1]
            if cells == self._header or _is_section(cells):
                # A preamble that comes again may differ from the first, as by its date.
                most = self._preamble_rows if cells == self._header else 0
                while most and body and not self._pattern.is_data(body[-1][1]):
                    aside.append(body.pop())
                    most -= 1
                self.is_in_table, self._is_other_table = cells == self._header, False
            elif tuple(cells) in self.headings:
                aside.append(row)
            elif self.is_in_table or self._resumes(cells):
                body.append(row)
            else:
                aside.append(row)
        notes = _cut_footer(body, self._pattern, self._source) if is_last else []
        return body, self._read_aside(sorted(aside)) + notes

    def _resumes(self, cells: list[str]) -> bool:
        """Whether the table goes on with this row, in a later section."""
        width = filled_width(self._header)
        if self._pattern.is_remark(cells) and filled_width(cells) >= max(width, 2):
            self._is_other_table = sum(bool(cell.strip()) for cell in cells) >= width
        self.is_in_table = not self._is_other_table and self._pattern.is_data(cells)
        return self.is_in_table

    def _read_aside(self, aside: list[Row]) -> list[Note]:
        """Keeps the dates that these rows state, and notes the other rows."""
        others = []
        for line, cells in aside:
            date = stated_date([" ".join(cells)]) if self._dates else None
            if date:
                self._dates.append(StatedDate(line, date))
            elif tuple(cells) not in self.headings:
                others.append(line)
        if not others:
            return []
        return [
            Note(
                "other_sections_left_out",
                file=self._source,
                place=_place(others[0], others[-1]),
                rows=len(others),
            )
        ]


def _column_names(header: list[str], body: list[Row], comment: list[str]) -> list[str]:
    width = Counter(len(cells) for _, cells in body).most_common(1)[0][0] if body else 0
    if not header and len(comment) == width:  # NumPy and gnuplot put the header in a comment
        header = comment
    if len(header) == width + 1 and plain(header[-1]) == "comment":  # LabVIEW leaves it out
        header = header[:-1]
    filled = max((filled_width(cells) for _, cells in body[:SAMPLE_ROWS]), default=0)
    # Columns at the end may have values and no name.
    width = max(filled_width(header), min(len(header), filled)) if header else max(width, 1)
    names = (header or [""] * width)[:width]
    return [" ".join(name.split()) or str(i + 1) for i, name in enumerate(names)]


def filled_width(cells: list[str]) -> int:
    """Without the empty cells at the end, which spreadsheets add."""
    width = len(cells)
    while width and not cells[width - 1].strip():
        width -= 1
    return width


def is_stamp(cell: str) -> bool:
    return _STAMP.match(cell.strip()) is not None


def is_value(cell: str) -> bool:
    return looks_like_number(cell) or is_stamp(cell)


def _without_rules(rows: list[Row]) -> list[Row]:
    """A rule is a line drawn across the table, or one that a merge of two copies has left."""
    whole = re.compile(r"[-=_*+~\s]+|[<>]{7}.*")
    return [r for r in rows if not (_RULE.match(r[1][0]) and whole.fullmatch("".join(r[1])))]


def _is_section(cells: list[str]) -> bool:
    """A line such as `[measurements]`. A unit in brackets is none."""
    if not cells[0].startswith("["):
        return False
    text = " ".join(cells).strip()
    return _SECTION.fullmatch(text) is not None and not parse_unit(text)


def _longest_section(rows: list[Row]) -> list[Row]:
    def values(section: list[Row]) -> int:
        return sum(sum(map(is_value, cells)) for _, cells in section[-SAMPLE_ROWS:])

    parts = groupby(rows, lambda row: _is_section(row[1]))
    sections = [list(part) for is_section_name, part in parts if not is_section_name]
    return sections[0] if len(sections) == 1 else max(sections, key=values, default=[])


def _is_blank(cell: str) -> bool:
    return cell.strip().lower() in BLANKS


class _RowPattern:
    """What rows of data look like, learnt from the later rows, which no preamble reaches."""

    def __init__(self, rows: list[Row]):
        skipped = max(0, min(len(rows) - SAMPLE_ROWS, 5 * SAMPLE_ROWS))
        for sample in (rows[skipped : skipped + SAMPLE_ROWS], rows[:SAMPLE_ROWS]):
            if with_values := [cells for _, cells in sample if any(map(is_value, cells))]:
                break
        later = with_values[len(with_values) // 2 :]
        later = [cells for cells in later if not _SUMMARY.fullmatch(plain(cells[0]))] or later
        later = later[:: 1 + len(later) * len(later[0] if later else ()) // 10_000]
        usual = Counter(map(len, later)).most_common(1)[0][0] if later else 0
        self.value_columns: list[int] = []
        self._labels: set[tuple[int, str]] = set()  # such as a status, or an inverter's name
        for i in range(usual):
            cells = [row[i] for row in later if i < len(row) and not _is_blank(row[i])]
            if cells and 2 * sum(map(is_value, cells)) >= len(cells):
                self.value_columns.append(i)
            else:
                self._labels.update((i, cell) for cell in cells)

    def is_remark(self, cells: list[str]) -> bool:
        return not (
            any(is_value(cells[i]) for i in self.value_columns if i < len(cells))
            or all(map(_is_blank, cells))
            or any(label in self._labels for label in enumerate(cells))
        )

    def is_data(self, cells: list[str]) -> bool:
        return not self.is_remark(cells) and all(
            i < len(cells) and (is_value(cells[i]) or _is_blank(cells[i]))
            for i in self.value_columns
        )

    def lacks_values(self, cells: list[str]) -> bool:
        return all(i < len(cells) and _is_blank(cells[i]) for i in self.value_columns)

    def is_summary(self, cells: list[str]) -> bool:
        """A row of totals, or a `Name:` with its value."""
        first = cells[0].strip()
        is_named = _SUMMARY.fullmatch(plain(first)) or re.fullmatch(r"\D+:", first)
        return bool(is_named) and (0, cells[0]) not in self._labels


def _find_start(rows: list[Row], pattern: _RowPattern) -> int:
    """The first row of data. A faulty row between the header and it is data too, and an error."""
    if not pattern.value_columns:
        return 0 if _is_blank(rows[0][1][0]) else 1
    start = _first_data_row(rows, pattern)
    while start > 1 and pattern.lacks_values(rows[start - 1][1]):
        if filled_width(rows[start - 2][1]) <= pattern.value_columns[-1]:
            break
        start -= 1
    for i in range(min(start, 5 * SAMPLE_ROWS) - 1, -1, -1):
        cells = rows[i][1]
        if pattern.is_remark(cells) and len(cells) > pattern.value_columns[-1]:
            if 2 * filled_width(cells) > pattern.value_columns[-1] + 1:
                return i + 1
    # No row of plain names: the header, if there is one, has numbers for some of its names.
    first_cell = rows[start - 1][1][pattern.value_columns[0] :][:1] if start else []
    return 0 if any(map(is_value, first_cell)) else start


def _first_data_row(rows: list[Row], pattern: _RowPattern) -> int:
    """A row of serial numbers among the headers is none: it has no time, and headers under it."""
    start = next((i for i, (_, cells) in enumerate(rows) if pattern.is_data(cells)), len(rows))
    first = pattern.value_columns[0]
    for i in range(start, min(start + 8, len(rows) - 1)):
        if pattern.is_remark(rows[i][1]) and i > start:
            return next((k for k in range(i, len(rows)) if pattern.is_data(rows[k][1])), start)
        if "".join(rows[i][1][first : first + 1]).strip() or len(pattern.value_columns) < 2:
            break
    return start


def _find_header(above: list[list[str]]) -> tuple[int, list[str]]:
    """Which of the rows above the data is the header, and the row of units under it."""

    def filled(row: int) -> list[str]:
        return [cell.strip() for cell in above[row] if cell.strip()]

    at = len(above) - 1
    if at > 1 and all(cell.lower() in _PROCESSING for cell in filled(at)):
        return at - 2, above[at - 1]
    if at > 0 and filled_width(above[at - 1]) >= filled_width(above[at]):
        unit_like = sum(bool(parse_unit(cell)) or cell[0] in "([-" for cell in filled(at))
        if 2 * unit_like >= len(filled(at)):
            return at - 1, above[at]
    return at, []


def _cut_footer(body: list[Row], pattern: _RowPattern, source: str) -> list[Note]:
    """Takes off the last rows that are totals, or remarks that are set off, narrow or phrases."""
    cut = []
    while len(body) > 1:
        (line_before, _), (line, cells) = body[-2:]
        is_narrow = filled_width(cells) < filled_width(body[0][1])
        stands_out = line > line_before + 1 or is_narrow or " " in cells[0]
        if not (pattern.is_summary(cells) or (stands_out and pattern.is_remark(cells))):
            break
        cut.append(body.pop()[0])
    if not cut:
        return []
    return [Note("footer_left_out", file=source, place=_place(cut[-1], cut[0]))]


def _place(first: int, last: int) -> Note:
    return Note("line", first=first) if first == last else Note("lines", first=first, last=last)
