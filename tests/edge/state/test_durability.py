"""Nothing is lost: power cuts, kills, a month offline, a full disk, new modules and new gateways."""

import errno
import json
import signal
import struct
import subprocess
import sys
from binascii import crc32
from pathlib import Path

import numpy as np
import pytest

from support import semikron_nf
from support.gateway import T0, Gateway
from wearline.fleet.fleet import Settings
from wearline.lifetime.monte_carlo import MonteCarlo
from wearline.service.host import Host
from wearline.store.ledger import Ledger
from wearline_edge.errors import CheckpointError
from wearline_edge.settings import ConfigError
from wearline_edge.state.checkpoint import CHECKPOINT_FORMAT
from wearline_edge.wear.models import find_model
from wearline_edge.wear.odometer import Odometer

CYCLE = 1 / semikron_nf(60, 70, 1)


@pytest.fixture
def gateway(tmp_path):
    return Gateway(tmp_path)


def forecast_from(tmp_path, *gateways):
    host = Host(
        Ledger(tmp_path / "ledger", create=True), "wearline", Settings(MonteCarlo(1000)), True
    )
    for gateway in gateways:
        host.ingest(gateway.messages)
    host.refresh()
    return host.forecasts["roof"]


def saved_thrice(gateway, tmp_path):
    """The file of the third checkpoint, and that file's bytes before and after it."""
    for start, values in enumerate(([40, 100, 40], [90, 50, 70], [45, 110, 40])):
        gateway.play(values, start=T0 + 3 * start)
        before = {path: path.read_bytes() for path in tmp_path.glob("state.[01]")}
        gateway.agent.save()
    ((path, old),) = ((path, old) for path, old in before.items() if path.read_bytes() != old)
    return path, old, path.read_bytes()


def test_power_may_fail_at_any_byte_of_a_checkpoint(tmp_path):
    gateway = Gateway(tmp_path)
    gateway.online = False
    path, old, new = saved_thrice(gateway, tmp_path)
    for cut in range(len(new) + 1):
        # What is left after the cut: nothing, erased flash, zeros, or the old contents.
        for rest in (b"", b"\xff" * (len(new) - cut), bytes(len(new) - cut), old[cut:]):
            path.write_bytes(new[:cut] + rest)
            gateway.boot()
            assert gateway.report["samples"] == (9 if new[:cut] + rest == new else 6)


def test_any_flipped_bit_is_noticed(tmp_path):
    gateway = Gateway(tmp_path)
    gateway.online = False
    path, _, new = saved_thrice(gateway, tmp_path)
    for at in range(len(new)):
        path.write_bytes(new[:at] + bytes([new[at] ^ 1 << at % 8]) + new[at + 1 :])
        gateway.boot()
        assert gateway.report["samples"] == 6


def test_with_both_checkpoints_ruined_a_new_epoch_adds_to_the_old(tmp_path, gateway):
    gateway.play([40, 100, 40])
    gateway.agent.stop()
    for path in tmp_path.glob("state.[01]"):
        path.write_bytes(b"ruined")
    gateway.boot()
    gateway.play([40, 100, 40], start=T0 + 10)
    gateway.agent.stop()
    assert len(list(tmp_path.glob("*.damaged"))) == 2
    assert forecast_from(tmp_path, gateway).devices[0].damage == pytest.approx(2 * CYCLE)


def test_a_file_that_cannot_be_read_does_not_stop_the_agent(tmp_path, gateway):
    gateway.play([40, 100, 40])
    gateway.agent.stop()
    gateway.agent.save()
    (tmp_path / "state.0").unlink()
    for name in ("state.0", "state.spool3"):
        (tmp_path / name).mkdir()
    gateway.boot()
    gateway.agent.stop()
    assert (gateway.cycles, gateway.report["rejected"]) == ({60: 1.0}, {})


def test_a_shelved_device_stays_in_its_epoch(tmp_path, gateway):
    gateway.play([40, 100, 40])
    gateway.agent.stop()
    gateway.boot(devices=["T2"])
    for path in tmp_path.glob("state.[01]"):
        path.unlink()
    gateway.boot()
    gateway.agent.save()
    gateway.boot(devices=["T1"])
    assert gateway.cycles == {}


def test_a_run_that_could_save_nothing_does_not_outrank_the_next(tmp_path):
    def read_only(file):
        file.truncate(0)
        raise OSError(errno.EROFS, "Read-only file system")

    gateway = Gateway(tmp_path, report_every_s=1)
    gateway.play([40])
    gateway.sync = read_only
    gateway.boot()
    gateway.play([40] * 50, start=T0 + 1)
    del gateway.sync
    gateway.wait(120)
    gateway.boot()
    gateway.play([40, 100, 40], start=T0 + 120)
    assert forecast_from(tmp_path, gateway).devices[0].damage == pytest.approx(CYCLE)


