"""Text with a separator between its cells. Arrow splits the plain blocks, and `csv` the others."""

import csv
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, islice, pairwise

import numpy as np
import pandas as pd
import pyarrow

from ....errors import InputError
from ..files import InputFile
from ..layout import SAMPLE_ROWS, Layout, Row, is_value
from ..numerals import decimal_mark_of
from ..table import DataTable
from .file_format import FileFormat

LONGEST_LINE = 4 << 20
HEAD_ROWS = 2500  # from which the layout is learnt
TAIL_CHARACTERS = 1 << 15  # in which a footer is looked for
_SPACES, _NONE = " ", "\x1f"
# A first cell like this may be that of an empty row, a comment, a section or a ruled line.
_NO_PLAIN_ROW = r"^(?:\s|$|#|\[[^\d]|[-=_*+~<>]{4})"


def line_blocks(file: InputFile) -> Iterator[str]:
    """Whole lines that end in a line feed. The last block is long enough to hold a footer."""
    held = ""
    for text in file.texts():
        if len(text) > TAIL_CHARACTERS and (end := _cut(held)):
            yield _with_line_feeds(held[:end])
            held = held[end:]
        elif len(held) > LONGEST_LINE:
            raise InputError(f"a line is longer than {LONGEST_LINE >> 20} MiB", file=file.source)
        held += text
    yield _with_line_feeds(held.rstrip("\x1a\x00"))


def delimited_tables(blocks: Iterable[str], source: str) -> Iterator[DataTable]:
    """`blocks` are as `line_blocks` gives them."""
    pieces = _pieces(blocks, source)
    _, head, is_whole = next(pieces)
    lines, separator = _lines_and_separator(head)
    comments = [
        row
        for number, line in enumerate(lines, 1)
        if _is_comment(line)
        for row in _split([line.lstrip("#")], separator, source, number)
    ]
    layout = Layout(list(_split(lines, separator, source)), source, is_whole, comments)
    sample = pd.concat([column.head(SAMPLE_ROWS) for column in layout.first.cells]).str.strip()
    has_commas = separator == ";" and sample.str.contains(",").any()
    mark = decimal_mark_of(sample) or ("," if has_commas else None)
    yield replace(layout.first, decimal_mark=mark, may_group_by_points=separator == ";")
    for first_line, text, is_last in pieces:
        if not is_last and (cells := _split_plain(text, separator, layout)):
            numbers = first_line + np.arange(len(cells[0]))
            table = replace(layout.first, cells=cells, lines=numbers, notes=[])
        else:
            rows = _split(text.split("\n"), separator, source, first_line)
            table = layout.block(list(rows), is_last)
        yield replace(table, decimal_mark=mark, may_group_by_points=separator == ";")


def split_rows(text: str, source: str) -> Iterator[Row]:
    return _split(*_lines_and_separator(_with_line_feeds(text.rstrip("\x1a\x00"))), source)


def _pieces(blocks: Iterable[str], source: str) -> Iterator[tuple[int, str, bool]]:
    """The blocks, with the file's head and tail cut off as pieces of their own.

    Each piece comes with the number of its first line, and whether it is the last.
    """
    line = 1
    for number, (block, following) in enumerate(pairwise(chain(blocks, [None]))):
        text = block or ""
        if "\0" in text:
            line += text.count("\n", 0, text.index("\0"))
            raise InputError(
                "a NUL byte; this is not text, or it is damaged", file=source, line=line
            )
        head = 0 if number else _end_of_head(text)
        tail = _cut(text[:-TAIL_CHARACTERS]) if following is None else len(text)
        cuts = sorted({head, tail} - {0, len(text)}) if head < tail else []
        for start, end in pairwise([0, *cuts, len(text)]):
            yield line, text[start:end], following is None and end == len(text)
            line += text.count("\n", start, end)


def _end_of_head(text: str) -> int:
    beyond = next(islice(re.finditer(r"(?m)^[^#\n].*", text), HEAD_ROWS, None), None)
    return _cut(text[: beyond.start()]) if beyond else len(text)


def _cut(text: str) -> int:
    """After the last line that ends outside quotes; if none of the last few does, after the last."""
    mark = "\n" if "\n" in text else "\r"
    end = last = text.rfind(mark) + 1
    quotes = text.count('"', 0, end)
    for _ in range(100):
        if end and not quotes % 2:
            return end
        before = text.rfind(mark, 0, max(end - 1, 0)) + 1
        end, quotes = before, quotes - text.count('"', before, end)
    return last


def _with_line_feeds(text: str) -> str:
    if "\r" not in text:
        return text
    quickly = text.replace("\r\n", "\n")
    return re.sub(r"(?<!\r)\r++\n|\r", "\n", text) if "\r" in quickly else quickly


def _lines_and_separator(text: str) -> tuple[list[str], str]:
    lines = text.split("\n")
    declared = re.fullmatch(r'"?sep=([^"])"?[\s;,]*', lines[0], re.IGNORECASE)
    if declared:
        lines[0] = ""
    return lines, declared[1] if declared else _find_separator(lines)


