"""Reads a log: one or more files of any length, as a single time series."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np
import pyarrow

from ...errors import InputError
from ...notes import Note
from ..tables.preamble import Site, site_of
from ..times.reading import TimeOptions, has_day_and_month, is_time_of_day, with_date_order
from ..times.stamps import from_seconds
from .alignment import ALIGNMENT_NOTE, aligned
from .blocks import Block, BlockReader, Picker
from .history import History
from .mixtures import MixtureCheck, Rows, pairing_warnings
from .order import Sorter
from .selection import LogSource, Selection
from .spill import spilled
from .stream import Stream
from .survey import Survey, held_together, survey

_MOST_NOTES = 1000


def read_log(
    files: Sequence[LogSource],
    pick: Picker,
    options: TimeOptions,
    untimed_step_s: float | None = None,
) -> Stream:
    """`untimed_step_s` is the step to assume, with a note, for a file that has no time."""
    if options.step_s is not None and not 1e-6 <= options.step_s <= 1e7:
        raise InputError(f"--step is {options.step_s}; give seconds, from 1e-06 to 1e+07")
    source = files[0].source + (f" and {len(files) - 1} more" if len(files) > 1 else "")
    reader = _LogReader(source, pick, options, untimed_step_s)
    surveys = (survey(file, reader.selection, options) for file in files)
    for each in surveys:
        # The order of day and month, and the names of values, are settled by all files together.
        needs_all = each.value_names or has_day_and_month(each.rows, each.time_columns)
        reader.read([each, *held_together(surveys)] if needs_all else [each])
    pyarrow.default_memory_pool().release_unused()
    return reader.stream()


def join_tables(
    files: Sequence[LogSource],
    pick: Picker,
    options: TimeOptions,
    untimed_step_s: float | None = None,
) -> History:
    """As `read_log`, with all of the result in memory."""
    return read_log(files, pick, options, untimed_step_s).whole()


class _Series:
    """Fields that share their times: all of a log's, or one if each has times of its own."""

    def __init__(self, fields: list[str], mixtures: MixtureCheck):
        self.fields, self.mixtures, self.sorter = fields, mixtures, Sorter()
        self._names: set[str] = set()  # of its rows, in a table with one value a row
        self._rows = 0

    def add(self, block: Block, step_s: float, is_apart: bool) -> None:
        own = (
            ~np.isnan(block.fields[self.fields[0]]) if is_apart else np.ones(len(block.table), bool)
        )
        if is_apart and block.names is not None:  # its rows that say `unavailable` end a value
            self._names.update(block.names[own].unique())
            own = block.names.isin(self._names).to_numpy(bool)
        fields = {name: block.fields[name][own] for name in self.fields}
        numbers = self._rows + np.arange(np.count_nonzero(own), dtype=float)
        time_us = from_seconds(numbers * step_s) if block.time_us is None else block.time_us[own]
        self._rows += len(time_us)
        if len(time_us):
            values = np.array(list(fields.values()))
            self.mixtures.add(Rows(block.table.take(own), time_us, values))
        self.sorter.add(time_us, fields)


