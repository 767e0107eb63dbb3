"""A mission profile: a converter's operating point over time, from a log or from the weather."""

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from wearline_edge.describe.converter import describe_converter
from wearline_edge.estimate.converter import Converter
from wearline_edge.inputs.checks import Limits
from wearline_edge.names import LOAD_FIELDS, POINT_FIELDS, REFERENCE_FIELDS
from wearline_edge.settings import ConfigError
from wearline_edge.settings import Table as Settings
from wearline_edge.units import SECOND_US
from wearline_edge.wear.coverage import GAP_RATIO

from ..errors import InputError
from ..numeric import Floats, Integers
from ..profiles.columns import field_of, find_field, read_fields
from ..profiles.files import parse_table, read_bytes
from ..profiles.headers import plain
from ..profiles.history import History, join_tables
from ..profiles.long.blocks import LogFile
from ..profiles.long.joining import is_long, read_log
from ..profiles.long.spill import spilled
from ..profiles.states import STATE_FIELDS, StateColumns
from ..profiles.stream import Stream
from ..profiles.table import Table
from ..profiles.times import TimeOptions
from ..profiles.weather import parse_weather
from ..wear.batch import screen
from .doubts import chip_doubts
from .logged_settings import LoggedSettings
from .sources import Source, read_source

# Headers of direct irradiance, as PSM3 and PVGIS write them; PSM3 has its site's two rows first.
_WEATHER_HEADER = re.compile(r"dni(_.*)?|gb_[ni]|g_i|location_id")


def read_mission(
    paths: Sequence[Path],
    settings: dict[str, Any],
    mapping: Mapping[str, str],
    options: TimeOptions,
    weather_path: Path | None = None,
) -> History:
    return stream_mission(paths, settings, mapping, options, weather_path).whole()


def stream_mission(
    paths: Sequence[Path],
    settings: dict[str, Any],
    mapping: Mapping[str, str],
    options: TimeOptions,
    weather_path: Path | None = None,
) -> Stream:
    """`settings` is a converter file's contents. The result has a load, and the temperatures it needs."""
    files, converter = [LogFile(path) for path in paths], describe_converter(Settings(settings))
    weather = None if is_long(files[:1]) else parse_weather(files[0].data(), files[0].source)
    try:
        source = read_source(settings, converter)
        if not weather:
            logged = LoggedSettings(settings)
            mission = _from_log(files, converter, source, mapping, options, weather_path, logged)
        elif len(paths) > 1 or weather_path or mapping:
            raise InputError(
                f"{paths[0]}: a weather year stands alone, without --weather, --map or more files"
            )
        elif not source:
            raise InputError(
                f"{paths[0]}: to turn weather into power, give a --converter with a [source]"
            )
        else:
            air = {"ambient_c": weather.hours["temp_air"].to_numpy()}
            notes: list[str] = []
            load = source.from_weather(weather, notes)
            mission = Stream.of(History(str(paths[0]), weather.time_us, load | air, notes))
    except ConfigError as error:
        raise InputError(f"the converter file's {error}") from None
    if not any(name in mission.first.fields for name in converter.references):
        raise InputError(
            f"{mission.source}: with only the ambient temperature, the converter file needs a [heat_sink]"
        )
    return replace(mission, notes=[*mission.notes, *chip_doubts(settings, converter)])


def _from_log(
    files: list[LogFile],
    converter: Converter,
    source: Source | None,
    mapping: Mapping[str, str],
    options: TimeOptions,
    weather_path: Path | None,
    logged: LoggedSettings,
) -> Stream:
    notes: list[str] = []
    fixed_air_c = source.ambient_c if source else None
    in_air = [bank.name for bank in converter.banks if not bank.on_sink]
    states = StateColumns(mapping)

    def pick(table: Table, _: list[int]) -> dict[str, Floats]:
        logged.see_table(table, mapping.values())
        return pick_readings(table) | states.read(table)

    def pick_readings(table: Table) -> dict[str, Floats]:
        fields = _read_load(table, source, mapping, notes)
        for name in converter.references[:2]:
            if sensor := read_fields(table, mapping, [name], notes):
                fields |= sensor
                if not in_air:
                    return fields
                break
        if not weather_path:
            fields |= read_fields(table, mapping, ["ambient_c"], notes)
            if "ambient_c" not in fields and fixed_air_c is None:
                ways = "--map ambient_c=COLUMN, --weather FILE or source.ambient_c"
                if in_air:
                    raise table.error(f"{in_air[0]}.cooled_by is the air, so give {ways}")
                raise table.error(
                    f"no heat-sink or ambient temperature; give --map sink_c=COLUMN, {ways}"
                )
        return fields

    log = read_log(files, pick, options)
    mission = _driven(log, source, notes) if source and log.rows else log
    fields = mission.first.fields
    if "ambient_c" not in fields and (in_air or not {"sink_c", "ntc_c"} & set(fields)):
        if weather_path:
            air = _resampler(_read_ambient(weather_path, mapping, options, notes), log)
            mission = _with_air(mission, air)
        else:
            mission = _with_air(mission, partial(np.full_like, fill_value=fixed_air_c, dtype=float))
            notes.append(
                f"The ambient temperature is source.ambient_c, {fixed_air_c:g} °C throughout."
            )
    elif weather_path:
        notes.append("The heat sink's temperature is measured, so --weather is not used.")
    if "ntc_c" in fields and converter.references[0] != "ntc_c":
        notes.append("The converter file has no [ntc], so that sensor is taken as the heat sink's.")
    return replace(mission, notes=[*dict.fromkeys(notes), *logged.notes(log.source), *log.notes])


