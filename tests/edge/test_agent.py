import json

import pytest

from support import design, semikron_nf
from support.gateway import T0, Gateway
from wearline_edge.errors import CheckpointError


@pytest.fixture
def gateway(tmp_path):
    return Gateway(tmp_path)


@pytest.mark.parametrize("split", range(8))
def test_counting_continues_across_a_restart(gateway, split):
    values = [30, 100, 60, 80, 50, 70, 30]
    gateway.play(values[:split])
    gateway.agent.stop()
    gateway.boot()
    gateway.play(values[split:], start=T0 + split)
    assert gateway.cycles == {20: 2.0, 70: 1.0}


def test_the_estimator_continues_across_a_restart(tmp_path):
    lines = [f"t={T0 + 30 * i} power_w={100e3 * (i % 9 < 4)} ambient_c=25" for i in range(40)]
    whole = Gateway(tmp_path, converter=design("plant-100kw"), checkpoint=str(tmp_path / "other"))
    whole.send(*lines)
    broken = Gateway(tmp_path, converter=design("plant-100kw"))
    for line in lines:
        broken.send(line)
        broken.agent.stop()
        broken.boot()
    assert broken.report["devices"] == whole.report["devices"]


def test_samples_played_again_after_a_power_cut_count_once(gateway):
    values = [40, 100] * 20 + [40]
    gateway.play(values[:20])
    gateway.agent.save()
    gateway.play(values[20:30], start=T0 + 20)
    gateway.boot()
    gateway.play(values)
    assert gateway.cycles == {60: 20}


def test_reports_are_cumulative_and_numbered_upward_across_a_rollback(tmp_path):
    gateway = Gateway(tmp_path, report_every_s=2)
    gateway.play([40, 100] * 5)
    before = gateway.reports
    assert [r["time_ms"] for r in before] == [1000 * (T0 + s) for s in range(0, 10, 2)]
    # Three closed cycles, and a residue whose first half spans them.
    damage = 4 / semikron_nf(60, 70, 1)
    assert before[-1]["devices"][0]["damage"] == pytest.approx(damage)
    for _ in range(2):
        gateway.boot()
        gateway.play([40], start=T0 + 100)
        gateway.wait(0)
    sequences = [report["sequence"] for report in gateway.reports]
    assert sequences == sorted(set(sequences)) and len(sequences) >= len(before) + 2
    assert len({report["epoch"] for report in gateway.reports}) == 1


def test_the_total_is_sent_when_the_link_returns(gateway):
    gateway.online = False
    gateway.play([40, 100, 40])
    gateway.online = True
    gateway.wait(1)
    assert gateway.reports[-1]["devices"][0]["damage"] == pytest.approx(1 / semikron_nf(60, 70, 1))


def test_the_spectrum_message_holds_closed_cycles_and_the_residue(gateway):
    gateway.play([30, 100, 60, 80, 50])
    gateway.agent.stop()
    spectrum = json.loads([p for topic, p in gateway.messages if topic.endswith("spectrum/T1")][-1])
    assert sorted(spectrum["cells"]) == [
        [20, 70, 1, 1, 0],
        [50, 75, 1, 0.5, 0],
        [70, 65, 1, 0.5, 0],
    ]


def test_sleeping_zeros_make_no_cycle_but_a_true_zero_is_kept(gateway):
    gateway.play([60, 20, 0, 0, 15, 60])
    assert (gateway.cycles, gateway.report["rejected"]) == ({45: 1.0}, {"sleeping_zero": 2})
    gateway.play([2, 0, 0, 3], start=T0 + 10)
    assert gateway.report["rejected"] == {"sleeping_zero": 2} and 60 in gateway.cycles


def test_bad_readings_are_counted_and_logged_once_an_hour(gateway):
    gateway.play([45.1, -3276.8, "nan", 6553.5, 45.3])
    assert gateway.report["rejected"] == {"out_of_range": 2, "not_a_number": 1}
    assert sum(line.startswith("out_of_range") for line in gateway.logged) == 1


def test_another_life_model_keeps_the_history(gateway):
    gateway.play([60, 100] * 10 + [60], step_s=1.5)
    gateway.agent.stop()
    gateway.boot(model="cips08-infineon")
    expected = 10 / 3.778283172e9
    assert gateway.device["damage"] == pytest.approx(expected, rel=1e-5, abs=0)


def test_a_device_left_out_by_mistake_continues_when_it_is_back(gateway):
    gateway.play([40, 100, 40])
    gateway.agent.stop()
    gateway.boot(devices=["Tl"])
    gateway.agent.save()
    gateway.agent.save()
    gateway.boot(devices=["T1"])
    assert gateway.cycles == {60: 1.0}


def test_another_converters_checkpoint_is_refused(gateway):
    gateway.agent.save()
    with pytest.raises(CheckpointError, match="belongs to 'roof'"):
        gateway.boot(name="barn")
