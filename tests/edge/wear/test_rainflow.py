"""The agent's counter and the host's compiled twin, against ASTM E1049 and two other counters."""

import json
from collections import Counter

import numpy as np
import pytest
import rainflow as rainflow_package
from hypothesis import given
from hypothesis import strategies as st
from pylife.stress.rainflow import FourPointDetector
from pylife.stress.rainflow.recorders import FullRecorder

import wearline as wl
from support import semikron_nf, shared
from wearline_edge.wear.heating import POINT
from wearline_edge.wear.rainflow import Rainflow

NAN = float("nan")


def streamed(signal, splits=(), gate=0):
    """Rows of swing, mean and count. At each split the counter is read, saved and replaced."""
    rows = []

    def sink(a, b, start, end, count):
        rows.append((abs(a - b), (a + b) / 2, count))

    counter = Rainflow(sink, gate, 100_000)
    for index, value in enumerate(signal):
        if index in splits:
            counter.read_residue(lambda *_: None)
            state = json.dumps(counter.state())
            counter = Rainflow(sink, gate, 100_000)
            counter.restore(json.loads(state))
        counter.feed(float(value), index)
    counter.read_residue(sink)
    return rows


def batch(signal, gate=0):
    found = wl.count_cycles(signal, gate)
    return list(zip(found.swing_k, found.mean_c, found.count, strict=True))


def by_swing(rows):
    counts = Counter()
    for swing, _, count, *_ in rows:
        counts[round(swing, 9)] += count
    return counts


CASES = [
    ([-2, 1, -3, 5, -1, 3, -4, 4, -2], {3: 0.5, 4: 1.5, 6: 0.5, 8: 1.0, 9: 0.5}),  # ASTM E1049
    ([40, 90, 40], {50: 1.0}),
    ([], {}),
    ([55], {}),
    ([55, 55, 55], {}),
    ([NAN, NAN], {}),
    ([40, 90], {50: 0.5}),
    ([40, 50, 60, 70], {30: 0.5}),
    ([40, 90, NAN, 40, 70], {50: 1.0, 30: 0.5}),
    ([NAN, 40, 90, NAN], {50: 0.5}),
    (np.array([4000, 4200, 4000, 4200, 4000], np.int16), {200: 2.0}),
    (np.array([-30000, 30000, -30000], np.int16), {60000: 1.0}),
    ([30, 100, 60, 80, 50, 70, 30], {20: 2.0, 70: 1.0}),
    ([30, 100, 60, 80, 50], {20: 1.0, 70: 0.5, 50: 0.5}),
    ([40, 80, 80, 80, 40], {40: 1.0}),
    ([40, 60, 60, 80, 40], {40: 1.0}),
    ([40, 50, 40, 61, 40], {10: 1.0, 21: 1.0}),
]


@pytest.mark.parametrize(("signal", "expected"), CASES)
def test_known_counts_hold_for_every_chunking(signal, expected):
    assert by_swing(batch(signal)) == expected
    for mask in range(2 ** len(signal)):
        splits = {i for i in range(len(signal)) if mask >> i & 1}
        assert by_swing(streamed(signal, splits)) == expected


@pytest.mark.parametrize("count", [streamed, batch])
def test_halves_means_and_plateaus(count):
    assert count([40, 90, 40]) == [(50, 65, 0.5)] * 2
    assert count([40, 40, 80, 80, 80, 40, 40]) == [(40, 60, 0.5)] * 2
    assert count([30, 100, 60, 80, 50])[0] == (20, 70, 1.0)


def test_the_reversal_of_a_plateau_is_its_last_sample():
    found = wl.count_cycles([40, 40, 80, 80, 80, 40, 40])
    assert (found.start.tolist(), found.end.tolist()) == ([1, 4], [4, 6])
    found = wl.count_cycles([30, 100, 60, 80, 50])
    assert (found.start[0], found.end[0]) == (2, 3)


def test_tiny_slopes_are_compared_not_multiplied():
    assert len(batch([0, 1e-200, 0, 1e-200])) == len(streamed([0, 1e-200, 0, 1e-200])) == 2


@pytest.mark.parametrize("count", [streamed, batch])
def test_the_gate_drops_small_swings_and_keeps_the_true_extremes(count):
    assert by_swing(count([41, 40, 42, 70, 68, 90, 89, 50, 52], gate=2)) == {50: 0.5, 40: 0.5}
    assert count([40, 41, 39.5], gate=2) == []


