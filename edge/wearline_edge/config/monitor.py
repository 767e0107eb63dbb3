"""What is counted, and how: the life model, the checks and the devices."""

from ..inputs.checks import HOTTEST_COOLANT_C, Limits
from ..names import (
    AWAKE_FIELD,
    ISOLATED_FIELD,
    POINT_FIELDS,
    REFERENCE_FIELDS,
    TIME_FIELDS,
)
from ..parts.config import DeviceConfig, MonitorConfig
from ..parts.kinds import PART_KINDS
from ..settings import SettingsTable, name_fault
from ..topologies.table import spare_legs_of, topology_names, topology_of
from ..units import SECOND_US
from ..wear.coverage import GAP_RULES
from ..wear.life_model import CHIP_KINDS
from ..wear.models import DEFAULT_MODEL, find_model
from ..wear.rainflow import DEFAULT_CAPACITY, MIN_CAPACITY
from ..wear.spectrum import DEFAULT_CELLS, MIN_CELLS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..estimate.converter import Converter

MAX_DEVICES = 64
RESERVED_FIELDS = TIME_FIELDS + (AWAKE_FIELD, ISOLATED_FIELD) + POINT_FIELDS + REFERENCE_FIELDS


def parse_monitor(table: SettingsTable) -> MonitorConfig:
    monitor = MonitorConfig()
    monitor.model = find_model(table.text("model", DEFAULT_MODEL))
    monitor.gate_k = table.number("gate_k", 0, 50, 0.0)
    monitor.gaps = table.choice("gaps", GAP_RULES, "auto")
    max_gap_s = table.number("max_gap_s", 0.001, 1e7, None)
    monitor.max_gap_us = None if max_gap_s is None else round(max_gap_s * SECOND_US)
    monitor.limits = Limits(
        table.flag("keep_zeros", False),
        table.number("spike_k", 0, 300, None),
        table.number("stuck_s", 0, 1e8, None),
        table.number("max_ambient_c", 30, HOTTEST_COOLANT_C, None),
    )
    monitor.residue = table.integer("residue", MIN_CAPACITY, 100_000, DEFAULT_CAPACITY)
    monitor.spectrum_cells = table.integer("spectrum_cells", MIN_CELLS, 2000, DEFAULT_CELLS)

    if table.has("converter"):
        from .converter import parse_converter  # only when needed, to spare the heap

        monitor.converter = converter = parse_converter(table.table("converter"))
        _set_topology(monitor, converter.topology_name, converter.legs)
        monitor.post_fault_wear, monitor.max_tj_c = converter.post_fault_wear, converter.max_tj_c
    else:
        name = table.choice("topology", topology_names(), None)
        if name:
            _set_topology(monitor, name, topology_of(name).legs)
        monitor.post_fault_wear = table.number("post_fault_wear", 0.01, 1000, 1.0)
        monitor.max_tj_c = table.number("max_tj_c", 50, 250, None)
    monitor.devices = _read_devices(table, monitor)
    return monitor


def _set_topology(monitor: MonitorConfig, name: str, legs: int) -> None:
    monitor.topology_name, monitor.legs, monitor.spare_legs = name, legs, spare_legs_of(name)
    if legs != topology_of(name).legs:
        monitor.phases = legs


def _read_devices(table: SettingsTable, monitor: MonitorConfig) -> "list[DeviceConfig]":
    legs, entries = monitor.legs or MAX_DEVICES, table.raw("devices", None)
    if entries is None and monitor.converter:
        entries = [
            {"name": p.name, "part": p.name, "count": p.count} for p in _parts(monitor.converter)
        ]
    if not isinstance(entries, list) or not 0 < len(entries) <= MAX_DEVICES:
        raise table.error("devices", f"must list 1 to {MAX_DEVICES} devices, or give a converter")
    devices: list[DeviceConfig] = []
    for index, entry in enumerate(entries):
        values = {"name": entry} if isinstance(entry, str) else entry
        entry_table = SettingsTable(values, f"devices[{index + 1}].")
        device = _read_device(entry_table, monitor.converter, legs)
        if any(other.name == device.name for other in devices):
            raise entry_table.error("name", f"'{device.name}' is used twice")
        unplaced = PART_KINDS[device.kind].in_leg and device.leg is None and device.count % legs
        if monitor.spare_legs and unplaced:
            raise entry_table.error("leg", f"is needed in a {monitor.topology_name} converter")
        devices.append(device)
    return devices


def _read_device(table: SettingsTable, converter: "Converter | None", legs: int) -> DeviceConfig:
    device = DeviceConfig()
    device.name = table.text("name")
    fault = name_fault(device.name)
    if fault:
        raise table.error("name", fault)
    if table.has("part") and not converter:
        raise table.error("part", "needs a converter to estimate it from")
    parts: list[Any] = _parts(converter) if converter else []
    names = [part.name for part in parts]
    name = table.choice("part", names, None)
    device.part_index = names.index(name) if name else None
    part = parts[names.index(name)] if name else None
    device.field = table.text("field", None if part else device.name)
    if device.field and (device.field in RESERVED_FIELDS or any(c in device.field for c in " =*")):
        raise table.error("field", f"cannot be '{device.field}' in a line; set another")
    usual = part.kind if part else "igbt"
    device.kind = table.choice(
        "kind", CHIP_KINDS if PART_KINDS[usual].counts_cycles else (usual,), usual
    )
    device.counts_cycles = PART_KINDS[device.kind].counts_cycles
    device.count = table.integer("count", 1, PART_KINDS[device.kind].most_count, 1)
    device.max_tj_c = table.number("max_tj_c", 50, 250, part and part.max_tj_c)
    device.leg = table.integer("leg", 1, legs, None)
    device.prior_age_years = table.number("prior_age_years", 0, 100, 0.0)
    device.prior_damage = table.number("prior_damage", 0, 10, None)
    device.module = table.integer("module", 1, 1000, 1)
    if device.module > 1 and (device.prior_age_years or device.prior_damage):
        raise table.error("module", "is a replacement, which starts new: remove its prior_ keys")
    table.finish()
    return _without_defaults(device)


def _without_defaults(device: DeviceConfig) -> DeviceConfig:
    """The same record in less heap: the class holds the defaults, for all devices at once."""
    lean = DeviceConfig()
    for name, value in device.__dict__.items():
        if not hasattr(lean, name) or getattr(lean, name) != value:
            setattr(lean, name, value)
    return lean


def _parts(converter: "Any") -> "list[Any]":
    return list(converter.positions + converter.ageing_parts)
