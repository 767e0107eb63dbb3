"""What a column's header says: its unit, and what it probably holds."""

import re
import unicodedata
from dataclasses import dataclass, replace
from functools import lru_cache


@dataclass(frozen=True)
class Unit:
    """`value * scale + offset` is in degrees Celsius, or in the SI unit of the quantity."""

    quantity: str
    scale: float = 1.0
    offset: float = 0.0


_CELSIUS = Unit("temperature")
_KELVIN = Unit("temperature", 1.0, -273.15)
_FAHRENHEIT = Unit("temperature", 5 / 9, -32 * 5 / 9)
_SPELLINGS = {
    "c °c degc celsius oc": _CELSIUS,
    "k °k kelvin": _KELVIN,
    "f °f degf fahrenheit": _FAHRENHEIT,
    "w var va watt watts wac": Unit("power"),
    "kw kvar kva kwac kilowatt kilowatts": Unit("power", 1e3),
    "mw mvar mva mwac megawatt megawatts": Unit("power", 1e6),
    "wh kwh mwh kvarh wh/m2 kwh/m2 kwhr/m2 j/m2 mj/m2": Unit("energy"),
    "w/m2 wm-2 wm2": Unit("irradiance"),
    "kw/m2 kwm-2 kwm2": Unit("irradiance", 1e3),
    "rpm 1/min": Unit("rotation"),
    "mv": Unit("voltage", 1e-3),
    "kn kt kts knots": Unit("speed", 1852 / 3600),
    "ft/s": Unit("speed", 0.3048),
    "pu": Unit("ratio"),
    "v vdc vac volt volts": Unit("voltage"),
    "kv": Unit("voltage", 1e3),
    "a": Unit("current"),
    "ka": Unit("current", 1e3),
    "ma": Unit("current", 1e-3),
    "hz": Unit("frequency"),
    "m/s mps": Unit("speed"),
    "km/h kmh kph": Unit("speed", 1 / 3.6),
    "mph": Unit("speed", 0.44704),
    "%": Unit("ratio", 0.01),
    "ns nsec nanoseconds": Unit("time", 1e-9),
    "us μs usec μsec micros microseconds": Unit("time", 1e-6),
    "ms msec millis milliseconds": Unit("time", 1e-3),
    "s sec secs second seconds": Unit("time"),
    "min mins minute minutes": Unit("time", 60.0),
    "h hr hrs hour hours": Unit("time", 3600.0),
    "d day days": Unit("time", 86_400.0),
}
_UNITS = {word: unit for spelt, unit in _SPELLINGS.items() for word in spelt.split()}
_THERMAL_NAME = re.compile(r"^t|temp|tj|sink|ambient|junction|case")
_TIME_NAME = re.compile(
    r"t|ts|(.*_)?(time|times|timestamp|datetime|date|epoch|unix|elapsed|uptime|zeit|secs|seconds)"
    r"(_?(utc|local|stamp|[mun]s|millis|micros))?|measured_on|cyc_?secs|zeitstempel|datum|fecha|"
    r"temps|tiempo|tempo|tout|x_axis|(ms|us|millis|micros|secs?|seconds)_(today|elapsed|since_.*)"
)
_LONGEST_HEADER = 300
_CACHED = 4096  # every block of every file has the same headers again


@lru_cache(_CACHED)
def plain(text: str) -> str:
    """For comparing names: lower case, with words joined by single underscores."""
    return re.sub(r"[\W_]+", "_", unicodedata.normalize("NFKC", text).casefold()).strip("_")


@lru_cache(_CACHED)
def parse_unit(text: str) -> Unit | None:
    """Also with a factor, as in `0.1 °C`."""
    text = _tidy(text).strip("()[] ")
    factor = re.match(r"[x*\u00d7]? ?(0[.,]0*1|10+) ?(?=[^\W\d]|°)", text)
    text = re.sub(r"[\s()\[\]._^]|(?i:(?<=deg)rees?)", "", text[factor.end() :] if factor else text)
    unit = Unit("power", 1e-3) if text == "mW" else _UNITS.get(text.casefold())
    if unit and factor:
        # `(10 min)` is an averaging time, and `(100 kW)` a rating.
        is_fraction = factor[1].startswith("0")
        scale = unit.scale * float(factor[1].replace(",", "."))
        return replace(unit, scale=scale) if is_fraction else None
    return unit


def _tidy(text: str) -> str:
    """With one kind of degree sign, whatever a wrong code page has made of it."""
    text = re.sub(r"(Â?[°º]|[\u02da¡ø?\ufffd]+) ?(?=[CFK](?![a-z]))", "°", text)
    return unicodedata.normalize("NFKC", text).replace("\u2212", "-").strip()


@lru_cache(_CACHED)
def split_unit(header: str) -> tuple[str, Unit | None]:
    """`Tj (°F)`, `Tj [K]`, `Tj/°C` and `power_kw` as a name and a unit."""
    header = _tidy(header[:_LONGEST_HEADER])
    if ratio := re.fullmatch(r"(.+?)[\s_,]+(m[_/]s|km[_/]h|k?w[_/]m\^?2)", header, re.IGNORECASE):
        return ratio[1], parse_unit(ratio[2].replace("_", "/"))
    bracketed = re.fullmatch(r"(.*?)\s*[(\[]([^()\[\]]+)[)\]]", header)
    if bracketed and (unit := parse_unit(bracketed[2])):
        return bracketed[1], unit
    suffixed = re.fullmatch(r"(.+?)(?:[\s_/,]+|(?=°))((?:°|deg)?[\s_]?[^\s_/,°]+)", header)
    if suffixed and (unit := parse_unit(suffixed[2])):
        # A lone letter is as often a phase or a channel: `tj_c` is Celsius, `load_c` is not.
        doubtful = unit.quantity == "temperature" and len(suffixed[2]) == 1
        if not doubtful or _THERMAL_NAME.search(plain(suffixed[1])):
            return suffixed[1], unit
    for inside in re.findall(
        r"[(\[]([^()\[\]]+)[)\]]|(°\s?[CFK]\b|deg_?[CFK](?![a-z]))", header, re.IGNORECASE
    ):
        if unit := parse_unit("".join(inside)):  # as in `Tj (°F) avg`
            return header, unit
    # As in `ac_power_kw_1137` and `PowerKW`. A lone letter could be anything.
    inside = re.search(r"(?i:[\s_](k|m)(w|var|wh)(?=[\s_]))|(?<=[a-z])[kKM](W|Wh|VAr|VAR)$", header)
    if inside:
        return header[: inside.start()] + header[inside.end() :], parse_unit(inside[0])
    return header, None


@lru_cache(_CACHED)
def words(header: str) -> str:
    """A header without its unit or a logger's channel number, and with CamelCase taken apart."""
    name = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", "_", split_unit(header)[0])
    return re.sub(r"_\d{3,}$", "", plain(name))


def is_time_name(header: str) -> bool:
    return any(map(_TIME_NAME.fullmatch, (plain(split_unit(header)[0]), words(header))))
