"""Reads tables of the log cumulative hazard, which a forecast does 25,000 times for each device.

Every table has its points at the same `PLACES` on its own log damage axis. They are evenly spaced
in x / (1 + |x|), so they reach far into both tails, and a cell is found without a search.
"""

import numpy as np
from numpy.typing import NDArray

from ..numeric import Floats
from .compiling import compiled, inlined

_CELLS_EACH_SIDE = 256  # a power of 2
_FARTHEST = 1e4
_EVEN = np.linspace(-1, 1, 2 * _CELLS_EACH_SIDE + 1)[1:-1]
PLACES = np.concatenate([[-_FARTHEST], _EVEN / (1 - abs(_EVEN)), [_FARTHEST]])
LN_LEAST, LN_MOST = -600.0, 600.0  # of a hazard that is read, so that sums of them stay finite


def table_of(ln_hazards: Floats) -> Floats:
    """From the log hazard at each of `PLACES`, which must rise. Its rows are those log hazards,
    and the intercept and the slope of the line that leads from each to the next.
    """
    slopes = np.append(np.diff(ln_hazards) / np.diff(PLACES), 0.0)
    return np.array([ln_hazards, ln_hazards - slopes * PLACES, slopes])


def ln_hazards_at_plain(tables: Floats, ln_damage: Floats, shift: Floats, unit: Floats) -> Floats:
    """At the places (ln_damage - shift) / unit, on the axes of table, time and draw.

    `shift` and `unit` are by table and draw. `ln_damage` has all three axes, but may have one draw.
    """
    places = (ln_damage - shift[:, np.newaxis]) / unit[:, np.newaxis]
    found = [np.interp(row, PLACES, table[0]) for row, table in zip(places, tables, strict=True)]
    return np.asarray(np.clip(found, LN_LEAST, LN_MOST))


@inlined
def _read_row(table: Floats, row: Floats, cells: NDArray[np.uint32]) -> None:
    """Replaces places by log hazards. Only the second loop cannot run in vectors."""
    for i in range(len(row)):
        row[i] = place = min(max(row[i], -_FARTHEST), _FARTHEST)
        cell = _CELLS_EACH_SIDE * (1 + place / (1 + abs(place)))
        cells[i] = cell if cell > 0 else 0  # also if it is NaN
    intercepts, slopes = table[1], table[2]
    for i in range(len(row)):
        row[i] = intercepts[cells[i]] + slopes[cells[i]] * row[i]
    for i in range(len(row)):
        row[i] = min(max(row[i], LN_LEAST), LN_MOST)


@compiled(twin=ln_hazards_at_plain, allocates=True)
def ln_hazards_at(tables: Floats, ln_damage: Floats, shift: Floats, unit: Floats) -> Floats:
    """The compiled twin of `ln_hazards_at_plain`."""
    times, draws = ln_damage.shape[1], shift.shape[1]
    found = np.empty((len(tables), times, draws))
    cells = np.empty(times * draws, np.uint32)
    for table in range(len(tables)):
        places, damage, shifts, per_unit = (
            found[table],
            ln_damage[table],
            shift[table],
            1 / unit[table],
        )
        for time in range(times):
            if damage.shape[1] == 1:
                for draw in range(draws):
                    places[time, draw] = (damage[time, 0] - shifts[draw]) * per_unit[draw]
            else:
                for draw in range(draws):
                    places[time, draw] = (damage[time, draw] - shifts[draw]) * per_unit[draw]
        _read_row(tables[table], places.reshape(-1), cells)
    return found


def places_at_plain(tables: Floats, ln_hazards: Floats) -> Floats:
    """The inverse: where each table reaches the log hazards in its row."""
    rows = zip(ln_hazards, tables, strict=True)
    return np.array([np.interp(row, table[0], PLACES) for row, table in rows])


@compiled(twin=places_at_plain, allocates=True)
def places_at(tables: Floats, ln_hazards: Floats) -> Floats:
    """The compiled twin of `places_at_plain`."""
    found = np.empty(ln_hazards.shape)
    for table in range(len(tables)):
        points, slopes = tables[table, 0], tables[table, 2]
        for i in range(ln_hazards.shape[1]):
            ln_hazard = min(max(ln_hazards[table, i], points[0]), points[-1])
            cell, step = 0, _CELLS_EACH_SIDE
            while step:
                cell += step * (points[cell + step] <= ln_hazard)
                step //= 2
            found[table, i] = PLACES[cell] + (ln_hazard - points[cell]) / slopes[cell]
    return found
