import json
import math
from datetime import UTC, datetime, timedelta, timezone

import pytest
from hypothesis import given
from hypothesis import strategies as st

from support import EXAMPLES
from support.gateway import Gateway
from wearline_edge.inputs.documents import JsonParser
from wearline_edge.inputs.lines import BadSample
from wearline_edge.ports.cpython.files import read_agent_config
from wearline_edge.settings import SettingsTable


def parse(document, **fields):
    return JsonParser(SettingsTable(fields)).parse(json.dumps(document).encode())


def test_the_example_reads_its_message():
    message = (
        b'{"time": "2026-06-01T12:00:00Z", "state": "run", "ac": {"kw": 82.0}, "temps": [58.5]}'
    )
    sample = read_agent_config(EXAMPLES / "agents/json.toml").input.json.parse(message)
    assert sample.fields == {"awake": 1, "power_w": 82_000, "sink_c": 58.5}
    assert sample.stamp_us == datetime(2026, 6, 1, 12, tzinfo=UTC).timestamp() * 1e6


def test_null_sentinels_text_and_absence():
    tenths = {"path": "x", "scale": 0.1, "missing": [-32768]}
    assert parse({"x": "451"}, T1=tenths).fields == {"T1": pytest.approx(45.1)}
    assert math.isnan(parse({"x": -32768}, T1=tenths).fields["T1"])
    assert math.isnan(parse({"x": None}, T1=tenths).fields["T1"])
    assert parse({"y": 1}, T1=tenths).fields == parse([], T1="x.3").fields == {}


@pytest.mark.parametrize(
    "stamp", [1790000000.25, "1790000000.25", 1790000000250, "2026-09-21 14:13:20.25"]
)
def test_stamps_in_their_usual_forms(stamp):
    assert parse({"at": stamp}, t="at").stamp_us == 1_790_000_000_250_000


@given(st.datetimes(datetime(1971, 1, 1), datetime(2200, 1, 1)), st.integers(-48, 56))
def test_iso_stamps_equal_the_standard_library(moment, quarter_hours):
    moment = moment.replace(tzinfo=timezone(timedelta(minutes=15 * quarter_hours)))
    expected = (moment - datetime(1970, 1, 1, tzinfo=UTC)) // timedelta(microseconds=1)
    assert parse({"at": moment.isoformat()}, t="at").stamp_us == expected


@pytest.mark.parametrize(
    "document",
    [{"at": 1, "x": "hot"}, {"at": 1, "x": True}, {"at": 1, "x": [1]}, {"at": "noon"}, {"x": 1}],
)
def test_odd_values_are_refused(document):
    with pytest.raises(BadSample):
        parse(document, t="at", T1="x")


def test_the_agent_takes_whole_documents_and_survives_bad_ones(tmp_path):
    gateway = Gateway(
        tmp_path, input={"file": "-", "protocol": "json", "fields": {"T1": "c", "seq": "n"}}
    )
    messages = [
        json.dumps({"n": n, "c": c}, indent=1).encode()
        for n, c in ((1, 40), (2, 90), (3, 40), (2, 90), (3, 40))
    ]
    for message in [b"[" * 60_000, b"\xff", *messages]:
        gateway.wait(1)
        gateway.agent.receive_message(message)
    assert (gateway.cycles, gateway.report["rejected"]) == (
        {50: 1.0},
        {"malformed": 2, "repeat": 2},
    )
