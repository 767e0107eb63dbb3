"""The agent's configuration: what to count, and where samples come from and reports go."""

from .inputs.checks import HOTTEST_COOLANT_C, Limits
from .names import (
    AWAKE_FIELD,
    ISOLATED_FIELD,
    LEGS,
    MAX_CAPACITORS,
    MAX_COUNT,
    POINT_FIELDS,
    REFERENCE_FIELDS,
    TIME_FIELDS,
    TOPOLOGIES,
)
from .settings import ConfigError, Table, name_fault
from .units import SECOND_US
from .wear.coverage import GAP_RULES
from .wear.models import DEFAULT_MODEL, KINDS, find_model
from .wear.rainflow import DEFAULT_CAPACITY, MIN_CAPACITY
from .wear.spectrum import DEFAULT_CELLS, MIN_CELLS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .estimate.converter import Converter

CONFIG_FORMAT = 1
DEFAULT_PREFIX = "wearline"
MAX_DEVICES = 64
_RESERVED_FIELDS = TIME_FIELDS + (AWAKE_FIELD, ISOLATED_FIELD) + POINT_FIELDS + REFERENCE_FIELDS
_MODBUS_PORT = 502
_INPUTS = ("serial", "tcp", "topic", "file")


class DeviceConfig:
    """One odometer. It stands for `count` parts that are stressed alike."""

    def __init__(self, table: Table, converter: "Converter | None", legs: int):
        self.name: str = table.text("name")
        fault = name_fault(self.name)
        if fault:
            raise table.error("name", fault)
        if table.has("part") and not converter:
            raise table.error("part", "needs a converter to estimate it from")
        parts: list[Any] = _parts(converter) if converter else []
        names = [part.name for part in parts]
        name = table.choice("part", names, None)
        self.part_index = names.index(name) if name else None
        part = parts[names.index(name)] if name else None
        # The field that carries its measured temperature; None if that is estimated.
        self.field: str | None = table.text("field", None if part else self.name)
        if self.field and (self.field in _RESERVED_FIELDS or any(c in self.field for c in " =*")):
            raise table.error("field", f"cannot be '{self.field}' in a line; set another")
        kind = part.kind if part else "igbt"
        self.kind: str = table.choice("kind", KINDS if kind in KINDS else (kind,), kind)
        most = MAX_COUNT if kind in KINDS else MAX_CAPACITORS
        self.count: int = table.integer("count", 1, most, 1)
        self.max_tj_c: float | None = table.number("max_tj_c", 50, 250, part and part.max_tj_c)
        self.leg: int | None = table.integer("leg", 1, legs, None)
        self.prior_age_years: float = table.number("prior_age_years", 0, 100, 0.0)
        self.prior_damage: float | None = table.number("prior_damage", 0, 10, None)
        self.module: int = table.integer("module", 1, 1000, 1)
        if self.module > 1 and (self.prior_age_years or self.prior_damage):
            raise table.error(
                "module", "is a replacement, which starts new: remove its prior_ keys"
            )
        table.finish()


class MonitorConfig:
    """What is counted, and how."""

    def __init__(self, table: Table):
        self.model = find_model(table.text("model", DEFAULT_MODEL))
        self.gate_k: float = table.number("gate_k", 0, 50, 0.0)
        self.gaps: str = table.choice("gaps", GAP_RULES, "auto")
        max_gap_s = table.number("max_gap_s", 0.001, 1e7, None)
        self.max_gap_us = None if max_gap_s is None else round(max_gap_s * SECOND_US)
        self.limits = Limits(
            table.flag("keep_zeros", False),
            table.number("spike_k", 0, 300, None),
            table.number("stuck_s", 0, 1e8, None),
            table.number("max_ambient_c", 30, HOTTEST_COOLANT_C, None),
        )
        self.residue: int = table.integer("residue", MIN_CAPACITY, 100_000, DEFAULT_CAPACITY)
        self.spectrum_cells: int = table.integer("spectrum_cells", MIN_CELLS, 2000, DEFAULT_CELLS)

        self.converter: Converter | None = None
        if table.has("converter"):
            from .describe.converter import (
                describe_converter,
            )  # only when needed, to spare the heap

            self.converter = converter = describe_converter(table.table("converter"))
            self.legs = converter.legs
            self.topology: str | None = converter.topology
            self.post_fault_wear, self.max_tj_c = converter.post_fault_wear, converter.max_tj_c
        else:
            self.topology = table.choice("topology", TOPOLOGIES, None)
            self.legs = LEGS[self.topology] if self.topology else MAX_DEVICES
            self.post_fault_wear = table.number("post_fault_wear", 0.01, 1000, 1.0)
            self.max_tj_c = table.number("max_tj_c", 50, 250, None)
        self.devices = self._read_devices(table)

    def _read_devices(self, table: Table) -> "list[DeviceConfig]":
        legs, entries = self.legs, table.raw("devices", None)
        if entries is None and self.converter:
            entries = [
                {"name": p.name, "part": p.name, "count": p.count} for p in _parts(self.converter)
            ]
        if not isinstance(entries, list) or not 0 < len(entries) <= MAX_DEVICES:
            raise table.error(
                "devices", f"must list 1 to {MAX_DEVICES} devices, or give a converter"
            )
        devices: list[DeviceConfig] = []
        for index, entry in enumerate(entries):
            values = {"name": entry} if isinstance(entry, str) else entry
            entry_table = Table(values, f"devices[{index + 1}].")
            device = DeviceConfig(entry_table, self.converter, legs)
            if any(other.name == device.name for other in devices):
                raise entry_table.error("name", f"'{device.name}' is used twice")
            unplaced = device.kind in KINDS and device.leg is None and device.count % legs
            if self.topology == "phase-redundant" and unplaced:
                raise entry_table.error("leg", "is needed in a phase-redundant converter")
            devices.append(device)
        return devices


