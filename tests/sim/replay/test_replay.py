"""Recording and replaying through real terminals and a real broker."""

import json
import os
import threading
import time
import tty

import pytest
from paho.mqtt.subscribe import simple

from support import eventually
from support.modbus import null_modem
from support.recordings import AGENT, T0, pulse_damage, pulses, recorded, stamped
from support.servers import free_port, is_listening
from wearline_sim.replay import recorder
from wearline_sim.replay.recording import Recording, read_recording


def open_terminal(link):
    master, slave = os.openpty()
    tty.setraw(slave)
    link.unlink(missing_ok=True)
    link.symlink_to(os.ttyname(slave))
    os.close(slave)
    return master


def test_a_port_is_recorded_with_its_timing_also_across_a_reset(tmp_path):
    master = open_terminal(tmp_path / "tty")
    reads = recorder.from_port(str(tmp_path / "tty"), 115_200)

    def hear(data):
        os.write(master, data)
        while data:
            yield (read := next(reads))
            data = data.removeprefix(read or b"")

    def controller():
        nonlocal master
        for data in (b"0\nT1=40\n", b"T1=100\nT1=7"):
            yield next(reads)  # by now the port is open
            yield from hear(data)
            time.sleep(0.1)
        os.close(master)
        master = open_terminal(tmp_path / "tty")
        while (read := next(reads)) != b"":
            yield read
        yield read
        yield from hear(b"\xff5\nT1=41\n")

    recorder.store(recorder.timed(controller(), None, lambda: False), "", tmp_path / "a.rec", False)
    os.close(master)
    times_us, lines = zip(*read_recording(tmp_path / "a.rec").lines(), strict=True)
    assert lines == (b"T1=40\n", b"T1=100\n", b"T1=41\n")
    assert times_us[1] - times_us[0] >= 100_000 and times_us[2] - times_us[1] >= 100_000


def test_the_fixture_records_a_port(wearline_controller):
    with null_modem() as (near, far), open(far, "wb", buffering=0) as port:
        done = threading.Event()

        def chatter():
            while not done.wait(0.01):
                port.write(b"T1=40\n")

        (thread := threading.Thread(target=chatter)).start()
        try:
            recording = wearline_controller.record(near, seconds=0.4)
        finally:
            done.set()
            thread.join()
    assert {line for _, line in recording.lines()} == {b"T1=40\n"}


@pytest.mark.parametrize(("output", "speed"), [("--pty", "max"), ("--serial", "100")])
def test_an_agent_counts_unstamped_lines_as_they_were_recorded(
    lab, wearline_sim, toml, output, speed
):
    lines = [*(f"T1={c}" for c in pulses(*[100] * 5)), "the end*0"]
    recorded(lines, step_s=2).save(lab.folder / "a.rec")
    with null_modem() as (near, far), open(near, "wb", buffering=0) as port:
        near, far = (lab.folder / "tty",) * 2 if output == "--pty" else (near, far)
        config = toml({**AGENT, "input": {"serial": str(far)}})
        agent = lab.start("wearline-edge", "run", config, "--once")
        if output == "--serial":
            eventually(lambda: port.write(b"listening?\n") and "malformed" in agent.output)
        started = time.monotonic()
        wearline_sim(lab.folder / "a.rec", output, near, "--speed", speed)
        assert speed == "max" or time.monotonic() - started >= 22 / 100
        agent.await_output("checksum")
    agent.finish(30)
    assert f"damage {pulse_damage(5):.6g}" in agent.output


def test_messages_are_recorded_as_they_were_replayed(lab, wearline_sim, toml):
    broker = lab.mosquitto()
    mqtt = "--mqtt", f"127.0.0.1:{broker.port}", "--topic", "site/1"
    listener = lab.start("wearline-sim", "record", *mqtt, "--out", "again.rec")
    listener.await_output("reading site/1")
    messages = [b'{"t": 1,\n "c": 40}', b"\x00\xff", b"lost", b"t=3 T1=5\nt=4 T1=6"]
    chunks = [(i * 10**6, message) for i, message in enumerate(messages)]
    Recording("", 0, chunks, is_messages=True).save(lab.folder / "a.rec")
    wearline_sim(lab.folder / "a.rec", *mqtt, "--raw")
    stamped([40, 50, 60]).save(lab.folder / "b.rec")
    outage = toml({"fault": [{"kind": "broker-outage", "at_s": 1, "for_s": 1}]})
    wearline_sim(lab.folder / "b.rec", *mqtt, "--scenario", outage)
    eventually(lambda: "T1=60" in (lab.folder / "again.rec").read_text())
    listener.stop()
    again = read_recording(lab.folder / "again.rec")
    batch = f"t={T0} T1=40\nt={T0 + 2} T1=60\n".encode()
    assert again.is_messages and [data for _, data in again.chunks] == [*messages, batch]


def test_the_relay_cuts_an_agent_off_from_a_real_broker(lab, wearline_sim, toml, monkeypatch):
    monkeypatch.setattr("wearline_sim.sending._QUIET_S", 1.5)
    broker, port = lab.mosquitto(), free_port()
    stamped(pulses(*[100] * 50), step_s=2).save(lab.folder / "a.rec")
    outage = toml({"fault": [{"kind": "broker-outage", "at_s": 150, "for_s": 20}]}, "s.toml")
    mqtt = {"host": "127.0.0.1", "port": port}
    config = toml({**AGENT, "input": {"serial": str(lab.folder / "tty")}, "mqtt": mqtt})

    def start_agent():
        eventually(lambda: is_listening(port))
        lab.start("wearline-edge", "run", config, "--once")

    threading.Thread(target=start_agent).start()
    relay = "--relay", f"{port}=127.0.0.1:{broker.port}"
    wearline_sim(
        lab.folder / "a.rec",
        "--pty",
        lab.folder / "tty",
        "--scenario",
        outage,
        "--speed",
        100,
        *relay,
    )
    assert broker.output.count("New client connected") == 2
    report = json.loads(
        simple("wearline/bench/report", hostname="127.0.0.1", port=broker.port).payload
    )
    assert report["devices"][0]["damage"] == pytest.approx(pulse_damage(50), rel=1e-6)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("--serial", "absent"), "absent"),
        (("--serial", "loop://", "--seconds", "0.05"), "nothing came"),
        (("--mqtt", "127.0.0.1"), "--topic"),
    ],
)
def test_a_recorder_that_hears_nothing_leaves_no_file(wearline_sim, tmp_path, arguments, message):
    assert message in wearline_sim("record", "--out", tmp_path / "a.rec", *arguments, code=2).err
    assert not (tmp_path / "a.rec").exists()
