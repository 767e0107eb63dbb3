import itertools
import math
import random
from collections import Counter

import numpy as np
import pytest
import repyability
from scipy.stats import binom

from wearline.errors import InputError
from wearline.system.trees import diagram, nodes
from wearline.system.trees.common_cause import expand
from wearline.system.trees.diagram import Diagram
from wearline.system.trees.logic import MAX_DEPTH, MAX_EVENTS, Gate, Tree, tops


def close(expected, rel=1e-10):
    return pytest.approx(expected, rel=rel, abs=0)


def tree_of(gates, top="top"):
    return Tree(top, gates, {name for gate in gates.values() for name in gate.inputs} - set(gates))


def numbered(prefix, count):
    return tuple(f"{prefix}{i}" for i in range(count))


def random_tree(seed, coherent):
    rng = random.Random(seed)
    names, gates = list(numbered("e", rng.randint(4, 9))), {}
    for name in numbered("g", rng.randint(3, 9)):
        inputs = tuple(dict.fromkeys([*rng.sample(names, rng.randint(2, 4)), names[-1]]))
        kind = "at-least" if coherent else rng.choice(["at-least"] * 3 + ["not", "xor"])
        need = rng.randint(1, len(inputs))
        gates[name] = Gate(need, inputs[-1:] if kind == "not" else inputs, kind)
        names.append(name)
    tree = tree_of(gates, names[-1])
    return tree, {name: rng.uniform(0.02, 0.7) for name in tree.events}


@pytest.mark.parametrize("coherent", [True, False])
@pytest.mark.parametrize("seed", range(40))
def test_random_trees_match_enumeration(seed, coherent):
    tree, q = random_tree(seed, coherent)
    states = np.array(list(itertools.product([False, True], repeat=len(q))))
    fails = tree.evaluate(dict(zip(q, states.T, strict=True)))

    def exact(chances):
        row = np.array(list(chances.values()))
        return np.where(states, row, 1 - row).prod(axis=1)[fails].sum()

    solved, top = Diagram(tree), exact(q)
    assert solved.probability(q) == pytest.approx((top, 1 - top), abs=1e-13)
    measures = solved.importance(q)
    assert {m.name for m in measures} == set(q)
    assert all(a.criticality > b.criticality - 1e-9 for a, b in itertools.pairwise(measures))
    for m in measures:
        with_it, without = exact(q | {m.name: 1}), exact(q | {m.name: 0})
        assert m.birnbaum == pytest.approx(with_it - without, abs=1e-13)
        assert m.criticality * top == pytest.approx(top - without, abs=1e-13)
        assert m.diagnostic * top == close(q[m.name] * with_it)
        assert m.raw == (close(with_it / top) if top else None)
        assert m.rrw == (close(top / without) if without else None)

    minimal = []
    for cut in sorted((set(itertools.compress(q, row)) for row in states[fails]), key=len):
        if not any(smaller <= cut for smaller in minimal):
            minimal.append(cut)
    chances = {tuple(sorted(cut)): math.prod(q[name] for name in cut) for cut in minimal}
    sets = solved.cut_sets(q, 1000)
    assert (sets.count, sets.by_order) == (len(minimal), Counter(map(len, minimal)))
    assert dict(sets.likeliest) == close(chances)
    assert sets.rare_event == close(sum(chances.values()))
    best = sorted(chances, key=chances.get, reverse=True)[:3]
    assert [cut for cut, _ in solved.cut_sets(q, 3).likeliest] == best


@pytest.mark.parametrize("seed", range(6))
def test_random_trees_match_a_simulation(seed):
    tree, q = random_tree(seed, coherent=seed % 2)
    rng, trials = np.random.default_rng(seed), 100_000
    share = tree.evaluate({name: rng.random(trials) < p for name, p in q.items()}).mean()
    failed, working = Diagram(tree).probability(q)
    assert abs(share - failed) <= 4 * math.sqrt(failed * working / trials)


@pytest.mark.parametrize("seed", range(15))
def test_random_trees_match_repyability(seed):
    tree, q = random_tree(seed, coherent=True)
    votes = {name: ("vote", gate.need, list(gate.inputs)) for name, gate in tree.gates.items()}
    theirs, ours = repyability.FaultTree(votes, q), Diagram(tree)
    assert ours.probability(q)[0] == close(theirs.top_event_probability())
    cuts = {frozenset(cut) for cut, _ in ours.cut_sets(q, 1000).likeliest}
    assert cuts == set(map(frozenset, theirs.minimal_cut_sets()))
    for field, expected in (
        ("birnbaum", theirs.birnbaum_importance()),
        ("criticality", theirs.criticality_importance()),
        ("raw", theirs.risk_achievement_worth()),
        ("rrw", theirs.risk_reduction_worth()),
    ):
        found = {m.name: getattr(m, field) for m in ours.importance(q)}
        assert {k: math.inf if v is None else v for k, v in found.items()} == pytest.approx(
            expected
        )


