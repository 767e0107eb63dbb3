"""The table of topologies, by the names that files and reports use."""

from . import multilevel, two_level
from .circuit import Topology

TOPOLOGIES = {
    "half-bridge": Topology(1, two_level.half_bridge),
    "full-bridge": Topology(2, two_level.full_bridge),
    "three-phase": Topology(3, two_level.three_phase),
    "npc": Topology(3, multilevel.npc, has_cells=True),
    "flying-capacitor": Topology(3, multilevel.flying_capacitor, has_cells=True),
    "cascaded-h-bridge": Topology(3, multilevel.cascaded_h_bridge, has_cells=True),
}
# Names that stand for a topology together with a number of spare legs.
WITH_SPARE_LEGS = {"phase-redundant": ("three-phase", 1)}


def topology_names() -> "list[str]":
    return sorted(list(TOPOLOGIES) + list(WITH_SPARE_LEGS))


def topology_of(name: str) -> Topology:
    return TOPOLOGIES[WITH_SPARE_LEGS[name][0] if name in WITH_SPARE_LEGS else name]


def spare_legs_of(name: "str | None") -> int:
    return WITH_SPARE_LEGS[name][1] if name in WITH_SPARE_LEGS else 0
