"""The manual's `sh` blocks run as they are, its other commands parse, and its links lead somewhere."""

import os
import re
import shlex
import subprocess

import pytest
from typer.main import get_command

from support import BIN, EXAMPLES, ROOT
from wearline.cli.main import app as host
from wearline_edge.ports.cpython.cli import _parser as agent_parser
from wearline_sim.cli import app as player
from wearline_sim.cli import record_app as recorder

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


def lines(language):
    for page in PAGES:
        for block in re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL):
            yield from block.replace("\\\n", "").splitlines()


COMMANDS = [line for line in lines("sh") if not line.startswith("make ")]
# These need a server, a port or the reader's own files.
SKETCHES = [
    found[1]
    for line in lines("text")
    if (found := re.match(r"(?:docker compose exec host )?(wearline(?:-edge|-sim)? .*)", line))
]


@pytest.mark.parametrize("command", COMMANDS)
def test_a_command_runs(tmp_path, command):
    (tmp_path / "examples").symlink_to(EXAMPLES)
    environment = {**os.environ, "PATH": f"{BIN}:{os.environ['PATH']}"}
    done = subprocess.run(
        command, shell=True, cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0 and done.stdout, done.stderr


@pytest.mark.parametrize("command", SKETCHES)
def test_a_command_that_cannot_run_here_has_only_arguments_that_exist(command):
    program, *words = shlex.split(command, comments=True)
    if program == "wearline-edge":
        assert agent_parser().parse_args(words).command == words[0]
        return
    if program == "wearline":
        parser = get_command(host).commands[words.pop(0)]
    elif words[0] == "record":
        parser, words = get_command(recorder), words[1:]
    else:
        parser = get_command(player)
    assert parser.make_context(program, words).params


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w-]", "", h.lower().replace(" ", "-")) for h in headings]
