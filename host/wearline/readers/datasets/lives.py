"""Life data: who failed when or between which times, who is still running, and since when."""

from dataclasses import dataclass, replace
from enum import IntEnum
from pathlib import Path

import numpy as np

from ...notes import Note
from ...numeric import Flags, Floats, Integers
from ..tables.headers import plain
from ..tables.reading import read_table
from ..tables.table import DataTable
from .life_columns import Pair, PairKind, check_same_unit, find_entry, find_other_time, find_pair
from .unused_columns import looks_like_status, unused_columns, unused_notes


class Status(IntEnum):
    """Numbered as in R's Surv(type = "interval")."""

    RUNNING = 0
    FAILED = 1
    LEFT = 2
    INTERVAL = 3


_TIME_NAMES = ("time", "hours", "years", "days", "cycles", "age", "life")
_STATUS_NAMES = ("status", "event", "state")
_MORE_STATUS_NAMES = ("state f or s", "f or s", "censor", "censored", "censoring", "censoring type")
_COUNT_NAMES = (
    "count",
    "quantity",
    "qty",
    "n",
    "number",
    "number in state",
    "units",
    "frequency",
    "freq",
)
# Digits are left out on purpose: tools disagree on whether 1 means failed or censored.
_SPELLINGS = {
    Status.FAILED: "failed fail failure f exact",
    Status.RUNNING: "running censored suspended suspension survived s c r right right_censored",
    Status.LEFT: "left left_censored l",
    Status.INTERVAL: "interval interval_censored i",
}
_STATUS_WORDS = {word: status for status, words in _SPELLINGS.items() for word in words.split()}
_OPEN_ENDS = {"*": "", ".": "", "∞": "inf"}  # the first two are Minitab's and JMP's empty cells
_LOST_VALUE = r"#.*[!?]|unknown|unavailable|undefined|missing|offline|no data"


@dataclass(frozen=True)
class Lives:
    """Each row's life is from `lower` to `upper`: equal if exact, to infinity for a survivor."""

    source: str
    lower: Floats
    upper: Floats
    counts: Floats
    entry: Floats  # the age at which the unit came under watch
    notes: list[Note]

    @property
    def failures(self) -> int:
        return self._units(np.isfinite(self.upper))

    @property
    def survivors(self) -> int:
        return self._units(np.isinf(self.upper))

    @property
    def left_censored(self) -> int:
        return self._units(np.isfinite(self.upper) & (self.lower == 0))

    @property
    def interval_censored(self) -> int:
        return self._units(np.isfinite(self.upper) & (self.lower > 0) & (self.lower < self.upper))

    @property
    def late_entries(self) -> int:
        return self._units(self.entry > 0)

    def _units(self, rows: Flags) -> int:
        return int(self.counts[rows].sum())


def read_lives(path: Path) -> Lives:
    table = read_table(path)
    if not len(table):
        raise table.error("no rows of data")
    status = find_column(table, _STATUS_NAMES + _MORE_STATUS_NAMES)
    entry = find_entry(table) if len(table.names) > 1 else None
    time = 0 if len(table.names) == 1 else find_column(table, _TIME_NAMES, skip=entry)
    pair = find_pair(table, time)
    if pair:
        times = [pair.first, pair.second]
        lower, upper, entry = _read_pair(table, pair, status, entry)
    else:
        time = find_other_time(table) if time is None else time
        if time is None or (status is None and len(table.names) > 1):
            raise table.error(
                f"needs the columns time and status, or lower and upper; it has {table.listing()}",
                code="missing_column",
            )
        times = [time]
        lower, upper = _read_single(table, time, _read_statuses(table, status))
    check_same_unit(table, times if entry in (None, *times) else [entry or 0, *times])
    ages = np.zeros(len(table)) if entry is None else _read_entry(table, entry, lower, upper)
    count = find_column(table, _COUNT_NAMES)
    unused = unused_columns(table, (*times, status, entry, count))
    counts = _read_counts(table, count, unused)
    return Lives(str(path), lower, upper, counts, ages, table.notes + unused_notes(table, unused))


def _read_times(table: DataTable, column: int) -> Floats:
    """NaN where a cell is empty. That can mean an open end, so a lost value must not pass for it."""
    if not table.is_text(column):
        return table.numbers(column)
    written = table.cells[column].astype("string").fillna("").str.strip()
    for row in np.flatnonzero(written.str.fullmatch(_LOST_VALUE, case=False)):
        raise table.error(
            f"{written.iloc[row][:40]!r} in column {table.names[column]!r} is not a time", row
        )
    if written.isin(_OPEN_ENDS).any():
        cells = list(table.cells)
        cells[column] = table.text(column).replace(_OPEN_ENDS)
        table = replace(table, cells=cells)
    return table.numbers(column)


