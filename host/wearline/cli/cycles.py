"""`wearline cycles`."""

import sys
from collections import Counter
from typing import TYPE_CHECKING, Annotated

from typer import Option

from . import options

if TYPE_CHECKING:
    from ..numeric import Floats
    from ..readers.tables.table import DataTable

_LARGEST_SHOWN = 15
_COARSE_STEP_S = 600


def cycles(
    files: options.Files,
    column: Annotated[str | None, Option(metavar="NAME", help="The column to count.")] = None,
    gate: options.Gate = 0.0,
    csv: Annotated[bool, Option("--csv", help="Print every cycle as CSV.")] = False,
    method: Annotated[
        str, Option(help="rainflow, simple-range, peak or level-crossing (ASTM E1049).")
    ] = "rainflow",
    reference: Annotated[
        float | None, Option(help="For peak and level-crossing.", show_default="the mean")
    ] = None,
    level_step: Annotated[float, Option(help="Between the levels of level-crossing.")] = 1.0,
    select: options.Select = None,
    keep_zeros: options.KeepZeros = False,
    spike: options.Spike = None,
    stuck: options.Stuck = None,
    time: options.Time = None,
    step: options.Step = None,
    day_first: options.DayFirst = None,
    timezone: options.Timezone = None,
) -> None:
    """Count a signal's cycles by rainflow, or another method of ASTM E1049."""
    import numpy as np

    from wearline_edge.inputs.checks import Limits

    from ..errors import InputError
    from ..forecast.notes import describe_rejections
    from ..readers.logs.columns import find_signal, read_signal
    from ..readers.logs.reading import join_tables
    from ..readers.tables.reading import read_table
    from ..readers.times.reading import TimeOptions
    from ..views.text import terminal
    from ..wear.batch import screen
    from ..wear.counting import count_cycles, level_crossings
    from ..wear.heating_times import heating_times_s

    for flag, value, most in (("--spike", spike, 300), ("--stuck", stuck, 1e8)):
        if value is not None and not 0 <= value <= most:
            raise InputError(f"{flag} is {value}; give 0 to {most:g}")
    temperatures = []

    def pick(table: "DataTable", time_columns: list[int]) -> dict[str, "Floats"]:
        values, is_temperature = read_signal(table, find_signal(table, time_columns, column))
        temperatures.append(is_temperature)
        return {"signal": values}

    with terminal.progress("Reading and counting"):
        tables = [read_table(path) for path in files]
        history = join_tables(
            tables,
            pick,
            TimeOptions(time, step, day_first, timezone, tuple(select or ())),
            untimed_step_s=1.0,
        )
        signal = history.fields["signal"]
        rejected: Counter[str] = Counter()
        if all(temperatures):
            limits = Limits(keep_zeros, spike, stuck)
            good = screen("tj_c", signal, history.time_us, limits, rejected)
            if rejected["out_of_range"] and not good.any():
                raise InputError(
                    f"{history.source}: no reading is a possible temperature; check the unit"
                )
            signal = np.where(good, signal, np.nan)
        else:
            rejected["not_a_number"] = int(np.isnan(signal).sum())
        found = count_cycles(
            signal, gate, method=method, reference=reference, level_step=level_step
        )
        t_on_s = heating_times_s(found, signal, history.time_us, gate)
    rows = np.column_stack([found.swing_k, found.mean_c, found.count, t_on_s])

    terminal.warn(history.notes)
    if all(temperatures) and history.typical_step_s >= _COARSE_STEP_S:
        minutes = history.typical_step_s / 60
        terminal.warn([f"Samples are {minutes:.0f} min apart, so faster cycles are not counted."])
    if +rejected:
        terminal.warn([f"Readings left out: {describe_rejections(+rejected)}."])
    header = ("swing_k", "mean_c", "count", "t_on_s")
    if csv:
        np.savetxt(
            sys.stdout, rows, fmt="%.12g", delimiter=",", header=",".join(header), comments=""
        )
        return
    closed = int(np.count_nonzero(found.count == 1))
    terminal.say(
        f"{history.source}: {len(signal):,} samples, {found.count.sum():,.1f} cycles "
        + (
            f"({closed:,} closed, {len(found) - closed:,} half)"
            if method == "rainflow"
            else f"({method})"
        )
    )
    if method == "level-crossing":
        levels, counts = level_crossings(signal, gate, reference=reference, level_step=level_step)
        every = len(levels) // (2 * _LARGEST_SHOWN) + 1
        terminal.show_table(
            "Crossings" + f", of one level in {every}" * (every > 1),
            ("level", "count"),
            [(f"{level:.6g}", f"{n:,}") for level, n in zip(levels, counts, strict=True)][::-every],
        )
    if len(found):
        largest = rows[np.argsort(-found.swing_k, kind="stable")[:_LARGEST_SHOWN]]
        title = "Cycles" if len(found) <= _LARGEST_SHOWN else "The largest (--csv gives all)"
        terminal.show_table(title, header, [[f"{value:.8g}" for value in row] for row in largest])
