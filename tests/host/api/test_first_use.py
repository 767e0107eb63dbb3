"""What a notebook user hands to the library, and comparisons that must not pass."""

import pickle

import numpy as np
import pandas as pd
import pytest

import wearline as wl
from support import design

HOURS = np.arange(288) / 12
DAY = pd.DataFrame(
    {"power_w": np.clip(80e3 * np.sin((HOURS - 6) / 12 * np.pi), 0, None), "ambient_c": 25.0},
    index=pd.date_range("2026-06-01", periods=288, freq="5min"),
)
PULSES = pd.DataFrame({"time_s": np.arange(200), "T1": np.where(np.arange(200) % 10 < 3, 110, 50)})


@pytest.fixture(scope="module")
def plant():
    return wl.load_converter(design("plant-100kw"))


def refusal(*traces, **options):
    with pytest.raises(wl.InputError) as caught:
        wl.compare(*traces, **options)
    assert caught.value.code == "no_verdict"
    return str(caught.value)


@pytest.mark.parametrize("header", ["dc_voltage", "Vdc (V)", "Udc", "DC link voltage"])
def test_a_voltage_under_another_name_is_not_ignored_in_silence(plant, header):
    usual, raised = DAY.assign(**{header: 700.0}), DAY.assign(**{header: 900.0})
    assert "--map dc_v=COLUMN" in refusal(usual, raised, converter=plant)
    assert not wl.compare(usual, raised, plant, mapping={"dc_v": header}).passed
    assert wl.compare(usual, usual, plant).passed


@pytest.mark.parametrize("header", ["pwm_hz", "carrier_hz", "pwm_khz"])
def test_other_names_of_the_switching_frequency_withhold_a_pass(plant, header):
    assert header in refusal(DAY, DAY.assign(**{header: 9123.0}), converter=plant)


def test_a_field_that_only_one_trace_has_withholds_a_pass(plant):
    assert "has dc_v" in refusal(DAY.assign(dc_v=900.0), DAY * [1.05, 1], converter=plant)


def test_a_candidate_in_kilowatts_does_not_pass(plant):
    assert "kW" in refusal(DAY, DAY * [0.0013, 1], converter=plant)


def test_a_candidate_that_stays_very_hot_does_not_pass():
    hot = PULSES.assign(T1=165 + 0.3 * PULSES.T1)
    assert "198 °C" in refusal(PULSES, hot, tj="T1")
    assert wl.compare(PULSES, hot, tj="T1", max_tj_c=200).passed


def test_a_candidate_without_any_wear_is_questioned():
    assert "sensor" in " ".join(wl.compare(PULSES, PULSES.assign(T1=50), tj="T1").notes)


def test_an_assessment_shows_its_trust_and_has_intervals_in_two_columns():
    result = wl.assess(PULSES, tj="T1")
    assert "Trust is" in " ".join(repr(result).split()) and "Trust is" in result._repr_html_()
    row = result.to_frame().loc["T1"]
    assert (row.b10_90_years_low, row.b10_90_years_high) == result.devices[0].b10_90_years


def test_results_can_be_sent_to_another_process(plant):
    result = wl.assess(DAY, plant)
    copy = pickle.loads(pickle.dumps(result))
    assert copy.to_dict() == result.to_dict() and copy.cycles().equals(result.cycles())
    counted = wl.cycles(PULSES)
    assert pickle.loads(pickle.dumps(counted)).to_frame().equals(counted.to_frame())


def test_a_model_object_a_period_index_and_a_float_id_are_taken(plant):
    assert wl.assess(PULSES, tj="T1", model=wl.life_model("lesit")).model == "lesit"
    damage = wl.assess(DAY, plant).devices[0].damage
    assert wl.assess(DAY.to_period(), plant).devices[0].damage == damage
    two = pd.concat([DAY.assign(inv=1.0) * [0.5, 1, 1], DAY.assign(inv=2.0)])
    assert wl.assess(two, plant, select={"inv": 2}).devices[0].damage == damage
