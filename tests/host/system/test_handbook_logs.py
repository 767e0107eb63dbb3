"""Reading the temperature log over which a handbook's rate is weighted."""

import numpy as np
import pytest
from pytest import approx

from support.handbooks import MOSFET, rate
from wearline.errors import InputError
from wearline.system.handbooks.logs import read_observed
from wearline_edge.settings import ConfigError, SettingsTable


@pytest.fixture
def observe(write, tmp_path):
    def observe(rows, header="time_s,T1", **keys):
        write(header + "\n" + "".join(",".join(map(str, row)) + "\n" for row in rows))
        return read_observed(SettingsTable({"file": "data.csv"} | keys, "temperatures."), tmp_path)

    return observe


def hours_at(observed, temp_c):
    return observed.hours[np.isclose(observed.temp_c, temp_c)].sum()


def test_a_log_is_weighted_by_time_and_not_by_rows(observe):
    rows = [(60 * i, 303.15) for i in range(61)] + [(3600 + i, 333.15) for i in range(1, 901)]
    observed = observe(rows, "time_s,T1 (K)", column="T1")
    assert (hours_at(observed, 30), hours_at(observed, 60)) == approx((1, 0.25))
    assert "Only 1.2 h were observed" in str(rate("mil_217f", MOSFET, observed).notes[0])


def test_a_logs_cycles_are_counted(observe):
    rows = [(1800 * i, (40, 60.5, 60, 70)[i % 4]) for i in range(41)]
    cycles = observe(rows, gate_k=1).cycles
    assert cycles.count.sum() == 10
    assert (set(cycles.swing_k), set(cycles.peak_c)) == ({30}, {70})
    assert set(cycles.duration_h[cycles.count == 1]) == {1}  # twice the fall


@pytest.mark.parametrize("night", ["silent", "zeros"])
def test_nights_are_hours_off_and_an_outage_is_not(observe, night):
    days = [day * 86400 + 600 * i for day in (0, 1, 2, 7, 8) for i in range(49)]
    rows = {time_s: 50 + time_s // 600 % 2 for time_s in days}
    if night == "zeros":
        rows = dict.fromkeys(range(0, 2 * 86400, 600), 0) | rows
    observed = observe(sorted(rows.items()))
    assert (observed.hours.sum(), observed.off_hours) == approx((5 * 8, 3 * 16))
    assert "56% of the log is missing" in str(observed.notes[-1])
    assert observe(sorted(rows.items()), gaps="missing").off_hours == 0


def test_bad_readings_are_left_out_and_named(observe):
    readings = [50, 51, 50, 200, 50, 6553.5, 51, "", 50]
    observed = observe(enumerate(readings))
    assert observed.temp_c.max() == 51 and observed.hours.sum() == approx(8 / 3600)
    assert tuple(map(str, observed.notes)) == (
        "Readings left out: 1 not a number, 1 out of range, 1 spike.",
    )


@pytest.mark.parametrize(
    ("rows", "header", "keys", "words"),
    [
        ([(0, 320), (1, 330)], "time_s,T1", {}, "data.csv: most readings are no possible"),
        ([(0, 50)], "time_s,T1", {}, "no two usable readings"),
        ([(0, 50), (1, 51)], "time_s,T1", {"column": "T2"}, "no column 'T2'"),
        ([(0, 50, 60), (1, 51, 61)], "time_s,T1,T2", {}, "choose a column with the key column"),
        ([(50,), (51,)], "T1", {}, "or give step_s in seconds"),
        ([], "T1", {"file": "absent.csv"}, "absent.csv: No such file"),
        ([], "T1", {"colum": "T1"}, "temperatures.colum is not a known key"),
    ],
)
def test_a_bad_log_is_refused(observe, rows, header, keys, words):
    with pytest.raises((InputError, ConfigError), match=words):
        observe(rows, header, **keys)


def test_a_log_without_time_takes_a_step(observe):
    assert observe([(50,), (51,), (50,)], "T1", step_s=900).hours.sum() == 0.5
