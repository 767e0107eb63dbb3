"""Weather years in the TMY3, TMY2 and EPW formats, read by pvlib."""

import io
import re
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from wearline_edge.ports.cpython.files import decode_text

from ..errors import InputError
from ..numeric import Integers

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
    hours: pd.DataFrame  # the columns of _RANGES, stamped at each hour's end; NaN where missing

    @property
    def time_us(self) -> Integers:
        return np.array(self.hours.index.as_unit("us").asi8)


def parse_weather(data: bytes, source: str) -> Weather | None:
    """None if the file is in none of the weather formats."""
    first, second, *_ = (*decode_text(data[:8192]).splitlines(), "", "")
    if first.startswith("LOCATION,"):
        kind = "EPW"
    elif second.lstrip('"').startswith("Date (MM/DD/YYYY)"):
        kind = "TMY3"
    elif _TMY2_HEADER.fullmatch(first):
        kind = "TMY2"
    else:
        return None
    try:
        frame, site = _read(
            kind, "\n".join(filter(str.strip, decode_text(data).splitlines())) + "\n"
        )
        hours = frame[list(_RANGES)].astype(float)
        place = float(site["latitude"]), float(site["longitude"]), float(site["altitude"])
    except (ValueError, KeyError, IndexError, TypeError, AttributeError) as error:
        cause = str(error).splitlines()[0]
        raise InputError(
            f"{source}: not a whole {kind} file as it was published: {cause}"
        ) from None
    if not (hours.index.is_monotonic_increasing and hours.index.is_unique):
        raise InputError(f"{source}: the hours of this {kind} file repeat or are out of order")
    for name, (low, high) in _RANGES.items():  # the formats write 9999 and the like for "missing"
        hours[name] = hours[name].where(hours[name].between(low, high))
    return Weather(*place, hours)


def _read(kind: str, text: str) -> tuple[pd.DataFrame, dict[str, float]]:
    from pvlib import iotools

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
