"""The formats of typical weather years. EPW and TMY2 do not name their columns."""

import csv
import io
import re
import tempfile
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from wearline_edge.ports.cpython.files import decode_text

from ....errors import InputError
from ....numeric import Integers
from ..files import InputFile
from ..layout import filled_width
from ..table import DataTable, table_of
from .delimited import split_rows
from .file_format import FileFormat

# A typical year is pieced together from months of many years; all are moved to this common year.
TYPICAL_YEAR = 2025
_RANGES = {
    "ghi": (0, 2000),
    "dni": (0, 2000),
    "dhi": (0, 2000),
    "temp_air": (-70, 70),
    "wind_speed": (0, 75),
}
_TMY2_HEADER = re.compile(r"\s*\d{5} .{22} \w\w +-?\d+ [NS] +\d+ +\d+ [EW] +\d+ +\d+ +-?\d+\s*")


@dataclass(frozen=True)
class Weather:
    latitude: float
    longitude: float
    altitude_m: float
    hours: pd.DataFrame  # the columns of _RANGES, by time; NaN where missing
    sun_offset_h: float = -0.5  # from a stamp to its irradiance: most formats stamp the hour's end

    @property
    def time_us(self) -> Integers:
        return np.array(self.hours.index.as_unit("us").asi8)


def checked_year(
    file: InputFile, kind: str, read: Callable[[InputFile], tuple[pd.DataFrame, dict[str, float]]]
) -> Weather:
    """`read` gives the hours, and the site as pvlib names its values."""
    try:
        frame, site = read(file)
        hours = frame[list(_RANGES)].astype(float)
        place = float(site["latitude"]), float(site["longitude"]), float(site["altitude"])
        if not (abs(place[0]) <= 90 and abs(place[1]) <= 360 and -500 < place[2] < 9000):
            raise ValueError("its latitude, longitude or elevation is not on Earth")
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, OverflowError) as error:
        cause = str(error).partition("\n")[0]
        raise InputError(
            f"not a whole {kind} file as it was published: {cause}", file=file.source
        ) from None
    if not (hours.index.is_monotonic_increasing and hours.index.is_unique):
        raise InputError(
            f"the hours of this {kind} file repeat or are out of order", file=file.source
        )
    for name, (low, high) in _RANGES.items():  # the formats write 9999 and the like for "missing"
        hours[name] = hours[name].where(hours[name].between(low, high))
    return Weather(*place, hours, site.get("offset_h", Weather.sun_offset_h))


def weather_kind(data: bytes) -> str | None:
    head = decode_text(data[:8192])
    lines = [line for line in head.splitlines() if line.strip() and not line.startswith("sep=")]
    first, second, *_ = (*lines, "", "")
    if re.match(r'"?LOCATION"?[,;\t]', first) and re.match('"?DESIGN CONDITIONS', second):
        return "EPW"
    if second.lstrip('"').startswith("Date (MM/DD/YYYY)") and "ETR" in second:
        return "TMY3"
    if _TMY2_HEADER.fullmatch(first):
        return "TMY2"
    is_pvgis = "months_selected" in head or re.search(
        r"(?is)Latitude.*\bmonth\W+year.*Gb\(n\)", head
    )
    return "PVGIS" if is_pvgis else None


def _as_published(kind: str, text: str, source: str) -> str:
    """Undoes what a spreadsheet does: another separator, decimal commas, and padded rows."""
    if kind == "TMY2":
        lines = list(filter(str.strip, text.splitlines()))
        if len(lines) < 2:
            raise ValueError("it has no hours")
        return "\n".join(lines) + "\n"
    rows = [cells for _, cells in split_rows(text, source)]
    rows[0] = [
        re.sub(r"(?<=\d),(?=\d)", ".", c).replace(",", " ")
        for c in rows[0][: filled_width(rows[0])]
    ]
    published = io.StringIO()
    csv.writer(published, lineterminator="\n").writerows(
        [cell.replace(",", ".") for cell in cells[: 35 if kind == "EPW" else None]]
        for cells in rows
    )
    return published.getvalue()


def read_with_pvlib(file: InputFile) -> tuple[pd.DataFrame, dict[str, float]]:
    from pvlib import iotools

    kind = weather_kind(file.head) or ""
    text = _as_published(kind, decode_text(file.data()), file.source)
    if kind == "TMY3":
        frame, site = iotools.read_tmy3(io.StringIO(text), map_variables=True)
        starts = frame.index - pd.Timedelta(hours=1)
    elif kind == "EPW":
        frame, site = iotools.read_epw(io.StringIO(text))
        starts = frame.index
    else:
        with tempfile.TemporaryDirectory() as folder:  # this reader takes nothing but a path
            path = Path(folder, "weather.tm2")
            path.write_text(text)
            frame, site = iotools.read_tmy2(path)
        frame = frame.rename(columns={"GHI": "ghi", "DNI": "dni", "DHI": "dhi"})
        frame = frame.assign(temp_air=frame["DryBulb"] / 10, wind_speed=frame["Wspd"] / 10)
        starts = frame.index
    # pvlib moves the TMY3 hour that ends a leap year's 28 February to 1 March.
    leap_day = (starts.month == 2) & (starts.day == 29)
    keep = ~leap_day | (kind == "TMY3")
    parts = {"month": starts.month, "day": starts.day - leap_day, "hour": starts.hour}
    moved = pd.DatetimeIndex(pd.to_datetime({"year": TYPICAL_YEAR, **parts})).tz_localize(starts.tz)
    return frame.set_axis(moved + pd.Timedelta(hours=1))[keep], site


def _read_as_table(file: InputFile) -> list[DataTable]:
    weather = checked_year(file, weather_kind(file.head) or "", read_with_pvlib)
    table = table_of(weather.hours.rename_axis("time"), file.source)
    return [replace(table, units=["", "W/m2", "W/m2", "W/m2", "°C", "m/s"])]


HEADLESS_YEAR = FileFormat(
    "a weather year", lambda head: weather_kind(head) in ("EPW", "TMY2"), _read_as_table
)
