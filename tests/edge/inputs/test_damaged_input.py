"""Every parser of the agent, fed damaged input: it goes on, and counts nothing false that it can tell."""

import io
import json
import struct
from binascii import crc32
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from support import design
from support.damage import damaged
from support.gateway import T0, Gateway
from wearline.schema.reports import Report
from wearline_edge.inputs.modbus import Framer, NoReading, crc16
from wearline_edge.inputs.registers import RegisterReader
from wearline_edge.inputs.sunspec import SunSpecReader
from wearline_edge.ports.micropython.resolver import Lookup
from wearline_edge.settings import SettingsTable

TEMPERATURES = [40, 70, 45, 72, 41, 69, 44, 71]
PLANT = design("plant-100kw")
FIELDS = {"t": "time", "seq": "n", "awake": "on", "power_w": "ac.w", "sink_c": "temps.0"}
STREAMS = {
    "stamps": ({}, [f"t={T0 + i}.5 seq={i} T1={c}.25" for i, c in enumerate(TEMPERATURES)]),
    "ticks": ({}, [f"ms={1000 * i} T1={c} awake=1 isolated=0" for i, c in enumerate(TEMPERATURES)]),
    "load": (
        {"converter": PLANT},
        [
            f"t={T0 + i} power_w={c}000 reactive_var=10 dc_v=700 ac_v=400 frequency_hz=50 sink_c=45"
            for i, c in enumerate(TEMPERATURES)
        ],
    ),
    "JSON": (
        {"converter": PLANT, "input": {"file": "-", "protocol": "json", "fields": FIELDS}},
        [
            json.dumps(
                {
                    "time": f"2026-09-21T14:13:2{i}+00:00",
                    "n": i,
                    "on": 1,
                    "ac": {"w": c * 1000},
                    "temps": [45.5],
                }
            )
            for i, c in enumerate(TEMPERATURES)
        ],
    ),
}


def assert_sound(gateway):
    """The host takes its report, and it starts again from its checkpoint."""
    gateway.agent.stop()
    Report.model_validate_json(json.dumps(gateway.report, allow_nan=False))
    damage = gateway.device["damage"]
    gateway.boot()
    assert gateway.device["damage"] == damage


@pytest.mark.parametrize("name", STREAMS)
@settings(max_examples=50)
@given(data=st.data())
def test_a_damaged_stream_leaves_a_sound_agent(tmp_path_factory, name, data):
    config, lines = STREAMS[name]
    gateway = Gateway(tmp_path_factory.mktemp("stream"), **config)
    gateway.agent.receive(data.draw(damaged("\n".join(lines).encode())) + b"\n")
    assert_sound(gateway)


def test_a_first_tick_of_too_many_digits_does_not_date_the_reports(tmp_path):
    gateway = Gateway(tmp_path)
    gateway.send("ms=17900000001790000000 T1=40", "ms=1000 T1=70", "ms=2000 T1=40")
    assert (gateway.report["samples"], gateway.report["rejected"]) == (2, {"bad_time": 1})
    assert_sound(gateway)


SIGNED = [
    b"%s*%08x" % (line, crc32(line))
    for line in (b"t=%d T1=%d" % (T0 + i, c) for i, c in enumerate(TEMPERATURES))
]


@settings(max_examples=60)
@given(damaged(b"\n".join(SIGNED)))
def test_with_checksums_no_damaged_reading_is_taken(tmp_path_factory, stream):
    gateway = Gateway(tmp_path_factory.mktemp("crc"), input={"file": "-", "require_checksum": True})
    taken = []
    gateway.agent.take = lambda sample: taken.append((sample.stamp_us, sample.fields))
    gateway.agent.receive(stream + b"\n")
    sent = [((T0 + i) * 10**6, {"T1": c}) for i, c in enumerate(TEMPERATURES)]
    assert all(sample in sent for sample in taken)


@settings(max_examples=40)
@given(data=st.data(), slots=st.sampled_from(["0", "1", "01"]))
def test_a_damaged_checkpoint_gives_a_saved_state_or_a_new_epoch(tmp_path_factory, data, slots):
    folder = tmp_path_factory.mktemp("checkpoint")
    gateway, saved = Gateway(folder), []
    for start in (T0, T0 + 8):
        gateway.play(TEMPERATURES, start)
        gateway.agent.save()
        saved.append(gateway.device["damage"])
    epoch = gateway.report["epoch"]
    for slot in slots:
        path = folder / f"state.{slot}"
        path.write_bytes(data.draw(damaged(path.read_bytes())))
    gateway.wait(3600)
    gateway.boot()
    if gateway.report["epoch"] == epoch:
        assert gateway.device["damage"] in saved
    else:
        assert slots == "01" and gateway.device["damage"] == 0
    gateway.play(TEMPERATURES, T0 + 4000)
    assert_sound(gateway)


REPLY = b"\x01\x03\x04\x01\xc3\x00\x0a"


@given(damaged(REPLY + crc16(REPLY)))
def test_a_damaged_rtu_reply_is_never_taken_for_another(frame):
    framer = Framer(1, tcp=False)
    framer.request(3, 0, 2)
    assert framer.reply(frame) in (None, REPLY[3:])


QUESTION = b"\x06broker\x00\x00\x01\x00\x01"
ANSWER = b"\xc0\x0c\x00\x01\x00\x01\x00\x00\x00\x3c\x00\x04\x7f\x00\x00\x01"


@given(damaged(b"id" + struct.pack(">5H", 0x8180, 1, 1, 0, 0) + QUESTION + ANSWER))
def test_a_damaged_dns_reply_is_an_address_or_an_error(reply):
    lookup = Lookup.__new__(Lookup)  # without a socket, since nothing is to be sent
    lookup._id, lookup._question, lookup._socket = b"id", QUESTION, io.BytesIO(reply)
    with suppress(OSError):
        address = lookup.answer()
        assert address is None or bytes(map(int, address.split("."))) in reply


def poll(reader, registers):
    requests, reply = reader.poll(), None
    for _ in range(300):
        try:
            _, address, count = requests.send(reply)
        except StopIteration as done:
            return done.value
        reply = registers[2 * address : 2 * (address + count)]
        reply = reply if len(reply) == 2 * count else None
    pytest.fail("the poll does not end")


def sunspec_map(model, length, body):
    return b"SunS" + struct.pack(">HH", model, length) + body[: 2 * length] + b"\xff\xff\0\0"


@given(
    st.sampled_from([(101, 50), (103, 50), (113, 60), (701, 153)]),
    st.binary(min_size=306, max_size=306),
    st.data(),
)
def test_any_registers_give_numbers_or_no_reading(model, body, data):
    registers = data.draw(damaged(sunspec_map(*model, body)))
    mapped = {
        "sink_c": {"address": 4, "type": "float32"},
        "power_w": {"address": 6, "type": "int32"},
    }
    for reader in (SunSpecReader(SettingsTable({})), RegisterReader(SettingsTable(mapped))):
        with suppress(NoReading):
            assert all(isinstance(value, int | float) for value in poll(reader, registers).values())