def _split_plain(text: str, separator: str, layout: Layout) -> list[pd.Series] | None:
    """Many times quicker. None unless every line is a row of data with the table's width."""
    from pyarrow import compute
    from pyarrow import csv as arrow_csv

    if separator == _SPACES or not separator.isascii() or not layout.is_in_table:
        return None
    if ' "' in text and re.search(re.escape(separator) + ' +"', text):
        return None
    data, width = text.encode(), len(layout.first.names)
    try:
        columns = arrow_csv.read_csv(
            pyarrow.BufferReader(data),
            arrow_csv.ReadOptions(
                use_threads=False, block_size=len(data), autogenerate_column_names=True
            ),
            arrow_csv.ParseOptions(delimiter=separator),
            arrow_csv.ConvertOptions(
                column_types={f"f{i}": pyarrow.large_string() for i in range(width)}
            ),
        ).columns
    except pyarrow.ArrowException:
        return None
    headings = pyarrow.array([cells[0] for cells in layout.headings], pyarrow.large_string())
    if (
        len(columns) < width
        or len(columns[0]) != text.count("\n")
        or any(column.type != pyarrow.null() for column in columns[width:])
        or compute.any(compute.match_substring_regex(columns[0], _NO_PLAIN_ROW)).as_py()
        or compute.any(compute.is_in(columns[0], headings)).as_py()
    ):
        return None
    if separator + " " in text:
        columns = [compute.utf8_ltrim(column, " ") for column in columns[:width]]
    return [pd.Series(pd.array(column, dtype="string")) for column in columns[:width]]


def _split(lines: list[str], separator: str, source: str, first_line: int = 1) -> Iterator[Row]:
    """The rows that have something in them, without `#` comments."""
    kept = ("\n" if _is_comment(line) else line + "\n" for line in lines)
    if separator == _SPACES:
        kept = (line.replace("\t", " ").strip(" \n") + "\n" for line in kept)
    reader = csv.reader(kept, delimiter=separator, skipinitialspace=True)
    line = first_line
    try:
        for cells in reader:
            if first_line + reader.line_num > line + 1 and _swallows_rows(cells, separator):
                raise csv.Error("a cell runs on through the rows below")
            if "".join(cells).strip():
                yield line, cells
            line = first_line + reader.line_num
    except csv.Error as error:
        raise InputError(f"{error}; is a quote left open?", file=source, line=line) from None


def _swallows_rows(cells: list[str], separator: str) -> bool:
    """A cell may have several lines, but not ones that are rows of the table."""
    inside = (line.split(separator) for cell in cells for line in cell.split("\n")[1:])
    return any(len(row) >= max(len(cells), 2) and any(map(is_value, row)) for row in inside)


def _is_comment(line: str) -> bool:
    """`#N/A` and `#DIV/0!` are a spreadsheet's cells, not comments."""
    return line.startswith("#") and not re.match(r"#(N/A|[A-Z/0]+[!?])", line)


def _find_separator(lines: list[str]) -> str:
    some = (
        lines[:SAMPLE_ROWS] + lines[SAMPLE_ROWS : 6 * SAMPLE_ROWS][-SAMPLE_ROWS:]
    )  # past a long preamble
    sample = [line[:2000] for line in some if line.strip() and not _is_comment(line)]
    splits = {
        separator: [cells for line in sample for _, cells in _split([line], separator, "")]
        for separator in ("\t", ";", "|", ",", _SPACES, _NONE)
    }

    def votes(separator: str) -> int:
        """Rows of several fields with a value among them; between spaces, mostly values."""
        several = separator != _NONE
        return sum(
            len(cells) > several
            and (
                2 * sum(map(is_value, cells)) > len(cells)
                if separator == _SPACES
                else any(map(is_value, cells))
            )
            for cells in splits[separator]
        )

    counted = {separator: votes(separator) for separator in splits}
    most = max(counted.values())
    if not most:  # a header and nothing else
        return next((mark for mark in "\t;|," if any(mark in line for line in sample)), _NONE)
    separator = next(separator for separator in splits if 2 * counted[separator] > most)
    return _NONE if separator == "," and _are_decimal_commas(sample, splits[","]) else separator


def _are_decimal_commas(lines: list[str], rows: list[list[str]]) -> bool:
    """Lines like `41,5` are one number each if no header, or not every line, has two fields."""
    numbers = [line for line in lines if re.fullmatch(r"\s*[+-]?\d+(,\d+)?\s*", line)]
    others = [cells for cells in rows if not any(map(is_value, cells))]
    if len(numbers) + len(others) < len(rows) or any(len(cells) > 1 for cells in others):
        return False
    return bool(others) or any("," not in line for line in numbers)


DELIMITED = FileFormat(
    "a text file", lambda _: True, lambda file: delimited_tables(line_blocks(file), file.source)
)
