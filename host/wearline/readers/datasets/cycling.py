"""The results of power-cycling tests: one row for each part."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ...notes import Note
from ...numeric import Flags, Floats
from ..tables.headers import plain
from ..tables.reading import read_table
from ..tables.table import DataTable
from .lives import find_column, read_status
from .unused_columns import looks_like_status

_MEAN_NAMES = ("mean_c", "tjm", "tj_mean", "tmean", "t_mean", "tvjm", "tm")
_MAX_NAMES = ("max_c", "tj_max", "tjmax", "tmax", "t_max", "tvj_max", "tvjmax")
_MIN_NAMES = ("min_c", "tj_min", "tjmin", "tmin", "t_min", "tvj_min", "tvjmin")
_HEATING_NAMES = ("t_on_s", "t_on", "ton", "heating", "heating_time", "t_heat")
_MULTIPLIER = re.compile(r"\d|(^|_)([km](cycles)?|kilo|mega|thousands?|millions?|mio|log|ln)(_|$)")


@dataclass(frozen=True)
class CyclingTests:
    cycles: Floats
    failed: Flags  # the others were stopped before they failed
    swing_k: Floats
    mean_c: Floats | None
    t_on_s: Floats | None
    notes: list[Note] = field(default_factory=list)


def read_cycling_tests(path: Path) -> CyclingTests:
    table = read_table(path)
    status = find_column(table, ("status", "event", "state"))
    used = [status]

    def column(names: tuple[str, ...], quantity: str, low: float, high: float) -> Floats | None:
        index = find_column(table, names)
        if index is None:
            return None
        used.append(index)
        values = _read_values(table, index, quantity)
        for row in np.flatnonzero(~((values >= low) & (values <= high))):
            raise table.error(f"{names[0]} is {values[row]:g}, outside {low:g} to {high:g}", row)
        return values

    cycles = column(("cycles", "nf", "cycles_to_failure"), "count", 1, 1e15)
    swing_k = column(("swing_k", "swing", "delta_t", "delta_tj", "dt", "dtj"), "difference", 1, 300)
    if cycles is None or swing_k is None or not len(table):
        raise table.error(
            f"needs rows with swing_k and cycles; it has {table.listing()}", code="missing_column"
        )
    mean_c = column(_MEAN_NAMES, "temperature", -60, 250)
    for names, sign in ((_MAX_NAMES, -1), (_MIN_NAMES, 1)):
        if mean_c is None and (extreme_c := column(names, "temperature", -60, 250)) is not None:
            mean_c = extreme_c + sign * swing_k / 2
    t_on_s = column(_HEATING_NAMES, "time", 1e-4, 1e6)
    unused = [index for index in range(len(table.names)) if index not in used]
    for index in unused:
        if status is None and looks_like_status(table, index):
            raise table.error(
                f"column {table.names[index]!r} seems to say which parts failed; give a column "
                "'status' with 'failed' or 'running' in each row"
            )
    notes = list(table.notes)
    if unused:
        columns = [table.names[index] for index in unused]
        notes.append(Note("unused_test_columns", columns=columns, has_status=status is not None))
    return CyclingTests(cycles, read_status(table), swing_k, mean_c, t_on_s, notes)


def _read_values(table: DataTable, index: int, quantity: str) -> Floats:
    if quantity == "difference":
        unit = table.unit(index)
        return table.numbers(index) * (unit.scale if unit and unit.quantity == "temperature" else 1)
    if quantity != "count":
        return table.measurements(index, quantity)
    header = " ".join([table.names[index], *table.units[index : index + 1]]).strip()
    if _MULTIPLIER.search(plain(header)):
        raise table.error(
            f"column {header!r} seems to be scaled; give whole cycles, under the header 'cycles'"
        )
    counts = table.numbers(index)
    written = table.text(index)
    if written.str.fullmatch(r"\d{1,3}([.,]\d{3})?").all():
        for row in np.flatnonzero(counts != np.round(counts)):
            if np.isfinite(counts[row]):
                raise table.error(
                    f"write {written.iloc[row]!r} cycles without a thousands separator", row
                )
    return counts
