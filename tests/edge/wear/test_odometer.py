import numpy as np
import pytest
import rainflow

from support import semikron_nf
from wearline_edge.wear.models import find_model
from wearline_edge.wear.odometer import Odometer

MODEL = find_model("semikron-baseplate")


def counted(values, model=MODEL, **options):
    odometer = Odometer(model, "igbt", **options)
    for second, value in enumerate(values):
        odometer.feed(value, second * 1_000_000)
    return odometer


def test_damage_comes_from_exact_swings_not_bins():
    expected = 1 / semikron_nf(10, 45, 1) + 1 / semikron_nf(21, 50.5, 1)
    assert counted([40, 50, 40, 61, 40]).reading()["damage"] == pytest.approx(
        expected, rel=1e-12, abs=0
    )


def test_damage_equals_miner_over_another_counter_and_reading_consumes_nothing():
    signal = np.random.default_rng(0).uniform([40, 70], [44, 120], (1500, 2)).ravel().round(3)
    cycles = rainflow.extract_cycles(signal)  # of pulses that each heat for one step
    expected = sum(count / semikron_nf(swing, mean, 1) for swing, mean, count, *_ in cycles)
    odometer = Odometer(MODEL, "igbt")
    for second, value in enumerate(signal):
        odometer.feed(value, second * 1_000_000)
        if second % 7 == 0:
            odometer.reading()
    assert odometer.reading()["damage"] == pytest.approx(expected, rel=1e-9)


def test_one_kind_of_cycle_is_its_own_equivalent():
    reading = counted([40, 100, 40]).reading()
    assert [reading[key] for key in ("swing_k", "mean_c", "t_on_s")] == pytest.approx([60, 70, 1])
    assert reading["untested_damage"] == reading["line_damage"] == 0
    assert reading["peak_c"] == 100


def test_line_cycles_are_reported_apart():
    odometer = counted([40, 100, 40])
    odometer.add_line_cycles(60, 85, frequency_hz=5, count=1000)
    reading, line = odometer.reading(), 1000 / semikron_nf(25, 72.5, 0.1)
    assert reading["line_damage"] == reading["untested_damage"] == pytest.approx(line)
    assert reading["damage"] == pytest.approx(line + 1 / semikron_nf(60, 70, 1))


def test_a_cell_keeps_means_weighted_by_the_fifth_power():
    odometer = Odometer(MODEL, "igbt")
    odometer.spectrum.add(50, 72, 2, 3, False)
    odometer.spectrum.add(50.5, 74, 2, 1, False)
    weights = np.array([3 * 50**5, 50.5**5])
    expected = ((weights.sum() / 4) ** 0.2, np.average([72, 74], weights=weights), 2, 4, False)
    assert list(odometer.cells()) == [pytest.approx(expected)]


def test_a_full_spectrum_merges_cells_but_loses_no_cycle():
    signal = np.random.default_rng(0).uniform(0, 150, 4000)
    cells = list(counted(signal, cells=100).spectrum.cells())
    exact = [cycle for cycle in rainflow.extract_cycles(signal.round(3)) if cycle[2] == 1]
    assert len(cells) <= 100
    assert sum(cell[3] for cell in cells) == pytest.approx(len(exact), abs=2)
