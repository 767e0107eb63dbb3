"""A log of temperatures, read and checked as `wearline assess` does it."""

import re
from collections import Counter
from pathlib import Path

import numpy as np

from wearline_edge.inputs.checks import Limits
from wearline_edge.settings import SettingsTable
from wearline_edge.units import HOUR_US, SECOND_US
from wearline_edge.wear.coverage import GAP_RULES, Coverage

from ...errors import InputError
from ...notes import Note
from ...numeric import Floats, Integers
from ...readers.logs.columns import find_signal
from ...readers.logs.history import History
from ...readers.logs.reading import join_tables
from ...readers.tables.files import InputFile
from ...readers.tables.table import DataTable as Sheet
from ...readers.times.reading import TimeOptions
from ...wear.batch import screen
from ...wear.counting import count_cycles
from .observed import Observed, ThermalCycles

# The readers' advice names command-line options; here those are keys.
_KEY_OF_OPTION = {
    "--column": "the key column",
    "--time": "the key time",
    "--timezone": "timezone",
    "--step": "step_s",
    "--select": "select",
    "--day-first": "day_first = true",
    "--month-first": "day_first = false",
}


def read_observed(table: SettingsTable, folder: Path) -> Observed:
    """Reads `{file, column}`, the file being relative to `folder`. Finishes the table.

    Gaps that are sleep are hours off. Other gaps are unknown, and count for nothing.
    """
    path, column = (folder / table.text("file")).absolute(), table.text("column", None)
    options, gate_k = _read_time_options(table), table.number("gate_k", 0, 50, 0.0)
    max_gap_s = table.number("max_gap_s", 0.001, 1e7, None)
    coverage = Coverage(
        table.choice("gaps", GAP_RULES, "auto"), max_gap_s and round(max_gap_s * SECOND_US)
    )
    limits = Limits(
        table.flag("keep_zeros", False),
        table.number("spike_k", 0, 300, None),
        table.number("stuck_s", 0, 1e8, None),
    )
    table.finish()

    history, rejected = _read_history(path, column, options), Counter[str]()
    good = screen("tj_c", history.fields["tj_c"], history.time_us, limits, rejected)
    time_us, temp_c = history.time_us[good], history.fields["tj_c"][good]
    if rejected["out_of_range"] > len(temp_c):
        raise InputError(
            f"{history.source}: most readings are no possible temperature; check the unit"
        )
    hours = np.array([coverage.advance(t, False, 0) for t in time_us.tolist()]) / HOUR_US
    if not hours.any():
        raise InputError(f"{history.source}: no two usable readings follow each other")
    notes = (*map(_note_with_keys, history.notes), *_coverage_notes(history, coverage, rejected))
    cycles = _count(temp_c, time_us, gate_k)
    return Observed(temp_c, hours, coverage.asleep_us / HOUR_US, cycles, notes)


def _read_time_options(table: SettingsTable) -> TimeOptions:
    select = table.text("select", None)
    return TimeOptions(
        table.text("time", None),
        table.number("step_s", 1e-6, 1e7, None),
        table.flag("day_first", False) if table.has("day_first") else None,
        table.text("timezone", None),
        (select,) if select else (),
    )


def _read_history(path: Path, column: str | None, options: TimeOptions) -> History:
    def pick(sheet: Sheet, time_columns: list[int]) -> dict[str, Floats]:
        return {"tj_c": sheet.measurements(find_signal(sheet, time_columns, column), "temperature")}

    try:
        return join_tables([InputFile(path)], pick, options)
    except InputError as error:
        raise error.with_cause(_with_keys(error.cause)) from None


def _note_with_keys(note: Note) -> Note:
    """A reader's note names a flag as its value `option`."""
    values = {k: _note_with_keys(v) if isinstance(v, Note) else v for k, v in note.values.items()}
    if "option" in values:
        values["option"] = _KEY_OF_OPTION[note.values["option"]]
    return Note.from_dict({"code": note.code, "values": values})


def _with_keys(message: str) -> str:
    return re.sub(r"(?<=[ (])--[a-z-]+", lambda m: _KEY_OF_OPTION.get(m[0], m[0]), message)


def _count(temp_c: Floats, time_us: Integers, gate_k: float) -> ThermalCycles:
    """A cycle is taken to last twice the time between its two reversals."""
    found = count_cycles(temp_c, gate_k)
    duration_h = 2 * (time_us[found.end] - time_us[found.start]) / HOUR_US
    peak_c = np.maximum(temp_c[found.start], temp_c[found.end])
    return ThermalCycles(found.swing_k, peak_c, duration_h, found.count)


def _coverage_notes(history: History, coverage: Coverage, rejected: Counter[str]) -> list[Note]:
    notes, span_us = [], int(history.time_us[-1] - history.time_us[0])
    if rejected:
        reasons = [Note("unusable", reason=why, count=n) for why, n in sorted(rejected.items())]
        notes.append(Note("unusable_readings", reasons=reasons))
    if coverage.asleep_us:
        notes.append(Note("gaps_taken_as_off", share=coverage.asleep_us / span_us))
    if (missing := 1 - (coverage.observed_us + coverage.asleep_us) / span_us) >= 0.01:
        notes.append(Note("log_partly_missing", share=missing))
    return notes
