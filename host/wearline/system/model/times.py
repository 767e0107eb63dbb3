"""How a system file gives a rate or a distribution, in its own unit of time."""

from wearline_edge.settings import SettingsTable
from wearline_edge.units import YEAR_S

from ...errors import InputError
from ...lifetime.distributions import FAMILIES, Exponential, Life, read_life
from ..series import NEVER

UNITS_H = {"hours": 1.0, "days": 24.0, "years": YEAR_S / 3600}
LEAST, MOST = 1e-20, 1e20
_MOST_CAUSES = 10


def read_causes(table: SettingsTable, unit_h: float) -> list[Life]:
    """Every rate and distribution that the table has. They compete."""
    causes = [read_rate(table, "rate", 1.0), read_rate(table, "fit", unit_h / 1e9)]
    causes += [
        Exponential(rate)
        for rate in (read_mean(table, "mean_time", 1.0), read_mean(table, "mean_time_h", unit_h))
        if rate
    ]
    for family in FAMILIES:
        entries = table.raw(family, [])
        entries = entries if isinstance(entries, list) else [entries]
        if len(entries) > _MOST_CAUSES:
            raise table.error(family, f"may list {_MOST_CAUSES} distributions at most")
        try:
            causes += [read_life(family, table.nested(family, entry)) for entry in entries]
        except InputError as error:
            raise table.error(family, f"cannot be used: {error}") from None
    return [cause for cause in causes if cause]


def read_rate(table: SettingsTable, key: str, factor: float) -> Life | None:
    rate = table.number(key, -MOST, MOST, None)
    if rate is not None and rate < 0:
        raise table.error(key, f"is {rate:g}, but a rate cannot be negative")
    return None if rate is None else constant_rate(rate * factor)


def constant_rate(rate: float) -> Life:
    return Exponential(rate) if rate > LEAST**2 else NEVER


def read_mean(table: SettingsTable, key: str, per_unit: float) -> float:
    """The rate that has this mean time, or 0 if the key is absent."""
    mean: float | None = table.number(key, LEAST, MOST, None)
    return per_unit / mean if mean else 0.0


def read_repair(table: SettingsTable, unit_h: float) -> float:
    rates = read_mean(table, "repair", 1.0), read_mean(table, "repair_h", unit_h)
    if all(rates):
        raise table.error("repair", "and repair_h are both given; keep one")
    return max(rates)
