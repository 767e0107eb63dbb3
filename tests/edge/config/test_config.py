import json

import pytest

from support import EXAMPLES, design
from wearline_edge.ports.cpython.cli import main
from wearline_edge.ports.cpython.files import read_agent_config, read_settings
from wearline_edge.settings import ConfigError

GOOD = {"name": "roof A,1", "devices": ["T1"], "input": {"file": "samples.txt"}}
PLANT = design("plant-100kw")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"name": "a/b"}, "name must not contain '/'"),
        ({"name": "roof\\"}, "name must not contain"),
        ({"gate": 1}, "gate is not a known key"),
        ({"gate_k": "1"}, "gate_k must be a number"),
        ({"format": 2}, "format is 2"),
        ({"model": "cips"}, "choose from semikron-baseplate"),
        ({"devices": ["T1", "T1"]}, "devices[2].name 'T1' is used twice"),
        ({"devices": ["power_w"]}, "devices[1].field cannot be"),
        ({"devices": []}, "devices must list"),
        ({"topology": "phase-redundant"}, "devices[1].leg is needed"),
        ({"input": {"topic": "x"}}, "mqtt is missing"),
        ({"input": {}}, "exactly one of"),
        ({"input": {"file": "absent.txt"}}, "absent.txt: No such file"),
        ({"converter": {**PLANT, "dc_v": 400}}, "converter.dc_v is too low"),
        ({"converter": {**PLANT, "switching_hz": 5}}, "converter.switching_hz is 5, outside"),
        (
            {"converter": {**PLANT, "igbt": {**PLANT["igbt"], "foster_tau_s": [1]}}},
            "igbt.foster_tau_s must have as many",
        ),
    ],
)
def test_a_fault_names_its_key(write, capsys, changes, message):
    assert main(["run", str(write(json.dumps(GOOD | changes), "agent.json"))]) == 2
    assert message in capsys.readouterr().err


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_windows_editors_may_save_the_file(write, encoding):
    text = 'name = "Dach Süd"\r\ndevices = ["T1"]\r\n[input]\r\nserial = "COM3"\r\n'
    assert read_agent_config(write(text.encode(encoding), "agent.toml")).name == "Dach Süd"


def test_a_syntax_error_names_its_line(write, capsys):
    assert main(["run", str(write('name = "a"\ngate_k = 1,5\n', "agent.toml"))]) == 2
    assert "line 2" in capsys.readouterr().err


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("agents/*.toml")), ids=lambda path: path.name)
def test_the_examples_load(path):
    assert len(read_agent_config(path).monitor.devices) >= 2


def test_typography_is_undone_only_where_toml_cannot_have_it(write):
    text = 'a\u00a0= \u22120.5\nb = \u201cx\u201d\nc = "1\u20132"\n'
    assert read_settings(write(text, "a.toml")) == {"a": -0.5, "b": "x", "c": "1\u20132"}


@pytest.mark.parametrize(
    ("text", "hint"),
    [
        ("a = 0,5\n", "decimal point"),
        ("a = 700 V\n", "its unit is in the key"),
        ('a = "C:\\logs"\n', "write / in place"),
        ("a = roof\n", "text needs quotes"),
        ("a = True\n", "true or false"),
        ('{"a": 1,\n}', "no comma"),
        ('{"a": 1, "a": 2}', "'a' is given twice"),
    ],
)
def test_a_slip_of_the_hand_is_told_its_cure(write, text, hint):
    with pytest.raises(ConfigError, match=hint):
        read_settings(write(text, "a.toml"))
