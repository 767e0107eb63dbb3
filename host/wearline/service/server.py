"""Runs the host: one thread takes messages and forecasts in turns, another feeds InfluxDB."""

import queue
import threading
import time
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from paho.mqtt.client import Client, MQTTMessage

from wearline_edge.ports.cpython.broker import connection_fault, log_changes, make_client
from wearline_edge.state.config import BrokerConfig

from ..fleet.fleet import Mapper, Settings
from ..store.influx import InfluxSettings
from ..store.ledger import Ledger
from ..store.upkeep import Thinner, sole_host
from .exporter import Exporter
from .host import Host, HostOptions
from .inbox import logger
from .snapshot import Snapshot

_BATCH = 500
_POLL_S = 0.1
_SLICE_S = 0.25
_BUSY_SLICE_EVERY_S = 5.0  # while messages keep coming, they get all the time but this
_RESUBSCRIBE_EVERY_S = 60.0


@dataclass
class Server:
    ledger_path: Path
    broker: BrokerConfig
    influx: InfluxSettings | None = None
    settings: Settings = field(default_factory=Settings)
    refresh_s: float = 5.0
    silent_after_h: float = 36.0
    thin: bool = False
    mapper: Mapper = map

    def __post_init__(self) -> None:
        self.subscribed, self.stopping = threading.Event(), threading.Event()
        self.snapshot, self.health, self.beat_at = Snapshot(), dict[str, float](), time.monotonic()
        self.broker_state = "connecting"
        self._exporter = Exporter(self.ledger_path, self.influx) if self.influx else None
        self._inbox: queue.Queue[tuple[int, MQTTMessage]] = queue.Queue(4 * _BATCH)
        self._log = log_changes(logger)
        self._connection = 0  # counts them, since a packet's number means nothing in the next
        self._switching = threading.Lock()
        self._superseded, self._resubscribe_at = 0, 0.0
        Ledger(self.ledger_path, create=True).close()

    @property
    def influx_fault(self) -> str | None:
        return self._exporter.fault if self._exporter else None

    def run(self) -> None:
        """Returns once `stopping` is set and what has arrived is committed."""
        with ExitStack() as stack:
            stack.enter_context(sole_host(self.ledger_path))
            ledger = stack.enter_context(closing(Ledger(self.ledger_path)))
            host = Host(
                ledger,
                self.broker.prefix,
                self.settings,
                self.influx is not None,
                HostOptions(self.silent_after_h, self.mapper),
            )
            client = self._connect(f"wearline-{ledger.identity}")
            if self._exporter:
                self._exporter.start()
                stack.callback(self._exporter.finish)
            for undo in (client.loop_stop, client.disconnect, self.stopping.set):
                stack.callback(undo)
            self._serve(host, client, Thinner(ledger, bool(self.influx)) if self.thin else None)

    def _serve(self, host: Host, client: Client, thinner: Thinner | None) -> None:
        due = worked = 0.0
        has_more = False
        while not self.stopping.is_set():
            taken = self._take(host, client, 0.005 if has_more else _POLL_S)
            now = self.beat_at = time.monotonic()
            if taken > _BATCH // 10 and now < worked + _BUSY_SLICE_EVERY_S:
                continue
            if taken and not self._inbox.empty() and now < worked + 4 * _SLICE_S:
                continue
            if (host.take_news() or now >= due) and host.has_news:
                host.refresh(_SLICE_S)
                due = (
                    0.0
                    if host.backlog
                    else time.monotonic() + min(self.refresh_s, 1 if host.has_news else 1e9)
                )
            elif host.has_chores:
                host.do_chores(_SLICE_S)
            elif thinner:
                thinner.work(_SLICE_S / 5)
            has_more, worked = host.has_chores or bool(host.backlog and not due), time.monotonic()
            self._look_around(host, client)
        self._take(host, client, _POLL_S)
        host.refresh(8 * _SLICE_S)

    def _look_around(self, host: Host, client: Client) -> None:
        self.snapshot = host.snapshot
        self.health = host.health() | {"broker_connected": float(client.is_connected())}
        if self._exporter:
            self.health["influx_writable"] = float(not self._exporter.fault)
        host.keep_watch(self.health)
        # A flood may have overflowed the broker's queue. Each converter's newest report is retained.
        superseded = host.inbox.gate.superseded
        if superseded != self._superseded and time.monotonic() >= self._resubscribe_at:
            self._superseded = superseded
            self._resubscribe_at = time.monotonic() + _RESUBSCRIBE_EVERY_S
            client.subscribe(f"{self.broker.prefix}/+/report", 1)

    def _take(self, host: Host, client: Client, patience_s: float) -> int:
        messages = []
        with suppress(queue.Empty):
            messages.append(self._inbox.get(timeout=patience_s))
            while len(messages) < _BATCH:
                messages.append(self._inbox.get_nowait())
        if messages:
            host.ingest((message.topic, bytes(message.payload)) for _, message in messages)
            with self._switching:
                for connection, message in messages:
                    if connection == self._connection:
                        client.ack(message.mid, message.qos)
        return len(messages)

    def _note(self, state: str) -> None:
        self.broker_state = state
        self._log(state)

    def _connect(self, client_id: str) -> Client:
        """The session outlives the process, so the broker keeps what is not yet acknowledged."""
        client = make_client(self.broker, client_id, clean_session=False, manual_ack=True)
        address, prefix = f"{self.broker.host}:{self.broker.port}", self.broker.prefix

        def before_connecting(*_: Any) -> None:
            with self._switching:
                self._connection += 1

        def on_connect(client: Client, _: Any, flags: Any, reason: Any, properties: Any) -> None:
            if reason.is_failure:
                self._note(f"the broker at {address} refuses the connection: {reason}")
            else:
                client.subscribe([(f"{prefix}/+/report", 1), (f"{prefix}/+/spectrum/+", 1)])

        def on_subscribe(client: Client, _: Any, mid: int, reasons: Any, properties: Any) -> None:
            if any(reason.is_failure for reason in reasons):
                self._note(f"the broker at {address} refuses the subscription to {prefix}/+/report")
            else:
                self._note(f"subscribed to {prefix}/+/report at {address}")
                self.subscribed.set()

        def on_message(client: Client, _: Any, message: MQTTMessage) -> None:
            while not self.stopping.is_set():
                with suppress(queue.Full):
                    return self._inbox.put((self._connection, message), timeout=_POLL_S)

        client.on_pre_connect, client.on_connect = before_connecting, on_connect
        client.on_subscribe, client.on_message = on_subscribe, on_message
        client.on_connect_fail = lambda *_: self._note(
            f"cannot reach the broker at {address}: {connection_fault()}"
        )
        client.loop_start()
        return client
