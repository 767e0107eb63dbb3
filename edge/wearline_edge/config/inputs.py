"""The `input` table, and the source of samples that it asks for."""

from ..inputs.config import InputConfig
from ..inputs.sources import ChannelSource
from ..settings import ConfigError, SettingsTable

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..interfaces import Channel, Platform

_MODBUS_PORT = 502
_INPUTS = ("serial", "tcp", "topic", "file")


def parse_input(table: SettingsTable) -> InputConfig:
    config = InputConfig()
    kinds = [kind for kind in _INPUTS if table.has(kind)]
    if len(kinds) != 1:
        raise ConfigError(f"input needs exactly one of {', '.join(_INPUTS)}")
    config.kind = kinds[0]
    config.address = table.text(config.kind)
    if config.kind == "topic" and ("#" in config.address or "+" in config.address):
        raise table.error("topic", "must not have wildcards: an agent counts one converter")
    if config.kind == "tcp":
        config.host, _, port = config.address.partition(":")
        config.port = int(port) if port.isdigit() else 0 if port else _MODBUS_PORT
        if not config.host or not 0 < config.port < 65536:
            raise table.error("tcp", "must be like host:502")
    config.is_recording = config.kind == "file" and config.address != "-"
    config.baud = table.integer("baud", 50, 12_000_000, 115_200)
    config.parity = table.choice("parity", ("none", "even", "odd"), "none")
    config.require_checksum = table.flag("require_checksum", False)
    config.tick_bits = table.integer("tick_bits", 16, 64, 32)
    config.unit = table.integer("unit", 0, 255, 1)
    config.poll_us = table.interval_us("poll_s", 10)
    config.fields = []
    _read_protocol(table, config)
    table.finish()
    return config


def _read_protocol(table: SettingsTable, config: InputConfig) -> None:
    """Each protocol's code is imported only if it is used, to spare a board's heap."""
    protocol = table.choice("protocol", ("lines", "json", "sunspec", "registers"), "lines")
    if protocol == "lines":
        return
    fields = table.table("fields", {})
    if protocol != "sunspec" and not fields.names():
        raise table.error("fields", f"is missing; the protocol '{protocol}' needs it")
    if protocol == "json":
        from ..inputs.documents import JsonParser

        config.json = JsonParser(fields)
    elif config.kind not in ("serial", "tcp"):
        raise table.error("protocol", f"'{protocol}' is Modbus, and needs serial or tcp")
    elif protocol == "sunspec":
        from ..inputs.sunspec import SunSpecReader

        config.reader = SunSpecReader(fields)
    else:
        from ..inputs.registers import RegisterReader

        config.reader = RegisterReader(fields)
    config.fields = fields.names()


def make_source(channel: "Channel", config: InputConfig, platform: "Platform") -> ChannelSource:
    if config.reader is None:
        return ChannelSource(channel, config, platform)
    from ..inputs.modbus import ModbusSource

    return ModbusSource(channel, config, platform, config.reader)
