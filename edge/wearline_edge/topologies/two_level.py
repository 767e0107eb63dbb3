"""Bridges of two-level legs."""

from ..settings import SettingsTable
from .circuit import Circuit, dc_link, switch_places


def half_bridge(table: SettingsTable) -> Circuit:
    return Circuit(1, switch_places(table), dc_link(1, is_split=True))


def full_bridge(table: SettingsTable) -> Circuit:
    circuit = Circuit(2, switch_places(table), dc_link(2, is_split=False))
    circuit.reach = 1.0
    return circuit


def three_phase(table: SettingsTable) -> Circuit:
    circuit = Circuit(3, switch_places(table), dc_link(3, is_split=False))
    circuit.phases = 3
    return circuit
