"""The main loop on MicroPython."""

import gc
import json
import sys

# The collector moves nothing. Collecting often while code and state are loaded packs them tightly,
# where otherwise they would leave the free memory in crumbs.
gc.threshold(2048)  # type: ignore[attr-defined]

from ...agent import Agent
from ...inputs.sources import make_source
from ...units import SECOND_US
from .broker import MqttLink
from .channels import FileChannel, SocketChannel, UartChannel
from .system import System, time

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from ...config import AgentConfig
    from ..interface import Channel

_REST_MS = 2
_FAREWELL_US = 10 * SECOND_US


def run(
    config_path: str,
    uart: "Any" = None,
    watchdog: "Any" = None,
    each_turn: "Callable[[], None] | None" = None,
    nameserver: "Callable[[], str] | None" = None,
) -> None:
    """Count until Ctrl-C, or until an input file ends.

    `uart` is the `machine.UART` of a serial input. `watchdog` is a `machine.WDT`, fed at every turn
    of the loop. `each_turn` is called as often, for instance to keep the network up; it must not wait.
    `nameserver` returns the DNS server's address, with which looking up a name does not wait either.
    """
    config, system = _read_config(config_path), System()
    _unload_parser()
    link = _make_link(config, system, nameserver)
    agent = Agent(config, system, link)
    source = None
    if config.input.kind != "topic":
        source = make_source(_make_channel(config, system, uart, nameserver), config.input, system)

    _unload_parser()
    gc.threshold(gc.mem_free() // 3)  # type: ignore[attr-defined]  # keeps the heap's end in one piece

    def turn(reading: bool) -> None:
        busy = bool(reading and source and source.pump(agent))
        if link and link.pump(agent):
            busy = True
        agent.tick()
        if each_turn:
            each_turn()
        if watchdog:
            watchdog.feed()
        if not busy:
            time.sleep_ms(_REST_MS)

    try:
        while not (source and source.ended):
            turn(True)
    except KeyboardInterrupt:
        # It may strike in the middle of a sample, so what is in memory must not be saved.
        system.log("interrupted; the last checkpoint stands")
    else:
        agent.stop()
        deadline_us = system.steady_us() + _FAREWELL_US
        while agent.has_unsent and system.steady_us() < deadline_us:
            turn(False)
    finally:
        if link:
            link.close()


class _Values:
    """A configuration object's attributes, without its class."""

    def __init__(self, source: "Any"):
        for name, value in source.__dict__.items():
            setattr(self, name, value)


def _unload_parser() -> None:
    """The code that reads a configuration is needed once, and takes 8 kB of heap."""
    for name in ("config", "settings"):
        if sys.modules.pop("wearline_edge." + name, None):
            delattr(sys.modules["wearline_edge"], name)
    gc.collect()


def _read_config(path: str) -> "AgentConfig":
    from ...config import AgentConfig

    with open(path, "rb") as file:
        if file.read(3) != b"\xef\xbb\xbf":
            file.seek(0)
        try:
            values = json.load(file)
        except ValueError:
            raise ValueError(f"{path} is not JSON; `wearline-edge check` says where") from None
    config: Any = _Values(AgentConfig(values))
    config.input, config.monitor = _Values(config.input), _Values(config.monitor)
    config.monitor.devices = [_Values(device) for device in config.monitor.devices]
    config.broker = config.broker and _Values(config.broker)
    return config  # type: ignore[no-any-return]


def _make_channel(
    config: "AgentConfig", system: System, uart: "Any", nameserver: "Any"
) -> "Channel":
    if config.input.kind == "tcp":
        return SocketChannel(config.input.host, config.input.port, system, nameserver)
    if uart and config.input.kind == "serial":
        return UartChannel(uart)
    if config.input.parity != "none":
        raise ValueError("input.parity: on MicroPython, set it in the UART that is passed to run")
    return FileChannel(config.input)


def _make_link(config: "AgentConfig", system: System, nameserver: "Any") -> "MqttLink | None":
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
    topic = config.input.address if config.input.kind == "topic" else None
    return MqttLink(broker, config.name, channel, system, password, topic)
