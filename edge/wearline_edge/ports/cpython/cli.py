"""`wearline-edge`."""

import argparse
import logging
import sys
from collections.abc import Sequence
from pathlib import Path

from ... import __version__
from ...errors import CheckpointError
from ...settings import ConfigError
from .check import check
from .files import read_agent_config
from .run import run
from .status import status


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="wearline-edge", description="Count a converter's thermal cycles on its gateway."
    )
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(dest="command", required=True)

    def add(name: str, purpose: str) -> argparse.ArgumentParser:
        command = commands.add_parser(name, help=purpose, description=purpose)
        command.add_argument("config", type=Path, help="a TOML or JSON file")
        return command

    command = add("run", "count and report until stopped")
    command.add_argument("--once", action="store_true", help="stop when the input is lost")
    command = add("check", "validate a configuration and show the first live samples")
    command.add_argument(
        "--samples", type=int, default=3, help="how many to show; 0 leaves the input alone"
    )
    command.add_argument(
        "--timeout", type=float, default=30, metavar="SECONDS", help="how long to wait"
    )
    command = add("status", "show each device's odometer")
    command.add_argument("--json", action="store_true", help="print JSON alone")
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    options = _parser().parse_args(arguments)
    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(message)s")
    try:
        config = read_agent_config(options.config)
        if options.command == "check":
            return check(config, max(options.samples, 0), options.timeout)
        if options.command == "status":
            return status(config, options.json)
        return run(config, options.once)
    except (ConfigError, CheckpointError, OSError) as error:
        print(f"wearline-edge: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
