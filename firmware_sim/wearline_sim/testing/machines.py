"""Where the rig runs: in this process, under the `micropython` program, or on a board."""

import json
import os
import shutil
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import Any

import wearline_edge
from wearline import InputError
from wearline_edge.config.agent import parse_agent
from wearline_edge.ports.cpython.broker import MqttLink
from wearline_edge.ports.cpython.system import System
from wearline_edge.state.config import AgentConfig

from . import rig

Say = Callable[[str, Any], None]
BOARD_FOLDER = "wearline-test"
_BOARD_PATIENCE_S = 120
_SERVE = "import sys\nfor line in sys.stdin:\n exec(eval(line))\n print('@')"
# Whatever ran before must not keep the heap, nor a second copy of the agent.
_FORGET = """
globals().clear()
import gc, sys
for name in list(sys.modules):
    if name.startswith("wearline_edge"):
        del sys.modules[name]
gc.collect()
import wearline_edge
print(wearline_edge.__version__)
"""


class CPythonPort(System):
    def make_link(self, config: AgentConfig) -> MqttLink | None:
        return MqttLink(config.broker, config.name) if config.broker else None

    def wait(self, *_: object) -> None:
        time.sleep(0.0005)


class Remote:
    """A rig in another interpreter: each call of a method is sent there as source."""

    def __init__(self, execute: Callable[[str], str], say: Say):
        self._execute, self._say = execute, say

    def run(self, code: str) -> None:
        for line in self._execute(code).splitlines():
            self._say(*(json.loads(line[1:]) if line.startswith('@["') else ("log", line)))

    def start(self, settings: dict[str, Any], started_us: int, is_board: bool) -> None:
        self.run(Path(rig.__file__).read_text())
        self.run(f"rig = start({json.dumps(settings)!r}, {started_us}, {is_board})")

    def __getattr__(self, method: str) -> Callable[..., None]:
        return lambda *arguments: self.run(f"rig.{method}(*{arguments!r})")


@contextmanager
def in_process(settings: dict[str, Any], started_us: int, folder: Path, say: Say) -> Iterator[Any]:
    text = json.dumps(settings | {"checkpoint": str(folder / "state")})
    local = rig.Rig(text, started_us, CPythonPort(), say)
    try:
        yield local
    finally:
        local.power_off()


@contextmanager
def on_micropython(
    settings: dict[str, Any], started_us: int, folder: Path, say: Say
) -> Iterator[Remote]:
    search = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", "")])
    program = shutil.which("micropython", path=search)
    if not program:
        raise InputError("there is no `micropython` on the PATH; install MicroPython's Unix port")
    (folder / "wearline_edge").symlink_to(Path(wearline_edge.__file__).parent)
    process = subprocess.Popen(
        [program, "-c", _SERVE],
        cwd=folder,
        env={**os.environ, "MICROPYPATH": f"{folder}:.frozen"},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
    )

    def execute(code: str) -> str:
        assert process.stdin and process.stdout
        with suppress(BrokenPipeError):
            print(ascii(code), file=process.stdin, flush=True)
        output = ""
        while (line := process.stdout.readline()) != "@\n":
            if not line:
                raise OSError(f"the agent failed on MicroPython:\n{output}")
            output += line
        return output

    with process:  # which ends when its input is closed
        remote = Remote(execute, say)
        remote.start(settings | {"checkpoint": "state"}, started_us, False)
        yield remote
        remote.power_off()


@contextmanager
def on_board(address: str, settings: dict[str, Any], started_us: int, say: Say) -> Iterator[Remote]:
    """Through the raw REPL. The board's own configuration and checkpoints are not touched."""
    try:
        from mpremote.transport import TransportError
        from mpremote.transport_serial import SerialTransport
    except ImportError:
        raise InputError("a board needs mpremote: pip install mpremote") from None

    def execute(code: str) -> str:
        output, error = board.exec_raw(code, _BOARD_PATIENCE_S)
        if error:
            raise OSError(f"the agent failed on {address}:\n{error.decode(errors='replace')}")
        return str(output.decode(errors="replace"))

    def hear(kind: str, value: Any) -> None:
        if kind != "mail" or not link:
            return say(kind, value)
        topic, text = value
        _publish(link, topic, text)

    try:
        with ExitStack() as stack:
            board = stack.enter_context(closing(SerialTransport(address, timeout=1)))
            board.enter_raw_repl(soft_reset=False)
            stack.callback(board.exit_raw_repl)
            version = execute(_FORGET).strip()
            if version != wearline_edge.__version__:
                raise InputError(f"{address} has agent {version}, not {wearline_edge.__version__}")
            if link := CPythonPort().make_link(parse_agent(settings)):
                stack.callback(link.close)
            remote = Remote(execute, hear)
            remote.start(settings | {"checkpoint": f"{BOARD_FOLDER}/state"}, started_us, True)
            remote.run(f"clear({BOARD_FOLDER!r}); os.mkdir({BOARD_FOLDER!r})")
            yield remote
            remote.run(f"rig = None; clear({BOARD_FOLDER!r})")
    except TransportError as error:
        raise InputError(f"{address}: no MicroPython REPL answers there ({error})") from None


def _publish(link: MqttLink, topic: str, text: str) -> None:
    """For a board, which has no network of its own in a test."""
    link.publish(topic, [text.encode()])
    deadline = time.monotonic() + _BOARD_PATIENCE_S
    while not link.idle():
        if time.monotonic() > deadline:
            raise OSError("the broker does not take the board's reports")
        time.sleep(0.001)
