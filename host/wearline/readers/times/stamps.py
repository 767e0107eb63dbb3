"""Dates and times in their many spellings, as microseconds."""

import math
import re

import numpy as np
import pandas as pd

from wearline_edge.inputs.timeline import CALENDAR_FROM_US
from wearline_edge.units import DAY_US, SECOND_US

from ...notes import Note
from ...numeric import Floats, Integers
from ..tables.headers import Unit, parse_unit, split_unit
from ..tables.table import DataTable

NO_TIME = np.iinfo(np.int64).min
NUMERIC_DATE = r"^([0-9]{1,4})([-/.]) ?([0-9]{1,2})[-/.] ?([0-9]{1,4})"
_LOCAL_DATE = r"^([0-9]{1,2})[-/.] ?([0-9]{1,2})[-/.] ?"
_PLAIN_STAMP = r"(\d+[-/.]\d+[-/.]\d+[ T]\d+:\d+(:[\d.]+)?(Z|[+-]\d\d:\d\d)?)?"
_SPREADSHEET_DAYS = (30_000, 60_000)  # 1982 to 2064
_DAYS_BEFORE_1970, _DAY_S = 25_569, 86_400  # spreadsheets count from 1899-12-30
_UNIT_WORDS = {
    "nanoseconds": 1e-9,
    "microseconds": 1e-6,
    "milliseconds": 1e-3,
    "seconds": 1,
    "minutes": 60,
    "hours": 3600,
    "days": _DAY_S,
}
_RESPELT = (
    (r"\s+", " "),
    (r"(:\d\d),(\d)", r"\1.\2"),
    (r"(\d:\d\d:\d\d):(\d{3})\b", r"\1.\2"),  # Keysight's loggers
    (r"^(\d{8}):(\d{4})$", r"\1T\2Z"),  # PVGIS, always in UTC
    (r"^(\d{4})(\d\d)(\d\d) ", r"\1-\2-\3 "),
    (r"^(\d\d?) (\d\d?) (\d{4}) ", r"\1/\2/\3 "),
    (r"^(\d{4})年 ?(\d+)月 ?(\d+)日", r"\1-\2-\3"),
    (r" (\d\d?)\.(\d\d)\.(\d\d)$", r" \1:\2:\3"),
    (r" (\d\d?)\.(\d\d)$", r" \1:\2"),
    (r"([AaPp])\. ?([Mm])\.", r"\1\2"),
    (r" ?(?:UTC|GMT)([+-])(\d)$", r"\g<1>0\2"),
    (r" ?(?:UTC|GMT)([+-]\d\d)", r"\1"),
    (r" ?(UTC|GMT)$", "Z"),
)


def respell(text: pd.Series) -> pd.Series:
    """Nearer to ISO 8601, but with day and month where they stood."""
    if text.str.fullmatch(_PLAIN_STAMP).all():
        return text
    for pattern, spelling in _RESPELT:
        text = text.str.replace(pattern, spelling, regex=True)
    return text


def microseconds(stamps: pd.Series) -> Integers:
    if stamps.dtype.kind == "M":
        return np.array(stamps.dt.tz_localize(None).to_numpy(dtype="datetime64[us]").view(np.int64))
    return np.array(stamps.to_numpy(dtype="timedelta64[us]").view(np.int64))


def from_seconds(seconds: Floats) -> Integers:
    known = np.isfinite(seconds)
    return np.where(
        known, np.rint(np.where(known, seconds, 0) * SECOND_US).astype(np.int64), NO_TIME
    )


def from_numbers(table: DataTable, column: int, asked: str | None = None) -> Integers:
    """`asked` is the column as the user named it, which may add a unit: `t (ms)`."""
    values, name = table.numbers(column), table.names[column]
    known = values[np.isfinite(values)]
    typical = float(np.median(known)) if len(known) else 0.0
    unit = table.unit(column) or split_unit(asked or "")[1] or parse_unit(name)
    may_be_days = _SPREADSHEET_DAYS[0] < known.min(initial=np.inf) < _SPREADSHEET_DAYS[1]
    if may_be_days and (unit.scale == _DAY_S if unit else re.search("(?i)date|datum|fecha", name)):
        table.notes.append(Note("spreadsheet_days", column=name))
        values, scale = np.round((values - _DAYS_BEFORE_1970) * _DAY_S, 2), 1.0
    elif unit and unit.quantity == "time":
        scale = unit.scale
    elif typical < 1e8 and (unknown := table.unknown_unit(column)):
        raise table.error(
            f"the unit {unknown!r} of column {name!r} is not known; use ms, s, min, h or d"
        )
    elif (stamps_us := _from_digits(values, typical)) is not None:
        return stamps_us
    elif may_be_days and not _unit_in_name(name):
        raise table.error(
            f"column {name!r} may count a spreadsheet's days or seconds; "
            f"give --time '{name} (d)' or '{name} (s)'"
        )
    else:
        scale = _guess_scale(table, name, typical)
    too_far = np.flatnonzero(np.abs(values * scale) > 9e9)
    if len(too_far):
        raise table.error(f"{values[too_far[0]]:g} in column {name!r} is not a time", too_far[0])
    times = from_seconds(values * scale)
    return _past_midnights(times) if re.search("(?i)today|of[ _]?day|midnight", name) else times