def test_runs_shorter_than_the_checkpoint_interval_still_add_up(gateway):
    gateway.online = False
    for run in range(10):
        gateway.send(*(f"t={T0 + 3000 * run + 60 * i} T1={40 + i}" for i in range(50)), every_s=60)
        gateway.boot()
    assert gateway.device["elapsed_s"] >= 10 * 3000 - 2 * 3600


def test_a_newer_checkpoint_is_left_alone(tmp_path, gateway):
    body = struct.pack("<8sHI", b"WEARLINE", CHECKPOINT_FORMAT + 1, 7) + b"\xff" * 4
    (tmp_path / "state.0").write_bytes(body + struct.pack("<I", crc32(body)))
    with pytest.raises(CheckpointError, match="newer release"):
        gateway.boot()


def test_five_hundred_kills(tmp_path):
    values = np.random.default_rng(0).uniform(40, 100, 400_000).round(2).tolist()
    (tmp_path / "all").write_text(
        "".join(f"t={T0 + i} T1={value}\n" for i, value in enumerate(values))
    )
    settings = {
        "name": "roof",
        "devices": ["T1"],
        "input": {"file": "part"},
        "checkpoint_every_s": 0.01,
    }
    (tmp_path / "agent.json").write_text(json.dumps(settings))
    command = [
        sys.executable,
        Path(__file__).with_name("kill_often.py"),
        "agent.json",
        "all",
        "500",
    ]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    rounds = [json.loads(line) for line in done.stdout.splitlines()]

    assert {code for code, *_ in rounds} <= {0, -signal.SIGKILL} and "Traceback" not in done.stderr
    assert len({epoch for _, epoch, *_ in rounds}) == 1
    assert len({samples for _, _, samples, _ in rounds}) > 20
    undisturbed, fed = Odometer(find_model("semikron-baseplate"), "igbt"), 0
    for _, _, samples, damage in rounds:
        assert samples >= fed
        for i in range(fed, samples):
            undisturbed.feed(values[i], i * 1_000_000)
        fed = samples
        assert damage == pytest.approx(undisturbed.reading()["damage"], rel=1e-8, abs=0)


@pytest.mark.parametrize("online", [True, False])
def test_flash_writes_and_the_loss_in_a_power_cut_are_bounded(tmp_path, online):
    gateway, writes = Gateway(tmp_path), []
    gateway.online, gateway.sync = online, lambda file: writes.append(file.name)
    gateway.boot()
    for minute in range(3 * 1440 + 31):
        gateway.send(f"t={T0 + 60 * minute} T1={40 + minute % 50}", every_s=60)
    assert len(writes) <= 3 * (24 + (not online)) + 1
    gateway.boot()
    assert 0 < 3 * 1440 + 31 - gateway.report["samples"] <= 60


def test_the_hosts_total_follows_the_agent_through_a_rollback(tmp_path):
    gateway = Gateway(tmp_path, report_every_s=1)
    gateway.play([40, 100, 40])
    gateway.agent.save()
    gateway.play([90, 40] * 20, start=T0 + 3)  # reported, never saved
    gateway.boot()
    gateway.play([90, 40] * 20 + [120], start=T0 + 3)  # and sent again
    gateway.messages += gateway.messages[::-1]
    assert gateway.cycles == {50: 20, 60: 1, 80: 0.5}
    assert forecast_from(tmp_path, gateway).devices[0].damage == pytest.approx(
        gateway.device["damage"]
    )


def hours(first, last):
    return [f"t={T0 + 3600 * hour} T1={40 + 60 * (hour % 24 == 12)}" for hour in range(first, last)]


def test_a_month_offline_is_backfilled_at_its_own_dates(tmp_path):
    gateway = Gateway(tmp_path, stuck_s=0)
    gateway.send(*hours(0, 1))
    gateway.online = False
    gateway.send(*hours(1, 15 * 24 + 1))
    gateway.agent.stop()
    gateway.boot()
    gateway.send(*hours(15 * 24 + 1, 30 * 24 + 6))
    gateway.online = True
    gateway.wait(1)
    days = [(report["time_ms"] / 1000 - T0) / 86_400 for report in gateway.reports]
    assert days == pytest.approx([*range(31), 30 + 5 / 24])
    for day, report in enumerate(gateway.reports[:31]):
        assert report["devices"][0]["damage"] == pytest.approx(
            day / semikron_nf(60, 70, 3600), rel=3e-3
        )
    assert gateway.reports[-1]["devices"][0]["damage"] == pytest.approx(
        gateway.device["damage"], rel=1e-8
    )
    assert not list(tmp_path.glob("*spool*")) and not gateway.agent.has_unsent


