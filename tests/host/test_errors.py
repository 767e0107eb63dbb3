"""A refusal's fields and code."""

import pickle
import sys

import pandas as pd
import pytest

import wearline as wl
from support import EXAMPLES
from wearline.lifetime.life_data import ShapeNeeded
from wearline.system.trees.logic import LoopError

PLANT = EXAMPLES / "converters/plant-100kw.toml"


def refusal(call, *args, **options):
    with pytest.raises(wl.InputError) as raised:
        call(*args, **options)
    return raised.value


def test_a_refusal_of_text_alone_is_that_text():
    error = wl.InputError("too hot")
    assert (str(error), error.args, error.cause) == ("too hot", ("too hot",), "too hot")
    assert (error.file, error.line, error.code) == (None, None, "invalid_input")


@pytest.mark.parametrize(
    "error",
    [
        wl.InputError("too hot"),
        wl.InputError("no such column", code="missing_column", file="a.csv", line=3),
        ShapeNeeded("one failure", "a bound"),
        LoopError(["a", "b", "a"]),
    ],
)
def test_a_refusal_comes_back_from_a_worker_whole(error):
    again = pickle.loads(pickle.dumps(error))
    assert (type(again), str(again), vars(again)) == (type(error), str(error), vars(error))


def test_a_bad_cell_has_its_file_and_line(write):
    path = write("time_s,T1\n0,40\n1,50\n2,hot\n3,50\n4,60\n")
    error = refusal(wl.assess, path, tj="T1")
    assert (error.file, error.line, error.unit) == (str(path), 4, "line")
    assert str(error) == f"{path}, line 4: {error.cause}" and "'hot'" in error.cause


@pytest.mark.parametrize(
    ("content", "code"),
    [
        (None, "unreadable_file"),
        (b"%PDF-1.7\n", "unread_format"),
        (b"MDF     4.10    " + bytes(100), "missing_extra"),
        (b"time_s,sink_c\n0,40\n1,40\n", "missing_column"),
        (b"time_s,Pac,Active power,sink_c\n0,1,1,40\n1,1,1,40\n", "ambiguous_column"),
        (b"time_s,power_w,sink_c\n0,5e4,900\n1,5e4,900\n", "no_usable_samples"),
        (b"time_s,power_w,sink_c\n0,9e6,40\n1,9e6,40\n", "cannot_run_profile"),
    ],
)
def test_the_code_tells_refusals_apart(tmp_path, monkeypatch, content, code):
    monkeypatch.setitem(sys.modules, "asammdf", None)
    path = tmp_path / "log.dat"
    if content:
        path.write_bytes(content)
    error = refusal(wl.assess, path, PLANT)
    assert (error.code, error.file) == (code, str(path))


def test_a_pass_without_grounds_is_no_verdict():
    log = pd.DataFrame({"time_s": range(40), "power_w": [0, 8e4] * 20, "sink_c": 50})
    assert refusal(wl.compare, log, log.assign(switching_hz=9000), PLANT).code == "no_verdict"
