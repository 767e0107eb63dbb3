"""A real MQTT broker for one test, with a listener that keeps all that is published."""

import json
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from typing import Any

from wearline_edge.ports.cpython.broker import broker_from_url, make_client

from ..replay.relay import Relay

_PATIENCE_S = 30


class Broker:
    """Clients connect to `url`, which an outage cuts. `messages` holds each topic and payload."""

    def __init__(self, relay: Relay):
        self.relay = relay
        self.url = f"mqtt://127.0.0.1:{relay.port}"
        self.messages: list[tuple[str, bytes]] = []

    @property
    def reports(self) -> list[dict[str, Any]]:
        """The agents' reports, in the order of their arrival."""
        return [json.loads(data) for topic, data in self.messages[:] if topic.endswith("/report")]

    def wait_for(self, condition: Callable[[], object], timeout_s: float = _PATIENCE_S) -> None:
        deadline = time.monotonic() + timeout_s
        while not condition():
            if time.monotonic() > deadline:
                raise TimeoutError(f"that did not reach the broker within {timeout_s:g} s")
            time.sleep(0.01)

    @contextmanager
    def outage(self) -> Iterator[None]:
        self.relay.cut()
        try:
            yield
        finally:
            self.relay.restore()


@contextmanager
def running_broker() -> Iterator[Broker]:
    from ..embedded_broker import HOST, embedded_broker

    with ExitStack() as stack:
        port = stack.enter_context(embedded_broker())
        broker = Broker(stack.enter_context(closing(Relay((HOST, 0), (HOST, port)))))
        listener, subscribed = make_client(broker_from_url(f"{HOST}:{port}")), threading.Event()
        listener.on_connect = lambda client, *_: client.subscribe("#", qos=1)
        listener.on_subscribe = lambda *_: subscribed.set()
        listener.on_message = lambda _, __, sent: broker.messages.append(
            (sent.topic, bytes(sent.payload))
        )
        listener.loop_start()
        stack.callback(listener.loop_stop)
        stack.callback(listener.disconnect)
        broker.wait_for(subscribed.is_set)
        yield broker
