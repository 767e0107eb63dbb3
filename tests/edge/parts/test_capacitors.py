"""A capacitor from its ripple current to its place in the forecast."""

import pytest

from support.designs import CAPACITOR, converter
from support.gateway import T0, Gateway

BANK = {**CAPACITOR, "rated_v": 450}
PLANT = converter("three-phase", capacitor=BANK)


def hot_spot_c(air_c):
    """At 100 kW: 144.34 A and m = 0.93314, in Kolar's formula; ten strings."""
    ripple_a2 = 144.34**2 * 2 * 0.93314 * (1.25 * 3**0.5 / 3.14159265 - 9 * 0.93314 / 16)
    return air_c + ripple_a2 / 10**2 * 0.02 * 4


def life_h(hot_c, volts=350):
    return 5000 * 2 ** ((105 - hot_c) / 10) * (volts / 450) ** -3


def test_the_agent_ages_it_by_the_datasheets_rule_across_a_restart(tmp_path):
    gateway = Gateway(tmp_path, converter=PLANT, stuck_s=0)
    lines = [f"t={T0 + 60 * i} power_w=100000 ambient_c=40" for i in range(121)]
    gateway.send(*lines[:70])
    gateway.agent.stop()
    gateway.boot()
    gateway.send(*lines[70:])
    bank = gateway.report["devices"][2]
    assert (bank["name"], bank["kind"], bank["count"]) == ("capacitor", "electrolytic", 20)
    assert bank["peak_c"] == pytest.approx(hot_spot_c(40), abs=0.02)
    assert bank["damage"] == pytest.approx(2 / life_h(hot_spot_c(40)), rel=2e-3)


def test_it_ages_without_load_and_faster_at_a_higher_voltage(tmp_path):
    gateway = Gateway(tmp_path, converter=PLANT, stuck_s=0)
    gateway.send(*(f"t={T0 + 60 * i} power_w=0 dc_v=860 ambient_c=55" for i in range(61)))
    assert gateway.report["devices"][2]["damage"] == pytest.approx(1 / life_h(55, 430))


def test_its_hot_spot_follows_a_step_of_load_with_its_time_constant(tmp_path):
    gateway = Gateway(tmp_path, converter=PLANT, stuck_s=0)
    gateway.send(*(f"t={T0 + 60 * i} power_w={1e5 * bool(i)} ambient_c=40" for i in range(16)))
    rise_k = gateway.report["devices"][2]["peak_c"] - 40
    assert rise_k == pytest.approx(0.63212 * hot_spot_c(0), rel=3e-3)


@pytest.mark.parametrize("engine", ["fast", "edge"])
def test_it_limits_the_converters_life_when_it_is_the_weakest(wearline, write, toml, engine):
    rows = "".join(f"{60 * i},100000,{55 + i % 2 / 100}\n" for i in range(121))
    single = {**BANK, "failed_fraction": 0.5}
    result = wearline(
        *("assess", write("t,power_w,ambient_c\n" + rows), "--engine", engine, "--json"),
        *("--converter", toml({**PLANT, "capacitor": single})),
    ).json
    bank, whole = result["devices"][2], result["converter"]
    assert bank["b50_years"] == pytest.approx(life_h(hot_spot_c(55)) / 8766, rel=0.01)
    assert whole["limiting_device"] == "capacitor"
    assert whole["b10_years"] < bank["b1_years"]  # twenty in series: each is at 0.53 %


def test_a_spare_leg_does_not_stand_in_for_it(wearline, write, toml):
    rows = "".join(f"{60 * i},100000,{55 + i % 2 / 100}\n" for i in range(121))
    profile = write("t,power_w,ambient_c\n" + rows)
    plain, redundant = (
        wearline("assess", profile, "--converter", toml({**PLANT, "topology": name}), "--json").json
        for name in ("three-phase", "phase-redundant")
    )
    assert redundant["converter"]["b10_years"] == pytest.approx(
        plain["converter"]["b10_years"], rel=1e-4
    )


def test_a_hot_spot_above_its_rating_gets_no_life(wearline, write, toml):
    hot = toml({**PLANT, "capacitor": {**BANK, "parallel": 2}})
    profile = write("t,power_w,ambient_c\n0,100000,20\n60,100000,21\n")
    result = wearline("assess", profile, "--converter", hot, "--json").json
    assert (result["converter"]["status"], result["converter"]["b10_years"]) == (
        "above its rating",
        None,
    )
    assert "above its max_c of 110" in " ".join(result["notes"])
