"""Vendors' files. The expected values are read from those files here, apart from the importer."""

import json
import tomllib
from xml.etree import ElementTree

import numpy as np
import pytest

from support import EXAMPLES, design, shared

MADE_UP = EXAMPLES / "devices/made-up-igbt.xml"


def at(table, key, amps, tj_c):
    currents = table["on_state_a" if key == "on_state_v" else "switching_at_a"]
    rows = [np.interp(amps, currents, row) for row in np.atleast_2d(table[key])]
    share = (tj_c - table["tj_c"][0]) / (np.ptp(table["tj_c"]) or 1)
    return rows[0] + share * (rows[-1] - rows[0])


def test_a_plecs_file_becomes_a_table_that_a_converter_takes(wearline, toml):
    table = tomllib.loads(wearline("device", MADE_UP, "--toml").out)["igbt"]
    assert at(table, "on_state_v", [25, 75], 150) == pytest.approx([1.3, 2.25], rel=0.01)
    assert at(table, "switching_mj", 75, 25) == pytest.approx(6.5 + 4, rel=0.01)
    assert (table["switching_at_v"], table["foster_tau_s"]) == (600, [0.002, 0.02, 0.09])
    file = toml({**design("rooftop-3kw"), "igbt": table})
    point = "power_w=3000 sink_c=50"
    assert "igbt.case_to_sink_k_per_w is missing" in wearline("losses", file, point, code=2).err
    file = toml({**design("rooftop-3kw"), "igbt": table | {"case_to_sink_k_per_w": 0.61}})
    igbt = wearline("losses", file, point, "--json").json["parts"][0]
    assert igbt["mean_c"] == pytest.approx(50 + igbt["loss_w"] * (0.39 + 0.61))


@pytest.mark.parametrize(("name", "kind"), [("IGBT", "igbt"), ("Diode", "diode")])
def test_infineons_plecs_files_match_their_own_curves(wearline, name, kind):
    path = shared(f"plecs_IKW40T120_{name}.xml")
    root, (part,) = ElementTree.parse(path), wearline("device", path, "--json").json["parts"]
    rth = sum(float(term.get("R")) for term in root.iterfind(".//{*}RTauElement"))
    assert (part["kind"], part["rth_k_per_w"]) == (kind, pytest.approx(rth))
    amps, temps, *rows = (
        np.array(element.text.split(), dtype=float)
        for tag in ("CurrentAxis", "TemperatureAxis", "Temperature")
        for element in root.iterfind(".//{*}ConductionLoss//{*}" + tag)
    )
    for tj_c, volts in zip(temps, rows, strict=True):
        ours = at(part["table"], "on_state_v", amps[amps > 0], tj_c)
        assert ours == pytest.approx(volts[amps > 0], rel=0.05)
    assert part["fit_error"] < 0.05


@pytest.mark.parametrize("name", ["Infineon_FF200R12KE3", "Semikron_SKM400GB12T4"])
def test_modules_from_the_transistor_database_match_their_own_curves(wearline, name):
    path = shared(f"tdb_{name}.json")
    sheet, parts = json.loads(path.read_text()), wearline("device", path, "--json").json["parts"]
    amps = sheet["i_cont"] * np.linspace(0.3, 1.5, 13)
    for part, chip, energies in zip(
        parts, (sheet["switch"], sheet["diode"]), (("e_on", "e_off"), ("e_rr",)), strict=True
    ):
        for curve in (c for c in chip["channel"] if c["v_g"] in (15, None, 0)):
            volts = np.interp(amps, *curve["graph_v_i"][::-1])
            assert at(part["table"], "on_state_v", amps, curve["t_j"]) == pytest.approx(
                volts, rel=0.05
            )
        curves = [
            next(c for c in chip[key] if c["dataset_type"] == "graph_i_e") for key in energies
        ]
        millijoules = 1000 * sum(np.interp(amps, *curve["graph_i_e"]) for curve in curves)
        ours = at(part["table"], "switching_mj", amps, curves[0]["t_j"])
        assert ours == pytest.approx(millijoules, rel=0.05)


def test_a_file_that_contradicts_itself_is_pointed_out(wearline):
    result = wearline("device", shared("tdb_Semikron_SKM400GB12T4.json"))
    assert "Foster terms sum to 0.136 K/W, but it states 0.072" in result.err


def test_what_does_not_fit_or_is_absent_is_said(wearline):
    result = wearline("device", shared("tdb_CREE_C3M0016120K.json"), "--json").json
    (part,) = result["parts"]
    assert (part["kind"], "foster_k_per_w" in part["missing"]) == ("mosfet", True)
    assert any("on_state_v is off by" in text and "-40 °C" in text for text in result["warnings"])


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda text: text[:900], "line"),
        (lambda text: text.replace("0.8 1.25 1.85 2.6", "0.8 1.25"), "<VoltageDrop> needs"),
        (lambda text: text.replace('R="0.05"', 'R="-0.05"'), "positive"),
        (lambda text: text.replace("?>", '?><!DOCTYPE a [<!ENTITY b "c">]>'), "entit"),
        (lambda _: '{"name": "x"}', "transistordatabase"),
        (lambda _: "", "data.xml"),
    ],
)
def test_a_damaged_file_is_refused_with_its_cause(wearline, write, change, words):
    path = write(change(MADE_UP.read_text()), "data.xml")
    assert words in wearline("device", path, code=2).err


def test_an_energy_above_zero_at_no_current_falls_to_zero(wearline, write, toml):
    path = write(MADE_UP.read_text().replace(">0 3 10 26<", ">1 3 10 26<"), "step.xml")
    result = wearline("device", path, "--toml")
    table = tomllib.loads(result.out)["igbt"]
    assert at(table, "switching_mj", [0, 12.5, 25], 150) == pytest.approx([0, 2.9, 3 + 2.8])
    assert "falls to zero" in result.err and "zero" not in wearline("device", MADE_UP).err
    table["switching_mj"][1][0] = 1
    file = toml({**design("rooftop-3kw"), "igbt": table | {"case_to_sink_k_per_w": 0.6}})
    assert "igbt.switching_mj" in wearline("losses", file, "power_w=1 sink_c=30").err


def test_two_chips_of_one_kind_still_make_valid_toml(wearline):
    result = wearline("device", MADE_UP, MADE_UP, "--toml")
    assert tomllib.loads(result.out) == tomllib.loads(wearline("device", MADE_UP, "--toml").out)
    assert "commented out" in result.err
