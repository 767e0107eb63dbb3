"""Clocks that repeat, jump and wrap, and the difference between asleep and missing."""

import pytest

from support import design
from support.gateway import T0, Gateway


@pytest.fixture
def gateway(tmp_path):
    return Gateway(tmp_path)


def stamped(*stamps):
    return [f"t={stamp} T1=50" for stamp in stamps]


@pytest.mark.parametrize("glitch", [0, T0 + 10**8])
def test_one_wrong_stamp_is_flagged(gateway, glitch):
    gateway.send(*stamped(T0, glitch, T0 + 120))
    assert (gateway.device["elapsed_s"], gateway.report["rejected"]) == (120, {"bad_time": 1})


@pytest.mark.parametrize("key", ["seq", "t", "ms"])
def test_redelivered_samples_count_once(gateway, key):
    pairs = [(1, 40), (2, 90), (3, 40), (2, 90), (3, 40)]
    gateway.send(*(f"{key}={number} T1={value}" for number, value in pairs), every_s=1)
    assert (gateway.cycles, gateway.report["rejected"]) == ({50: 1.0}, {"repeat": 2})


def test_a_sequence_number_may_wrap(gateway):
    gateway.send(*(f"seq={n} T1=50" for n in (65534, 65535, 0, 65535, 0, 1)), every_s=1)
    assert gateway.report["samples"] == 4


def test_ticks_wrap(tmp_path):
    gateway = Gateway(tmp_path, input={"file": "-", "tick_bits": 30})
    gateway.send(f"ms={2**30 - 500} T1=50", "ms=500 T1=50")
    assert gateway.device["elapsed_s"] == 1


@pytest.mark.parametrize(
    "stamps",
    [
        (T0, T0 + 10, 5, 15, 25),  # the clock loses its battery
        (5, 15, T0, T0 + 10, T0 + 20),  # it is set for the first time
        (9000, 9010, 3, 13, 23),  # an uptime starts again
    ],
)
def test_a_clock_that_is_set_or_reset_is_bridged(gateway, stamps):
    gateway.send(*stamped(*stamps))
    assert (gateway.device["elapsed_s"], gateway.report["rejected"]) == (40, {"clock_jump": 1})


def test_a_live_clock_set_forward_is_no_outage(gateway):
    gateway.send(*stamped(T0, T0 + 10, T0 + 86_420, T0 + 86_430), every_s=10)
    assert gateway.device["elapsed_s"] == 30


def test_a_live_clock_set_back_costs_a_minute_not_the_hour(gateway):
    gateway.send(*stamped(*range(T0, T0 + 100, 10), *range(T0 - 3500, T0 - 3300, 10)), every_s=10)
    assert gateway.device["elapsed_s"] == 290
    assert gateway.report["samples"] == 24


def test_a_real_outage_is_missing_time(gateway):
    gateway.send(*stamped(T0, T0 + 10, T0 + 10 + 3 * 86_400, T0 + 20 + 3 * 86_400))
    assert (gateway.device["elapsed_s"], gateway.device["observed_s"]) == (20 + 3 * 86_400, 20)


def test_without_stamps_the_steady_clock_counts(gateway):
    gateway.send("40", "90", every_s=2)
    gateway.wall -= 3600
    gateway.send("40", every_s=2)
    assert gateway.device["elapsed_s"] == 4


def test_a_file_without_stamps_is_not_timed_by_how_fast_it_is_read(tmp_path):
    gateway = Gateway(tmp_path, input={"file": "log.txt"})
    gateway.send("40", "110", "40")
    assert gateway.report["rejected"] == {"incomplete": 3}


@pytest.mark.parametrize("line", ["fan=1", "T1=90"])
def test_a_line_without_a_stamp_does_not_derail_stamped_ones(gateway, line):
    for second in range(0, 100, 10):
        gateway.send(*stamped(T0 - 300 + second), line, every_s=5)
    assert (gateway.device["elapsed_s"], gateway.device["peak_c"]) == (90, 50)


def test_new_firmware_may_bring_another_clock(gateway):
    gateway.send(*stamped(T0), *(f"ms={1000 * i} T1=50" for i in range(20)), every_s=1)
    assert (gateway.device["elapsed_s"], gateway.report["rejected"]) == (20, {"bad_time": 9})


def test_a_file_that_is_read_again_counts_once(tmp_path):
    gateway = Gateway(tmp_path, input={"file": "log.txt"})
    for _ in range(2):
        gateway.play([40, 90, 40, 90, 40], start=0, step_s=60)
        gateway.agent.stop()
        gateway.boot()
    assert gateway.cycles == {50: 2.0}


def test_nights_count_when_controller_and_gateway_both_start_each_morning(gateway):
    for _ in range(5):
        gateway.send(*(f"ms={600_000 * i} T1={40 + i % 7}" for i in range(73)), every_s=600)
        gateway.agent.stop()
        gateway.wait(12 * 3600 - 600)
        gateway.boot()
    assert (gateway.device["elapsed_s"], gateway.device["asleep_s"]) == (4.5 * 86_400, 2 * 86_400)


def test_a_sequence_that_starts_again_is_no_repeat(gateway):
    gateway.send(*(f"seq={i % 50} T1={40 + i / 10}" for i in range(150)), every_s=600)
    assert gateway.report["samples"] == 150


def test_years_that_a_wrong_gateway_clock_added_are_taken_back(gateway):
    gateway.send("T1=50", "T1=51", every_s=10)
    gateway.agent.stop()
    gateway.wall += 1e8
    gateway.boot()
    gateway.send("T1=52", every_s=10)
    gateway.wall -= 1e8
    gateway.send("T1=53", every_s=10)
    assert gateway.device["elapsed_s"] == pytest.approx(30, abs=10)


def daytime(days):
    return [T0 + day * 86_400 + minute * 60 for day in days for minute in range(0, 601, 5)]


def test_nights_without_samples_are_sleep_and_a_lost_week_is_not(gateway):
    gateway.send(*stamped(*daytime([0, 1, 2, 10, 11])))
    assert gateway.device["observed_s"] == 5 * 10 * 3600
    assert gateway.device["asleep_s"] == 3 * 14 * 3600


def test_gaps_under_load_are_never_sleep(tmp_path):
    gateway = Gateway(tmp_path, converter=design("plant-100kw"))
    gateway.send(*(f"t={stamp} power_w=60000 sink_c=50" for stamp in daytime(range(4))))
    assert "asleep_s" not in gateway.device


@pytest.mark.parametrize(("rule", "asleep_h"), [("asleep", 14 + 62), ("missing", 0)])
def test_the_rule_for_gaps_can_be_set(tmp_path, rule, asleep_h):
    gateway = Gateway(tmp_path, gaps=rule)
    gateway.send(*stamped(*daytime([0, 1, 4])))
    assert gateway.device.get("asleep_s", 0) == asleep_h * 3600