class BrokerConfig:
    def __init__(self, table: Table):
        self.host: str = table.text("host")
        self.ca_file: str | None = table.text("ca_file", None)
        self.tls = table.flag("tls", self.ca_file is not None)
        self.port: int = table.integer("port", 1, 65535, 8883 if self.tls else 1883)
        self.username: str | None = table.text("username", None)
        self.password_file: str | None = table.text("password_file", None)
        self.prefix: str = table.text("prefix", DEFAULT_PREFIX)
        for level in self.prefix.split("/"):
            fault = name_fault(level)
            if fault:
                raise table.error("prefix", f"has a level that {fault}")
        # Pings are billed too: one a minute costs about 12 MB a month over TLS.
        self.keep_alive_s: int = table.integer("keep_alive_s", 5, 65535, 600)
        table.finish()


class InputConfig:
    def __init__(self, table: Table):
        kinds = [kind for kind in _INPUTS if table.has(kind)]
        if len(kinds) != 1:
            raise ConfigError(f"input needs exactly one of {', '.join(_INPUTS)}")
        self.kind = kinds[0]
        self.address: str = table.text(self.kind)
        if self.kind == "topic" and ("#" in self.address or "+" in self.address):
            raise table.error("topic", "must not have wildcards: an agent counts one converter")
        if self.kind == "tcp":
            self.host, _, port = self.address.partition(":")
            self.port = int(port) if port.isdigit() else 0 if port else _MODBUS_PORT
            if not self.host or not 0 < self.port < 65536:
                raise table.error("tcp", "must be like host:502")
        self.is_recording = self.kind == "file" and self.address != "-"
        self.baud: int = table.integer("baud", 50, 12_000_000, 115_200)
        self.parity: str = table.choice("parity", ("none", "even", "odd"), "none")
        self.require_checksum = table.flag("require_checksum", False)
        self.tick_bits: int = table.integer("tick_bits", 16, 64, 32)
        self.unit: int = table.integer("unit", 0, 255, 1)
        self.poll_us = _interval_us(table, "poll_s", 10)
        self.fields: list[str] = []
        self.json: Any = None
        self.reader: Any = None
        self._read_protocol(table)
        table.finish()

    def _read_protocol(self, table: Table) -> None:
        """Each protocol's code is imported only if it is used, to spare a board's heap."""
        protocol = table.choice("protocol", ("lines", "json", "sunspec", "registers"), "lines")
        if protocol == "lines":
            return
        fields = table.table("fields", {})
        if protocol != "sunspec" and not fields.names():
            raise table.error("fields", f"is missing; the protocol '{protocol}' needs it")
        if protocol == "json":
            from .inputs.documents import JsonParser

            self.json = JsonParser(fields)
        elif self.kind not in ("serial", "tcp"):
            raise table.error("protocol", f"'{protocol}' is Modbus, and needs serial or tcp")
        elif protocol == "sunspec":
            from .inputs.sunspec import SunSpecReader

            self.reader = SunSpecReader(fields)
        else:
            from .inputs.registers import RegisterReader

            self.reader = RegisterReader(fields)
        self.fields = fields.names()


class AgentConfig:
    def __init__(self, values: "Any"):
        table = Table(values)
        table.check_format(CONFIG_FORMAT)
        self.name: str = table.text("name")
        fault = name_fault(self.name)
        if fault:
            raise table.error("name", fault)
        self.monitor = MonitorConfig(table)
        self.input = InputConfig(table.table("input"))
        known = _RESERVED_FIELDS + tuple([d.field for d in self.monitor.devices if d.field])
        self.extras: Any = None
        if (table.raw("precursors", None), table.raw("advice", None)) != (None, None):
            from .extras.describe import Extras  # only when needed, to spare a board's heap

            self.extras = Extras(table, self.monitor, known)
            known += tuple(self.extras.fields)
        for name in self.input.fields:
            if name not in known or (self.input.reader and name in TIME_FIELDS):
                raise table.error(
                    "input.fields." + name, "is neither a device's field nor a known one"
                )
        self.broker = BrokerConfig(table.table("mqtt")) if table.has("mqtt") else None
        if self.input.kind == "topic" and not self.broker:
            raise table.error("mqtt", "is missing, and input.topic needs it")
        self.checkpoint: str = table.text("checkpoint", self.name + ".checkpoint")
        self.checkpoint_every_us = _interval_us(table, "checkpoint_every_s", 3600)
        self.report_every_us = _interval_us(table, "report_every_s", 3600)
        self.spectrum_every_us = _interval_us(table, "spectrum_every_s", 7 * 86_400)
        self.spool_days: int = table.integer("spool_days", 1, 400, 45)
        table.finish()


def _parts(converter: "Any") -> "list[Any]":
    return list(converter.positions + converter.banks)


def _interval_us(table: Table, key: str, default_s: int) -> int:
    seconds: float = table.number(key, 0.01, 1e8, default_s)
    return round(seconds * 1000) * (SECOND_US // 1000)
