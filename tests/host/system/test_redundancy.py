"""The built-in fault-tolerant converters, against closed forms, RePyability and simulation."""

import math

import pytest
import repyability
import surpyval
from scipy import integrate, stats

import wearline as wl
from support import EXAMPLES
from support.systems import agrees_with_simulation

SWITCH = {"switch": {"rate": 0.05}}
WEARING = {"switch": {"weibull": {"shape": 4.6, "scale": 20}}}
LIFE = stats.weibull_min(4.6, scale=20)
NOISE = 3.5 * math.sqrt(0.25 / 100_000)


def converter(topology, **keys):
    return {"c": {"topology": topology, "parts": {"switch": 2}, **keys}}


@pytest.mark.parametrize(
    ("topology", "keys", "mttf"),
    [  # A unit fails at 0.1 a year.
        ("phase-redundant", {}, 2 / 0.3),
        ("phase-redundant", {"standby": "hot"}, 1 / 0.4 + 1 / 0.3),
        ("phase-redundant", {"standby": 0.5, "spares": 2}, 1 / 0.4 + 1 / 0.35 + 1 / 0.3),
        ("phase-redundant", {"coverage": 0.9, "post_fault_wear": 2}, 1 / 0.3 + 0.9 / 0.6),
        ("switch-redundant", {"capacity": 0.5, "post_fault_wear": 1.5}, 1 / 0.3 + 1 / 0.3),
        ("double-switch-redundant", {"capacity": 0.58, "post_fault_wear": 3}, 1 / 0.3 + 1 / 0.9),
        ("k-out-of-n", {"units": 4, "need": 2}, 1 / 0.4 + 1 / 0.3 + 1 / 0.2),
        ("k-out-of-n", {"units": 4, "need": 2, "load_exponent": 1}, 3 / 0.4),
        ("k-out-of-n", {"units": 2, "need": 1, "spares": 1, "repair": 1e12}, 2 / 0.2 + 1 / 0.1),
        ("k-out-of-n", {"units": 2, "need": 1, "repair": 0.5}, (0.3 + 2) / 0.02),
        ("cascaded-h-bridge", {"units": 6, "capacity": 0.8}, 1 / 0.6 + 0.25 / 0.5),
        ("npc", {"capacity": 0.5}, 1 / 0.3 + 0.25 / 0.25),
        ("flying-capacitor", {"capacity": 0.5, "open_share": 0.5}, 1 / 0.3 + 0.5 / 0.25),
    ],
)
def test_constant_rates_give_the_sum_of_the_sojourns(solve, topology, keys, mttf):
    result = solve(4, 10_000, part=SWITCH, converter=converter(topology, **keys))
    assert result.mttf == pytest.approx(mttf)


@pytest.mark.parametrize("top", ["npc", "flying", "h-bridge"])
def test_legs_of_several_parts_agree_with_simulation(top):
    result = wl.solve_system(EXAMPLES / "systems/topologies.toml", top=top, simulate=20_000)
    agrees_with_simulation(result)
    assert 0 < result.chains[0].capacity < result.reliability


@pytest.mark.parametrize("wear", [1, 2])
def test_survivors_carry_their_damage_and_take_the_new_stress(solve, wear):
    # No fault by t; or one at x, after which four old switches and two new ones last the rest.
    def one_fault(x, t=14):
        worn = wear * (t - x)
        return 6 * LIFE.pdf(x) * LIFE.sf(x) * LIFE.sf(x + worn) ** 4 * LIFE.sf(worn) ** 2

    result = solve(14, part=WEARING, converter=converter("phase-redundant", post_fault_wear=wear))
    chances = [state.probability for state in result.chains[0].states[:2]]
    assert chances == pytest.approx(
        [LIFE.sf(14) ** 6, integrate.quad(one_fault, 0, 14)[0]], abs=NOISE
    )


def test_a_hot_spare_wears_like_a_fourth_leg(solve):
    result = solve(16, part=WEARING, converter=converter("phase-redundant", standby="hot"))
    assert result.reliability == pytest.approx(stats.binom.sf(2, 4, LIFE.sf(16) ** 2), abs=NOISE)


def test_the_last_of_two_cells_wears_by_its_share_of_the_load(solve):
    def one_fault(x):
        return 4 * LIFE.pdf(x) * LIFE.sf(x) * LIFE.sf(x + 2**3 * (16 - x)) ** 2

    cells = converter("k-out-of-n", units=2, need=1, load_exponent=3, capacity=0.5)
    (states,) = solve(16, part=WEARING, converter=cells).chains
    alone = integrate.quad(one_fault, 0, 16)[0]
    assert states.capacity == pytest.approx(LIFE.sf(16) ** 4 + 0.5 * alone, abs=NOISE)


@pytest.mark.parametrize(
    ("need", "coverage", "standby"), [(1, 1, 0), (1, 0.8, 0), (1, 1, 0.4), (2, 1, 0)]
)
@pytest.mark.parametrize("shape", [1, 2.5])
def test_standby_equals_repyabilitys(solve, need, coverage, standby, shape):
    theirs = repyability.StandbyModel(
        [surpyval.Weibull.from_params([10, shape])] * 3,
        k=need,
        switching_probability=coverage,
        dormancy_factor=standby,
    )
    life = {"rate": 0.1} if shape == 1 else {"weibull": {"shape": shape, "scale": 10}}
    keys = {"units": need, "spares": 3 - need, "coverage": coverage, "standby": standby}
    ours = solve(
        12, part={"switch": life}, converter=converter("k-out-of-n", parts={"switch": 1}, **keys)
    )
    assert ours.reliability == pytest.approx(float(theirs.sf(12)), abs=NOISE if shape > 1 else 1e-3)


def test_a_converters_repair_also_mends_a_common_cause(solve):
    part = {"switch": {"rate": 0.05, "common_cause": 1}}
    found = solve(part=part, converter=converter("phase-redundant", repair=0.5)).availability
    assert (found.long_run, found.mtbf, found.mttr) == pytest.approx((20 / 20.5, 20.5, 0.5))


@pytest.mark.parametrize("order", ["ab", "ba"])
def test_a_hot_spare_among_unlike_units_is_the_twin_of_the_one_that_fails(solve, order):
    cells = converter("k-out-of-n", parts=[{name: 1} for name in order], spares=1, standby="hot")
    result = solve(part={"a": {"rate": 0.1}, "b": {"rate": 2}}, converter=cells)
    # No unit has failed, or else one has, and the other and the twin have not.
    expected = math.exp(-2.1) * (1 + (1 - math.exp(-0.1)) + (1 - math.exp(-2)))
    assert result.reliability == pytest.approx(expected, abs=NOISE)