def oracle_signals():
    random = np.random.default_rng(1)
    yield pytest.param(lambda: np.loadtxt(shared("rf_wafo_sea.dat"))[:, 1], id="sea")
    for name, signal in (
        ("noise", random.normal(size=5000)),
        ("walk", random.normal(size=5000).cumsum()),
        ("ties", random.integers(0, 8, 5000).astype(float)),
    ):
        yield pytest.param(lambda signal=signal: signal, id=name)


@pytest.mark.parametrize("load", list(oracle_signals()))
def test_counts_equal_pylife_and_the_rainflow_package(load):
    signal = load()
    ours = batch(signal)
    assert by_swing(ours) == by_swing(rainflow_package.extract_cycles(signal))

    detector = FourPointDetector(recorder=FullRecorder()).process(signal)
    pairs = zip(detector.recorder.values_from, detector.recorder.values_to, strict=True)
    closed = sorted((abs(a - b), (a + b) / 2) for a, b in pairs)
    assert sorted(row[:2] for row in ours if row[2] == 1) == closed
    assert [row[0] for row in ours if row[2] == 0.5] == list(np.abs(np.diff(detector.residuals)))

    for size in (1, 2, 3, 7, 100, 4999):
        assert streamed(signal, set(range(0, len(signal), size))) == ours


@given(
    st.lists(st.one_of(st.integers(-6, 6), st.floats(-200, 200), st.just(NAN)), max_size=60),
    st.sampled_from([0, 1, 2.5]),
    st.sets(st.integers(0, 60)),
)
def test_the_twins_agree(signal, gate, splits):
    assert streamed(signal, splits, gate) == batch(signal, gate)


@pytest.mark.parametrize("gate", [0, 1, 2.5])
def test_the_twins_agree_wherever_a_plateau_or_nan_lies_in_a_vector(gate):
    random = np.random.default_rng(2)
    for length in range(60, 330):
        slopes = np.repeat(random.integers(-1, 2, length), random.integers(1, 9, length))[:length]
        signal = slopes.cumsum().astype(float)
        signal[random.random(length) < 0.02 * (length % 3)] = NAN
        assert batch(signal, gate) == streamed(signal, gate=gate)


@pytest.mark.parametrize("infinite", [np.inf, -np.inf])
def test_an_infinite_sample_is_found_wherever_it_lies(infinite):
    for index in range(200):
        signal = np.arange(200.0)
        signal[index : index + 2] = infinite
        with pytest.raises(wl.InputError, match=f"sample {index} is infinite"):
            wl.count_cycles(signal)


def test_a_signal_that_never_closes_needs_fixed_memory_and_is_counted():
    counter = Rainflow(lambda *_: None, capacity=64)
    for i in range(1400):
        counter.feed(150 - i // 2 * 0.1 if i % 2 else i // 2 * 0.1, i)
        assert len(counter.points) <= 64 * POINT
    assert counter.overflows == (1399 - 64 + 1) // 2


def damage(signal, capacity):
    each = []

    def sink(a, b, start, end, count):
        each.append(count / semikron_nf(abs(a - b), (a + b) / 2, end - start))

    counter = Rainflow(sink, 0, capacity)
    for index, value in enumerate(signal):
        counter.feed(value, index)
    counter.read_residue(sink)
    return sum(each)


@pytest.mark.parametrize("seed", range(40))
def test_overflow_never_understates_damage(seed):
    random = np.random.default_rng(seed)
    bursts = []
    for _ in range(random.integers(1, 5)):
        envelope = np.sort(random.uniform(1, 60, random.integers(20, 300)))[
            :: random.choice([1, -1])
        ]
        bursts.append(random.uniform(60, 80) + envelope * (-1) ** np.arange(len(envelope)))
    signal = np.concatenate(bursts)
    signal = np.repeat(signal, random.integers(1, 9, len(signal)))  # uneven heating times
    exact = damage(signal, 100_000)
    assert 0.999 * exact <= damage(signal, 64) <= 1.2 * exact
    assert 0.999 * exact <= damage(signal, 8)


@pytest.mark.parametrize(
    ("signal", "gate", "cause"),
    [([1, np.inf], 0, "sample 1 is infinite"), ([[1, 2]], 0, "one dimension"), ([1], -1, "gate")],
)
def test_bad_signals_are_refused(signal, gate, cause):
    with pytest.raises(wl.InputError, match=cause):
        wl.count_cycles(signal, gate)
