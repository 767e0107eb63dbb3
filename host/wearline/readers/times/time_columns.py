"""Which columns of a table hold its time."""

import re

import numpy as np

from ..tables.headers import is_time_name, parse_unit, plain, split_unit
from ..tables.layout import is_stamp
from ..tables.table import DataTable

CLOCK = r"\d+:\d\d(:\d\d([.,]\d+|:\d{3})?)?(\s*[AaPp]\.?[Mm]\.?)?"
_ZONE = r"( ?(Z|[A-Z]{3,4}|[+-]\d\d:?\d\d))?"
_PARTS = {
    "year": r"year|yr|yyyy|jahr",
    "month": r"month|mo|mon|monat",
    "day": r"day|dy|dd|tag",
    "day_of_year": r"doy|day_of_year|julian_day",
    "hour": r"hour|hr|hh|stunde|hour_ending",
    "minute": r"minute|min|mn",
    "second": r"second|sec|ss",
    "hhmm": r"hhmm|hour_minute|[cehmp]st",  # loggers write 13:05 as 1305, under the zone's name
}


def part_of(table: DataTable, column: int) -> str | None:
    """Which part of a date or a time the column's header names."""
    name = plain(table.names[column])
    return next((part for part, names in _PARTS.items() if re.fullmatch(names, name)), None)


def choose_time_columns(table: DataTable, name: str | None) -> list[int]:
    """No column, one, or a date and a time of day, each of which may be in parts."""
    if name and "+" in name and not table.matches(name):
        return [table.find(part.strip()) for part in name.split("+")]
    named = table.find(name) if name else None
    if len(table.names) == 1 and table.cells[0].dtype.kind != "M":
        return [] if named is None else [named]
    kinds: dict[str, list[int]] = {"stamp": [], "date": [], "clock": [], "": []}
    for column in range(len(table.names)):
        kinds[_kind_of(table, column)].append(column)
    dates, clocks = kinds["date"], kinds["clock"]
    parts = {part: i for i in reversed(kinds[""]) if (part := part_of(table, i))}
    hours = [parts[p] for p in ("hour", "minute", "second") if p in parts and "hour" in parts]
    hours = hours or ([parts["hhmm"]] if "hhmm" in parts else [])
    if named is not None:
        if named in clocks and dates:
            return [dates[0], named]
        return [named, *(clocks[:1] or hours)] if named in dates else [named]
    return _guess(table, kinds, parts, clocks[:1] or hours)


def _guess(
    table: DataTable, kinds: dict[str, list[int]], parts: dict[str, int], time_of_day: list[int]
) -> list[int]:
    # An export may also say when the inverter last started, or when the file was made.
    choices = [[i] for i in kinds["stamp"]] + [[i, *time_of_day] for i in kinds["date"][:1]]
    if len(choices) > 1:
        return max(choices, key=lambda choice: max(table.cells[i].nunique() for i in choice))
    if choices:
        return choices[0]
    for calendar in (("year", "month", "day"), ("year", "day_of_year")):
        if all(part in parts for part in calendar):
            return [*(parts[part] for part in calendar), *time_of_day]
    if found := kinds["clock"] or [i for i in kinds[""] if _is_time_name(table, i)]:
        return found[:1]
    unit = table.unit(0)
    is_unnamed = table.names[0] == "1" and not table.step_s
    is_first = (
        (is_unnamed or bool(unit and unit.quantity == "time"))
        and table.is_numeric(0)
        and not is_row_number(table, 0)
    )
    return [0] if is_first and _rises(table, 0) else []


def is_row_number(table: DataTable, column: int) -> bool:
    """The unnamed first column that pandas and R write before named ones."""
    if column or table.names[:1] != ["1"] or table.names[1:2] in ([], ["2"]):
        return False
    return table.head(0, 3) in (["0", "1", "2"], ["1", "2", "3"])


def _kind_of(table: DataTable, column: int) -> str:
    cells = table.cells[column]
    if cells.dtype.kind == "M":
        clock = cells.dropna().dt.tz_localize(None)
        return "date" if cells.dt.tz is None and (clock == clock.dt.floor("D")).all() else "stamp"
    if cells.dtype.kind == "m":
        return "clock"
    first = table.head(column, 5) if table.is_text(column) or _is_time_name(table, column) else []
    if not first:
        return ""
    if re.fullmatch(CLOCK + _ZONE, first[0]) and not re.match(r"\d{8}", first[0]):
        return "clock"
    if is_stamp(first[0]) and not re.fullmatch(r"\d{1,3}(\.\d{3})+(,\d+)?|\d+(\.\d+){3}", first[0]):
        if re.fullmatch(r"\d+\.\d+\.\d+", first[0]) and not re.search(
            r"\d{4}|\d\d\.\d\d\.\d\d", first[0]
        ):
            return ""  # a version
        return (
            "stamp" if any(re.search(r":|\dT\d| \d\d?\.\d\d", cell) for cell in first) else "date"
        )
    is_date = re.fullmatch(r"(19|20)\d\d[01]\d[0-3]\d", first[0]) and _is_time_name(table, column)
    return "date" if is_date and not table.unit(column) else ""


def _is_time_name(table: DataTable, column: int) -> bool:
    unit, header = table.unit(column), table.names[column]
    if unit and unit.quantity != "time":
        return False
    whole_name = parse_unit(header)
    if whole_name and whole_name.quantity == "time":
        return True
    if split_unit(header)[0] == "T" and not unit:  # as likely a temperature
        return table.is_numeric(column) and _rises(table, column)
    return is_time_name(header)


def _rises(table: DataTable, column: int) -> bool:
    return bool(np.all(np.diff(table.numbers(column)) > 0))
