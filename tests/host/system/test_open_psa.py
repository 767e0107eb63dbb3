import itertools
import math

import numpy as np
import pytest
from scipy import stats

from support import EXAMPLES, shared
from wearline.errors import InputError
from wearline.system.trees.diagram import Diagram
from wearline.system.trees.open_psa import read_open_psa

COOLING = [EXAMPLES / f"systems/cooling-{part}.xml" for part in ("tree", "data")]
TIME = "<system-mission-time/>"


def tag(name, /, *parts, **attributes):
    """Numbers among the parts become <float>."""
    inside = "".join(p if isinstance(p, str) else f'<float value="{p}"/>' for p in parts)
    return f"<{name}{''.join(f' {k}={str(v)!r}' for k, v in attributes.items())}>{inside}</{name}>"


def refs(*names):
    return "".join(tag("event", name=name) for name in names)


def gate(name, formula, **attributes):
    return tag("define-gate", formula, name=name, **attributes)


def event(name, *expression):
    return tag("define-basic-event", *expression, name=name)


def parameter(name, expression, **attributes):
    return tag("define-parameter", expression, name=name, **attributes)


def group(model, *factors, members="abc", name="g"):
    listing = tag("members", *(tag("basic-event", name=member) for member in members))
    parts = listing, tag("factors", *factors), tag("distribution", 0.01)
    return tag("define-CCF-group", *parts, name=name, model=model)


TOP = gate("top", refs("a"))
ABC = event("a", 0.1) + event("b", 0.2) + event("c", 0.3)


@pytest.fixture
def read(write):
    def read(*definitions, **options):
        return read_open_psa([write(tag("opsa-mef", *definitions), "model.xml")], **options)

    return read


def probability(found):
    return Diagram(found.tree).probability(found.probabilities)[0]


@pytest.mark.parametrize(
    ("name", "published", "count"),
    [
        ("chinese", "1.17058E-03", 392),
        ("baobab1", "1.01708E-04", 46188),
        ("das9601", "4.23440E-03", 4259),
    ],
)
def test_the_aralia_trees_give_their_published_figures(name, published, count):
    # github.com/openpra-org/aralia-fault-tree-dataset, README.md
    found = read_open_psa([shared(f"ft_aralia_{name}.xml")])
    solved = Diagram(found.tree)
    assert f"{solved.probability(found.probabilities)[0]:.5E}" == published
    assert solved.cut_sets(found.probabilities, 10).count == count


def test_a_tree_in_two_files_gives_the_figures_of_scram():
    # github.com/rakhimov/scram, tests/bench_chinese_tree_tests.cc, which allows 1e-5
    found = read_open_psa(shared("ft_scram_chinese*.xml"))
    sets = Diagram(found.tree).cut_sets(found.probabilities, 0)
    assert (probability(found), sets.rare_event) == pytest.approx((0.0045691, 0.004804), abs=1e-6)
    assert sets.by_order == {2: 12, 4: 24, 5: 188, 6: 168}
    assert probability(found) == pytest.approx(0.0045693217805, rel=1e-10)  # by RePyability 0.15


@pytest.mark.parametrize("paths", [COOLING, COOLING[::-1]])
def test_the_example_matches_its_closed_form(paths):
    found = read_open_psa(paths, mission_h=8760)
    fan, sensor = 1 - math.exp(-((8760 / 70000) ** 1.5)), 1 - math.exp(-5e-8 * 8760)
    alone = 0.9 * fan
    air = (1 - 3 * alone**2 + 2 * alone**3) * (1 - 0.1 * fan) * math.exp(-2e-6 * 8760)
    assert probability(found) == pytest.approx(sensor + (1 - sensor) * (1 - air) * 0.02, rel=1e-10)
    assert (found.name, found.mission_h, found.notes) == ("overheating", 8760, [])
    assert found.labels["fans[all]"] == "Common cause: All three fans stop"


def test_a_missing_file_or_mission_time_is_named():
    with pytest.raises(InputError, match=r"cooling-tree.xml, line 16: .*'fan-1' is not defined"):
        read_open_psa(COOLING[:1], mission_h=1)
    with pytest.raises(InputError, match=r"cooling-data.xml, line 16: .*--mission"):
        read_open_psa(COOLING)
    with pytest.raises(InputError, match="mission time must be"):
        read_open_psa(COOLING, mission_h=-1)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_files_saved_on_windows(write, encoding):
    text = COOLING[0].read_text().replace("overheats", "is over 90 °C").replace("\n", "\r\n")
    found = read_open_psa([write(text.encode(encoding), "tree.xml"), COOLING[1]], mission_h=1)
    assert found.labels["overheating"] == "The power stage is over 90 °C"


