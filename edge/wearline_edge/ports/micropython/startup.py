"""From a configuration file to a running agent, with no code left that only the start needs."""

import gc
import json
import sys

from ...agent import Agent
from ...state.config import AgentConfig
from .broker import MqttLink
from .channels import SocketChannel

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ...interfaces import Channel
    from ...parts.config import MonitorConfig
    from .system import System

_PACKAGE = "wearline_edge."
# Modules with one of these words in their name are done with once the configuration is read.
_READS_SETTINGS = (
    "config settings topologies models kinds kind chip capacitor capacitors ageing_part"
)
# Classes of which a running agent makes no more objects.
_MADE_ONCE = (
    "Agent ChannelSource Checkpoints Coverage Device Estimator LifeModel Limits Logbook Monitor "
    "MqttLink Odometer Polyline PowerStage Rainflow Reporter SocketChannel Spectrum Spool Timeline"
)


def start(config_path: str, system: "System", uart: "Any", nameserver: "Any") -> "Any":
    """The agent, its link to the broker, and its source of samples."""
    from ...config.inputs import make_source

    config = read_config(config_path)
    link, source = make_link(config, system, nameserver), None
    if config.input.kind != "topic":
        source = make_source(make_channel(config, system, uart, nameserver), config.input, system)
    del make_source
    _drop_unused_parts(config.monitor)
    _unload([name for name in _loaded() if _reads_settings(name)])
    agent = Agent(config, system, link)  # in the room that this has made
    config.extras = None
    if config.monitor.converter:
        from ...parts.twins import share_odometers

        share_odometers(agent.logbook.monitor.devices)
    return agent, link, source


def unload_start(imported: "list[str]") -> None:
    """Forget every module but those that the board's own script had `imported`, and may use."""
    names = [name for name in _loaded() if name not in imported]
    for name in names:
        for value in sys.modules[name].__dict__.values():
            if isinstance(value, type) and getattr(value, "__module__", "") == name:
                _forget_methods(value)
    _unload(names)


def _forget_methods(cls: type) -> None:
    """A checkpoint is restored once, and most objects are made once."""
    for method in ("restore", "__init__") if cls.__name__ in _MADE_ONCE.split() else ("restore",):
        if method in cls.__dict__:
            setattr(cls, method, None)  # `delattr` would leave it in the class's table


def _drop_unused_parts(monitor: "MonitorConfig") -> None:
    """A converter's capacitors and their code take 4 kB, also if no device stands for them."""
    converter = monitor.converter
    if converter and all([(d.part_index or 0) < len(converter.positions) for d in monitor.devices]):
        converter.banks = []


def _reads_settings(module: str) -> bool:
    return any([word in _READS_SETTINGS.split() for word in module.split(".")])


def _loaded() -> "list[str]":
    return sorted([name for name in sys.modules if name.startswith(_PACKAGE)])


def _unload(names: "list[str]") -> None:
    """Code that is in use lives on through the objects that use it. The rest is collected."""
    for name in names:
        parent, _, last = name.rpartition(".")
        del sys.modules[name]
        if hasattr(sys.modules.get(parent), last):
            delattr(sys.modules[parent], last)
    gc.collect()


def read_config(path: str) -> "AgentConfig":
    from ...config.agent import parse_agent

    with open(path, "rb") as file:
        if file.read(3) != b"\xef\xbb\xbf":
            file.seek(0)
        try:
            values = json.load(file)
        except ValueError:
            raise ValueError(f"{path} is not JSON; `wearline-edge check` says where") from None
    return parse_agent(values)


def make_channel(
    config: "AgentConfig", system: "System", uart: "Any", nameserver: "Any"
) -> "Channel":
    """Only the kind in use is imported, to spare the heap."""
    if config.input.kind == "tcp":
        return SocketChannel(config.input.host, config.input.port, system, nameserver)
    if uart and config.input.kind == "serial":
        from .uart import UartChannel

        return UartChannel(uart)
    if config.input.parity != "none":
        raise ValueError("input.parity: on MicroPython, set it in the UART that is passed to run")
    if config.input.kind == "file":
        from .files import FileChannel

        return FileChannel(config.input.address)
    from .terminal import TerminalChannel

    return TerminalChannel(config.input)


def make_link(config: "AgentConfig", system: "System", nameserver: "Any") -> "MqttLink | None":
    broker = config.broker
    if not broker:
        return None
    password = context = None
    if broker.password_file:
        with open(broker.password_file) as text:
            password = text.read().strip()
    if broker.tls:
        import ssl

        if not broker.ca_file:
            raise ValueError("mqtt.ca_file is missing; MicroPython knows no authorities of its own")
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        context.verify_mode = ssl.CERT_REQUIRED
        with open(broker.ca_file, "rb") as file:
            context.load_verify_locations(cadata=file.read())
    channel = SocketChannel(broker.host, broker.port, system, nameserver, context)
    link = MqttLink(broker, config.name, channel, system, password)
    if config.input.kind == "topic":
        link.samples_topic = config.input.address
    return link
