"""`wearline-edge run`."""

import signal
import threading
import time
from contextlib import closing

from ...agent import Agent
from ...state.config import AgentConfig
from .broker import MqttLink
from .inputs import open_source, pump
from .system import System, exclusive, logger

_CONNECT_S = 5
_FAREWELL_S = 15


def run(config: AgentConfig, once: bool) -> int:
    """Count until told to stop, or until a replay ends."""
    stopping, system = threading.Event(), System()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stopping.set())
    replay = once or config.input.kind == "file"
    with exclusive(config.checkpoint):
        link = MqttLink(config.broker, config.name) if config.broker else None
        agent = Agent(config, system, link)
        if link and replay:
            link.await_connection(_CONNECT_S)  # a replay may be over before the link is up
        with closing(open_source(config, system, once)) as source:
            connections = 1
            while not (source.ended or stopping.is_set()):
                if link and link.connections > connections:
                    connections = link.connections
                    agent.reconnected()
                pump(source, agent)
        agent.stop()
        deadline = time.monotonic() + _FAREWELL_S
        while link and agent.has_unsent and time.monotonic() < deadline:
            if not link.await_connection(_CONNECT_S):
                break
            agent.tick()
            time.sleep(0.002)
        undelivered = agent.has_unsent
        if link:
            link.close()
    for device in agent.logbook.report()["devices"]:
        logger.info("%s: damage %.6g", device["name"], device["damage"])
    if undelivered:
        logger.info("the last report did not reach the broker; the next run sends it")
    return 1 if undelivered and replay else 0
