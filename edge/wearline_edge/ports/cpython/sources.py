"""Where samples come from. Each source's `pump` gives the agent what has arrived, within a second."""

import queue
import sys
import threading
import time
from typing import Any, BinaryIO

import serial
from paho.mqtt.client import Client, MQTTMessage

from ...agent import Agent
from ...config import AgentConfig, BrokerConfig
from ...settings import ConfigError
from .broker import make_client
from .system import logger

WAIT_S = 0.2
MAX_MESSAGE_BYTES = 1 << 16
_LONGEST_RETRY_S = 10.0


class Source:
    ended = False

    def pump(self, agent: Agent) -> None:
        raise NotImplementedError

    def close(self) -> None:
        raise NotImplementedError


class SerialSource(Source):
    def __init__(self, address: str, baud: int, once: bool):
        self._address, self._baud, self._once = address, baud, once
        self._port: Any = None
        self._retry_at = 0.0
        self._retry_s = WAIT_S

    def pump(self, agent: Agent) -> None:
        if self._port is None:
            self._open(agent)
            return
        try:
            data = self._port.read(min(max(self._port.in_waiting, 1), 4096))
        except OSError as error:
            self.close()
            self.ended = self._once
            if not self._once:
                agent.reject("input_lost", f"{self._address}: {error}")
        else:
            agent.receive(data)

    def close(self) -> None:
        if self._port is not None:
            self._port.close()
            self._port = None

    def _open(self, agent: Agent) -> None:
        if time.monotonic() < self._retry_at:
            time.sleep(WAIT_S)
            return
        try:
            self._port = serial.serial_for_url(self._address, self._baud, timeout=WAIT_S)
        except OSError as error:
            agent.warn("input_missing", f"{error}; trying again")
            self._retry_at = time.monotonic() + self._retry_s
            self._retry_s = min(2 * self._retry_s, _LONGEST_RETRY_S)
        except ValueError as error:
            raise ConfigError(f"input.serial: {error}") from None
        else:
            logger.info("reading %s", self._address)
            self._retry_s = WAIT_S
            agent.interrupted()


class _QueuedSource(Source):
    """A source that another thread fills. A full queue holds that thread, and its sender, back."""

    def __init__(self) -> None:
        self._queue: queue.Queue[bytes | None] = queue.Queue(64)
        self._closed = False

    def pump(self, agent: Agent) -> None:
        try:
            data = self._queue.get(timeout=WAIT_S)
        except queue.Empty:
            return
        self.ended = data is None
        self._deliver(agent, b"\n" if data is None else data)

    def close(self) -> None:
        self._closed = True

    def _deliver(self, agent: Agent, data: bytes) -> None:
        agent.receive(data)

    def _put(self, data: bytes | None) -> None:
        while not self._closed:
            try:
                return self._queue.put(data, timeout=WAIT_S)
            except queue.Full:
                continue


class FileSource(_QueuedSource):
    def __init__(self, path: str):
        super().__init__()
        try:
            file = open(sys.stdin.fileno() if path == "-" else path, "rb", buffering=0)  # noqa: SIM115
        except OSError as error:
            raise ConfigError(f"input.file: {path}: {error.strerror}") from None
        threading.Thread(target=self._read, args=(file,), daemon=True).start()

    def _read(self, file: BinaryIO) -> None:
        with file:
            while not self._closed and (data := file.read(16384)):
                self._put(data)
        self._put(None)


class TopicSource(_QueuedSource):
    def __init__(self, broker: BrokerConfig, topic: str):
        super().__init__()
        self._topic = topic
        self._client = client = make_client(broker)
        client.on_connect = self._on_connect
        client.on_subscribe = self._on_subscribe
        client.on_message = self._on_message
        client.loop_start()

    def close(self) -> None:
        super().close()
        self._client.disconnect()
        self._client.loop_stop()

    def _deliver(self, agent: Agent, data: bytes) -> None:
        if len(data) > MAX_MESSAGE_BYTES:
            agent.reject("malformed", f"a message is longer than {MAX_MESSAGE_BYTES} bytes")
        else:
            agent.receive(data + b"\n")

    def _on_connect(self, client: Client, *_: Any) -> None:
        client.subscribe(self._topic, qos=1)

    def _on_subscribe(
        self, client: Client, _: Any, mid: int, reasons: Any, properties: Any
    ) -> None:
        refused = reasons[0].is_failure
        logger.info("the broker refuses %s" if refused else "reading %s", self._topic)

    def _on_message(self, client: Client, _: Any, message: MQTTMessage) -> None:
        if not message.retain:  # a retained sample is old, and comes again at every connection
            self._put(bytes(message.payload[: MAX_MESSAGE_BYTES + 1]))


def open_source(config: AgentConfig, once: bool) -> Source:
    address = config.input.address
    if config.input.kind == "serial":
        return SerialSource(address, config.input.baud, once)
    if config.input.kind == "topic" and config.broker:
        return TopicSource(config.broker, address)
    return FileSource(address)