@pytest.mark.parametrize(
    ("formula", "truth"),
    [
        (tag("and", refs(*"abc")), lambda a, b, c: a and b and c),
        (tag("nand", refs(*"abc")), lambda a, b, c: not (a and b and c)),
        (tag("nor", refs(*"abc")), lambda a, b, c: not (a or b or c)),
        (tag("xor", refs(*"abc")), lambda a, b, c: a ^ b ^ c),
        (tag("iff", refs(*"ab")), lambda a, b, c: a == b),
        (tag("iff", refs(*"abc")), lambda a, b, c: (a == b) == c),
        (tag("imply", refs(*"ab")), lambda a, b, c: b or not a),
        (tag("atleast", refs(*"abc"), min=2), lambda *x: sum(x) >= 2),
        (tag("cardinality", refs(*"abc"), min=1, max=2), lambda *x: 1 <= sum(x) <= 2),
        (tag("cardinality", refs(*"abc"), min=0, max=1), lambda *x: sum(x) <= 1),
        (tag("cardinality", refs(*"abc"), min=2, max=3), lambda *x: sum(x) >= 2),
        (
            tag("or", refs("a"), tag("not", tag("or", refs(*"bc")))),
            lambda a, b, c: a or not (b or c),
        ),
        (tag("or", refs("a"), tag("constant", value="false")), lambda a, b, c: a),
    ],
)
def test_formulas(read, formula, truth):
    states = list(itertools.product([False, True], repeat=3))
    tree = read(gate("top", formula), ABC).tree
    found = tree.evaluate(dict(zip("abc", np.array(states).T, strict=True)))
    assert found.tolist() == [truth(*state) for state in states]


@pytest.mark.parametrize(
    ("value", "expected"),
    [(tag("constant", value="true"), 0.1), (tag("constant", value="false"), 0.2), ("", 0.2)],
)
def test_a_house_event_switches_a_branch(read, value, expected):
    either = tag("or", tag("and", refs("h", "a")), tag("and", tag("not", refs("h")), refs("b")))
    found = read(gate("top", either), tag("define-house-event", value, name="h"), ABC)
    assert probability(found) == pytest.approx(expected)
    assert found.tree.is_coherent
    assert [str(note) for note in found.notes] == (
        [] if value else ["House events without a value are false: h."]
    )


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        (tag("exponential", 1e-3, TIME), 1 - math.exp(-0.1)),
        (tag("exponential", 1e-22, TIME), 1e-20),
        (tag("Weibull", 200, 2, 20, TIME), 1 - math.exp(-0.16)),
        (tag("Weibull", 200, 2, 150, TIME), 0),
        (tag("GLM", 0.1, 0.01, 0.03, TIME), 0.25 - (0.01 - 0.1 * 0.04) / 0.04 * math.exp(-4)),
        (tag("GLM", 0.1, 0, 0, TIME), 0.1),
        (tag("sub", 1, tag("exp", tag("mul", tag("neg", 0.01), TIME))), 1 - 1 / math.e),
        (tag("div", tag("add", 1, 2, tag("int", value=3)), 4, 5), 0.3),
        (tag("mean", tag("pow", 0.5, 2), tag("min", 0.75, tag("pi")), tag("mod", 7, 2)), 2 / 3),
        (tag("ite", tag("gt", TIME, 50), 0.4, tag("div", 1, 0)), 0.4),
        (
            tag(
                "switch", tag("case", tag("eq", 1, 2), 0.1), tag("case", tag("df", 1, 2), 0.2), 0.3
            ),
            0.2,
        ),
        (tag("switch", tag("case", tag("bool", value="false"), 0.1), 0.3), 0.3),
        (tag("uniform-deviate", 0.1, 0.3), 0.2),
        (tag("normal-deviate", 0.1, 0.01), 0.1),
        (tag("lognormal-deviate", 0.001, 3, 0.95), 0.001),
        (tag("lognormal-deviate", -5, 0.8), stats.lognorm(0.8, scale=math.exp(-5)).mean()),
        (tag("gamma-deviate", 2, 0.01), 0.02),
        (tag("beta-deviate", 2, 8), 0.2),
    ],
)
def test_expressions(read, expression, expected):
    found = read(
        TOP, event("a", tag("parameter", name="p")), parameter("p", expression), mission_h=100
    )
    assert found.probabilities == pytest.approx({"a": expected}, rel=1e-12, abs=0)
    assert any("at its mean" in str(note) for note in found.notes) == ("deviate" in expression)
    assert found.mission_h == (100 if TIME in expression else None)


def test_a_long_chain_of_parameters_needs_no_recursion(read):
    chain = [parameter(f"p{i}", tag("parameter", name=f"p{i + 1}")) for i in range(2000)]
    found = read(TOP, event("a", tag("parameter", name="p0")), *chain, parameter("p2000", 0.5))
    assert found.probabilities == {"a": 0.5}


def test_private_names_belong_to_their_component(read):
    def train(name, chance):
        parts = gate("down", refs("pump")), event("pump", tag("parameter", name="q"))
        return tag("define-component", *parts, parameter("q", chance), name=name, role="private")

    def plant(*inputs):
        top = gate("top", tag("and", refs(*inputs)))
        return tag("define-fault-tree", top, train("A", 0.1), train("B", 0.2), name="T")

    found = read(plant("A.down", "T.B.down", "pump"), event("pump", 0.5))
    assert found.probabilities == {"T.A.pump": 0.1, "T.B.pump": 0.2, "pump": 0.5}
    with pytest.raises(InputError, match=r"private; refer to it as 'T\.A\.down'"):
        read(plant("down"))