def test_arrays_over_time_in_batches(monkeypatch):
    monkeypatch.setattr(diagram, "_CELLS_AT_ONCE", 20)
    solved = Diagram(tree_of({"top": Gate(2, ("a", "b", "c"))}))
    a = np.linspace(0, 1, 11)
    failed = {"a": a, "b": a, "c": 0.25}
    assert solved.probability(failed)[0] == close(a * a + 2 * a * (1 - a) * 0.25)
    slopes = solved.birnbaum(failed)
    assert slopes["c"] == close(2 * a * (1 - a))
    assert slopes["a"] == close(0.75 * a + 0.25 * (1 - a))


def test_both_tails_keep_their_digits():
    solved = Diagram(tree_of({"top": Gate(2, ("a", "b", "c"))}))
    tiny, whole = dict.fromkeys("abc", 1e-30), dict.fromkeys("abc", 1.0)
    assert solved.probability(tiny)[0] == close(3e-60)
    assert solved.probability(whole, tiny)[1] == close(3e-60)
    for slopes in (solved.birnbaum(tiny), solved.birnbaum(whole, tiny)):
        assert slopes == close(dict.fromkeys("abc", 2e-30))


def test_cut_sets_are_counted_without_being_listed():
    q = dict.fromkeys(numbered("e", 100), 0.3)
    solved = Diagram(tree_of({"top": Gate(50, tuple(q))}))
    sets = solved.cut_sets(q, 5)
    assert solved.probability(q)[0] == close(binom.sf(49, 100, 0.3))
    assert sets.by_order == {50: math.comb(100, 50)}
    assert list(dict(sets.likeliest).values()) == close([0.3**50] * 5)


def test_events_that_never_or_always_occur():
    solved = Diagram(tree_of({"top": Gate(1, ("both", "c")), "both": Gate(2, ("a", "b"))}))
    q = {"a": 0.0, "b": 1.0, "c": 0.0}
    assert solved.cut_sets(q, 5).likeliest == [(("c",), 0.0), (("a", "b"), 0.0)]
    assert [(m.birnbaum, m.criticality, m.raw, m.rrw) for m in solved.importance(q)] == [
        (slope, 0, None, None) for slope in (1, 0, 1)
    ]


def test_the_top_may_be_an_event_or_a_constant():
    assert Diagram(Tree("a", {}, ["a", "b"])).probability({"a": 0.25}) == (0.25, 0.75)
    for kind, chance, cuts in (("true", 1, [((), 1.0)]), ("false", 0, [])):
        solved = Diagram(Tree("top", {"top": Gate(0, (), kind)}, []))
        assert solved.probability({}) == (chance, 1 - chance)
        assert (solved.cut_sets({}, 5).likeliest, solved.importance({})) == (cuts, [])


def test_only_what_is_under_the_top_is_kept():
    gates = {"top": Gate(1, ("b", "g")), "g": Gate(2, ("a", "b")), "other": Gate(1, ("c",), "not")}
    tree = Tree("top", gates, "abc")
    assert (list(tree.gates), tree.events, tree.is_coherent) == (["g", "top"], ("b", "a"), True)
    assert not Tree("other", gates, "abc").is_coherent
    assert tops(gates) == ["top", "other"]
    with pytest.raises(InputError, match="x -> x"):
        tops(gates | {"x": Gate(1, ("x",))})


@pytest.mark.parametrize(
    ("gates", "message"),
    [
        ({"top": Gate(1, ("g",)), "g": Gate(1, ("h",)), "h": Gate(1, ("g",))}, "loop g -> h -> g"),
        ({"top": Gate(1, ("pmup",))}, "'top' uses 'pmup'.*did you mean 'pump'"),
        ({"tops": Gate(1, ("fan",))}, "no gate or event 'top'; did you mean 'tops'"),
        ({"top": Gate(3, ("fan", "pump"))}, "needs 3 of 2"),
        ({"top": Gate(0, ("fan",))}, "needs 0 of 1"),
        ({"top": Gate(0, ())}, "has no inputs"),
        ({"top": Gate(1, ("fan", "pump"), "not")}, "takes one input"),
        ({"top": Gate(2, ("fan", "fan", "pump"))}, "lists 'fan' 2 times"),
        ({"top": Gate(1, ("fan",)), "fan": Gate(1, ("pump",))}, "both a gate and an event"),
    ],
)
def test_bad_trees_are_refused(gates, message):
    with pytest.raises(InputError, match=message):
        Tree("top", gates, ["fan", "pump"])


@pytest.mark.parametrize("failed", [{}, {"a": 1.5}, {"a": np.array([0.1, math.nan])}])
def test_bad_probabilities_are_refused(failed):
    with pytest.raises(InputError, match="'a'"):
        Diagram(Tree("a", {}, ["a"])).probability(failed)


