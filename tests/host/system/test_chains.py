"""Markov and semi-Markov chains, against closed forms, SciPy and direct simulation."""

import math

import numpy as np
import pytest
from scipy import integrate, linalg, sparse, special, stats

import wearline as wl
from support.systems import chain
from wearline.system.markov.chain import Chain
from wearline.system.markov.process import two_states
from wearline.views.html.state_diagram import edges_of

PAIR = {"both": 1, "one": 0.6, "none": 0}


def close(expected, rel=1e-8):
    return pytest.approx(expected, rel=rel, abs=0)


@pytest.mark.parametrize("seed", range(8))
def test_any_shape_of_chain_equals_the_matrix_exponential(seed):
    random, size = np.random.default_rng(seed), (6, 70)[seed % 2]
    rates = 10 ** random.uniform(-2, 2, (size, size)) * (random.random((size, size)) < 3 / size)
    np.fill_diagonal(rates, 0)
    rates[0, 1], times = 1.0, np.array([0, 1e-3, 0.7, 30, 2000])
    solver = Chain(sparse.csr_array(rates), np.eye(size)[0], np.arange(size) % 3 / 2)
    generator = rates - np.diag(rates.sum(axis=1))
    expected = np.array([linalg.expm(generator * t)[0] for t in times]).T
    assert solver.states(times) == pytest.approx(expected, abs=1e-9)


def test_a_repaired_pair_has_the_textbooks_mttf_and_availability(solve):
    fail, mend = 0.5, 4.0
    ways = [("both", "one", {"rate": 2 * fail}), ("one", "none", {"rate": fail})]
    ways += [("one", "both", {"mean_time": 1 / mend}), ("none", "one", {"rate": mend})]
    result = solve(3, 20_000, chain=chain(PAIR, *ways))
    weights = np.array([1, 2 * fail / mend, 2 * fail**2 / mend**2])
    shares = weights / weights.sum()
    assert result.mttf == close((3 * fail + mend) / (2 * fail**2))
    assert [state.long_run for state in result.chains[0].states] == close(shares)
    assert result.chains[0].long_run_capacity == close(shares @ [1, 0.6, 0])
    assert (result.availability.mttr, result.availability.mtbf) == close(
        (1 / mend, 1 / (shares[1] * fail))
    )
    assert result.availability.long_run == close(1 - shares[2])


def test_rates_fifteen_decades_apart_keep_their_digits(solve):
    fail, mend = 1e-9, 1e6
    ways = [(a, b, {"rate": int(n) * fail}) for a, b, n in ("ab3", "bc2", "cd1")]
    ways += [(a, b, {"rate": mend}) for a, b in ("ba", "cb", "dc")]
    result = solve(20, chain=chain({"a": 1, "b": 1, "c": 1, "d": 0}, *ways))
    mttf = mend**2 / (6 * fail**3)
    assert (result.mttf, result.b10, result.hazard) == close(
        (mttf, -math.log(0.9) * mttf, 1 / mttf), 1e-6
    )
    assert result.probability == close(20 / mttf, 1e-6)
    assert result.availability.unavailability_at_mission == close(6 * (fail / mend) ** 3, 1e-6)


def test_imperfect_coverage(solve):
    first = {"rate": 2, "coverage": 0.9, "uncovered": "none"}
    ways = ("both", "one", first), ("one", "none", {"rate": 1})
    result = solve(0.5, 20_000, chain=chain(PAIR, *ways))
    assert result.mttf == close(1 / 2 + 0.9)
    assert result.reliability == close(math.exp(-1) + 1.8 * (math.exp(-0.5) - math.exp(-1)))


def test_a_chain_that_may_never_fail_has_no_mttf(solve):
    ways = ("new", "failed", {"rate": 1}), ("new", "safe", {"rate": 3})
    result = solve(50, chain=chain({"new": 1, "safe": 1, "failed": 0}, *ways))
    assert (result.mttf, result.b50, result.probability) == (None, None, close(0.25))
    assert result.b10 == close(-math.log(1 - 0.4) / 4, 1e-7)


WEAR = {"weibull": {"shape": 3, "scale": 10}}
RACE = [
    ("both", "one", {**WEAR, "coverage": 0.8, "uncovered": "none"}),
    ("both", "none", {"lognormal": {"median": 20, "sigma": 0.7}, "rate": 0.01}),
    ("one", "none", {"uniform": {"low": 1, "high": 6}}),
]


