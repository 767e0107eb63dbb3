"""Heating time: against the length of known pulses, a whole-array definition, and its compiled twin."""

import json
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter

import wearline as wl
from support import semikron_nf
from wearline.kernels.heating import HeatingCounter
from wearline.wear.heating_times import heating_times
from wearline_edge.wear.heating import DIP, MOST_DIPS
from wearline_edge.wear.rainflow import Rainflow

PERIOD, SWING_K = 1000, 60


def by_agent(levels, times, gate=0, splits=()):
    """Rows of peak, valley and heating time: the count, then the cycles of a repeat."""
    counted, repeated = [], []

    def into(rows):
        return lambda a, b, start, end, _: rows.append((max(a, b), min(a, b), end - start))

    counter = Rainflow(into(counted), gate, 10_000)
    for index, (level, time) in enumerate(zip(levels, times, strict=True)):
        if index in splits:
            counter.read_residue(into([]), into([]))
            state = json.dumps(counter.state())
            counter = Rainflow(into(counted), gate, 10_000)
            counter.restore(json.loads(state))
        counter.feed(int(level), int(time))
    counter.read_residue(into(counted), into(repeated))
    return counted, repeated


def by_engine(levels, times, gate=0, splits=()):
    def rows(*parts):
        return [row for part in parts for row in zip(*part[:3], strict=True)]

    counter, edges = HeatingCounter(gate), sorted(splits)
    pieces = np.split(np.array(levels, float), edges), np.split(np.array(times, np.int64), edges)
    closed = [counter.feed(x, t, t, x) for x, t in zip(*pieces, strict=True)]
    residue = counter.finish()
    return rows(*closed, residue.closed, residue.halves), rows(residue.repeated)


def timed(temps_c, gate_k=0.0):
    """Each cycle's swing, and its heating time in samples."""
    temps_c = np.array(temps_c, float)
    cycles = wl.count_cycles(temps_c, gate_k)
    return cycles.swing_k, heating_times(cycles, temps_c, np.arange(len(temps_c)), gate_k, 1000)


def lagged_pulses(duty, lag, variation, random, count=24):
    """In the steady state. `lag` is in pulse lengths, and each period ends with its pulse."""
    length, settling = round(PERIOD * duty), int(14 * lag * duty) + 1
    # Behind a long lag, a small change of power is a large one of the swing.
    heights = 1 + variation * min(1, 3 * (1 - duty) / lag) * random.uniform(-1, 1, count + settling)
    power = np.outer(heights, np.arange(PERIOD) >= PERIOD - length).ravel()
    kept = np.exp(-1 / (lag * length))
    rise = lfilter([1 - kept], [1, -kept], power)[settling * PERIOD :]
    return 40 + SWING_K * (rise - rise.min()) / np.median(np.ptp(rise.reshape(count, -1), axis=1))


DISTURBANCES = {
    "exactly periodic": {},
    "a gate": {"gate_k": 2},
    "noise under the gate": {"noise_k": 0.45, "gate_k": 1},
    "peaks that vary": {"variation": 0.03},
    "ripple": {"ripple_k": 1.5},
    "ripple of a fifth of the swing": {"ripple_k": 6, "gate_k": 1},
    "a rest that warms": {"drift_k": 2},
    "a rest that warms, with noise over the gate": {"drift_k": 2, "noise_k": 0.2},
    "all at once": {"noise_k": 0.2, "gate_k": 0.5, "variation": 0.03, "ripple_k": 3},
}


@pytest.mark.parametrize("name", DISTURBANCES)
def test_heating_lasts_as_long_as_the_pulse(name):
    size, random = DISTURBANCES[name].get, np.random.default_rng(0)
    for duty, lag in product((0.02, 0.1, 0.5, 0.9, 0.98), (0.01, 0.1, 0.3, 1, 3, 10)):
        temps_c = lagged_pulses(duty, lag, size("variation", 0), random)
        n = np.arange(len(temps_c))
        temps_c += size("noise_k", 0) * random.uniform(-1, 1, len(n))
        temps_c += size("ripple_k", 0) * np.sin(2 * np.pi * n / 4.3)
        temps_c += size("drift_k", 0) * (n % PERIOD) / PERIOD
        swing_k, heating = timed(temps_c.round(3), size("gate_k", 0))
        big = heating[swing_k > 0.75 * SWING_K]
        assert len(big) >= 20
        assert big == pytest.approx(duty * PERIOD, rel=0.25), (duty, lag)


def test_each_pulse_keeps_its_own_length():
    random = np.random.default_rng(1)
    lengths, peaks_c = random.integers(20, 400, 60), 100 + random.permutation(60) / 20
    temps_c = np.concatenate(
        [[40] * 300 + [peak] * length for peak, length in zip(peaks_c, lengths, strict=True)]
        + [[40]]
    )
    swing_k, heating = timed(temps_c)
    assert set(zip(swing_k, heating, strict=True)) == set(zip(peaks_c - 40, lengths, strict=True))


def test_ripple_on_a_slow_rise_neither_shortens_it_nor_takes_its_length():
    n = np.arange(6000)
    slow = np.interp(n, [0, 1000, 5000, 5100], [40, 40, 100, 40])
    swing_k, heating = timed(slow + 2 * np.sin(n * np.pi / 10))
    assert heating[swing_k > 50] == pytest.approx(4000, rel=0.05)
    assert heating[swing_k < 5].max() == pytest.approx(10, abs=1)


