"""Whether 01/02/2024 is in January or in February."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from wearline_edge.units import DAY_US

from ...notes import Note
from ..tables.table import DataTable
from .stamps import NO_TIME, NUMERIC_DATE, from_calendar

_FEWEST_ROWS_A_DAY = 4


def settle_order(
    written: Sequence[tuple[DataTable, pd.Series]], stated: bool | None, notes: list[Note]
) -> bool:
    """Whether the day comes first, judged by all the stamps of all the files of a history."""
    found = [(table, text[text.str.match(r"[0-9]{1,2}[-/.] ?[0-9]")]) for table, text in written]
    found = [(table, text) for table, text in found if len(text)]
    if not found:
        return True
    table, row = found[0][0], int(found[0][1].index[0])
    text = pd.concat([text for _, text in found], ignore_index=True)
    dates = pd.Series(text.str[:12].unique(), dtype="string").str.extract(NUMERIC_DATE).dropna()
    if dates.empty:
        return True
    first, second, year = dates[0].astype(int), dates[2].astype(int), dates[3]
    if (year.str.len() <= 2).all() and year.nunique() > max(first.nunique(), second.nunique()):
        raise table.error("the dates seem to start with a two-digit year; write all four", row)
    if stated is not None:
        return stated
    if first.max() > 12 or second.max() > 12:
        return bool((first > 12).sum() >= (second > 12).sum())
    layout = r"(?i)(dd)[-/.]mm[-/.]yy|mm[-/.]dd[-/.]yy"
    if in_header := re.search(layout, " ".join([*table.names, *table.units])):
        return bool(in_header[1])
    if (dates[1] == ".").all():
        return True
    if first.nunique() == second.nunique() == 1:  # within one day the order changes no duration
        if first.iloc[0] != second.iloc[0]:
            notes.append(Note("one_date_day_first", option="--month-first"))
        return True
    return _order_without_pauses(text, table, row, notes)


def _order_without_pauses(text: pd.Series, table: DataTable, row: int, notes: list[Note]) -> bool:
    unbroken = [order for order in (True, False) if _is_unbroken(text, order)]
    if len(unbroken) != 1:
        raise table.error("the dates read either way round; give --day-first or --month-first", row)
    taken, other = ("day", "--month-first") if unbroken[0] else ("month", "--day-first")
    notes.append(Note("date_order_guessed", first=taken, option=other))
    return unbroken[0]


def _is_unbroken(text: pd.Series, day_first: bool) -> bool:
    """Several samples a day, and no pause as long as one."""
    times = from_calendar(text, day_first)
    steps = np.diff(np.unique(times[times != NO_TIME]))
    if len(steps) < _FEWEST_ROWS_A_DAY:
        return False
    return bool(steps.max() < DAY_US and np.median(steps) <= DAY_US / _FEWEST_ROWS_A_DAY)
