"""What the handbooks share: the result, the Arrhenius factor, and the weighting over time."""

from dataclasses import dataclass
from math import prod
from typing import Any

import numpy as np

from wearline_edge.settings import SettingsTable
from wearline_edge.units import YEAR_S

from ...notes import Note
from ...numeric import Floats
from .observed import COLDEST_C, HOTTEST_C, Observed

BOLTZMANN_EV_PER_K = 8.617e-5
YEAR_H = YEAR_S / 3600
MOST_FIT = 1e9
_DAY_H = 24


@dataclass(frozen=True)
class Rate:
    """One part's failures per 1e9 calendar hours. Factors named `*_fit` are rates; `pi_*` multiply."""

    fit: float
    factors: dict[str, float]
    notes: tuple[Note, ...] = ()


@dataclass(frozen=True)
class Use:
    """How a part runs, whether that was given or observed."""

    temp_c: Floats
    hours: Floats
    duty: float  # the share of the calendar in which it runs

    def mean(self, at_each_temperature: Floats) -> float:
        return float(np.average(at_each_temperature, weights=self.hours))


def arrhenius(temp_c: Any, reference_c: float, activation_k: float) -> Any:
    """exp(B (1/T_ref - 1/T)), with B = Ea/k in kelvin. The handbooks put 0 C at 273 K."""
    return np.exp(activation_k * (1 / (reference_c + 273) - 1 / (temp_c + 273)))


def read_use(table: SettingsTable, observed: Observed | None) -> Use:
    temp_c = read_temperature(table, "temp_c", None)
    if observed and temp_c is not None:
        raise table.error("temp_c", "is given, and so are observed temperatures; keep one of them")
    if observed:
        return Use(observed.temp_c, observed.hours, read_duty(table, observed))
    if temp_c is None:
        raise table.error("temp_c", "is missing; give it, or the part's observed temperatures")
    return Use(np.array([temp_c]), np.ones(1), read_duty(table, None))


def read_duty(table: SettingsTable, observed: Observed | None) -> float:
    if not observed:
        return float(table.number("duty", 0, 1, 1.0))
    if table.has("duty"):
        raise table.error("duty", "is given, but the observed temperatures already set it")
    return 1 - observed.off_hours / observed.calendar_hours


def read_temperature(table: SettingsTable, key: str, *default: None) -> Any:
    return table.number(key, COLDEST_C, HOTTEST_C, *default)


def read_fit(table: SettingsTable, key: str) -> float:
    return float(table.number(key, 0, MOST_FIT))


def read_factor(table: SettingsTable, key: str, *default: float) -> float:
    return float(table.number(key, 1e-4, 1e4, *default))


def read_activation_ev(table: SettingsTable, key: str) -> float:
    return float(table.number(key, 0, 3))


def operating_rate(
    table: SettingsTable, duty: float, factors: dict[str, float], *notes: Note
) -> Rate:
    """The product of the factors, for a handbook that counts only operating hours.

    While off, the part fails at `off_ratio` times its operating rate.
    """
    off_ratio = table.number("off_ratio", 0, 1, 0.0)
    if duty < 1:
        factors = factors | {"pi_duty": duty + (1 - duty) * off_ratio}
        if not table.has("off_ratio"):
            notes += (Note("no_failures_while_off", share=1 - duty),)
    return Rate(prod(factors.values()), factors, notes)


def observation_notes(observed: Observed) -> tuple[Note, ...]:
    if observed.calendar_hours < _DAY_H - 1:
        return (
            *observed.notes,
            Note("short_observation", hours=observed.calendar_hours),
        )
    return observed.notes


def cycles_note(observed: Observed | None, key: str, is_given: bool) -> tuple[Note, ...]:
    """Says which cycles were used, where there was a choice."""
    if not (observed and observed.cycles):
        return ()
    if is_given:
        return (Note("observed_cycles_unused", key=key),)
    return (Note("all_cycles_used", key=key),)
