"""Revisions of the counting method. `tests/data/revision-1` is from an agent of that revision."""

import json
import shutil

import pytest

from support import ROOT, semikron_nf
from support.gateway import T0, Gateway
from support.reports import T0_MS, YEAR_S, device, report
from wearline.fleet.history.epochs import combine
from wearline.schema.reports import Report

LAST_S = 41  # of the samples in that checkpoint


def combined(*reports):
    total, notes = combine(reports, lambda *_: None)
    return total, [str(note) for note in notes if note.code == "mixed_revisions"]


@pytest.fixture
def upgraded(tmp_path):
    shutil.copytree(ROOT / "tests/data/revision-1", tmp_path, dirs_exist_ok=True)
    return Gateway(tmp_path)


def test_an_upgrade_keeps_the_damage_and_the_residue(upgraded, tmp_path):
    (then,) = json.loads((tmp_path / "report.json").read_text())["devices"]
    for _ in range(2):
        assert then.items() <= upgraded.device.items()
        upgraded.agent.stop()
        upgraded.boot()
    upgraded.play([130], T0 + LAST_S + 1)
    assert upgraded.cycles == {10: 1, 40: 1, 60: 1, 80: 1, 100: 0.5}
    # The cycles that were under way keep the nine seconds from reversal to reversal.
    old = sum(1 / semikron_nf(*cycle, 9) for cycle in ((10, 75), (40, 80), (60, 80), (80, 80)))
    assert upgraded.device["damage"] == pytest.approx(old + 0.5 / semikron_nf(100, 80, LAST_S + 1))


def test_an_upgraded_agent_says_since_when(upgraded):
    upgraded.play([40, 100, 40], T0 + LAST_S + 1)
    upgraded.agent.stop()
    upgraded.boot()
    total, (note,) = combined(Report.model_validate(upgraded.report))
    assert (total.format, total.revision, total.revision_s) == (1, 2, 3)
    assert total.revision_since_ms == 1000 * (T0 + LAST_S)
    assert "revisions 1 and 2" in note and "revision 2 since 2026-09-21" in note


def test_a_module_fitted_after_the_upgrade_mixes_nothing(upgraded):
    upgraded.agent.stop()
    upgraded.boot(devices=[{"name": "T1", "module": 2}])
    upgraded.play([40, 100, 40], T0 + LAST_S + 1)
    assert combined(Report.model_validate(upgraded.report))[1] == []


def test_a_new_agent_has_one_revision(tmp_path):
    gateway = Gateway(tmp_path)
    gateway.play([40, 100, 40])
    gateway.agent.stop()
    gateway.boot()
    total, notes = combined(Report.model_validate(gateway.report))
    assert (total.revision, total.revision_s, notes) == (2, None, [])


def epoch(year, **fields):
    return report(device(0.01), epoch=year, time_ms=T0_MS + round(1000 * year * YEAR_S), **fields)


def test_epochs_of_unlike_revisions_are_noted():
    total, (note,) = combined(epoch(1), epoch(2, revision=2), epoch(3, revision=2))
    assert (total.revision, total.revision_s) == (2, 2 * YEAR_S)
    assert total.revision_since_ms == epoch(1).time_ms
    assert "revisions 1 and 2" in note and total.devices[0].damage == pytest.approx(0.03)
    assert "upgrade the agent" in combined(epoch(1, revision=2), epoch(2))[1][0]


@pytest.mark.parametrize("fields", [{}, {"revision": 2}])
def test_epochs_of_one_revision_are_not(fields):
    total, notes = combined(epoch(1, **fields), epoch(2, **fields))
    assert (total.revision, total.revision_s, notes) == (fields.get("revision", 1), None, [])
