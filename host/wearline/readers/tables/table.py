"""A file's columns, each of which can say where in the file a value stands."""

import difflib
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow

from ...errors import InputError, RefusalCode
from ...notes import Note
from ...numeric import Flags, Floats, Integers
from .headers import Unit, parse_unit, plain, split_unit
from .numerals import GROUPED, decimal_mark_of, looks_like_number, unit_behind

_NO_VALUE = "nan -nan na n/a #n/a #nv n.a. <na> null \\n none nat - -- --- \u2013 \u2014"
_SHEET_ERRORS = "#div/0! #value! #ref! #num! #null! #wert! #zahl! #bezug!"
BLANKS = frozenset(("", *_NO_VALUE.split(), *_SHEET_ERRORS.split()))
_NO_READING = ("unavailable", "unknown", "undefined", "offline", "no data", "missing")
_FLOAT = r"([+-]?(([0-9]+\.?[0-9]*|\.[0-9]+)(e[+-]?[0-9]+)?|inf|infinity))?"
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF0B, 0xFF1A)}  # digits of Asian keyboards
_MOST_NAMES_SHOWN = 12


class StatedDate(NamedTuple):
    """A date above the rows, in a preamble or at the head of a section."""

    line: int
    text: str


@dataclass
class DataTable:
    source: str
    names: list[str]
    cells: Sequence[pd.Series]  # text as it was written, or typed values
    lines: Integers | None = None  # each row's line in a text file
    units: list[str] = field(default_factory=list)  # a row of units, as written
    decimal_mark: str | None = "."  # None: the file does not settle it
    notes: list[Note] = field(default_factory=list)
    preamble: list[list[str]] = field(default_factory=list)  # the rows above the header
    may_group_by_points: bool = False  # the separator is one that goes with 1.234,5
    place: str = "line"  # what `lines` counts
    dates: list[StatedDate] = field(default_factory=list)  # for rows with only a time of day
    step_s: float | None = None  # between the rows, if the file states it
    aliases: dict[str, int] = field(default_factory=dict)  # other names for columns
    unusable: dict[str, str] = field(default_factory=dict)  # why a name in the file is no column
    # By a column's name, the rows in which it has a sentinel, and the sentinels.
    sentinels: dict[str, tuple[Integers, Floats]] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.cells[0]) if self.cells else 0

    def error(
        self, cause: str, row: int | np.integer | None = None, code: RefusalCode = "invalid_input"
    ) -> InputError:
        if self.names == ["1"] and not len(self):
            cause, code = "no rows of data", "invalid_input"
        if row is None:
            return InputError(cause, code=code, file=self.source)
        unit, line = ("row", row + 1) if self.lines is None else (self.place, self.lines[row])
        return InputError(cause, code=code, file=self.source, line=line, unit=unit)

    def listing(self, columns: list[int] | None = None) -> str:
        names = self.names if columns is None else [self.names[i] for i in columns]
        more = len(names) - _MOST_NAMES_SHOWN
        return ", ".join(map(repr, names[:_MOST_NAMES_SHOWN])) + (
            f" and {more} more" if more > 0 else ""
        )

    def matches(self, name: str) -> list[int]:
        """Columns of this name; failing that, ignoring case and punctuation, then the unit."""
        for spelling in (str, plain, lambda header: plain(split_unit(header)[0])):
            wanted = spelling(name)
            found = [i for i, header in enumerate(self.names) if spelling(header) == wanted]
            if found and wanted:
                return found
        return [column for alias, column in self.aliases.items() if plain(alias) == plain(name)]

    def find(self, name: str) -> int:
        """The column of this name, or else of this number."""
        found = self.matches(name)
        if len(found) == 1:
            return found[0]
        if found:
            numbers = " or ".join(str(i + 1) for i in found[:_MOST_NAMES_SHOWN])
            raise self.error(
                f"more than one column is called {name!r}: {self.listing(found)}; "
                f"give its number, {numbers}",
                code="ambiguous_column",
            )
        for cause in (why for key, why in self.unusable.items() if plain(key) == plain(name)):
            raise self.error(cause)
        # Of a header in several rows, the last gives the names.
        upper = [cells for cells in self.preamble[-8:] if len(cells) >= len(self.names) > 1]
        above = {i for row in upper for i in range(len(self.names)) if plain(row[i]) == plain(name)}
        if len(above) == 1 and plain(name) and not name.isdigit():
            return above.pop()
        if re.fullmatch("[0-9]{1,5}", name) and 0 < int(name) <= len(self.names):
            return int(name) - 1
        near = self._nearest(name)
        hint = (
            f"did you mean {' or '.join(map(repr, near))}?" if near else f"it has {self.listing()}"
        )
        raise self.error(f"no column {name!r}; {hint}", code="missing_column")

    def _nearest(self, name: str) -> list[str]:
        wanted = plain(split_unit(name)[0])
        headers = {plain(split_unit(header)[0]): header for header in self.names}
        near = difflib.get_close_matches(wanted, headers, cutoff=0.75)
        near += [header for header in headers if len(wanted) > 2 and wanted in header]
        return [
            headers[key]
            for key in dict.fromkeys(near or difflib.get_close_matches(wanted, headers))
        ][:5]

    def where(self, name: str, value: str) -> "DataTable":
        """The rows that have this text in the named column, in any case."""
        text = self.labels(self.find(name))
        keep = (text.str.casefold() == value.strip().casefold()).to_numpy(dtype=bool)
        if not keep.any():
            seen = ", ".join(map(repr, text.unique()[:_MOST_NAMES_SHOWN]))
            raise self.error(f"no row has {value!r} in column {name!r}, which has {seen}")
        return self.take(keep)

    def take(self, keep: Flags) -> "DataTable":
        if keep.all():
            return self
        cells = [column[keep].reset_index(drop=True) for column in self.cells]
        return replace(self, cells=cells, lines=None if self.lines is None else self.lines[keep])

    def with_short_names(self) -> "DataTable":
        """`ENERGY.Power` is called `Power` unless that is taken, and answers to both."""
        names, taken = [], set(self.names)
        for name in self.names:
            short = name.rpartition(".")[2]
            names.append(name if short in taken or not short[:1].isalpha() else short)
            taken.add(names[-1])
        return replace(self, names=names, aliases={name: i for i, name in enumerate(self.names)})

    def unit(self, column: int) -> Unit | None:
        return (
            parse_unit("".join(self.units[column : column + 1]))
            or split_unit(self.names[column])[1]
            or self._unit_in_cells(column)
        )

    def _unit_in_cells(self, column: int) -> Unit | None:
        first = "".join(self.head(column, 1)) if self.is_text(column) else ""
        return parse_unit(unit_behind(first) or "")

    def unknown_unit(self, column: int) -> str | None:
        """What stands where a unit would, if it is none that is known."""
        bracketed = re.findall(r"[(\[]([^()\[\]]+)[)\]]$", self.names[column])
        written = [text.strip() for text in self.units[column : column + 1] + bracketed]
        return None if self.unit(column) else next((t for t in written if t not in BLANKS), None)

    def is_text(self, column: int) -> bool:
        return bool(self.cells[column].dtype.kind in "OSU")

    def text(self, column: int) -> pd.Series:
        """The cells without surrounding space; empty where there is no value."""
        text = self.cells[column].astype("string").fillna("").str.strip().str.lstrip("'")
        return text.mask(text.str.lower().isin(BLANKS), "")

    def labels(self, column: int) -> pd.Series:
        """As `text`; but a name that stands once, as in merged cells, holds for the rows below."""
        text = self.text(column)
        names = text[text != ""]
        is_sparse = 0 < len(names) <= len(text) / 2 and names.is_unique and names.index[0] == 0
        return text.mask(text == "").ffill() if is_sparse else text

    def head(self, column: int, count: int) -> list[str]:
        """The first cells that have a value, as text."""
        cells = self.cells[column]
        trimmed = (str(cell).strip().lstrip("'") for cell in cells.iloc[: 5 * count].tolist())
        found = [cell for cell in trimmed if cell.lower() not in BLANKS]
        if not found and len(cells) > 5 * count:
            if cells.dtype.kind == "f":  # far quicker than by way of text
                return list(map(str, cells.dropna().head(count).tolist()))
            text = self.text(column)
            found = text[text != ""].head(count).tolist()
        return found[:count]

    def is_numeric(self, column: int) -> bool:
        """Whether the column's values are mostly numbers."""
        if not self.is_text(column):
            return bool(self.cells[column].dtype.kind in "iuf")
        text = self.head(column, 200)
        return bool(len(text) and 2 * sum(map(looks_like_number, text)) >= len(text))

    def numbers(self, column: int) -> Floats:
        """The values as written; NaN where there is none. Any other text is an error."""
        name = self.names[column]
        if not self.is_text(column):
            if self.cells[column].dtype.kind not in "iufb":
                raise self.error(f"column {name!r} holds {self.cells[column].dtype}, not numbers")
            return np.array(self.cells[column].to_numpy(dtype=float, na_value=np.nan))
        if (plain_numbers := self._cast(column)) is not None:
            return plain_numbers
        written = self.text(column)
        text, factors = self._without_units(written, column)
        text = self._with_decimal_points(text, name)
        text = text.mask(text.str.lower().isin(_NO_READING), "")
        bad = np.flatnonzero(~text.str.fullmatch(_FLOAT, case=False))
        if len(bad):
            cell = written.iloc[bad[0]][:40]
            raise self.error(f"{cell!r} in column {name!r} is not a number", bad[0])
        values = np.array(text.mask(text == "", "nan").to_numpy(dtype=object), dtype=float)
        values *= factors
        return values

    def _cast(self, column: int) -> Floats | None:
        """Many times quicker, for a column of nothing but plain numbers and empty cells."""
        cells = self.cells[column]
        if self.decimal_mark == "," or self.may_group_by_points or cells.dtype == object:
            return None
        try:
            values = pyarrow.array(cells.mask(cells == "")).cast(pyarrow.float64())
        except pyarrow.ArrowException:
            return None
        return np.array(values.to_numpy(zero_copy_only=False))

    def measurements(self, column: int, quantity: str) -> Floats:
        """The values in Celsius or SI units, if the header gives a unit."""
        values, unit = self.numbers(column), self.unit(column)
        if unit and unit.quantity == quantity:
            return values * unit.scale + unit.offset
        name = self.names[column]
        if unit and (unit.quantity == "energy" or name.rstrip().endswith((")", "]"))):
            raise self.error(
                f"the unit of column {name!r} is one of {unit.quantity}, not {quantity}"
            )
        return values

    def _without_units(self, text: pd.Series, column: int) -> tuple[pd.Series, Floats | float]:
        """And what turns each value into the column's unit: a portal writes 950 W, then 1.2 kW."""
        own = self.unit(column)
        if not own or not any(map(unit_behind, self.head(column, 50))):
            return text, 1.0
        cells, factors = text.tolist(), np.ones(len(text))
        for row, cell in enumerate(cells):
            written = unit_behind(cell) or ""
            unit = parse_unit(written) if written else None
            if unit and (unit.quantity, unit.offset) == (own.quantity, own.offset):
                cells[row], factors[row] = cell[: -len(written)].strip(), unit.scale / own.scale
        return pd.Series(cells, dtype="string"), factors

    def _check_points(self, text: pd.Series, name: str) -> None:
        """Every point in the column has three digits behind it, and nothing else settles it."""
        rows = np.flatnonzero(text.str.fullmatch(GROUPED.format(r"\.", "x")))
        if not len(rows) or text.str.fullmatch(r"[+-]?\d{4,}").any():
            return
        example = text.iloc[rows[0]]
        if text.str.fullmatch(r"[+-]?\d{1,3}").any():
            raise self.error(
                f"the point of {example!r} in column {name!r} may mark decimals or thousands; "
                "write no thousands separators, or four decimals",
                rows[0],
            )
        self.notes.append(
            Note("point_taken_as_decimal", file=self.source, example=example, column=name)
        )

    def _with_decimal_points(self, text: pd.Series, name: str) -> pd.Series:
        if text.str.contains("[\uff0b-\uff19]").any():
            text = text.str.translate(_FULL_WIDTH)
        text = text.str.replace("\u2212", "-")
        spaced = text.str.fullmatch(GROUPED.format("[ '\u2019\u00a0\u202f]", "[.,]"))
        if spaced.any():
            text = text.mask(spaced, text.str.replace("[ '\u2019\u00a0\u202f]", "", regex=True))
        mark = decimal_mark_of(text) or self.decimal_mark
        if mark is None:
            commas = np.flatnonzero(text.str.contains(",", regex=False))
            if len(commas):
                raise self.error(
                    f"the comma of {text.iloc[commas[0]]!r} in column {name!r} may mark decimals "
                    "or thousands; write decimal points, and no thousands separators",
                    commas[0],
                )
            if self.may_group_by_points:
                self._check_points(text, name)
            return text
        group = "." if mark == "," else ","
        grouped = text.str.fullmatch(GROUPED.format(re.escape(group), re.escape(mark)))
        text = text.mask(grouped, text.str.replace(group, "", regex=False))
        return text.str.replace(",", ".", regex=False) if mark == "," else text


