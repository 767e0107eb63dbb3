"""Multilevel converters. Each has one leg for each phase."""

from ..settings import SettingsTable
from .circuit import BankPlace, ChipPlace, Circuit, dc_link, switch_places

_RESTS = (0, 0, 0)


def npc(table: SettingsTable) -> Circuit:
    phases = _read_phases(table)
    chips = switch_places(table, "outer_", ((0, 1, 1), _RESTS), ((0, 1, 1), _RESTS))
    chips += switch_places(table, "inner_", ((1, 0, 0), (1, 1, 1)), ((0, 1, 0), _RESTS))
    chips.append(ChipPlace("clamp_", "diode", ((1, -1, 1), (1, 1, 0)), None))
    circuit = Circuit(phases, chips, dc_link(phases, is_split=True))
    circuit.phases, circuit.blocking_share, circuit.is_clamped = phases, 0.5, True
    return circuit


def flying_capacitor(table: SettingsTable) -> Circuit:
    phases, cells = _read_phases(table), table.integer("levels", 3, 9, 3) - 1
    banks = dc_link(phases, is_split=phases == 1)
    # With more than three levels, all are taken to be like the one at the highest voltage.
    banks["flying_capacitor"] = BankPlace(phases * (cells - 1), 1 - 1 / cells, 1, cells)
    circuit = Circuit(phases, switch_places(table), banks)
    circuit.phases, circuit.chips_per_leg, circuit.blocking_share = phases, 2 * cells, 1 / cells
    return circuit


def cascaded_h_bridge(table: SettingsTable) -> Circuit:
    phases, cells = _read_phases(table), table.integer("cells", 1, 8)
    banks = {"capacitor": BankPlace(phases * cells, 1.0, 2, 0)}
    circuit = Circuit(phases, switch_places(table), banks)
    circuit.phases, circuit.chips_per_leg, circuit.reach = phases, 4 * cells, cells
    return circuit


def _read_phases(table: SettingsTable) -> int:
    phases: int = table.integer("phases", 1, 3, 3)
    if phases == 2:
        raise table.error("phases", "must be 1 or 3")
    return phases