def _read_statuses(table: DataTable, column: int | None) -> Integers:
    if column is None:
        return np.full(len(table), Status.FAILED)
    written = table.text(column)
    statuses = written.map(lambda cell: _STATUS_WORDS.get(plain(cell), -1)).to_numpy(dtype=int)
    for row in np.flatnonzero(statuses < 0):
        cell = written.iloc[row][:40]
        advice = (
            "; tools disagree on what a number means, so write the word" if cell.isdigit() else ""
        )
        raise table.error(
            f"status {cell!r} is none of 'failed', 'running', 'left' and 'interval'{advice}", row
        )
    return np.asarray(statuses)


def _read_single(table: DataTable, column: int, statuses: Integers) -> tuple[Floats, Floats]:
    times, running = _read_times(table, column), statuses == Status.RUNNING
    for row in np.flatnonzero(statuses == Status.INTERVAL):
        raise table.error("an interval needs two columns of times, 'lower' and 'upper'", row)
    for row in np.flatnonzero(~np.isfinite(times) | (times < 0) | (~running & (times == 0))):
        raise table.error(f"the time must be a positive number, not {times[row]:g}", row)
    return np.where(statuses == Status.LEFT, 0.0, times), np.where(running, np.inf, times)


def _read_pair(
    table: DataTable, pair: Pair, status: int | None, entry: int | None
) -> tuple[Floats, Floats, int | None]:
    """The lower and upper ends, and the column of entries, which may be the pair's first."""
    first, second = _read_times(table, pair.first), _read_times(table, pair.second)
    first[first == -np.inf] = 0.0
    second[(second == 0) & (first > 0)] = np.nan
    headers = table.names[pair.first], table.names[pair.second]
    names = " and ".join(map(repr, headers))
    if status is None:
        _refuse_hidden_status(table, pair, entry)
        lower, upper = (
            np.nan_to_num(first, posinf=np.inf),
            np.where(np.isnan(second), np.inf, second),
        )
    else:
        statuses, second = _read_pair_statuses(table, pair, status, second)
        if entry is None and _is_late_entry(table, pair, statuses, first, second):
            table.notes.append(Note("pair_read_as_entry", columns=headers))
            return *_read_single(table, pair.second, statuses), pair.first
        lower, upper = _by_status(table, pair, statuses, first, second)
    for row in np.flatnonzero(np.isnan(first) & np.isnan(second)):
        raise table.error(f"{names} are both empty", row)
    for row in np.flatnonzero(~((lower >= 0) & (lower <= upper) & (upper > 0) & (lower < np.inf))):
        raise table.error(
            f"{names} must be positive and in rising order, not {first[row]:g} and {second[row]:g}",
            row,
        )
    if pair.kind in (PairKind.WATCH, PairKind.EITHER):
        table.notes.append(Note("pair_read_as_interval", columns=headers))
    return lower, upper, entry


def _refuse_hidden_status(table: DataTable, pair: Pair, entry: int | None) -> None:
    """Without its status, a table of watched spans would pass for one of failures."""
    count = find_column(table, _COUNT_NAMES)
    for column in unused_columns(table, (pair.first, pair.second, entry, count)):
        if pair.kind != PairKind.INTERVAL and looks_like_status(table, column):
            raise table.error(
                f"column {table.names[column]!r} seems to say which units failed; call it 'status', "
                "with 'failed' or 'running' in each row, or drop it"
            )


def _read_pair_statuses(
    table: DataTable, pair: Pair, column: int, second: Floats
) -> tuple[Integers, Floats]:
    """Numbers are taken only in R's layouts. Also the second times, without R's dummy values."""
    header, written = table.names[column], table.text(column).str.removesuffix(".0")
    codes, in_r = set(written), plain(header) in ("status", "event")
    if in_r and pair.kind == PairKind.WATCH and codes <= {"0", "1"}:
        table.notes.append(Note("status_as_in_r", column=header))
        return np.asarray(written.to_numpy(dtype=int)), second
    marks_intervals = "3" in codes or {"0", "2"} <= codes
    if in_r and pair.kind == PairKind.EITHER and codes <= set("0123") and marks_intervals:
        table.notes.append(Note("status_as_in_surv", column=header))
        statuses = np.asarray(written.to_numpy(dtype=int))
        first = _read_times(table, pair.first)
        return statuses, np.where((statuses == Status.INTERVAL) | ~(first > 0), second, np.nan)
    return _read_statuses(table, column), second


def _is_late_entry(
    table: DataTable, pair: Pair, statuses: Integers, first: Floats, second: Floats
) -> bool:
    """Whether two times beside a status are entry and exit. Refuses if they may be either."""
    if pair.kind in (PairKind.INTERVAL, PairKind.INSPECTION) or (statuses >= Status.LEFT).any():
        return False
    has_span = np.isfinite(second) & (second != first)
    if pair.kind == PairKind.WATCH and np.isfinite(second).all():
        return True
    survivor_has_span = (has_span & (statuses == Status.RUNNING) & ~np.isnan(first)).any()
    if pair.kind == PairKind.EITHER and not has_span.all() and not survivor_has_span:
        return False
    raise table.error(
        f"beside a status, {table.listing([pair.first, pair.second])} may be an interval or a "
        "late entry; call them 'lower' and 'upper' if a failure lies between the two, or call "
        "them 'entry' and 'time' if a unit was watched from the first to the second"
    )


