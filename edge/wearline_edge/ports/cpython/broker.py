"""MQTT through paho: a client that reconnects by itself, and the agent's link on top of it."""

import os
import time
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from ...config import BrokerConfig
from ...settings import ConfigError, Table
from .system import logger

PASSWORD_VARIABLE = "WEARLINE_MQTT_PASSWORD"
_MOST_UNACKNOWLEDGED = 2000


def broker_from_url(url: str, **settings: Any) -> BrokerConfig:
    """`mqtt://[user@]host[:port]`, `mqtts://...` for TLS, or a bare `host[:port]`."""
    try:
        parts = urlsplit(url if "://" in url else f"mqtt://{url}")
        port = parts.port
    except ValueError:
        raise ConfigError("the broker's address must be like mqtt://host:1883") from None
    if parts.password:
        raise ConfigError(f"put the broker's password in {PASSWORD_VARIABLE}, not in its address")
    if parts.scheme not in ("mqtt", "mqtts") or not parts.hostname:
        raise ConfigError(f"'{url}' is no broker's address; write it like mqtt://host:1883")
    username = unquote(parts.username) if parts.username else None
    tls = parts.scheme == "mqtts" or settings.get("ca_file") is not None
    return BrokerConfig(
        Table({"host": parts.hostname, "port": port, "tls": tls, "username": username, **settings})
    )


def make_client(config: BrokerConfig, client_id: str = "", **options: Any) -> Client:
    """A client that is set up but not started."""
    client = Client(CallbackAPIVersion.VERSION2, client_id, **options)
    try:
        if config.username:
            password = os.environ.get(PASSWORD_VARIABLE)
            if config.password_file:
                password = Path(config.password_file).read_text().strip()
            client.username_pw_set(config.username, password)
        if config.tls:
            client.tls_set(config.ca_file)
    except OSError as error:
        raise ConfigError(f"cannot read {error.filename or config.ca_file}: {error}") from None
    client.reconnect_delay_set(1, 30)
    client.connect_async(config.host, config.port)
    return client


class MqttLink:
    """Publishes from paho's own thread, so that sampling never waits for the network."""

    def __init__(self, config: BrokerConfig, converter: str):
        self._address = f"{config.host}:{config.port}"
        self._topic = f"{config.prefix}/{converter}/"
        self._published = self._acknowledged = 0
        self._trouble: str | None = None
        self._client = client = make_client(config)
        client.will_set(self._topic + "status", "offline", qos=1, retain=True)
        client.on_connect = self._on_connect
        client.on_publish = self._on_publish
        client.on_connect_fail = lambda *_: self._note(
            f"cannot reach the broker at {self._address}"
        )
        client.loop_start()

    def ready(self) -> bool:
        waiting = self._published - self._acknowledged
        return self._client.is_connected() and waiting < _MOST_UNACKNOWLEDGED

    def publish(self, subtopic: str, payload: bytes) -> None:
        self._published += 1
        self._client.publish(self._topic + subtopic, payload, qos=1, retain=True)

    def settle(self, timeout_s: float) -> bool:
        """Wait until the link is up and the broker has acknowledged everything."""
        deadline = time.monotonic() + timeout_s
        while not (self._client.is_connected() and self._acknowledged >= self._published):
            if time.monotonic() > deadline:
                return False
            time.sleep(0.01)
        return True

    def close(self) -> bool:
        """Returns whether everything was delivered."""
        delivered = False
        if self._client.is_connected():
            self.publish("status", b"offline")
            delivered = self.settle(10)
        self._client.disconnect()
        self._client.loop_stop()
        return delivered

    def _on_connect(self, client: Client, _: Any, flags: Any, reason: Any, properties: Any) -> None:
        if reason.is_failure:
            self._note(f"the broker at {self._address} refuses the connection: {reason}")
        else:
            self._note(f"connected to {self._address}")
            self.publish("status", b"online")

    def _on_publish(self, *_: Any) -> None:
        self._acknowledged += 1

    def _note(self, text: str) -> None:
        if text != self._trouble:
            self._trouble = text
            logger.info(text)
