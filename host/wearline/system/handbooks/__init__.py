"""Constant rates of random failure, from the reliability handbooks."""

from dataclasses import replace

from wearline_edge.settings import SettingsTable

from ...errors import InputError
from . import fides, iec_61709, mil_217f, mil_217f_count, plus_217, telcordia
from .observed import Observed, ThermalCycles
from .rate import Rate, observation_notes

__all__ = ["HANDBOOKS", "Observed", "Rate", "ThermalCycles", "handbook_rate"]

_READERS = {
    "mil_217f": mil_217f.read_rate,
    "mil_217f_count": mil_217f_count.read_rate,
    "iec_61709": iec_61709.read_rate,
    "telcordia": telcordia.read_rate,
    "plus_217": plus_217.read_rate,
    "fides": fides.read_rate,
}
HANDBOOKS = tuple(_READERS)


def handbook_rate(name: str, table: SettingsTable, observed: Observed | None = None) -> Rate:
    """One part's rate, averaged over what was `observed`, if anything. Finishes the table."""
    if name not in _READERS:
        raise InputError(f"unknown handbook '{name}'; choose from {', '.join(HANDBOOKS)}")
    rate = _READERS[name](table, observed)
    table.finish()
    return replace(rate, notes=rate.notes + observation_notes(observed)) if observed else rate
