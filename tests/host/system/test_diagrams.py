"""Block diagrams and fault trees in a system file, and what is said of faulty files."""

import math

import numpy as np
import pytest
import repyability
import surpyval
from scipy import integrate, stats

import wearline as wl
from support import EXAMPLES, shared
from support.systems import agrees_with_simulation, chain

SHAPES = dict(zip("abcde", [(0.8, 30), (2, 12), (3, 9), (1.5, 20), (4, 11)], strict=True))
EDGES = ["sa", "sb", "ac", "bd", "ae", "be", "ec", "ed", "ct", "dt"]
BRIDGE = {
    **{path: {"series": list(path)} for path in ("ac", "bd", "aed", "bec")},
    "bridge": {"parallel": ["ac", "bd", "aed", "bec"]},
}


def close(expected, rel=1e-7):
    return pytest.approx(expected, rel=rel, abs=0)


def weibulls(**more):
    return {n: {"weibull": {"shape": b, "scale": a}, **more} for n, (b, a) in SHAPES.items()}


def test_a_bridge_with_repeated_parts_equals_repyabilitys(solve):
    theirs = repyability.NonRepairableRBD(
        map(tuple, EDGES), {n: surpyval.Weibull.from_params([a, b]) for n, (b, a) in SHAPES.items()}
    )
    ours = solve(6, 20_000, part=weibulls(), block=BRIDGE)
    assert ours.reliability == close(float(theirs.sf(6)))
    assert (ours.hazard, ours.b10) == close((float(theirs.hf(6)), theirs.bx_life(10)), 1e-4)
    assert ours.mttf == close(integrate.quad(lambda t: float(theirs.sf(t)), 0, 90)[0], 1e-6)
    assert {frozenset(s.events) for s in ours.cut_sets} == set(theirs.get_min_cut_sets())
    birnbaum = {name: float(value) for name, value in theirs.birnbaum_importance(6).items()}
    assert {each["name"]: each["birnbaum"] for each in ours.importance} == close(birnbaum)
    worth = {name: 1 - 1 / float(value) for name, value in theirs.risk_reduction_worth(6).items()}
    assert {part.name: part.share for part in ours.parts} == close(worth)


@pytest.mark.parametrize("wears", [False, True])
def test_a_repaired_bridge_equals_repyabilitys(solve, wears):
    parts = (
        weibulls(repair=2)
        if wears
        else {n: {"mean_time": a, "repair": 2} for n, (_, a) in SHAPES.items()}
    )
    lives = {
        n: surpyval.Weibull.from_params([a, b])
        if wears
        else surpyval.Exponential.from_params([1 / a])
        for n, (b, a) in SHAPES.items()
    }
    repair = surpyval.Exponential.from_params([0.5])
    theirs = repyability.RepairableRBD(
        map(tuple, EDGES),
        {n: {"reliability": life, "repairability": repair} for n, life in lives.items()},
    )
    ours = solve(10, 5000, part=parts, block=BRIDGE)
    found = ours.availability
    assert (found.long_run, found.mtbf, found.mttr) == close(
        (theirs.mean_availability(), theirs.mean_time_between_failures(), theirs.mean_down_time()),
        1e-4,
    )
    assert found.at_mission == close(float(theirs.point_availability(10)), 1e-4)
    assert ("simulated histories" in " ".join(ours.notes)) == wears


def test_quick_repairs_of_parts_that_wear_are_approximated_and_said_to_be(solve):
    fan = {"weibull": {"shape": 1, "scale": 10}, "repair": 0.001}
    result = solve(20, part={"fan": fan}, block={"fans": {"parallel": {"fan": 2}}})
    assert "Vesely" in result.notes[0]
    assert result.mttf == close((0.3 + 1000) / 0.02, 2e-3)
    assert result.probability == close(20 / result.mttf, 2e-3)


GRID = {"rate": 30, "repair": 1e-4}


def test_a_backup_that_may_fail_on_demand_is_tried_only_once(solve):
    parts = {"grid": GRID, "battery": {"probability": 0.2}}
    result = solve(0.05, part=parts, block={"supply": {"parallel": ["grid", "battery"]}})
    assert result.probability == close(0.2 * (1 - math.exp(-1.5)))
    assert (result.b10, result.b50, result.mttf) == (close(math.log(2) / 30), None, None)


