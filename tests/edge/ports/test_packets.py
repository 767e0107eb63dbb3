"""The MicroPython port's MQTT, on exact bytes. They follow the OASIS MQTT 3.1.1 standard."""

from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from support.gateway import Gateway
from wearline_edge.ports.micropython import packets
from wearline_edge.ports.micropython.broker import MqttLink

CONNACK = b"\x20\x02\x00\x00"


def test_connect_publish_and_subscribe():
    will = b"\x00\x01w\x00\x07offline"
    assert (
        packets.connect("c", 120, "w", "u", "p")
        == b"\x10\x1f\x00\x04MQTT\x04\xee\x00\x78\x00\x01c" + will + b"\x00\x01u\x00\x01p"
    )
    assert packets.publish_header("a/b", 10, 314) == b"\x33\xc1\x02\x00\x03a/b\x00\x0a"
    assert packets.subscribe("a/b", 10) == b"\x82\x08\x00\x0a\x00\x03a/b\x01"


@given(st.integers(1, 700))
def test_packets_do_not_depend_on_how_they_arrive_and_a_long_one_is_cut(size):
    stream, splitter = CONNACK + b"\x30\x90\x4e" + bytes(10_000) + b"\xd0\x00", packets.Splitter()
    found = [
        packet
        for i in range(0, len(stream), size)
        for packet in splitter.split(stream[i : i + size])
    ]
    assert found == [(0x20, b"\0\0", True), (0x30, bytes(4096), False), (0xD0, b"", True)]


class Wire:
    def __init__(self):
        self.sent, self.replies, self.opened = b"", [], 0

    def open(self):
        self.sent, self.opened = b"", self.opened + 1

    def read(self):
        return self.replies.pop(0) if self.replies else b""

    def write(self, data):
        self.sent += bytes(data[:7])
        return len(data[:7])

    def close(self):
        pass


@pytest.fixture
def bench(tmp_path):
    gateway, wire = Gateway(tmp_path, mqtt={"host": "broker"}), Wire()
    link = MqttLink(gateway.config.broker, "roof", wire, gateway)
    link.samples_topic = "in"

    def pump(*replies, after_s=0):
        gateway.steady += after_s
        wire.replies += replies
        for _ in range(len(replies) + 1):
            link.pump(gateway.agent)

    pump(CONNACK)
    return SimpleNamespace(gateway=gateway, wire=wire, link=link, pump=pump)


def test_the_packet_id_wraps_to_one(bench):
    ids = []
    for _ in range(65_540):
        bench.wire.sent = b""
        bench.link.publish("r", [b"x"])
        bench.pump()
        ids.append(int.from_bytes(bench.wire.sent[-3:-1]))
        bench.pump(b"\x40\x02" + bench.wire.sent[-3:-1])
    assert ids[65_531:65_535] == [65_534, 65_535, 1, 2] and bench.link.ready()


def test_silence_brings_a_new_connection_subscription_and_the_unacknowledged_message(bench):
    bench.link.publish("report", [b"pay", b"load"])
    bench.pump()
    bench.pump(after_s=31)
    bench.pump(CONNACK, after_s=2)
    assert bench.wire.opened == 2 and not bench.link.idle()
    assert b"\x00\x02in\x01" in bench.wire.sent and bench.wire.sent.endswith(b"payload")


def test_an_idle_link_pings(bench):
    bench.pump(after_s=601)
    bench.pump()
    assert bench.wire.sent.endswith(b"\xc0\x00")


def test_samples_are_acknowledged_and_retained_ones_ignored(bench):
    bench.pump(b"\x32\x0b\x00\x02in\x00\x09T1=55", b"\x31\x09\x00\x02inT1=99")
    assert bench.wire.sent.endswith(b"\x40\x02\x00\x09")
    assert (bench.gateway.report["samples"], bench.gateway.device["peak_c"]) == (1, 55)


@given(st.lists(st.binary(min_size=1, max_size=12), max_size=8))
def test_no_bytes_from_the_network_stop_the_agent(tmp_path_factory, pieces):
    gateway, wire = Gateway(tmp_path_factory.mktemp("noise"), mqtt={"host": "broker"}), Wire()
    link = MqttLink(gateway.config.broker, "roof", wire, gateway)
    for piece in pieces:
        wire.replies.append(piece)
        gateway.steady += 40
        link.pump(gateway.agent)
    assert link.idle()