class _LogReader:
    def __init__(
        self, source: str, pick: Picker, options: TimeOptions, untimed_step_s: float | None
    ):
        self._source, self._pick, self._options = source, pick, options
        self._untimed_step_s, self.selection = untimed_step_s, Selection(options.select)
        self._series: list[_Series] = []
        self._are_apart = False  # whether each field has rows of its own
        self._empty: Survey | None = None  # the first file without rows
        self._notes: dict[Note, None] = {}
        self._sentinels: dict[tuple[str, str], Counter[float]] = defaultdict(Counter)
        self._zones: dict[bool, str] = {}  # a file whose times are local, and one whose are not
        self._undated = 0  # files with times of day alone
        self._site: Site | None = None

    def read(self, surveys: list[Survey]) -> None:
        for each in (each for each in surveys if not len(each.rows)):
            self._empty = self._empty or each
            if chosen := " and ".join(self._options.select):
                self._note([Note("no_selected_rows", file=each.file.source, selection=chosen)])
            else:
                self._note([Note("no_rows", file=each.file.source)])
        surveys, notes = [each for each in surveys if len(each.rows)], list[Note]()
        if not self._options.step_s:
            timed = [(each.rows, each.time_columns) for each in surveys]
            self._options = with_date_order(timed, self._options, notes)
        named = [each.value_names for each in surveys if each.value_names]
        units = {name: units for names in named for name, units in names.units.items()}
        for names in named:
            names.units = units | names.units
        for each in surveys:
            if each.has_only_times:
                again = survey(each.file, self.selection, self._options)
                each = replace(again, value_names=each.value_names)
            self._read_file(each)
        self._note(notes)

    def stream(self) -> Stream:
        if not self._series and self._empty:
            if cause := self.selection.why_empty():
                raise self._empty.rows.error(cause)
            self._notes.clear()
            self._read_file(self._empty)  # which finds its fields, or says what it lacks
        notes = [*self._notes, *self._sentinel_notes()]
        if self._undated > 1:
            notes.append(Note("undated_files", files=self._undated))
        like = History(self._source, np.empty(0, np.int64), {}, [], True in self._zones, self._site)
        streams = {}
        for series in self._series:
            series.mixtures.judge()
        for series in self._series:
            stream = series.sorter.in_order(self._source, notes).stream(like, notes)
            streams[series.fields[0]] = stream
        if len(streams) > 1:
            return spilled(aligned(streams), [*dict.fromkeys(notes), ALIGNMENT_NOTE])
        start = next(stream.pieces())
        notes += pairing_warnings(start.time_us, np.array(list(start.fields.values())))
        return stream

    def _read_file(self, file: Survey) -> None:
        step_s = self._step_s(file)
        if not (step_s or file.rows.dates) and is_time_of_day(file.rows, file.time_columns):
            self._undated += 1
        reader = BlockReader(file, self._pick, replace(self._options, step_s=step_s))
        for block in reader.blocks(self.selection.blocks(file.file)):
            self._note(block.notes)
            if block.fields:
                self._start(file, block)
                self._check(block)
                for column, values in block.sentinels.items():
                    self._sentinels[file.rows.source, column].update(values.tolist())
                for series in self._series:
                    series.add(block, step_s or 0.0, self._are_apart)

    def _step_s(self, file: Survey) -> float | None:
        """None if the rows' own times are to be read."""
        table = file.rows
        if self._options.step_s or file.time_columns:
            return self._options.step_s
        step_s = table.step_s or self._untimed_step_s
        if not step_s or not 1e-6 <= step_s <= 1e7:
            self._pick(table, [])  # a column that is missing is the likelier fault
            stated = f"its step of {step_s:g} s is outside 1e-06 to 1e+07; " if step_s else ""
            raise table.error(
                f"{stated}no time column; name it with --time, or give --step in seconds",
                code="missing_column",
            )
        if len(table) and table.step_s:
            self._note([Note("step_stated", file=table.source, step_s=step_s, option="--step")])
        elif len(table):
            self._note([Note("step_assumed", file=table.source, step_s=step_s, option="--step")])
        return step_s

    def _start(self, file: Survey, block: Block) -> None:
        """The first block sets the log's fields."""
        if not self._series:
            settled = [*file.time_columns, *self.selection.columns(file.rows)]
            headers = [file.rows.names[i] for i in settled]
            self._site, self._are_apart = site_of(file.rows), block.are_apart
            groups = [[name] for name in block.fields] if block.are_apart else [list(block.fields)]
            self._series = [_Series(names, MixtureCheck(self._source, headers)) for names in groups]

    def _check(self, block: Block) -> None:
        fields = [name for series in self._series for name in series.fields]
        if set(block.fields) != set(fields):
            raise block.table.error(
                f"has {', '.join(block.fields)}, but the first file {', '.join(fields)}"
            )
        if block.time_us is not None and len(block.table):
            self._zones[block.is_local] = block.table.source
        if len(self._zones) > 1:
            raise InputError(
                f"its times have no zone, but those of {self._zones[False]} do; give --timezone",
                file=self._zones[True],
            )

    def _note(self, notes: Iterable[Note]) -> None:
        if len(self._notes) < _MOST_NOTES:
            self._notes |= dict.fromkeys(notes)

    def _sentinel_notes(self) -> Iterator[Note]:
        for (source, column), counts in self._sentinels.items():
            if counts:
                yield Note(
                    "sentinels",
                    file=source,
                    count=counts.total(),
                    sentinels=sorted(counts),
                    column=column,
                )