@pytest.mark.parametrize(("backups", "note"), [(1, "phase-type fits"), (2, "only a bound")])
def test_stops_that_come_in_runs_while_a_backup_is_down_count_once(solve, backups, note):
    # It stops at the grid's first outage after the last backup has worn out.
    parts = {"grid": GRID, "battery": {"weibull": {"shape": 2, "scale": 50}}}
    result = solve(20, part=parts, block={"supply": {"parallel": ["grid", {"battery": backups}]}})
    worn = stats.weibull_min(2, scale=50).cdf
    expected = integrate.quad(lambda x: 30 * math.exp(-30 * x) * worn(20 - x) ** backups, 0, 1)[0]
    assert result.probability == close(expected, 0.02)
    assert note in result.notes[0]


def test_a_top_that_is_asked_for_is_not_said_to_be_in_series(toml):
    blocks = {"two": {"parallel": {"a": 2}}, "three": {"parallel": {"a": 3}}}
    file = toml({"format": 1, "unit": "years", "part": {"a": {"rate": 1}}, "block": blocks})
    assert "taken in series" in wl.solve_system(file).notes[0]
    assert wl.solve_system(file, top="two").notes == ()


def test_faulty_toml_is_an_input_error_in_python_too(write):
    with pytest.raises(wl.InputError, match=r"^[^:]*bad.toml: Invalid value .at line 1"):
        wl.solve_system(write("unit = years", "bad.toml"))


def test_copies_are_independent_but_for_what_is_shared(solve):
    parts = {"leg": {"rate": 0.3, "count": 2}, "supply": {"probability": 0.1, "shared": True}}
    blocks = {"one": {"series": ["leg", "supply"]}, "all": {"need": 2, "of": {"one": 3}}}
    result = solve(1, 20_000, part=parts, block=blocks)
    assert result.reliability == close(0.9 * stats.binom.sf(1, 3, math.exp(-0.6)))
    assert {part.name: part.count for part in result.parts} == {"leg": 6, "supply": 1}


def test_a_fault_tree_with_a_repeated_event(solve):
    parts = {name: {"probability": p} for name, p in zip("abc", (0.1, 0.2, 0.3), strict=True)}
    gates = {"ab": {"and": ["a", "b"]}, "ac": {"and": ["a", "c"]}, "top": {"or": ["ab", "ac"]}}
    result = solve(part=parts, gate=gates)
    assert (result.probability, result.rare_event) == close((0.1 * (1 - 0.8 * 0.7), 0.05))
    assert (result.mttf, result.b1, result.b10) == (None, 0, None)
    vote = solve(part=parts, gate={"top": {"at_least": 2, "of": list("abc")}})
    assert vote.probability == close(0.02 + 0.03 + 0.06 - 2 * 0.006)


@pytest.mark.parametrize("inside", ["block", "converter"])
def test_a_common_cause_strikes_every_copy(solve, inside):
    pair = {"parallel": {"fan": 2}}
    if inside == "converter":
        pair = {"topology": "k-out-of-n", "units": 2, "need": 1, "parts": {"fan": 1}}
    result = solve(
        1, 20_000, part={"fan": {"rate": 0.5, "common_cause": 0.2}}, **{inside: {"x": pair}}
    )
    assert result.reliability == close(math.exp(-0.1) * (1 - (1 - math.exp(-0.4)) ** 2))


def test_early_random_and_wear_out_failures_make_one_bathtub(solve):
    shapes = [{"shape": 0.5, "scale": 400}, {"shape": 5, "scale": 20}]
    curve = solve(25, 10_000, part={"p": {"fit": 1000, "weibull": shapes}}).curve
    t = np.array(curve.time[1:])
    expected = 0.5 / 400 * (t / 400) ** -0.5 + 1000e-9 * 8766 + 5 / 20 * (t / 20) ** 4
    assert (curve.hazard[0], curve.hazard[1:]) == (None, close(expected))
    assert 0 < expected.argmin() < len(t) - 1


def test_an_age_is_survived(solve):
    part, life = {"normal": {"mean": 10, "deviation": 2}, "age": 8}, stats.norm(10, 2)
    assert solve(3, part={"p": part}).reliability == close(life.sf(11) / life.sf(8))


def test_the_plant_example_agrees_with_simulation():
    agrees_with_simulation(
        wl.solve_system(EXAMPLES / "systems/plant.toml", mission=200, simulate=3000)
    )