def test_restarts_do_not_thin_the_daily_history(tmp_path, gateway):
    gateway.online = False
    for start in range(0, 10 * 24, 20):
        gateway.send(*hours(start, start + 20))
        gateway.agent.stop()
        gateway.boot()
    assert len(list(tmp_path.glob("*spool*"))) == 9


def test_the_spool_is_bounded_and_keeps_the_newest_days(tmp_path):
    gateway = Gateway(tmp_path, spool_days=5)
    gateway.online = False
    gateway.send(*hours(0, 12 * 24 + 1))
    assert (len(list(tmp_path.glob("*spool*"))), gateway.report["rejected"]) == (
        5,
        {"spool_full": 7},
    )
    next(tmp_path.glob("*spool*")).write_bytes(b"torn")
    gateway.online = True
    gateway.wait(1)
    assert len(gateway.reports) == 4 + 1
    assert min(report["time_ms"] for report in gateway.reports) >= 1000 * (T0 + 8 * 86_400)


def test_a_spooled_report_stays_until_it_is_acknowledged(tmp_path, gateway):
    gateway.online = False
    gateway.send(*hours(0, 25))
    gateway.online, gateway.idle = True, lambda: not gateway.messages
    gateway.wait(1)
    assert len(gateway.reports) == len(list(tmp_path.glob("*spool*"))) == 1


def test_a_full_disk_is_reported_and_survived(tmp_path, gateway):
    def full(file):
        file.truncate(10)
        raise OSError(errno.ENOSPC, "No space left on device")

    gateway.play([40, 100, 40])
    gateway.agent.stop()
    gateway.sync = full
    gateway.boot(devices=[{"name": "T1", "module": 2}])
    for start in (10, 20):
        gateway.play([40, 100, 40], start=T0 + start)
        gateway.wait(4000)
    assert gateway.reports[-1]["rejected"]["write_failed"] >= 3
    assert gateway.cycles == {60: 2.0}
    assert any("No space left" in line for line in gateway.logged)
    del gateway.sync
    gateway.boot(devices=["T1"])
    assert gateway.cycles == {60: 1.0}  # the last whole checkpoint was never touched


def test_a_new_module_starts_at_zero_and_the_old_one_keeps_its_record(tmp_path, wearline):
    gateway = Gateway(tmp_path, devices=[{"name": "T1", "prior_age_years": 9}, "T2"], spool_days=2)
    gateway.online = False
    gateway.send(*(f"t={T0 + i} T1={c} T2={c}" for i, c in enumerate([40, 100, 40])))
    gateway.agent.stop()
    with pytest.raises(ConfigError, match="starts new"):
        gateway.boot(devices=[{"name": "T1", "module": 2, "prior_age_years": 9}, "T2"])
    gateway.boot(devices=[{"name": "T1", "module": 2}, "T2"])
    gateway.send(*(f"t={T0 + 3 + i} T1={c} T2={c}" for i, c in enumerate([60, 40])))
    gateway.send(
        *(f"t={T0 + 3600 * hour} awake=0" for hour in range(1, 120))
    )  # overfills the spool
    gateway.online = True
    gateway.agent.stop()

    forecast, small = forecast_from(tmp_path, gateway), 1 / semikron_nf(20, 50, 1)
    assert [d.damage for d in forecast.devices] == pytest.approx(
        [small / 2, CYCLE + small], abs=0, rel=1e-6
    )
    (old,) = forecast.retired
    assert (old.name, old.module, old.damage) == ("T1", 1, pytest.approx(CYCLE))
    assert old.service_years == pytest.approx(9)
    assert gateway.agent.logbook.retired == [["T1", 1, pytest.approx(CYCLE)]]
    assert "No longer fitted" in wearline("fleet", "roof", "--ledger", tmp_path / "ledger").out


def test_a_new_gateway_continues_the_fitted_module_only(tmp_path):
    old = Gateway(tmp_path)
    old.play([40, 120, 40])
    old.agent.stop()
    old.boot(devices=[{"name": "T1", "module": 2}])
    old.play([40, 100, 40], start=T0 + 10)
    old.agent.stop()
    new = Gateway(tmp_path, devices=[{"name": "T1", "module": 2}], checkpoint=str(tmp_path / "new"))
    new.play([40, 100, 40], start=T0 + 20)
    new.agent.stop()
    forecast = forecast_from(tmp_path, new, old)
    assert forecast.devices[0].damage == pytest.approx(2 * CYCLE)
    assert forecast.retired[0].damage == pytest.approx(1 / semikron_nf(80, 80, 1))
