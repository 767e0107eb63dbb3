"""Every command's `--help`, and how the commands stand to each other."""

import ast
import re
import subprocess
import sys

import pytest
from typer.main import get_command

from support import ROOT
from wearline.cli.main import app

COMMANDS = get_command(app).commands
SHARED = {"flags", "options", "running"}


@pytest.mark.parametrize("command", ["", *COMMANDS])
def test_help_shows_no_python_type(wearline, monkeypatch, command):
    monkeypatch.setenv("COLUMNS", "200")
    shown = wearline(*command.split(), "--help").out
    assert "Usage" in shown and not re.findall(r"<\w[^>]*>", shown)


def test_help_loads_no_numpy():
    script = f"""
import sys
from wearline.cli.main import main
for command in {list(COMMANDS)}:
    sys.argv = ["wearline", command, "--help"]
    try:
        main()
    except SystemExit as ending:
        assert not ending.code
sys.exit(" ".join({{"numpy", "pandas"}} & set(sys.modules)) or 0)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


def test_no_command_imports_another():
    for path in (ROOT / "host/wearline/cli").glob("*.py"):
        nodes = ast.walk(ast.parse(path.read_text()))
        near = [node for node in nodes if isinstance(node, ast.ImportFrom) and node.level == 1]
        assert path.stem == "main" or {node.module for node in near} <= SHARED, path.name