def _driven(log: Stream, source: Source, notes: list[str]) -> Stream:
    """The log with the operating point that the source makes of it."""

    def drive(piece: History, notes: list[str]) -> History:
        if not (point := source.from_log(piece, notes)):
            return piece
        kept = (*REFERENCE_FIELDS, *STATE_FIELDS, "dc_v")
        sensors = {name: values for name, values in piece.fields.items() if name in kept}
        return replace(piece, fields=point | sensors)

    digest = log.digest()
    driven = drive(digest, notes)
    if driven is digest or len(digest.time_us) == log.rows:
        return log if driven is digest else Stream.of(driven)
    source.whole = digest
    # A piece starts a row early, since an acceleration takes two speeds.
    pieces = (Stream.of(drive(piece, [])) for piece in log.pieces(overlap=1))
    return spilled((piece.cut(min(i, 1), piece.rows) for i, piece in enumerate(pieces)), [])


def _with_air(mission: Stream, air_at: Callable[[Integers], Floats]) -> Stream:
    def cut(start: int, stop: int) -> History:
        piece = mission.cut(start, stop)
        return replace(piece, fields=piece.fields | {"ambient_c": air_at(piece.time_us)})

    return replace(mission, cut=cut)


def _read_load(
    table: Table, source: Source | None, mapping: Mapping[str, str], notes: list[str]
) -> dict[str, Floats]:
    """The operating point if the table has one, or else what the source can make one from."""
    drivers = source.drivers if source else ()
    for name in mapping:
        if field_of(name) not in (*POINT_FIELDS, *REFERENCE_FIELDS, *STATE_FIELDS, *drivers):
            raise InputError(f"--map {name}: the converter file has no [source] that takes it")
    asked = any(field_of(name) in drivers[:1] for name in mapping)
    if not asked and any(find_field(table, name, mapping) is not None for name in LOAD_FIELDS):
        return read_fields(table, mapping, POINT_FIELDS, notes)
    fields = read_fields(table, mapping, [*drivers, "dc_v"], notes)
    is_weather = any(_WEATHER_HEADER.fullmatch(plain(header)) for header in table.names)
    if drivers and drivers[0] in fields:
        if is_weather and "wind_m_s" in fields:
            notes.append(
                f"{table.source} is no TMY3, TMY2 or EPW year, so it is read as a log: its wind is "
                "taken to be at source.logged_height_m, or else at the hub."
            )
        return fields
    if find_field(table, "reactive_var", mapping) is not None:
        note = (
            "The log has reactive power alone, so active power is taken as zero, as in a STATCOM. "
            "If a column holds it, give --map power_w=COLUMN."
        )
        notes += [note] * (note not in notes)
        return read_fields(table, mapping, POINT_FIELDS, notes) | {"power_w": np.zeros(len(table))}
    if is_weather:
        raise table.error(
            "this looks like weather; give a converter file with a pv or wind [source]. "
            "If it is a log after all, name its power column with --map"
        )
    also = f" or --map {drivers[0]}=COLUMN" if drivers else ""
    raise table.error(
        f"no power or current among {table.listing()}; name it with --map power_w=COLUMN{also}"
    )


def _read_ambient(
    path: Path, mapping: Mapping[str, str], options: TimeOptions, notes: list[str]
) -> History:
    data = read_bytes(path)
    if parse_weather(data, str(path)):
        raise InputError(
            f"{path}: --weather takes the weather of the logged days, not a typical year"
        )

    def pick(table: Table, _: list[int]) -> dict[str, Floats]:
        fields = read_fields(table, mapping, ["ambient_c"], notes)
        if not fields:
            raise table.error("no air temperature; name its column with --map ambient_c=COLUMN")
        return fields

    ambient = join_tables(
        [parse_table(data, str(path))], pick, replace(options, column=None, step_s=None, select=())
    )
    notes += ambient.notes
    return ambient


def _resampler(ambient: History, mission: Stream) -> Callable[[Integers], Floats]:
    """Interpolates the air temperature, but not across a gap in it or beyond its ends."""
    if ambient.is_local != mission.first.is_local:
        local, zoned = (ambient, mission.first) if ambient.is_local else (mission.first, ambient)
        raise InputError(
            f"{local.source}: its times have no zone, but those of {zoned.source} do; give --timezone"
        )
    values = ambient.fields["ambient_c"]
    good = screen("ambient_c", values, ambient.time_us, Limits(), Counter())
    known_us, known_c = ambient.time_us[good], values[good]
    reach_us = GAP_RATIO * ambient.typical_step_s * SECOND_US / 2

    def air_at(wanted_us: Integers) -> Floats:
        after = np.clip(np.searchsorted(known_us, wanted_us), 0, len(known_us) - 1)
        before = np.maximum(after - 1, 0)
        distance_us = np.minimum(
            abs(known_us[after] - wanted_us), abs(known_us[before] - wanted_us)
        )
        return np.where(distance_us <= reach_us, np.interp(wanted_us, known_us, known_c), np.nan)

    if not len(known_us) or all(np.isnan(air_at(p.time_us)).all() for p in mission.pieces()):
        raise InputError(f"{ambient.source}: no air temperature for the times of {mission.source}")
    return air_at
