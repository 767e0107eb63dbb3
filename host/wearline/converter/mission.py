"""A mission profile: a converter's operating point over time, from a log or from the weather."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from wearline_edge.inputs.checks import Limits
from wearline_edge.names import LOAD_FIELDS
from wearline_edge.settings import ConfigError
from wearline_edge.units import SECOND_US
from wearline_edge.wear.coverage import GAP_RATIO

from ..errors import InputError
from ..numeric import Floats
from ..profiles.columns import FIELDS, read_fields
from ..profiles.files import parse_table, read_bytes
from ..profiles.history import History, join_tables
from ..profiles.table import Table
from ..profiles.times import TimeOptions
from ..profiles.weather import parse_weather
from ..wear.batch import screen
from .sources import drive


def read_mission(
    paths: Sequence[Path],
    converter: dict[str, Any] | None,
    mapping: Mapping[str, str],
    options: TimeOptions,
    weather_path: Path | None = None,
) -> History:
    """The result has a load, and either `sink_c` or `ambient_c`."""
    first = read_bytes(paths[0])
    weather = parse_weather(first, str(paths[0]))
    if weather:
        if len(paths) > 1 or weather_path or mapping:
            raise InputError(
                f"{paths[0]}: a weather year stands alone, without --weather, --map or more files"
            )
        if not converter or "source" not in converter:
            raise InputError(
                f"{paths[0]}: to turn weather into power, give a --converter with a [source]"
            )
        try:
            mission = History(str(paths[0]), weather.time_us, drive(converter, weather))
        except ConfigError as error:
            raise InputError(f"the converter file's {error}") from None
    else:
        tables = [parse_table(first, str(paths[0]))]
        tables += [parse_table(read_bytes(path), str(path)) for path in paths[1:]]
        mission = _from_log(tables, mapping, options, weather_path)
    if converter and "ambient_c" in mission.fields and "heat_sink" not in converter:
        raise InputError(
            f"{mission.source}: with only the ambient temperature, the converter file needs a [heat_sink]"
        )
    return mission


def _from_log(
    tables: list[Table], mapping: Mapping[str, str], options: TimeOptions, weather_path: Path | None
) -> History:
    notes: list[str] = []

    def pick(table: Table, _: list[int]) -> dict[str, Floats]:
        fields = read_fields(
            table, mapping, [name for name in FIELDS if name != "ambient_c"], notes
        )
        if not any(name in fields for name in LOAD_FIELDS):
            raise table.error(
                f"no power or current among {table.listing()}; name it with --map power_w=COLUMN"
            )
        if "sink_c" in fields and weather_path:
            notes.append("The heat sink's temperature is measured, so --weather is not used.")
        if "sink_c" not in fields and not weather_path:
            fields |= read_fields(table, mapping, ["ambient_c"], notes)
            if "ambient_c" not in fields:
                raise table.error(
                    "no heat-sink or ambient temperature; give --map sink_c=COLUMN, "
                    "--map ambient_c=COLUMN or --weather FILE"
                )
        return fields

    mission = join_tables(tables, pick, options)
    if weather_path and "sink_c" not in mission.fields:
        ambient = _read_ambient(weather_path, mapping, options, notes)
        mission.fields["ambient_c"] = _resample(ambient, mission)
    return replace(mission, notes=notes + mission.notes)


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
        [parse_table(data, str(path))], pick, replace(options, column=None, step_s=None)
    )
    notes += ambient.notes
    return ambient


def _resample(ambient: History, mission: History) -> Floats:
    """Interpolates the air temperature, but not across a gap in it or beyond its ends."""
    if ambient.is_local != mission.is_local:
        local, zoned = (ambient, mission) if ambient.is_local else (mission, ambient)
        raise InputError(
            f"{local.source}: its times have no zone, but those of {zoned.source} do; give --timezone"
        )
    values = ambient.fields["ambient_c"]
    good = screen("ambient_c", values, ambient.time_us, Limits(), Counter())
    known_us, wanted_us = ambient.time_us[good], mission.time_us
    near = np.zeros(len(wanted_us), dtype=bool)
    if len(known_us):
        after = np.clip(np.searchsorted(known_us, wanted_us), 0, len(known_us) - 1)
        before = np.maximum(after - 1, 0)
        distance_us = np.minimum(
            abs(known_us[after] - wanted_us), abs(known_us[before] - wanted_us)
        )
        near = distance_us <= GAP_RATIO * ambient.typical_step_s * SECOND_US / 2
    if not near.any():
        raise InputError(f"{ambient.source}: no air temperature for the times of {mission.source}")
    return np.where(near, np.interp(wanted_us, known_us, values[good]), np.nan)