def _from_digits(values: Floats, typical: float) -> Integers | None:
    """Calendar stamps such as 202401132359."""
    for digits, layout in ((8, "%Y%m%d"), (12, "%Y%m%d%H%M"), (14, "%Y%m%d%H%M%S")):
        if 1970 <= typical / 10 ** (digits - 4) < 2100:
            text = pd.Series([f"{value:.0f}" for value in values])
            stamps = pd.to_datetime(text, format=layout, errors="coerce", utc=True)
            if stamps.notna().sum() == np.isfinite(values).sum():
                return microseconds(stamps)
    return None


def _unit_in_name(name: str) -> Unit | None:
    """As in `ms_today`, `TimeUS` and `elapsedMillis`. A lone letter could be anything."""
    units = map(parse_unit, re.findall(r"[A-Z]{2,}(?![a-z])|[A-Za-z][a-z]+", name))
    return next((unit for unit in units if unit and unit.quantity == "time"), None)


def _guess_scale(table: DataTable, name: str, typical: float) -> float:
    """Seconds for each count of a column that states no unit. The guess goes into the notes."""
    # Epoch stamps in seconds, milliseconds, microseconds or nanoseconds differ in size.
    scale = 1000.0 ** -int(np.searchsorted([1e11, 1e14, 1e17], typical))
    named, known_by = _unit_in_name(name), None
    if named and abs(typical) * named.scale < 9e9:
        scale, known_by = named.scale, "name"
    elif typical * scale * SECOND_US >= CALENDAR_FROM_US:
        known_by = "size"
    if not len(table):
        return scale
    unit = min(_UNIT_WORDS, key=lambda word: abs(math.log(_UNIT_WORDS[word] / scale)))
    example = f"{name} (s)" if unit == "milliseconds" else f"{name} (ms)"
    advice = Note("other_time_unit", option="--time", example=example)
    if known_by:
        note = Note("time_unit_inferred", column=name, unit=unit, known_by=known_by, advice=advice)
    else:
        note = Note("time_unit_guessed", column=name, unit=unit, advice=advice)
    table.notes.append(note)
    return scale


def from_clock(text: pd.Series) -> Integers:
    """Times of day, or hours elapsed."""
    parts = text.str.upper().str.extract(
        r"^([0-9]{1,6}):([0-5][0-9])(?::([0-5][0-9](?:\.[0-9]+)?))? ?([AP]M)?$"
    )
    hours, minutes = (parts[i].astype(float).to_numpy() for i in (0, 1))
    half = parts[3].fillna("").to_numpy(dtype=str)
    hours = np.where(half == "", hours, hours % 12 + 12 * (half == "PM"))
    seconds = parts[2].astype(float).fillna(0).to_numpy()
    return _past_midnights(from_seconds(hours * 3600 + minutes * 60 + seconds))


def _past_midnights(times: Integers) -> Integers:
    """A fall by more than half a day is midnight."""
    known = times != NO_TIME
    midnights = np.diff(times[known], prepend=0) < -DAY_US // 2
    times[known] += np.cumsum(midnights) * DAY_US
    return times


def from_calendar(text: pd.Series, day_first: bool) -> Integers:
    """NO_TIME for what cannot be read."""
    end_of_day = text.str.contains(r"[ T]24:00")
    if end_of_day.any():
        text = text.str.replace(r"([ T])24:00", r"\g<1>00:00", regex=True)
    if text.str.match(_LOCAL_DATE).any():
        month_and_day = r"\2-\1" if day_first else r"\1-\2"
        for year, century in (("[0-9]{4}", ""), ("[0-6][0-9]", "20"), ("[7-9][0-9]", "19")):
            pattern = rf"{_LOCAL_DATE}({year})\.?,?([ T]|$)"
            text = text.str.replace(pattern, rf"{century}\3-{month_and_day}\4", regex=True)
    stamps = pd.to_datetime(text, format="ISO8601", errors="coerce", utc=True)
    times = microseconds(stamps)
    # The slow reader guesses freely, so it gets only stamps whose order is beyond doubt.
    rest = text[stamps.isna()]
    spelt_out = rest.str.contains(r"^\d{4}[-/.](?:0?[1-9]|1[0-2])[-/.]|[A-Za-z]{3}.*\d\d")
    rest = rest[spelt_out & ~rest.str.contains(r"\d [A-Z]{3,}$")]
    if len(rest):
        times[rest.index] = microseconds(
            pd.to_datetime(rest, format="mixed", errors="coerce", utc=True)
        )
    times[end_of_day.to_numpy(dtype=bool) & (times != NO_TIME)] += DAY_US
    return times
