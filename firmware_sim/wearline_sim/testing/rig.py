"""The agent on a recording's clock, so that it counts as it would have live, however fast it is fed.

This file is in the MicroPython subset and imports only the agent: it is also sent to a board.
"""

import json
import os

from wearline_edge.agent import Agent
from wearline_edge.config.agent import parse_agent
from wearline_edge.state.config import AgentConfig

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_PATIENCE_US = 90_000_000  # an agent tries its broker again every 30 s at least


class Rig:
    """The agent's platform. `say` takes a kind and a value to whoever drives it."""

    def __init__(
        self, settings: str, started_us: int, port: "Any", say: "Callable[[str, Any], None]"
    ):
        self._config, self._port, self._say = parse_agent(json.loads(settings)), port, say
        self._started_us, self._now_us, self.online = started_us, 0, True
        self._link: Any = None
        self.agent: Any = None

    def steady_us(self) -> int:
        return self._now_us

    def wall_us(self) -> int:
        return self._started_us + self._now_us

    def sync(self, file: "Any") -> None:
        file.flush()

    def log(self, text: str) -> None:
        self._say("log", f"{self._now_us // 1_000_000} s: {text}")

    def power_on(self, at_us: int) -> None:
        self._now_us = at_us
        self._link = self._port.make_link(self._config) if self._config.broker else None
        self.agent = Agent(self._config, self, self._link)
        if at_us:
            self.agent.interrupted()
        self._settle()

    def power_off(self) -> None:
        """Nothing is saved."""
        if self._link:
            self._link.close()
        self.agent = self._link = None

    def feed(self, lines: "list[tuple[int, bytes]]") -> None:
        for self._now_us, line in lines:
            self.agent.receive(line)
            self._settle()

    def expect_broker(self, online: bool) -> None:
        """Returns once the agent has noticed."""
        self.online = online
        self._settle()

    def finish(self) -> None:
        self.agent.stop()
        self._settle()
        self._say("report", b"".join(self.agent.logbook.encoded_report()).decode())

    def _settle(self) -> None:
        """The recording's clock stands still while the network works."""
        agent, link, port = self.agent, self._link, self._port
        if agent and not link:
            agent.tick()
        deadline_us = port.steady_us() + _PATIENCE_US if link else 0
        while link:
            if link.ready() == self.online:
                agent.tick()
                if link.idle() or not self.online:
                    return
            if port.steady_us() > deadline_us:
                raise OSError("the agent and the broker did not finish in 90 s")
            port.wait(link, agent)


class Mailbox:
    """A link through whoever drives the rig, for a board, which cannot reach the test's broker."""

    def __init__(self, is_online: "Callable[[], bool]"):
        self.ready = is_online

    def publish(self, subtopic: str, pieces: "list[bytes]") -> None:
        tell("mail", [subtopic, b"".join(pieces).decode()])

    def idle(self) -> bool:
        return True

    def close(self) -> None:
        pass


class MicroPythonPort:
    def __init__(self, is_board: bool):
        from wearline_edge.ports.micropython.system import System, time

        self._system, self._time, self._is_board = System(), time, is_board
        self.steady_us = self._system.steady_us
        self.rig: Any = None

    def make_link(self, config: "AgentConfig") -> "Any":
        if self._is_board:
            return Mailbox(lambda: self.rig.online)
        from wearline_edge.ports.micropython.startup import make_link

        return make_link(config, self._system, None)

    def wait(self, link: "Any", agent: "Agent") -> None:
        if not link.pump(agent):
            self._time.sleep_ms(1)


def tell(kind: str, value: "Any") -> None:
    print("@" + json.dumps([kind, value]))


def start(settings: str, started_us: int, is_board: bool) -> Rig:
    port = MicroPythonPort(is_board)
    rig = Rig(settings, started_us, port, tell)
    port.rig = rig
    return rig


def clear(folder: str) -> None:
    """Remove a folder of checkpoints, if it is there."""
    if folder in os.listdir():
        for name in os.listdir(folder):
            os.remove(folder + "/" + name)
        os.rmdir(folder)
