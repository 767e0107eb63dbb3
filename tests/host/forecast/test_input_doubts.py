"""What a note on the input does to the grade of trust, and the notes' codes in the results."""

import json

import pandas as pd
import pytest

import wearline as wl
from support import EXAMPLES
from wearline.forecast.results import Forecast

PLANT = EXAMPLES / "converters/plant-100kw.toml"
FEW = {"samples": 1000}
LOG = pd.DataFrame({"time_s": range(60), "power_w": [0, 8e4] * 30, "sink_c": 50.0})
# Pulses of 60 K, heated for 2 s: within the life model's tested range.
PULSES = pd.DataFrame({"time_s": range(60), "T1": [40, 70, 100, 70] * 15})


def doubts(result):
    reasons = result.converter.trust.reasons
    return {each.note.code: each.serious for each in reasons if each.code == "doubted_input"}


@pytest.mark.parametrize(
    ("log", "code", "serious"),
    [
        (LOG.assign(power_w=LOG["power_w"] / 1000), "power_far_under_rating", True),
        (LOG.assign(switching_hz=9000), "logged_setting_differs", True),
        (LOG.rename(columns={"power_w": "reactive_var"}), "reactive_power_alone", True),
        (LOG.rename(columns={"power_w": "Pac"}), "column_guessed", False),
        (LOG.rename(columns={"time_s": "t"}), "time_unit_guessed", False),
        (pd.concat([LOG, LOG.tail(1).assign(power_w=7e4)]), "conflicting_rows", False),
        (pd.concat([LOG, LOG.tail(1)]), "repeated_rows", None),
        (LOG.assign(switching_hz=5000), "logged_setting_agrees", None),
        (LOG.assign(power_w=[0, 8e4, 7e4, -9999, *LOG["power_w"][4:]]), "sentinels", None),
    ],
)
def test_a_note_is_a_serious_doubt_a_mild_one_or_none(log, code, serious):
    result = wl.assess(log, PLANT, **FEW)
    assert code in [note.code for note in result.coded_notes]
    assert doubts(result) == ({} if serious is None else {code: serious})


def test_only_a_serious_doubt_makes_trust_low():
    def grade(column, **names):
        return wl.assess(PULSES.rename(columns=names), tj=column, **FEW).converter.trust.grade

    assert grade("T1", time_s="t") == "fair"
    assert grade("Heatsink", T1="Heatsink") == "low"


def test_a_frame_keeps_the_doubts_of_its_file_through_parquet(write, tmp_path):
    frame = wl.read_log(write(PULSES.rename(columns={"time_s": "t"}).to_csv(index=False)))
    frame.to_parquet(tmp_path / "kept.parquet")
    result = wl.assess(pd.read_parquet(tmp_path / "kept.parquet"), tj="T1", **FEW)
    assert doubts(result) == {"time_unit_guessed": False}
    assert frame.attrs["notes"][0] in result.notes


def test_a_coarse_step_is_said_once_with_the_clouds():
    log = LOG.assign(time_s=LOG["time_s"] * 900)
    for result in (wl.assess(log, PLANT, **FEW), wl.compare(log, log, PLANT)):
        (note,) = [note for note in result.notes if "15 min" in note]
        assert "clouds" in note and "double" in note


def test_the_results_have_each_note_as_a_sentence_and_as_a_record():
    log = LOG.rename(columns={"power_w": "Pac"})
    for result in (
        wl.assess(log, PLANT, model="all", **FEW),
        wl.compare(log, log, PLANT),
        wl.what_if(log, PLANT, derate=0.9, **FEW),
    ):
        coded = {note.code: note.values for note in result.coded_notes}
        assert coded["column_guessed"] == {"column": "Pac", "field": "power_w"}
        assert "Column 'Pac' is taken as power_w." in result.notes
        assert result.to_dict()["notes"] == [str(note) for note in result.coded_notes]


def test_the_schema_describes_the_json_of_notes_and_reasons():
    result = wl.assess(LOG.rename(columns={"power_w": "Pac"}), PLANT, **FEW)
    written = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    guess = {"code": "column_guessed", "values": {"column": "Pac", "field": "power_w"}}
    assert guess in written["coded_notes"]
    schema = Forecast.model_json_schema(mode="serialization")
    assert schema["properties"].keys() == written.keys()
    assert schema["properties"]["coded_notes"]["items"]["properties"].keys() == guess.keys()
    reason = written["converter"]["trust"]["reasons"][0]
    assert list(schema["$defs"]["Reason"]["properties"]) == ["code", "serious", "text"]
    assert list(reason) == ["code", "serious", "text"]
