"""`wl.open_fleet`, against the commands and against what was put into the ledger."""

import doctest
import re
import subprocess
import sys
from datetime import date

import pandas as pd
import plotly.graph_objects as go
import pytest

import wearline as wl
from support import EXAMPLES, ROOT
from support.fleets import date as date_of
from wearline.api import backfill, fleet

HOSTILE = "<b>$a$"


@pytest.fixture
def ledger(book, today):
    """Three converters after four years; the one that wore fastest has failed."""
    today(4)
    for name, rate in (("slow", 0.01), ("fast", 0.1), ("broken", 0.2)):
        book.run(name, rate, 4)
    book.record("slow", "commissioning", 0, group="north", part_type=HOSTILE)
    book.record("broken", "failure", 3.5, device="T1", cause="wear-out")
    return book.path


@pytest.mark.parametrize(
    ("command", "call"),
    [
        ("fleet", lambda fleet: fleet),
        ("plan --lead-time 30 --planned-cost 1 --failure-cost 9 --top 1",
         lambda fleet: fleet.plan(lead_time_days=30, planned_cost=1, failure_cost=9, top=1)),
        ("backtest --every 200", lambda fleet: fleet.backtest(every_days=200)),
        ("calibrate", lambda fleet: fleet.calibrate()),
    ],
)  # fmt: skip
def test_a_result_is_the_commands_json_a_frame_figures_and_text(wearline, ledger, command, call):
    result = call(wl.open_fleet(ledger, samples=2000, seed=3, model_error=5))
    flags = f"{command} --samples 2000 --seed 3 --model-error 5 --json".split()
    assert result.to_dict() == wearline(*flags, "--ledger", ledger).json
    frame, figures = result.to_frame(), result.figures()
    assert len(frame) and not frame.map(lambda cell: isinstance(cell, dict | tuple)).any(axis=None)
    assert figures and all(isinstance(f, go.Figure) and f.data for f in figures.values())
    assert not any(HOSTILE in str(figure.to_dict()) for figure in figures.values())
    assert "<table>" in result._repr_html_() and HOSTILE not in result._repr_html_()
    assert len(repr(result).splitlines()) > 3


def test_the_frames_hold_what_was_put_in(wearline, ledger):
    opened = wl.open_fleet(ledger, samples=2000)
    ranking = opened.to_frame()
    assert list(ranking.index) == list(opened.forecasts) == ["broken", "fast", "slow"]
    assert ranking.loc["broken", "status"] == "failed" and ranking.loc["slow", "group"] == "north"
    assert list(ranking["damage_per_year"][1:]) == pytest.approx([0.1, 0.01], rel=1e-3)
    fast = ranking.loc["fast"]
    assert fast["b10_90_years_low"] < fast["b10_years"] < fast["b10_90_years_high"]
    years = opened.years.to_frame()
    assert years.loc[1, "expected_failures"] == pytest.approx(
        ranking["risk_next_year"][1:].sum(), rel=0.02
    )
    assert opened.calibrations.to_frame()["failures"].sum() == 1
    assert opened.calibrations.to_frame()["posterior_b10_damage_90_low"].gt(0).all()
    assert opened.records.to_dict() == wearline("records", "--ledger", ledger, "--json").json
    records = opened.records.to_frame()
    assert list(records["event"]) == ["commissioning", "failure"]
    assert pd.api.types.is_datetime64_any_dtype(records["date"])
    assert HOSTILE not in opened.records._repr_html_()


def test_options_take_pythons_own_values(wearline, ledger):
    day = str(date_of(2.01))[:10]
    opened = wl.open_fleet(
        ledger, "fast", as_of=date.fromisoformat(day), use={"fast": 2}, learn=False
    )
    flags = f"fast --as-of {day} --use fast=2 --no-learn --json".split()
    assert opened.to_dict() == wearline("fleet", *flags, "--ledger", ledger).json
    assert [score.date for score in opened.backtest(at=day).dates] == [day]


def test_an_empty_ledger_gives_empty_frames(book):
    opened = wl.open_fleet(book.path)
    assert opened.to_frame().empty and "risk_next_year" in opened.to_frame()
    assert opened.records.to_frame().empty and opened.plan().to_frame().empty
    assert "nothing to forecast" in repr(opened) and opened.figures() == {}


def test_a_wrong_call_is_refused_at_once(book, tmp_path):
    with pytest.raises(wl.InputError, match="did you mean 'model_error'"):
        wl.open_fleet(book.path, model_eror=3)
    with pytest.raises(wl.InputError, match="missing"):
        wl.open_fleet(tmp_path / "missing")
    with pytest.raises(wl.InputError, match="--failure-cost"):
        wl.open_fleet(book.path).plan(planned_cost=5)


@pytest.mark.parametrize("module", [backfill, fleet])
def test_the_docstrings_examples_run(monkeypatch, module):
    monkeypatch.chdir(ROOT)
    failed, attempted = doctest.testmod(module)
    assert attempted and not failed


def test_the_manuals_python_runs(monkeypatch, tmp_path, ledger, capsys):
    (tmp_path / "examples").symlink_to(EXAMPLES)
    monkeypatch.chdir(tmp_path)
    for page in ("host.md", "learning.md"):
        (code,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)
        exec(code.replace('"wearline-demo/farm.sqlite"', repr(str(ledger))), {})
    printed = capsys.readouterr().out
    assert all(name in printed for name in ("risk_next_year", "needed", "calibrated_expected"))


def test_the_example_runs(tmp_path):
    command = [sys.executable, EXAMPLES / "fleet.py"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert "roof-hot" in done.stdout and (tmp_path / "failures.html").exists()
