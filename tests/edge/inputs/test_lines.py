import pytest
from hypothesis import given
from hypothesis import strategies as st

from support.gateway import Gateway
from wearline_edge.inputs.lines import BadSample, LineSplitter, parse_line


def test_a_line_keeps_its_stamp_to_the_microsecond():
    sample = parse_line(b"t=1790000001.000250 seq=7 T1=71.5  D1=-2e1")
    assert (sample.stamp_us, sample.sequence) == (1_790_000_001_000_250, 7)
    assert sample.fields == {"T1": 71.5, "D1": -20}


def test_the_checksum_is_the_standard_crc32():
    assert parse_line(b"123456789*CBF43926").fields == {
        "": 123456789
    }  # the catalogue's check value
    for line, required in ((b"123456780*CBF43926", False), (b"T1=4", True), (b"T1=4*", False)):
        with pytest.raises(BadSample, match="checksum"):
            parse_line(line, required)


@pytest.mark.parametrize(
    "line",
    [
        b"T1=",
        b"T1=4,5",
        b"T1=4t=9 T1=5",
        b"T1=4 T1=5",
        b"t=1e9 T1=4",
        b"t=1790000000000 T1=4",
        b"\xff",
        b"=4",
        b"4 5",
        b"T1=.",
        b"T1=4_5",
    ],
)
def test_torn_and_odd_lines_are_refused(line):
    with pytest.raises(BadSample, match="malformed"):
        parse_line(line)


def test_comments_and_blank_lines_are_no_samples():
    assert parse_line(b"# booted") is parse_line(b"  ") is None


def test_a_pause_does_not_end_a_line_and_the_first_fragment_is_dropped(tmp_path):
    gateway = Gateway(tmp_path)
    gateway.agent.interrupted()
    gateway.agent.receive(b"7.5\n10")
    gateway.wait(5)
    gateway.agent.receive(b"5.5\r\n")
    assert (gateway.report["samples"], gateway.device["peak_c"]) == (1, 105.5)


def test_a_byte_order_mark_is_no_part_of_a_name(tmp_path):
    gateway = Gateway(tmp_path)
    gateway.send("\ufeffT1=55")
    assert gateway.device["peak_c"] == 55


def test_an_endless_line_is_counted_once_and_the_next_is_read(tmp_path):
    gateway = Gateway(tmp_path)
    for _ in range(1000):
        gateway.agent.receive(b"9" * 100)
    gateway.agent.receive(b"\n55\n")
    assert gateway.report["rejected"] == {"malformed": 1}
    assert gateway.device["peak_c"] == 55


@given(st.lists(st.binary(max_size=12), max_size=12))
def test_lines_do_not_depend_on_how_the_bytes_arrive(pieces):
    splitter = LineSplitter()
    lines = [line for piece in [*pieces, b"\n"] for line in splitter.split(piece)]
    assert lines == [line for line in b"".join(pieces).splitlines() if line]


@given(st.lists(st.text("tTms1eq=.-*_ 0959naif\n", max_size=25), max_size=20))
def test_no_input_stops_the_agent(tmp_path_factory, lines):
    gateway = Gateway(tmp_path_factory.mktemp("noise"))
    gateway.send(*lines)
    gateway.agent.stop()
    assert gateway.device["damage"] >= 0