def _by_status(
    table: DataTable, pair: Pair, statuses: Integers, first: Floats, second: Floats
) -> tuple[Floats, Floats]:
    """A row that needs one time may have it in either column, or in both."""
    running, left = statuses == Status.RUNNING, statuses == Status.LEFT
    time = np.where(np.isfinite(second), second, first)
    two_times = (first > 0) & np.isfinite(second) & (first != second)
    by_inspection = pair.kind == PairKind.INSPECTION
    faults = {
        "a survivor has one time; leave the second empty": (
            running & two_times & ~(by_inspection & (first < second))
        ),
        "a left-censored failure has one time; leave the first empty": left & two_times,
        "a failure needs a time by which it had happened": (
            (~running & np.isinf(second)) | ((statuses == Status.INTERVAL) & np.isnan(second))
        ),
    }
    for cause, rows in faults.items():
        for row in np.flatnonzero(rows):
            raise table.error(cause, row)
    never_inspected = by_inspection & np.isnan(first) & (statuses == Status.FAILED)
    lower = np.select([running | never_inspected, left | np.isnan(first)], [time, 0.0], first)
    return lower, np.where(running, np.inf, time)


def _read_entry(table: DataTable, column: int, lower: Floats, upper: Floats) -> Floats:
    ages = _read_times(table, column)
    if empty := int(np.isnan(ages).sum()):
        table.notes.append(
            Note("empty_entries", column=table.names[column], empty=empty, rows=len(ages))
        )
    ages[np.isnan(ages)] = 0.0
    left_censored = (lower == 0) & np.isfinite(upper)
    for row in np.flatnonzero(~((ages >= 0) & (ages < upper) & ((ages <= lower) | left_censored))):
        time = upper[row] if left_censored[row] else lower[row]
        raise table.error(
            f"the entry, {ages[row]:g}, must be 0 or more and before the time, {time:g}; "
            "both are ages since the unit was new",
            row,
        )
    _note_row_numbers(table, column, ages, "entry")
    return ages


def _note_row_numbers(table: DataTable, column: int, values: Floats, meaning: str) -> None:
    if len(values) > 3 and (values == np.arange(len(values)) + 1).all():
        table.notes.append(Note("may_be_row_numbers", column=table.names[column], meaning=meaning))


def _read_counts(table: DataTable, column: int | None, unused: list[int]) -> Floats:
    if column is None:
        if numeric := [each for each in unused if table.is_numeric(each)]:
            table.notes.append(Note("rows_not_counted", columns=table.listing(numeric)))
        return np.ones(len(table))
    counts = table.numbers(column)
    for row in np.flatnonzero(~((counts >= 0) & (counts <= 1e12) & (counts == np.round(counts)))):
        raise table.error(f"the count must be a whole number, not {counts[row]:g}", row)
    if plain(table.names[column]) != "count":
        _note_row_numbers(table, column, counts, "count")
    return counts


def read_counts(table: DataTable, used: tuple[int | None, ...]) -> Floats:
    """How many units each row of a field record stands for. Notes the columns that are left over.

    `used` has the caller's columns, apart from `cause` and `part_type`.
    """
    count, cause = find_column(table, _COUNT_NAMES), find_column(table, ("cause",))
    unused = unused_columns(table, (*used, count, cause, *table.matches("part_type")))
    if cause is None:  # the caller then names the columns of text, as one may hold the cause
        unused = [column for column in unused if table.is_numeric(column)]
    table.notes.extend(unused_notes(table, unused))
    return _read_counts(table, count, unused)


def read_status(table: DataTable) -> Flags:
    """Whether each row is an exact failure, or else a survivor. Without a status, all failed."""
    status = find_column(table, _STATUS_NAMES)
    if status is None:
        return np.ones(len(table), dtype=bool)
    written = table.text(status)
    statuses = written.map(lambda cell: _STATUS_WORDS.get(plain(cell), -1)).to_numpy(dtype=int)
    for row in np.flatnonzero(~np.isin(statuses, (Status.FAILED, Status.RUNNING))):
        raise table.error(
            f"status {written.iloc[row][:40]!r} is neither 'failed' nor 'running'", row
        )
    return np.asarray(statuses == Status.FAILED)


def find_column(table: DataTable, names: tuple[str, ...], skip: int | None = None) -> int | None:
    for name in names:
        if table.matches(name) not in ([], [skip]):
            return table.find(name)
    prefix = names[0] + "_"
    starts = [
        i for i, name in enumerate(table.names) if plain(name).startswith(prefix) and i != skip
    ]
    return starts[0] if len(starts) == 1 else None