@pytest.mark.parametrize(
    ("files", "probability", "count"),
    [
        ("aralia_chinese", 1.17058e-3, 392),
        ("aralia_baobab1", 1.01708e-4, 46_188),
        ("scram_chinese*", 0.0045691, 392),
    ],
)
def test_the_command_solves_published_trees(wearline, files, probability, count):
    result = wearline("system", *shared(f"ft_{files.rstrip('*')}*.xml"), "--json").json
    assert (result["probability"], result["cut_set_count"]) == (close(probability, 5e-5), count)


A = {"a": {"rate": 1}}
LEG = {"topology": "phase-redundant", "parts": {"a": 2}}
NPC = {**LEG, "topology": "npc", "capacity": 0.5}
UP = {"up": 1, "down": 0}


@pytest.mark.parametrize(
    ("items", "words"),
    [
        ({"part": {"a": {"rate": -1}}}, "part.a.rate is -1, but a rate cannot be negative"),
        ({"part": {"a": {"fit": "many"}}}, "part.a.fit must be a number"),
        ({"part": {"a": {"count": 2}}}, "part.a.rate is missing"),
        ({"part": {"a": {"rate": 1, "repiar": 2}}}, "part.a.repiar is not a known key"),
        (
            {"part": {"a": {"weibull": {"shape": 0, "scale": 1}}}},
            "part.a.weibull.shape must be positive",
        ),
        ({"part": {"a": {"device": "igbt"}}}, "part.a.device needs a converter's wear"),
        (
            {"part": {"fan": {"rate": 1}}, "block": {"b": {"series": ["fann"]}}},
            "'fann', which is not defined; did you mean 'fan'",
        ),
        ({"part": A, "block": {"b": {"parallel": ["a", "a"]}}}, "block.b.parallel names 'a' twice"),
        ({"part": A, "block": {"b": {"need": 3, "of": {"a": 2}}}}, "block.b.need is 3"),
        ({"part": A, "gate": {"g": {"or": ["a", "h"]}, "h": {"and": ["g"]}}}, "loop g -> h -> g"),
        ({"part": A, "gate": {"a": {"or": ["a"]}}}, "gate.a has the name of a part"),
        ({"part": A, "top": "b"}, "top names 'b'"),
        ({"part": A, "format": 2}, "format is 2, but this release reads up to 1"),
        ({"part": A, "unit": "weeks"}, "unit is 'weeks'"),
        (
            {"part": A, "converter": {"c": {**LEG, "parts": {"b": 2}}}},
            "converter.c.parts.b is not a part",
        ),
        (
            {"part": A, "converter": {"c": {**LEG, "topology": "npc"}}},
            "converter.c.capacity is missing",
        ),
        ({"part": A, "converter": {"c": {**NPC, "need": 2}}}, "c.need has no meaning for npc"),
        ({"part": A, "converter": {"c": {**NPC, "load_exponent": 2}}}, "has no meaning for npc"),
        ({"part": A, "converter": {"c": {**LEG, "parts": [{"a": 2}]}}}, "is a list of one unit"),
        (
            {"part": A, "converter": {"c": {**LEG, "parts": [{"a": 2}] * 2, "units": 3}}},
            "c.units differs from the 2",
        ),
        (
            {
                "part": {"a": {"rate": 1, "common_cause": 0.1}},
                "chain": chain(UP, ("up", "down", {"parts": {"a": 2}}), ("down", "up", A["a"])),
            },
            "part.a.common_cause would never be repaired inside c",
        ),
        ({"part": {"a": {"rate": 1, "repair": 1}}, "converter": {"c": LEG}}, "no meaning inside c"),
        ({"chain": chain(UP, ("up", "down", {"rate": -2}))}, "transitions[1].rate is -2"),
        (
            {"chain": chain(UP, ("up", "dwon", {"rate": 2}))},
            "'dwon', which is no state; did you mean",
        ),
        ({"chain": chain(UP, ("up", "down", {"parts": {"x": 1}}))}, "parts.x is not a part"),
        (
            {"chain": chain(UP, ("up", "down", {"rate": 1, "coverage": 0.9}))},
            "uncovered is missing",
        ),
        ({"chain": chain(UP, ("down", "up", {"rate": 1}))}, "has none that leads to 'down'"),
        (
            {
                "part": A,
                "block": {f"b{i}": {"series": {f"b{i - 1}" if i else "a": 999}} for i in range(9)},
            },
            "has over 5,000 parts",
        ),
    ],
)
def test_a_fault_in_the_file_is_named(wearline, toml, items, words):
    error = wearline("system", toml({"format": 1, "unit": "years", **items}), code=2).err
    assert "file.toml: " in error and words in error