@pytest.mark.parametrize(("method", "error"), [("exact", 2e-5), ("phase-type", 5e-3)])
def test_competing_times_equal_quadrature(solve, method, error):
    wear, other = stats.weibull_min(3, scale=10), stats.lognorm(0.7, scale=20)

    def clear(t):
        return other.sf(t) * math.exp(-0.01 * t)

    degraded = integrate.quad(
        lambda t: 0.8 * wear.pdf(t) * clear(t) * stats.uniform(1, 5).sf(9 - t), 0, 9, points=[3, 8]
    )[0]
    result = solve(9, 20_000, chain=chain(PAIR, *RACE, method=method))
    chances = [state.probability for state in result.chains[0].states[:2]]
    assert chances == pytest.approx([wear.sf(9) * clear(9), degraded], abs=error)


@pytest.mark.parametrize("days", [400, 1])
def test_wear_out_with_repair_renews_however_short_the_repair(solve, days):
    repair = {"triangular": {"low": 0, "mode": days / 365, "high": 2 * days / 365}}
    ways = [("both", "one", WEAR), ("one", "both", repair), ("one", "none", {"rate": 200 / days})]
    result = solve(25, 20_000, chain=chain(PAIR, *ways, ("none", "both", {"mean_time": 2})))
    mended = stats.triang(0.5, scale=2 * days / 365).expect(lambda t: math.exp(-200 / days * t))
    mttf = 10 * math.gamma(4 / 3) / (1 - mended) + days / 200
    assert (result.mttf, result.availability.long_run) == close((mttf, mttf / (mttf + 2)), 1e-5)


def test_parts_that_a_chain_renews_are_pointed_out(solve):
    ways = ("both", "one", {"parts": {"fan": 2}}), ("one", "none", {"parts": {"fan": 1}})
    result = solve(part={"fan": WEAR}, chain=chain(PAIR, *ways))
    assert result.mttf == close(10 * math.gamma(4 / 3) * (1 + 2 ** (-1 / 3)), 1e-5)
    assert "takes fan as new in each state" in result.notes[0]


def test_a_long_chain_from_a_table_of_transitions(solve, write):
    write("from;to;rate\n" + "".join(f"s{i};s{i + 1};2,5\n" for i in range(1500)), "ways.csv")
    states = {"s0": 1, "s1500": 0}
    result = solve(580, chain={"c": {"states": states, "transitions": "ways.csv"}})
    assert (result.mttf, result.probability) == close((600, special.gammainc(1500, 1450)))
    write("from,to,rate\ns0,s1,1\ns1,s150,1\n", "ways.csv")
    with pytest.raises(wl.InputError, match="line 3: nothing leaves 's150'"):
        solve(chain={"c": {"states": states, "transitions": "ways.csv"}})


def test_chains_past_the_limits_are_refused(solve, write):
    table = {"c": {"states": {"0": 1, "end": 0}, "transitions": "ways.csv"}}
    write("from,to,rate\n" + "".join(f"{i},end,1\n" for i in range(20_001)), "ways.csv")
    with pytest.raises(wl.InputError, match="20,002; the limit is 20,000"):
        solve(chain=table)
    steps = [(i, (i * k + 1) % 3001) for i in range(3001) for k in (1, 7, 31, 211, 1009)]
    write(
        "from,to,rate\n5,end,1\n" + "".join(f"{a},{b},1\n" for a, b in steps if a != b), "ways.csv"
    )
    with pytest.raises(wl.InputError, match="c: its 3,002 states are too densely connected"):
        solve(chain=table)
    ways = [(str(i), str(i + 1), WEAR) for i in range(41)]
    with pytest.raises(wl.InputError, match=r"takes 40 states, not 42; .*phase-type"):
        solve(chain=chain({str(i): int(i < 41) for i in range(42)}, *ways))


TABLE = {"c": {"states": {"ok": 1, "none": 0}, "transitions": "ways.csv"}}


def test_a_table_may_call_its_states_none_or_na(solve, write):
    write("from,to,rate\nok,NA,2\nNA,none,4\n", "ways.csv")
    assert solve(chain=TABLE).mttf == close(1 / 2 + 1 / 4)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("from,to,rate\nOK,none,1\nnone,OK,4\n", "has none that leads to 'none' from 'ok'"),
        ("from,to,rate,coverage\nok,none,1,0.9\n", "the column 'coverage' would not be used"),
        ("from,to,rate\n-,-,1/h\nok,none,1\nnone,ok,4\n", "the rates take no unit"),
        ("from,to,rate\nok,none,1\nnone,ok,\n", "line 3: every row needs from, to and rate"),
    ],
)
def test_a_table_that_would_be_misread_is_refused(solve, write, text, words):
    write(text, "ways.csv")
    with pytest.raises(wl.InputError, match=words):
        solve(chain=TABLE)


def test_the_state_diagram_keeps_a_parameter_of_zero():
    assert edges_of(two_states(wl.Uniform(0, 5))) == {(0, 1): "Uniform 0, 5"}
    assert edges_of(two_states(wl.Weibull(2, 5))) == {(0, 1): "Weibull 2, 5"}
