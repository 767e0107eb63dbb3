"""Typical weather years: TMY3, TMY2, EPW and PVGIS. The weather of actual days is a log."""

import pandas as pd

from wearline_edge.ports.cpython.files import decode_text

from ..tables.files import InputFile
from ..tables.formats.weather_years import Weather, checked_year, read_with_pvlib, weather_kind
from ..tables.preamble import preamble_facts
from ..tables.reading import read_blocks
from ..tables.table import stack, table_of
from ..times.reading import TimeOptions, read_times
from .documents import parse_json

_PVGIS_COLUMNS = {
    "ghi": "G(h)",
    "dni": "Gb(n)",
    "dhi": "Gd(h)",
    "temp_air": "T2m",
    "wind_speed": "WS10m",
}


def read_weather(file: InputFile) -> Weather | None:
    """None if the file is in none of the formats."""
    kind = weather_kind(file.head)
    if not kind:
        return None
    return checked_year(file, kind, _read_pvgis if kind == "PVGIS" else read_with_pvlib)


def _read_pvgis(file: InputFile) -> tuple[pd.DataFrame, dict[str, float]]:
    text = decode_text(file.data())
    if text.lstrip().startswith("{"):
        document = parse_json(text, file.source)
        table = table_of(pd.DataFrame(document["outputs"]["tmy_hourly"]), file.source)
        facts = {name: float(value) for name, value in document["inputs"]["location"].items()}
    else:
        table = stack(list(read_blocks(file)))
        facts = preamble_facts(table)
    time_us, _ = read_times(table, [table.find("time(UTC)")], TimeOptions())
    index = pd.DatetimeIndex(time_us.astype("datetime64[us]"), tz="UTC")
    columns = {name: table.numbers(table.find(header)) for name, header in _PVGIS_COLUMNS.items()}
    offset_h = facts.get("irradiance_time_offset", 0.0)
    if not abs(offset_h) <= 1:
        raise ValueError("its irradiance time offset is over an hour")
    return pd.DataFrame(columns, index), facts | {
        "altitude": facts["elevation"],
        "offset_h": offset_h,
    }
