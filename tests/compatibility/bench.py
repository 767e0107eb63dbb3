"""Runs whichever Wearline is on the Python path, through its commands alone."""

import gzip
import io
import json
import shutil
import sys
import tomllib
from contextlib import redirect_stdout
from importlib.metadata import entry_points
from pathlib import Path
from unittest import mock

from support import ROOT

SAMPLES = ROOT / "tests/data/7ac1b18"
START_S = 1_600_000_000
STEP_S = 6 * 3600
ROOF_SAMPLES = 1601  # 400 days
STORE_SAMPLES = 241  # 60 days


def roof_line(index: int) -> str:
    """T1 swings by 60 K and D1 by 30 K. The on-state voltage drifts by 1.5 % in 1,000 samples."""
    t1_c, d1_c = (100, 70) if index % 2 else (40, 40)
    volts = 1.5 * (1 + 1.5e-5 * index)
    return f"t={START_S + index * STEP_S} T1={t1_c} D1={d1_c} T1_on_state_v={volts:.6f}\n"


def store_line(index: int) -> str:
    return f"t={START_S + index * STEP_S} power_w={150_000 if index % 2 else 0} ambient_c=25\n"


def run(program: str, *arguments: object, code: int = 0) -> str:
    """In this process, which saves the imports. Returns the standard output."""
    (script,) = entry_points(group="console_scripts", name=program)
    output = io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True)
    with (
        mock.patch("sys.argv", [program, *map(str, arguments)]),
        redirect_stdout(output),
    ):
        try:
            sys.exit(script.load()())
        except SystemExit as ending:
            assert (ending.code or 0) == code, f"{program} {arguments} ended with {ending.code}"
    return output.buffer.getvalue().decode()


def run_json(program: str, *arguments: object):
    return json.loads(run(program, *arguments, "--json"))


def unpack_samples(folder: Path) -> Path:
    """Copies them, since opening a checkpoint or a ledger may change it."""
    shutil.copytree(SAMPLES, folder, dirs_exist_ok=True)
    (folder / "ledger").write_bytes(gzip.decompress((SAMPLES / "ledger.gz").read_bytes()))
    return folder


def feed_agent(lab, config: Path, lines: str, broker_url: str | None = None) -> None:
    """Runs the agent of that configuration on the lines, from its checkpoint on."""
    settings = (json.loads if config.suffix == ".json" else tomllib.loads)(config.read_text())
    settings["input"] = {"file": "lines.txt"}
    if broker_url:
        settings["mqtt"] = {"host": "127.0.0.1", "port": int(broker_url.rpartition(":")[2])}
    config.with_name("lines.txt").write_text(lines)
    config.with_name("fed.json").write_text(json.dumps(settings))
    lab.start("wearline-edge", "run", config.with_name("fed.json"), "--once").finish()
