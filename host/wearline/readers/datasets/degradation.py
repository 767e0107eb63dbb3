"""Degradation data: readings of one quantity over time, for one unit or several."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from ...notes import Note
from ...numeric import Floats
from ..tables.reading import read_table
from ..tables.table import DataTable
from .lives import find_column

MOST_UNITS = 1000
_LARGEST = 1e30
_NAMES = {
    "unit": ("unit", "device", "specimen", "serial", "id", "name"),
    "time": ("time", "hours", "years", "days", "cycles", "age", "t"),
    "value": ("value",),
}


def read_degradation(
    path: Path, mapping: Mapping[str, str]
) -> tuple[dict[str, tuple[Floats, Floats]], str, list[Note]]:
    """Each unit's times and values in order of time, the time column's name, and notes."""
    table = read_table(path)
    if not len(table):
        raise table.error("no rows of data")
    unit, time, value = _find_columns(table, mapping)
    times, values = table.numbers(time), table.numbers(value)
    names = pd.Series("1", range(len(table))) if unit is None else table.text(unit)
    read = ~np.isnan(values)
    if not read.any():
        raise table.error(f"column {table.names[value]!r} has no value")
    if not read.all():
        table.notes.append(Note("rows_without_value", rows=np.count_nonzero(~read)))
    for column, numbers in ((time, times), (value, values)):
        for row in np.flatnonzero(read & ~(abs(numbers) < _LARGEST)):
            raise table.error(f"column {table.names[column]!r} needs a finite number", row)
    for row in np.flatnonzero(read & (names == "").to_numpy(dtype=bool)):
        raise table.error("this row names no unit", row)
    codes, labels = pd.factorize(names[read])
    if len(labels) > MOST_UNITS:
        raise table.error(f"{len(labels):,} units; a file may have {MOST_UNITS:,}")
    units, rows = {}, np.flatnonzero(read)
    for code, label in enumerate(labels):
        own = rows[codes == code]
        own = own[np.argsort(times[own], kind="stable")]
        for row in own[1:][np.diff(times[own]) == 0]:
            hint = "; name the column of units with --map unit=COLUMN" if unit is None else ""
            raise table.error(f"unit {label!r} has the time {times[row]:g} twice{hint}", row)
        units[str(label)] = times[own], values[own]
    return units, table.names[time], table.notes


def _find_columns(table: DataTable, mapping: Mapping[str, str]) -> tuple[int | None, int, int]:
    unit, time, value = (
        table.find(mapping[key]) if key in mapping else find_column(table, names)
        for key, names in _NAMES.items()
    )
    others = [i for i in range(len(table.names)) if i not in (unit, time, value)]
    numeric = [i for i in others if table.is_numeric(i)]
    if value is None and len(numeric) == 1:
        value = numeric[0]
    if time is None or value is None:
        lacking = "time" if time is None else "value"
        raise table.error(
            f"no {lacking} among {table.listing()}; name it with --map {lacking}=COLUMN",
            code="missing_column",
        )
    if len({unit, time, value}) < 3:
        raise table.error("unit, time and value must be different columns")
    if unit is None and (unused := [i for i in others if i != value]):
        table.notes.append(Note("one_unit", columns=table.listing(unused)))
    return unit, time, value
