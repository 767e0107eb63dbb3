"""Every life distribution, and how one is written in a file or a flag."""

from collections.abc import Callable

from wearline_edge.settings import ConfigError, SettingsTable

from ..errors import InputError
from .families import (
    Exponential,
    ExtremeValue,
    Family,
    Lognormal,
    Normal,
    Triangular,
    Uniform,
    Weibull,
)
from .life import Aged, Life, Sampled, Scaled

__all__ = [
    "FAMILIES",
    "Aged",
    "Exponential",
    "ExtremeValue",
    "Family",
    "Life",
    "Lognormal",
    "Normal",
    "Sampled",
    "Scaled",
    "Triangular",
    "Uniform",
    "Weibull",
    "largest_kind",
    "parse_life",
    "parse_pairs",
    "read_life",
]

_LARGEST = 1e100


def _number(table: SettingsTable, key: str) -> float:
    return float(table.number(key, -_LARGEST, _LARGEST))


def _positive(table: SettingsTable, key: str) -> float:
    if (value := _number(table, key)) < 1 / _LARGEST:
        raise table.error(key, f"must be positive, not {value:g}")
    return value


def _exponential(table: SettingsTable) -> Family:
    if table.has("rate") == table.has("mean"):
        raise table.error("rate", "or mean must be given, and not both")
    if table.has("rate"):
        return Exponential(_positive(table, "rate"))
    return Exponential(1 / _positive(table, "mean"))


def _weibull(table: SettingsTable) -> Family:
    shape, scale = _positive(table, "shape"), _positive(table, "scale")
    return Weibull(shape, scale, table.number("location", -_LARGEST, _LARGEST, 0.0))


def largest_kind(table: SettingsTable) -> bool:
    """Which extreme value. There is no default: strengths take the one and stresses the other."""
    if not table.has("kind"):
        raise table.error("kind", "is missing; choose from smallest, largest")
    return bool(table.choice("kind", ("smallest", "largest")) == "largest")


def _extreme_value(table: SettingsTable) -> Family:
    return ExtremeValue(_number(table, "location"), _positive(table, "scale"), largest_kind(table))


def _range(table: SettingsTable) -> tuple[float, float]:
    low, high = _number(table, "low"), _number(table, "high")
    if high <= low:
        raise table.error("high", f"is {high:g}, but must be above low, {low:g}")
    return low, high


def _triangular(table: SettingsTable) -> Family:
    low, high = _range(table)
    return Triangular(low, table.number("mode", low, high), high)


FAMILIES: dict[str, Callable[[SettingsTable], Family]] = {
    "exponential": _exponential,
    "weibull": _weibull,
    "normal": lambda table: Normal(_number(table, "mean"), _positive(table, "deviation")),
    "lognormal": lambda table: Lognormal(_positive(table, "median"), _positive(table, "sigma")),
    "extreme-value": _extreme_value,
    "uniform": lambda table: Uniform(*_range(table)),
    "triangular": _triangular,
}


def read_life(family: str, table: SettingsTable) -> Family:
    """From a table such as `{shape = 4.6, scale = 13.78}`. Keys that nobody has read are refused."""
    if family not in FAMILIES:
        raise InputError(f"unknown distribution '{family[:40]}'; choose from {', '.join(FAMILIES)}")
    life = FAMILIES[family](table)
    table.finish()
    return life


def parse_life(text: str) -> Family:
    """From text such as `weibull:shape=4.6,scale=13.78`."""
    family, _, pairs = text.partition(":")
    try:
        return read_life(family.strip().lower(), parse_pairs(pairs))
    except ConfigError as error:
        raise InputError(f"'{text[:100]}': {error}") from None


def parse_pairs(text: str) -> SettingsTable:
    """`KEY=VALUE,...` as a table; a value is a number if it reads as one."""
    values: dict[str, float | str] = {}
    for pair in text.split(",") if text.strip() else ():
        key, equals, value = (part.strip() for part in pair.partition("="))
        if not equals or key in values:
            raise ConfigError("write the parameters as KEY=VALUE,..., each key once")
        try:
            values[key] = float(value)
        except ValueError:
            values[key] = value
    return SettingsTable(values)
