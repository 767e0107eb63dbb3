"""The cycles of one column of a log, with their heating times."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass

import numpy as np

from wearline_edge.config.monitor import parse_monitor
from wearline_edge.parts.config import MonitorConfig
from wearline_edge.settings import SettingsTable
from wearline_edge.units import MILLIKELVIN_PER_K, SECOND_US

from ..errors import InputError
from ..forecast.notes import left_out_note
from ..kernels.heating import HeatingCounter, TimedCycles
from ..kernels.screening import Screen
from ..notes import Note
from ..numeric import Floats, Integers
from ..readers.frames import Log
from ..readers.logs.columns import find_signal, read_signal
from ..readers.logs.history import History
from ..readers.logs.spill import Spill
from ..readers.logs.stream import PIECE_ROWS, Stream
from ..readers.tables.table import DataTable
from ..wear.batch import Trace
from ..wear.clock import Clock
from ..wear.counting import count_cycles, level_crossings
from ..wear.heating_times import HeatingClock, heating_times
from .counting import coarse_steps
from .options import CyclesOptions
from .progress import Progress, quietly

COLUMNS = ("swing_k", "mean_c", "count", "t_on_s")


@dataclass(frozen=True)
class CountedCycles:
    log: Stream
    method: str
    table: Spill  # has the `COLUMNS`, and the time of each cycle's second reversal
    crossings: tuple[Floats, Integers] | None  # of level-crossing: the levels, and their counts
    notes: list[Note]

    def blocks(self) -> Iterator[tuple[Integers, Floats]]:
        """Times, and a row for each of the `COLUMNS`. There is one block even if it is empty."""
        for start in range(0, self.table.rows or 1, PIECE_ROWS):
            yield self.table.read(start, min(start + PIECE_ROWS, self.table.rows))


@dataclass(frozen=True)
class _Samples:
    """A stretch of the good ones."""

    values: Floats
    time_us: Integers
    clock_us: Integers  # by which heating is timed


def count_log(log: Log, options: CyclesOptions, progress: Progress = quietly) -> CountedCycles:
    """Rainflow goes piece by piece. The other counts sort all reversals, so they hold the signal."""
    count_cycles([], options.gate_k, method=options.method)  # refuses them before a long read
    signal = _SignalColumn(options.column)
    with progress("Reading", None):
        stream = log.read(signal.pick, options.rows.timing(), untimed_step_s=1.0)
    config = parse_monitor(SettingsTable(asdict(options.screening) | {"devices": ["signal"]}))
    checks, table, crossings = _Checks(config, signal.is_temperature), Spill(), None
    table.add(np.empty(0, np.int64), dict.fromkeys(COLUMNS, np.empty(0)))
    with progress("Counting", stream.rows) as advance:
        if options.method == "rainflow":
            _count_rainflow(checks.good_samples(stream, advance), options.gate_k, table)
        else:
            crossings = _count_whole(checks.good_samples(stream, advance), options, table)
    if checks.rejected["out_of_range"] and checks.rejected.total() == stream.rows:
        raise InputError(f"{stream.source}: no reading is a possible temperature; check the unit")
    notes = [*stream.notes, *(coarse_steps(stream) if signal.is_temperature else ())]
    if +checks.rejected:
        notes.append(left_out_note(+checks.rejected))
    return CountedCycles(stream, options.method, table, crossings, notes)


class _SignalColumn:
    """Picks the column from each block of a file, and learns whether it is a temperature."""

    def __init__(self, name: str | None):
        self._name = name
        self._balance = Counter[str]()  # a file's readings that look like one, less the others

    @property
    def is_temperature(self) -> bool:
        """A block may hold only a night or a dead sensor, so most of each file's readings decide."""
        return bool(self._balance) and min(self._balance.values()) > 0

    def pick(self, table: DataTable, time_columns: list[int]) -> dict[str, Floats]:
        values, is_temperature = read_signal(table, find_signal(table, time_columns, self._name))
        if readings := int(np.count_nonzero(~np.isnan(values))):
            self._balance[table.source] += readings if is_temperature else -readings
        return {"signal": values}


class _Checks:
    """A temperature gets the agent's checks. Of any other signal, only NaN is left out."""

    def __init__(self, config: MonitorConfig, is_temperature: bool):
        self._screen = Screen("tj_c", config.limits) if is_temperature else None
        self._clock, self._heating_clock = Clock(config), HeatingClock()
        self._missing = 0

    @property
    def rejected(self) -> Counter[str]:
        return self._screen.rejected if self._screen else Counter(not_a_number=self._missing)

    def good_samples(self, log: Stream, advance: Callable[[int], None]) -> Iterator[_Samples]:
        done = 0
        for piece in log.pieces():
            done += len(piece.time_us)
            values, time_us = self._passed(piece, done == log.rows)
            if size := len(values):
                trace = Trace(time_us, time_us, values, np.zeros(size, bool), np.zeros(size))
                clock_us = self._heating_clock.advance(time_us, self._clock.advance(trace))
                yield _Samples(values, time_us, clock_us)
            advance(len(piece.time_us))

    def _passed(self, piece: History, is_last: bool) -> tuple[Floats, Integers]:
        values = piece.fields["signal"]
        if self._screen:
            rows = self._screen.passed({"temp_c": values, "time_us": piece.time_us}, is_last)
            return rows["temp_c"], rows["time_us"]
        good = ~np.isnan(values)
        self._missing += int(np.count_nonzero(~good))
        return values[good], piece.time_us[good]


def _count_rainflow(pieces: Iterator[_Samples], gate_k: float, table: Spill) -> None:
    def keep(cycles: TimedCycles, count: float) -> None:
        swing, mean = cycles.peak - cycles.valley, (cycles.peak + cycles.valley) / 2
        columns = swing, mean, np.full(len(swing), count), cycles.heating / SECOND_US
        end_us = np.maximum(cycles.peak_stamp, cycles.valley_stamp).astype(np.int64)
        table.add(end_us, dict(zip(COLUMNS, columns, strict=True)))

    counter = HeatingCounter(gate_k, MILLIKELVIN_PER_K)
    for each in pieces:
        keep(counter.feed(each.values, each.clock_us, each.time_us, np.zeros(len(each.values))), 1)
    residue = counter.finish()
    keep(residue.closed, 1.0)
    keep(residue.halves, 0.5)


def _count_whole(
    pieces: Iterator[_Samples], options: CyclesOptions, table: Spill
) -> tuple[Floats, Integers] | None:
    """Returns the crossings, if those are counted."""
    no_times = np.empty(0, np.int64)
    parts = [
        (np.empty(0), no_times, no_times),
        *((p.values, p.time_us, p.clock_us) for p in pieces),
    ]
    values, time_us, clock_us = map(np.concatenate, zip(*parts, strict=True))
    del parts
    gate, reference, step = options.gate_k, options.reference, options.level_step
    found = count_cycles(values, gate, method=options.method, reference=reference, level_step=step)
    t_on_s = heating_times(found, values, clock_us, gate, MILLIKELVIN_PER_K) / SECOND_US
    columns = found.swing_k, found.mean_c, found.count, t_on_s
    table.add(time_us[found.end], dict(zip(COLUMNS, columns, strict=True)))
    if options.method == "level-crossing":
        return level_crossings(values, gate, reference=reference, level_step=step)
    return None
