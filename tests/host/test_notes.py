"""The record of a note, and the catalogues against every place that makes or tests one."""

import ast
import json
import pickle
import tomllib
from collections import Counter
from functools import cache
from pathlib import Path
from string import Formatter

import numpy as np
import pytest

import wearline
import wearline_sim
from wearline.forecast import input_doubts
from wearline.notes import Note, catalogue, distinct

HOST = Path(wearline.__file__).parent
CATALOGUES = sorted((HOST / "views/text/notes").glob("*.toml"))


@cache
def source_nodes():
    paths = [*HOST.rglob("*.py"), *Path(wearline_sim.__file__).parent.rglob("*.py")]
    return [
        (path, node)
        for path in paths
        if path != HOST / "notes.py" and "note" in (text := path.read_text("utf-8")).lower()
        for node in ast.walk(ast.parse(text))
        if isinstance(node, ast.Call | ast.Compare)
    ]


def made_notes():
    """The file, the code and the names of the values of each `Note(...)` in the source."""
    for path, node in source_nodes():
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "Note":
            names = {keyword.arg for keyword in node.keywords}
            is_plain = isinstance(node.args[0], ast.Constant) and None not in names
            assert is_plain, f"{path}:{node.lineno}: write the code and the values' names out"
            yield path, node.args[0].value, names


def needed_values(wording):
    if isinstance(wording, str):
        return {name for _, name, _, _ in Formatter().parse(wording) if name is not None}
    return {wording["by"]}.union(*map(needed_values, wording.values()))


def test_every_note_that_is_made_has_its_sentence_and_the_values_for_it():
    for path, code, names in made_notes():
        assert code in catalogue(), f"{path}: {code}"
        assert names == needed_values(catalogue()[code]), f"{path}: {code}"


def test_every_sentence_is_used_and_is_in_one_catalogue():
    written = Counter(
        code for path in CATALOGUES for code in tomllib.loads(path.read_text("utf-8"))
    )
    assert written == Counter({code for _, code, _ in made_notes()})


def test_every_code_that_is_tested_for_exists():
    tested = {
        node.comparators[0].value
        for _, node in source_nodes()
        if isinstance(node, ast.Compare)
        and ast.unparse(node.left) in ("note.code", "n.code")
        and isinstance(node.comparators[0], ast.Constant)
    }
    assert "footer_left_out" in tested and tested <= catalogue().keys()


def test_every_note_on_a_log_or_a_converter_has_one_weight():
    weighed = [*input_doubts.SERIOUS, *input_doubts.MILD, *input_doubts.INFORMATION]
    assert len(weighed) == len(set(weighed)) and set(weighed) <= catalogue().keys()
    on_inputs = {
        code
        for path, code, _ in made_notes()
        if {"readers", "converter"} & set(path.parts[len(HOST.parts) :])
        and path.parent.name != "datasets"  # life data and records reach no forecast as notes
    }
    assert on_inputs - set(weighed) == {"line", "lines", "other_time_unit", "setting"}  # phrases


def test_a_note_is_a_value():
    note = Note("sentinels", file=Path("a"), count=np.int64(1200), sentinels=[-9, 1e9], column="P")
    same = Note("sentinels", column="P", sentinels=(-9, 1e9), count=1200, file="a")
    assert {note, same, pickle.loads(pickle.dumps(note))} == {note}
    assert str(note) == (
        "a: 1,200 values of -9 or 1000000000 in column 'P' are taken to mean no reading."
    )
    with pytest.raises(AttributeError):
        note.code = "other"


def test_a_note_within_a_note_survives_json():
    note = Note("footer_left_out", file="{a}.csv", place=Note("lines", first=7, last=9))
    again = Note.from_dict(json.loads(json.dumps(note.to_dict())))
    assert again == note
    assert str(again) == "{a}.csv, lines 7 to 9: taken for a footer, and left out."
    assert Note("scenario", use=np.inf).to_dict() == {"code": "scenario", "values": {"use": None}}


@pytest.mark.parametrize(
    ("reason", "text"), [("spike", "2 spikes"), ("new_kind", "2 new_kind"), ("by", "2 by")]
)
def test_a_value_chooses_the_wording(reason, text):
    assert str(Note("rejection", reason=reason, count=2)) == text


def test_notes_that_read_alike_are_said_once():
    notes = [Note("low_coverage", coverage=share) for share in (0.501, 0.502, 0.7)]
    assert distinct(notes) == [notes[0], notes[2]]