def test_the_limits_of_depth_and_width():
    def chain(depth):
        return tree_of({f"g{i}": Gate(1, (f"e{i}", f"g{i + 1}")) for i in range(depth)}, "g0")

    for tree in (chain(MAX_DEPTH), tree_of({"top": Gate(1, numbered("e", MAX_EVENTS))})):
        found = Diagram(tree).probability(dict.fromkeys(tree.events, 1e-4))
        assert found[1] == close(0.9999 ** len(tree.events))
    with pytest.raises(InputError, match="levels of gates; the limit"):
        chain(MAX_DEPTH + 1)
    with pytest.raises(InputError, match="basic events; the limit"):
        tree_of({"top": Gate(1, numbered("e", MAX_EVENTS + 1))})


def test_a_poor_order_of_events_is_replaced(monkeypatch):
    monkeypatch.setattr(nodes, "MAX_NODES", 1000)
    pairs = {f"p{i}": Gate(2, (f"a{i}", f"b{i}")) for i in range(12)}
    tree = tree_of({"top": Gate(1, ("all", *pairs)), "all": Gate(12, numbered("a", 12)), **pairs})
    q = {name: 0.5 if name.startswith("a") else 0.1 for name in tree.events}
    assert Diagram(tree).probability(q)[1] == close(0.95**12 - 0.45**12)


@pytest.mark.parametrize("size", [11, 30])  # too large once built, and while being built
def test_too_large_a_diagram_is_refused(monkeypatch, size):
    monkeypatch.setattr(nodes, "MAX_NODES", 1000)
    monkeypatch.setattr(nodes, "MAX_SCRATCH_NODES", 500_000)
    rows = {f"r{i}": Gate(size, numbered(f"e{i}-", size)) for i in range(size)}
    columns = {f"c{j}": Gate(size, tuple(f"e{i}-{j}" for i in range(size))) for j in range(size)}
    with pytest.raises(InputError, match="diagram of 'top' is too large"):
        Diagram(tree_of({"top": Gate(1, (*rows, *columns)), **rows, **columns}))


@pytest.mark.parametrize(
    ("model", "factors", "shares"),
    [
        # By the formulas of the Open-PSA Model Exchange Format, Meta-Logical Layer; MGL is its example.
        ("beta-factor", [0.1], {1: 0.9, 4: 0.1}),
        ("MGL", [0.1, 0.2, 0.3], {1: 0.9, 2: 0.08 / 3, 3: 0.014 / 3, 4: 0.006}),
        ("MGL", [0.1], {1: 0.9, 2: 0.1 / 3}),
        ("alpha-factor", [0.7, 0.15, 0.1, 0.05], {1: 7 / 15, 2: 1 / 15, 3: 1 / 15, 4: 2 / 15}),
        ("phi-factor", [0.7, 0.2, 0.0, 0.1], {1: 0.7, 2: 0.2, 4: 0.1}),
    ],
)
def test_common_cause_shares(model, factors, shares):
    group = expand("pumps", "abcd", model, factors)
    assert {cause.members: cause.share for cause in group.causes.values()} == close(
        {
            struck: share
            for k, share in shares.items()
            for struck in itertools.combinations("abcd", k)
        }
    )
    assert group.gates["b"] == Gate(
        1, tuple(name for name, cause in group.causes.items() if "b" in cause.members)
    )


@pytest.mark.parametrize(
    ("model", "factors", "theirs"),
    [
        ("beta-factor", [0.1], repyability.BetaFactor(0.1)),
        ("MGL", [0.1, 0.3], repyability.MGL(0.1, 0.3)),
        (
            "alpha-factor",
            [0.9, 0.07, 0.03],
            repyability.AlphaFactor([0.9, 0.07, 0.03], testing="non-staggered"),
        ),
    ],
)
def test_common_cause_matches_repyability(model, factors, theirs):
    # Its shocks exclude one another, and these are independent: the two agree to first order.
    group, q = expand("g", "abc", model, factors), 1e-5
    ours = Diagram(tree_of({"top": Gate(2, ("a", "b", "c")), **group.gates}))
    expected = repyability.FaultTree(
        {"top": ("vote", 2, ["a", "b", "c"])},
        dict.fromkeys("abc", q),
        ccf_groups=[repyability.CCFGroup(["a", "b", "c"], theirs)],
    ).top_event_probability()
    found, _ = ours.probability({name: cause.share * q for name, cause in group.causes.items()})
    assert found == close(expected, rel=q)


@pytest.mark.parametrize(
    ("members", "model", "factors", "message"),
    [
        ("a", "beta-factor", [0.1], "needs 2 to"),
        ("aba", "beta-factor", [0.1], "lists 'a' twice"),
        ("ab", "beta", [0.1], "choose from"),
        ("ab", "beta-factor", [10], "not from 0 to 1"),
        ("ab", "MGL", [0.1, 0.1], "takes one factor"),
        ("ab", "alpha-factor", [0.5, 0.1], "sum to 0.6"),
        (numbered("m", 40), "MGL", [0.1] * 39, "more than 1,023 combinations"),
    ],
)
def test_bad_groups_are_refused(members, model, factors, message):
    with pytest.raises(InputError, match=message):
        expand("g", members, model, factors)