def table_of(frame: pd.DataFrame, source: str) -> DataTable:
    """An index of times, or one with a name, becomes the first column."""
    if isinstance(frame.index, pd.PeriodIndex):
        frame = frame.to_timestamp()
    if frame.index.dtype.kind in "Mm" or any(frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    cells = [column for _, column in frame.reset_index(drop=True).items()]
    cells = [c.astype("string") if isinstance(c.dtype, pd.CategoricalDtype) else c for c in cells]
    return DataTable(source, [str(name) for name in frame.columns], cells)


def stack(blocks: Sequence[DataTable]) -> DataTable:
    """Blocks of one file as one table. A column that an earlier block lacks is empty there."""
    if len(blocks) == 1:
        return blocks[0]

    def column(block: DataTable, i: int) -> pd.Series:
        is_there = i < len(block.cells)
        return block.cells[i] if is_there else pd.Series("", range(len(block)), "string")

    widest = max(blocks, key=lambda block: len(block.names))
    filled = [block for block in blocks if len(block)] or [widest]
    return replace(
        widest,
        cells=[
            pd.concat([column(block, i) for block in filled], ignore_index=True)
            for i in range(len(widest.names))
        ],
        lines=np.concatenate([np.asarray(block.lines) for block in filled]),
        notes=list(dict.fromkeys(note for block in blocks for note in block.notes)),
        dates=max((block.dates for block in blocks), key=len),
    )
