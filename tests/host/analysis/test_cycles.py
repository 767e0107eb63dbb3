"""`wl.cycles`, against an independent counter and against `assess`."""

import io

import numpy as np
import pandas as pd
import pytest
import rainflow

import wearline as wl
from support import EXAMPLES
from wearline.analysis import cycles as counting
from wearline.readers.logs import stream
from wearline.readers.tables.table import table_of


@pytest.fixture
def log():
    """A random walk with a gap, a spike and a sentinel."""
    random = np.random.default_rng(4)
    time_s = np.arange(3000) * 2 + 9000 * (np.arange(3000) > 1700)
    tj_c = np.round(70 + np.cumsum(random.normal(0, 0.5, 3000)), 2)
    tj_c[255], tj_c[900] = tj_c[255] + 120, -999
    return pd.DataFrame({"time_s": time_s, "T1 (°C)": tj_c})


@pytest.mark.parametrize("piece_rows", [7, 256, 5000])
def test_pieces_of_any_size_give_the_cycles_of_the_whole(monkeypatch, log, piece_rows):
    assessed = wl.assess(log, tj="T1", samples=1000).cycles()
    for module in (stream, counting):
        monkeypatch.setattr(module, "PIECE_ROWS", piece_rows)
    result = wl.cycles(log)
    ours = result.to_frame()
    theirs = rainflow.count_cycles(log["T1 (°C)"].drop([255, 900]).to_numpy(), ndigits=2)
    assert ours.groupby(ours["swing_k"].round(2))["count"].sum().to_dict() == dict(theirs)
    largest = [frame.nlargest(5, "swing_k")["t_on_s"].tolist() for frame in (ours, assessed)]
    assert largest[0] == pytest.approx(largest[1])
    assert [note.code for note in result.coded_notes] == ["readings_left_out"]


def test_the_result_is_the_commands_csv_and_a_figure(wearline):
    result, text = wl.cycles(EXAMPLES / "bench.csv", column="T1", gate_k=1), io.StringIO()
    result.write_csv(text)
    printed = wearline("cycles", EXAMPLES / "bench.csv", "--column", "T1", "--gate", 1, "--csv").out
    table = pd.read_csv(io.StringIO(printed))
    assert text.getvalue() == printed and np.allclose(table, pd.DataFrame(result.to_dict()))
    assert result.figures()["swings"].data[0].y.sum() == table["count"].sum() > 0
    assert "closed" in repr(result)


def test_it_has_the_notes_of_assess(log):
    repeated = pd.concat([log, log[:3]])
    notes = wl.cycles(repeated).notes
    assert len(notes) > 1 and set(notes) <= set(wl.assess(repeated, tj="T1", samples=1000).notes)
    coarse = wl.cycles(log.assign(time_s=log["time_s"] * 450))
    assert "sparse_samples" in [note.code for note in coarse.coded_notes]


def test_a_block_without_readings_does_not_turn_the_checks_off():
    column = counting._SignalColumn("temp")
    for values in ([40.0, 50.0, 45.0], [np.nan] * 3, [-9999.0] * 2):
        column.pick(table_of(pd.DataFrame({"temp": values}), "log.csv"), [])
    assert column.is_temperature
