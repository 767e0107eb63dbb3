"""A mission profile as it would have gone with less load, less reactive power or slower switching."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from wearline_edge.estimate.converter import Converter
from wearline_edge.inputs.checks import SENSORS
from wearline_edge.names import AWAKE_FIELD, LOAD_FIELDS
from wearline_edge.parts.config import MonitorConfig
from wearline_edge.units import SECOND_US

from ..kernels.screening import Screen
from ..numeric import Flags, Floats, Integers, chosen
from ..readers.logs.history import History
from ..readers.logs.spill import spilled
from ..readers.logs.states import STATE_FIELDS
from ..readers.logs.stream import Stream
from ..wear.clock import Clock
from ..wear.states import States
from .loads import LoadScreen, at_rest
from .temperatures import Chips, load_of, point_of
from .traces import references, trace_of

_ROUNDS = 4  # each gains the loop gain of loss through the heat sink, a tenth or less
# Fields that a baseline adds to the mission's. The first is NaN in the rows that are not used.
_STEP, _EQUIVALENT_AIR = "step s", "equivalent air c"

Fields = dict[str, Floats]


@dataclass(frozen=True)
class Change:
    """None leaves a thing as it is."""

    load_limit: float | None = None  # the most current, as a share of the rated
    switching_hz: float | None = None
    reactive_share: float | None = None  # of the reactive power, that is kept


@dataclass(frozen=True)
class Energies:
    """Over the profile, and whichever way they flow."""

    active_j: float
    reactive_j: float
    loss_j: float  # in the chips


class Baseline:
    """The profile as it went, over the samples that an assessment uses.

    It and each changed profile are made piece by piece, and kept in temporary files.
    """

    def __init__(self, config: MonitorConfig, mission: Stream):
        assert config.converter
        self._config, self._converter = config, config.converter
        self._reference = next(name for name in references(config) if name in mission.first.fields)
        is_measured = self._reference != "ambient_c"
        self.holds_sink = is_measured and "ambient_c" not in config.converter.references
        self._follows_sink = is_measured and not self.holds_sink
        self.peak_share = 0.0  # of the rated current
        self._mission = spilled(self._prepared(mission), [])

    def apply(self, change: Change, converter: Converter) -> tuple[Stream, Energies]:
        """`converter` has the changed switching frequency. The result needs no more screening."""
        reference = "ambient_c" if self._follows_sink else self._reference
        chips = Chips(converter, reference, self._mission.rows)
        counts = np.array([position.count for position in converter.positions])
        joules = np.zeros(3)

        def changed(piece: History) -> History:
            used = ~np.isnan(piece.fields[_STEP])
            fields, active_w, reactive_var = self._changed_load(chosen(piece.fields, used), change)
            step_s, cooling_c = fields.pop(_STEP), fields[self._reference]
            lines = chips.lines(load_of(point_of(converter, fields, slice(None))))
            cooling_c = fields.pop(_EQUIVALENT_AIR, cooling_c)
            mean_c, sink_c = chips.networks(piece.time_us[used], cooling_c, lines)
            if self._follows_sink:
                fields.pop("ntc_c", None)
                # A case that overheats must show that, and not lose those samples as impossible.
                fields["sink_c"] = np.fmin(sink_c, SENSORS["sink_c"][1])
            loss_w = counts @ (lines[::2] + lines[1::2] * mean_c)
            joules[:] += [np.nansum(w * step_s) for w in (abs(active_w), abs(reactive_var), loss_w)]
            return _spread(piece, used, fields)

        return spilled(map(changed, self._mission.pieces()), []), Energies(*joules.tolist())

    def _changed_load(self, fields: Fields, change: Change) -> tuple[Fields, Floats, Floats]:
        """With the active and the reactive power that are left."""
        converter, point = self._converter, point_of(self._converter, fields, slice(None))
        ac_v = fields.get("ac_v", converter.ac_v)
        apparent_va = point.share * converter.rated_a * converter.va_per_va * ac_v
        active_w = fields.get("power_w", apparent_va * np.cos(point.lag))
        reactive_var, share = apparent_va * np.sin(point.lag), point.share
        if change.reactive_share is not None:
            along, across = np.cos(point.lag), change.reactive_share * np.sin(point.lag)
            left = np.hypot(along, across)
            share, reactive_var = share * left, reactive_var * change.reactive_share
            fields.pop("power_w", None)
            # Beside a current and a power factor, the vars give only the side of the lag.
            fields |= {"current_a": share * converter.rated_a, "reactive_var": reactive_var}
            fields["power_factor"] = along / left + np.zeros(len(share))
        if change.load_limit is not None:
            kept = change.load_limit / np.maximum(share, change.load_limit)
            active_w, reactive_var = active_w * kept, reactive_var * kept
            for name in {"power_w", "reactive_var", "current_a"} & set(fields):
                fields[name] = fields[name] * kept
        return fields, active_w, reactive_var

    def _prepared(self, mission: Stream) -> Iterator[History]:
        """With the time that each used sample stands for, and the air that explains its heat sink."""
        is_used, done = self._used_rows(mission), 0
        clock, states = Clock(self._config), States(LOAD_FIELDS)
        air = _EquivalentAir(self._converter, self._reference, mission.rows)
        for piece in mission.pieces():
            used, done = is_used[done : done + len(piece.time_us)], done + len(piece.time_us)
            fields = chosen(piece.fields | at_rest(self._converter, piece), used)
            rows = chosen(states.timed_rows(piece), used)
            point = point_of(self._converter, fields, slice(None))
            self.peak_share = float(np.max(point.share, initial=self.peak_share))
            fields[_STEP] = np.zeros(np.count_nonzero(used))
            if used.any():
                rows |= {"loaded": point.loaded, "direction": None}
                fields[_STEP] = clock.advance(trace_of(rows, fields[self._reference])) / SECOND_US
            if self._follows_sink:
                fields[_EQUIVALENT_AIR] = air.at(rows["time_us"], fields)
            yield _spread(piece, used, fields)

    def _used_rows(self, mission: Stream) -> Flags:
        """A reading that may be a spike is judged with the next piece, so this is a pass of its own."""
        loads, screen = LoadScreen(self._converter), Screen(self._reference, self._config.limits)
        used, done = np.zeros(mission.rows, bool), 0
        for piece in mission.pieces():
            rows: dict[str, Any] = {
                "row": done + np.arange(len(piece.time_us)),
                "time_us": piece.time_us,
            }
            rows["temp_c"] = piece.fields[self._reference]
            if AWAKE_FIELD in piece.fields:
                rows["awake"] = piece.fields[AWAKE_FIELD]
            done += len(piece.time_us)
            used[screen.passed(loads.passed(piece, rows), done == mission.rows)["row"]] = True
        return used


class _EquivalentAir:
    """The air in which the file's heat sink would have been as warm as the measured one.

    A measured temperature knows nothing of the change, so it has to be worked out again.
    """

    def __init__(self, converter: Converter, reference: str, samples: int):
        self._converter, self._reference = converter, reference
        self._measured = Chips(converter, reference, samples)
        self._rounds = [Chips(converter, "ambient_c", 0).networks for _ in range(_ROUNDS)]

    def at(self, time_us: Integers, fields: Fields) -> Floats:
        lines = self._measured.lines(load_of(point_of(self._converter, fields, slice(None))))
        sink_c = self._measured.networks(time_us, fields[self._reference], lines)[1]
        air_c = sink_c = np.where(np.isnan(sink_c), fields[self._reference], sink_c)
        for networks in self._rounds:
            air_c = air_c + np.nan_to_num(sink_c - networks(time_us, air_c, lines)[1])
        return air_c


def _spread(piece: History, used: Flags, fields: Fields) -> History:
    """Over all the piece's rows. The others keep only the inverter's states, and stay unusable."""
    whole = {name: np.full(len(used), np.nan) for name in fields}
    for name, values in fields.items():
        whole[name][used] = values
    whole |= {name: piece.fields[name] for name in STATE_FIELDS if name in piece.fields}
    if AWAKE_FIELD in whole:  # a load that is taken away here would have ended a sleep
        has_load = np.any([~np.isnan(piece.fields[n]) for n in LOAD_FIELDS if n in piece.fields], 0)
        whole[AWAKE_FIELD] = np.where(has_load & (whole[AWAKE_FIELD] != 0), 1, whole[AWAKE_FIELD])
    return replace(piece, fields=whole)