def test_pulses_on_a_warm_up_are_timed_apart_from_it_and_from_their_ripple():
    n = np.arange(40_000)
    pulses = lfilter([0.2], [1, -0.8], 25.0 * (n % 400 >= 300))
    swing_k, heating = timed(30 + n / 500 + pulses + np.sin(n * np.pi / 4))
    assert heating[(swing_k > 20) & (swing_k < 30)] == pytest.approx(100, rel=0.25)
    assert heating[swing_k > 100] == pytest.approx(40_000, rel=0.25)
    assert heating[swing_k < 3].max() <= 30


@pytest.mark.parametrize(
    ("temps_c", "expected"),
    [
        ([40, 70, 100, 90, 80, 70, 60, 50, 40], [2, 2]),  # the fall takes the rise into its peak
        ([100, 80, 60, 40, 90], [1, 1]),  # it begins with a fall: the next rise stands in
        ([100, 80, 60, 40], [3]),  # there is no rise at all
        ([40, 40, 40, 100, 100, 100], [3]),  # it ends on the plateau
        ([40, 100, 98, 99, 98.5, 99], [1, 1, 3, 5]),  # also with ripple
    ],
)
def test_half_cycles(temps_c, expected):
    assert sorted(timed(temps_c)[1]) == expected


def by_definition(temps_c, cycles):
    """From the last valley near the cycle's own, to the last peak near its own before the next."""
    slopes = np.diff(temps_c)
    is_valley = np.append(True, slopes < 0) & np.append(slopes > 0, True)
    is_peak = np.append(True, slopes > 0) & np.append(slopes < 0, True)
    for ends, swing in zip(np.c_[cycles.start, cycles.end], cycles.swing_k, strict=True):
        peak = ends[temps_c[ends].argmax()]
        low = np.flatnonzero(is_valley & (temps_c <= temps_c[peak] - 0.8 * swing))
        high = np.flatnonzero(is_peak & (temps_c >= temps_c[peak] - 0.2 * swing))
        end = high[high < low[low > peak].min(initial=len(temps_c))].max()
        yield max(end - low[low < peak].max(initial=0), 1)


@pytest.mark.parametrize("kept", [0, 0.9, 0.99])
@pytest.mark.parametrize("step_s", [0.05, 1])
def test_random_loads_do_the_damage_that_the_whole_array_definition_gives(kept, step_s):
    load = lfilter([1], [1, -kept], np.random.default_rng(2).normal(size=10_000))
    temps_c = 80 + 12 * load / load.std()
    cycles = wl.count_cycles(temps_c)
    ours, defined = (
        sum(
            count / semikron_nf(swing, mean, step_s * samples)
            for swing, mean, count, samples in zip(
                cycles.swing_k, cycles.mean_c, cycles.count, heating, strict=True
            )
            if swing > 5
        )
        for heating in (timed(temps_c)[1], by_definition(temps_c, cycles))
    )
    # White noise has no plateaus, and the definition joins some of its peaks by chance.
    assert ours == pytest.approx(defined, rel=0.1 if kept else 0.25)


@settings(max_examples=300)
@given(
    st.lists(
        st.tuples(
            st.sampled_from([1, 100, 300, 5000]), st.integers(-6, 6), st.sampled_from([1, 1, 3, 50])
        ),
        max_size=60,
    ),
    st.sampled_from([0, 200, 1000]),
)
def test_the_twins_agree_at_every_split(moves, gate):
    scale, change, step = np.array(moves, int).reshape(-1, 3).T
    signal = np.cumsum(scale * change), np.cumsum(step)
    whole, everywhere = by_agent(*signal, gate), range(len(moves))
    assert by_agent(*signal, gate, everywhere) == whole
    for splits in (everywhere, *([at] for at in everywhere)):
        assert by_engine(*signal, gate, splits) == whole
    assert all(heating > 0 for rows in whole for _, _, heating in rows)


@pytest.mark.parametrize("seed", range(10))
def test_the_twins_agree_on_long_signals(seed):
    random = np.random.default_rng(seed)
    moves = random.normal(30, 1, 5000) + random.normal(size=5000) * 10 ** random.uniform(1, 4, 5000)
    signal = np.cumsum(moves).round(), np.cumsum(random.choice([1, 1, 1, 100], 5000))
    splits = set(random.integers(0, 5000, 50).tolist())
    assert by_engine(*signal, 100 * seed, splits) == by_agent(*signal, 100 * seed, splits)


def test_the_dips_of_a_rise_take_fixed_memory():
    levels = [0, 10**9]
    for dip in 3 ** np.arange(17, 0, -1):
        levels += [levels[-1] - dip, levels[-1] + 1]
    levels += [levels[-1] - 1000, levels[-1] + 1]
    counter, most = Rainflow(lambda *_: None), 0
    for time, level in enumerate(levels):
        counter.feed(level, time)
        most = max(most, len(counter.state()[1]))
    assert most == MOST_DIPS * DIP
    assert by_engine(levels, range(len(levels))) == by_agent(levels, range(len(levels)))


@given(st.lists(st.integers(0, 9), min_size=2, max_size=30))
def test_a_repeat_has_the_cycles_that_one_more_pass_adds(levels):
    def counts(passes):
        cycles = wl.count_cycles(levels * passes)
        return np.bincount(cycles.swing_k.astype(int), cycles.count, 10)

    once = wl.count_cycles(levels)
    repeated = [peak - valley for peak, valley, _ in by_agent(levels, range(len(levels)))[1]]
    swings = np.array([*once.swing_k[once.count == 1], *repeated], int)
    assert np.bincount(swings, minlength=10).tolist() == (counts(4) - counts(3)).tolist()
