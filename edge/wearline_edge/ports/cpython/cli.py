"""`wearline-edge`."""

import argparse
import logging
import signal
import sys
import threading
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path

from ... import __version__
from ...agent import Agent
from ...checkpoint import CheckpointError
from ...config import AgentConfig
from ...settings import ConfigError
from .broker import MqttLink
from .files import read_agent_config
from .sources import open_source
from .system import System, exclusive, logger


def run(config: AgentConfig, once: bool) -> int:
    """Count until told to stop, or until a file ends."""
    stopping = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stopping.set())
    with exclusive(config.checkpoint):
        link = MqttLink(config.broker, config.name) if config.broker else None
        agent = Agent(config, System(), link)
        replay = once or config.input.kind == "file"
        if link and replay:
            link.settle(5)  # a replay may be over before the link is up, and leave no history
        with closing(open_source(config, once)) as source:
            while not (source.ended or stopping.is_set()):
                source.pump(agent)
                agent.tick()
        if link:
            link.settle(5)
        agent.stop()
        delivered = link.close() if link else True
    for device in agent.logbook.report()["devices"]:
        logger.info("%s: damage %.6g", device["name"], device["damage"])
    if not delivered:
        logger.info("the last report did not reach the broker; the next run sends it")
    return 0 if delivered or not replay else 1


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="wearline-edge", description="Count a converter's thermal cycles on its gateway."
    )
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(dest="command", required=True)
    command = commands.add_parser("run", help="count and report until stopped")
    command.add_argument("config", type=Path, help="a TOML or JSON file")
    command.add_argument(
        "--once", action="store_true", help="stop when the serial port closes, and do not retry"
    )
    options = parser.parse_args(arguments)
    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(message)s")
    try:
        return run(read_agent_config(options.config), options.once)
    except (ConfigError, CheckpointError, OSError) as error:
        print(f"wearline-edge: {error}", file=sys.stderr)
        return 2
