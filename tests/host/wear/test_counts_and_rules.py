"""The counts of ASTM E1049 beside rainflow, and the rules beside Miner's."""

from collections import Counter

import numpy as np
import pytest
from ffpack import lcc
from hypothesis import given
from hypothesis import strategies as st

import wearline as wl
from support import semikron_nf

CROSSING = [-0.8, 1.3, 0.7, 3.4, 0.7, 2.5, -1.4, -0.5, -2.3, -2.2, -2.6, -2.4, -3.3, 1.5, 0.6, 3.4]
CROSSING.append(-0.5)


def by_swing(cycles):
    counts = Counter()
    for swing, count in zip(cycles.swing_k, cycles.count, strict=True):
        counts[round(swing, 6)] += count
    return counts


def test_level_crossings_of_the_standards_example():
    levels, counts = wl.level_crossings(CROSSING, reference=0)
    assert dict(zip(levels, counts, strict=True)) == {-3: 1, -2: 1, -1: 2, 0: 2, 1: 5, 2: 3, 3: 2}
    # The largest cycle uses one crossing of each level, from -3 to 3; then -1 to 3; and so on.
    cycles = wl.count_cycles(CROSSING, method="level-crossing", reference=0)
    assert by_swing(cycles) == {7: 1, 5: 1, 2: 1, 1: 2}


def test_peaks_pair_the_highest_with_the_lowest():
    cycles = wl.count_cycles([0, 3, -1, 2, 1, 5, -4, 0], method="peak", reference=0)
    assert by_swing(cycles) == {9: 1, 4: 1, 2: 1}


@pytest.mark.parametrize("seed", range(5))
def test_counts_equal_ffpacks(seed):
    signal = np.random.default_rng(seed).normal(0, 3, 200).tolist()
    ours = by_swing(wl.count_cycles(signal, method="simple-range"))
    assert ours == pytest.approx({round(s, 6): n for s, n in lcc.astmSimpleRangeCounting(signal)})
    levels, counts = wl.level_crossings(signal, reference=0)
    crossed = {level: n for level, n in zip(levels, counts, strict=True) if n}
    assert crossed == dict(map(tuple, lcc.astmLevelCrossingCounting(signal)))
    peaks = wl.count_cycles(signal, method="peak", reference=0)
    ends = np.append(peaks.mean_c + peaks.swing_k / 2, peaks.mean_c - peaks.swing_k / 2).round(6)
    assert Counter(ends[ends != 0]) == {round(x, 6): n for x, n in lcc.astmPeakCounting(signal)}


def test_manson_halford_on_two_levels():
    # Half of the short life leaves 1 - 0.5^((N1 / N2)^0.4) of the long one, and the reverse.
    for first, second in ((1e3, 1e5), (1e5, 1e3)):
        left = 1 - 0.5 ** ((first / second) ** 0.4)
        repeats = wl.repeats_to_failure([first / 2, second], [first, second], "manson-halford")
        assert repeats == pytest.approx((0.5 + left) / 1.5)


def test_the_double_linear_rule_on_two_levels():
    # Phase I at the short life is 111 cycles; what is left is phase II of the long life.
    phase_one, phase_two = 0.35 * 1e3 * 0.01**0.25, 0.65 * 1e5 * 0.01**0.25
    assert round(phase_one) == 111
    repeats = wl.repeats_to_failure([phase_one, 1e5], [1e3, 1e5], "double-linear")
    assert repeats == pytest.approx((phase_one / 1e3 + phase_two / 1e5) / (phase_one / 1e3 + 1))


def test_many_passes_of_manson_halford_equal_following_every_block():
    lives, counts, used, passes = (1e4, 1e7), (1, 3000), 0.0, 0
    while used < 1:
        used = (used ** ((lives[1] / lives[0]) ** 0.4) + 1e-4) ** ((lives[0] / lives[1]) ** 0.4)
        used, passes = used + 3e-4, passes + 1
    assert wl.repeats_to_failure(counts, lives, "manson-halford") == pytest.approx(passes, rel=5e-3)


@given(
    st.floats(1, 1e3), st.floats(1e4, 1e12), st.sampled_from(["double-linear", "manson-halford"])
)
def test_at_one_level_every_rule_is_miners(count, life, rule):
    assert wl.repeats_to_failure([count] * 2, [life] * 2, rule) == pytest.approx(
        life / count / 2, rel=1e-4
    )


@pytest.mark.parametrize("counting", ["simple-range", "peak", "level-crossing"])
def test_on_a_constant_swing_assess_gets_one_damage_from_every_count(wearline, write, counting):
    trace = write("t,tj\n" + "".join(f"{2 * i},{40 + 61 * (i % 2)}\n" for i in range(400)))
    options = "--counting", counting, "--rule", "manson-halford", "--json"
    result = wearline("assess", trace, "--tj", "tj", *options).json
    assert result["devices"][0]["damage"] == pytest.approx(
        199.5 / semikron_nf(61, 70.5, 2), rel=0.01
    )
    assert (result["counting"], result["rule"]) == (counting, "manson-halford")


def test_cycles_counts_by_another_method(wearline, write):
    path = write("\n".join(map(str, [-2, 1, -3, 5, -1, 3, -4, 4, -2])))
    rows = wearline("cycles", path, "--method", "simple-range", "--csv").out.splitlines()[1:]
    assert [float(row.split(",")[0]) for row in rows] == [3, 4, 8, 6, 4, 7, 8, 6]
    assert "choose from" in wearline("cycles", path, "--method", "pagoda", code=2).err