def test_the_top_is_chosen_and_the_rest_is_not_calculated(read):
    model = TOP, gate("other", refs("b")), event("a", 0.1), event("b", tag("exponential", 1, TIME))
    with pytest.raises(InputError, match="top, other; choose with --top"):
        read(*model)
    with pytest.raises(InputError, match="did you mean 'other'"):
        read(*model, top="otter")
    found = read(*model, tag("define-event-tree", name="fire"), top="top")
    assert found.probabilities == {"a": 0.1}
    assert "define-event-tree" in str(found.notes[0])


def test_factors_are_placed_by_their_level(read):
    found = read(TOP, group("MGL", tag("factor", 0.3, level=3), tag("factor", 0.1, level=2)))
    assert found.probabilities == pytest.approx(
        {"g[a]": 0.009, "g[a+b]": 0.00035, "g[a+c]": 0.00035, "g[all]": 0.0003}
    )
    assert "up to level 2" in str(read(TOP, group("MGL", tag("factor", 0.1))).notes[0])


BETA = group("beta-factor", tag("factor", 0.1))


@pytest.mark.parametrize(
    ("definitions", "message"),
    [
        (TOP + ABC + tag("define-substitution", name="s"), "<define-substitution> .* is not read"),
        (TOP + ABC + tag("define-alignment", name="s"), "<define-alignment> .* is not read"),
        (TOP + tag("include", file="data.xml"), "<include> is not followed"),
        (TOP + ABC + event("a", 0.5), "'a' is already defined in .*line 1"),
        (TOP + event("a"), "'a' has no probability"),
        (TOP + event("a", 1.5), "'a' is 1.5, not from 0 to 1"),
        (TOP + event("a", 0.1, 0.2), "must hold 1 element"),
        (TOP + event("a", "0.1"), "the text '0.1'"),
        (TOP + event("a", tag("float", value="0,1")), "'0,1' is not a number"),
        (TOP + event("a", tag("float", value="nan")), "'nan' is not a number"),
        (TOP + event("a", tag("div", 1, 0)), "<div> of 1, 0 has no value"),
        (TOP + event("a", tag("exponential", -1, -1)), "0 or more"),
        (TOP + event("a", tag("periodic-test", 1, 1, 1, 1)), "<periodic-test> is not read"),
        (TOP + event("a", tag("lognormal-deviate", 0.1)), "needs mu and sigma, or a mean"),
        (TOP + event("a", tag("lognormal-deviate", -5, -1)), "a sigma of 0 or more"),
        (TOP + event("a", tag("system-mission-time", unit="years")), "'years' is not converted"),
        (TOP + event("a", tag("parameter", name="p")) + parameter("p", 1, unit="fit"), "'fit'"),
        (
            TOP
            + event("a", tag("parameter", name="p"))
            + parameter("p", tag("parameter", name="p")),
            "p -> p",
        ),
        (TOP + gate("a", refs("top")), "top -> a -> top"),
        (gate("top", tag("event", name="a", negated="true")) + ABC, "attribute 'negated'"),
        (gate("top", tag("gate", name="a")) + ABC, "used as a gate, but defined as a basic-event"),
        (gate("top", tag("pand", refs(*"ab"))) + ABC, "<pand> is not read"),
        (gate("top", tag("or")), "has no inputs"),
        (gate("top", tag("atleast", refs(*"ab"), min=3)) + ABC, "min=3 must be from 0 to 2"),
        (gate("top", tag("atleast", refs(*"aab"), min=2)) + ABC, "lists 'a' twice"),
        (TOP + BETA + ABC, "'a' takes its probability from the group 'g'"),
        (TOP + BETA + group("MGL", tag("factor", 0.1), name="h"), "already in the group 'g'"),
        (TOP + BETA + event("g[all]", 0.1), "which is taken"),
        (TOP + group("MGL", tag("factor", 0.1, level=3)), "level=3 does not fit"),
        (TOP + group("beta-factor"), "takes one factor"),
    ],
)
def test_what_would_change_the_result_is_refused_with_its_place(read, definitions, message):
    with pytest.raises(InputError, match=rf"model\.xml, line 1: .*{message}"):
        read(definitions)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('<!DOCTYPE x [<!ENTITY p "0.1">]><opsa-mef/>', "declares entities"),
        ("<opsa-mef>", "not well-formed"),
        ("<html/>", "not Open-PSA"),
        ("<opsa-mef/>", "no gate is defined"),
        ("<opsa-mef>" + "<not>" * 2000 + "</not>" * 2000 + "</opsa-mef>", "nested more than"),
        ("<opsa-mef>" + "<a/>" * 300_000 + "</opsa-mef>", "300,000 elements at most"),
    ],
    ids=range(6),
)
def test_bad_documents_are_refused(write, text, message):
    with pytest.raises(InputError, match=message):
        read_open_psa([write(text, "model.xml")])
