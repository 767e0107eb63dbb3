"""A configuration file that no one would write gets a short refusal."""

import pytest

from wearline_edge.ports.cpython.files import read_settings
from wearline_edge.settings import ConfigError

PARTS = ["a"] * 20_000
ABSURD = {
    "a dotted key": ("x = 1\n" + ".".join(PARTS) + " = 1", "line 2 has more than 32 parts"),
    "a table's name": ("[" + " . ".join(PARTS) + "]", "more than 32 parts"),
    "an array of tables": ("[[" + ".".join(PARTS) + "]]", "more than 32 parts"),
    "quoted parts": (".".join(['"a.\\"b"', "'c'"] * 9000) + " = 1", "more than 32 parts"),
    "an inline table": ("x = { y = 1, " + ".".join(PARTS) + " = 1 }", "more than 32 parts"),
    "no-break spaces": (".\u00a0".join(PARTS) + " = 1", "more than 32 parts"),
    "nested tables": ("x = " + "{ a = " * 20_000, "nested too deeply"),
    "nested arrays": ("x = " + "[" * 200 + "]" * 200, "nested too deeply"),
    "nested JSON": ('{"a":' * 500 + "1" + "}" * 500, "nested too deeply"),
    "a long key": ("k" * 500_000 + " = 1", "more than 1000 characters"),
    "a long key twice": (f"[{'k' * 100_000}]\n" * 2, "twice"),
    "a long JSON key": ('{"' + "k" * 500_000 + '": 1}', "more than 1000 characters"),
}


@pytest.mark.parametrize("case", ABSURD)
def test_absurd_keys_are_refused_in_one_short_line(write, case):
    text, message = ABSURD[case]
    with pytest.raises(ConfigError, match=message) as refusal:
        read_settings(write(text))
    assert len(str(refusal.value)) < 500 and "\n" not in str(refusal.value)


def test_a_long_list_of_decimals_is_no_key(write):
    assert len(read_settings(write("x = [" + "1.5, " * 1000 + "]"))["x"]) == 1000
