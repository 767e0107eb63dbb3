"""Monitored devices as parts of a system, and forecasts that continue after a reconfiguration."""

import math
from contextlib import closing

import numpy as np
import pytest
from scipy import integrate, stats

from support import EXAMPLES, design
from support.gateway import T0, Gateway
from support.reports import T0_MS, YEAR_S, device, payload, report
from wearline.fleet.fleet import Settings
from wearline.fleet.history.epochs import combine
from wearline.forecast.forecast import forecast
from wearline.lifetime.monte_carlo import MonteCarlo
from wearline.service.host import Host
from wearline.store.ledger import Ledger
from wearline.system.model.file import Model

# With this model a part fails at a damage that is Weibull, so that forecasts have closed forms.
MODEL = "lesit:weibull_shape=4,failed_fraction=0.5"
STRENGTH = stats.weibull_min(4, scale=math.log(2) ** -0.25)
SETTINGS = MonteCarlo(100_000, model_error=1)
SPARE = {"model": MODEL, "topology": "phase-redundant"}
SYSTEM = {
    "format": 1,
    "unit": "hours",
    "part": {"switch": {"device": "T1"}, "fan": {"fit": 1e9 / 8766 / 50}},
    "converter": {"bridge": {"topology": "phase-redundant", "parts": {"switch": 2}}},
    "block": {"inverter": {"series": ["bridge", "fan"]}},
}


def lasts(used, more):
    return STRENGTH.sf(used + more) / STRENGTH.sf(used)


def stopped_by_year(message, system=None):
    return np.array(forecast(message, SETTINGS, system=system)[0].converter.stopped_by_year[:6])


YEARS = np.arange(1, 7)


def test_the_agent_passes_a_reconfiguration_on_at_once_and_remembers_it(tmp_path):
    gateway = Gateway(tmp_path, converter=design("plant-100kw") | {"topology": "phase-redundant"})
    masks = [0] * 10 + [2] * 5
    gateway.send(
        *(
            f"t={T0 + 60 * i} power_w=5e4 sink_c={40 + i} isolated_mask={m}"
            for i, m in enumerate(masks)
        )
    )
    assert [each.get("isolated_mask") for each in gateway.reports] == [None, 2]
    gateway.agent.stop()
    gateway.boot()
    gateway.send(
        f"t={T0 + 900} power_w=5e4 sink_c=55",
        f"t={T0 + 960} power_w=5e4 sink_c=56 isolated_mask=1.5",
    )
    assert (gateway.report["isolated_mask"], gateway.report["isolated_s"]) == (2, 360)
    assert (gateway.device["estimated"], gateway.report["rejected"]) == (True, {"out_of_range": 1})
    gateway.send(f"t={T0 + 1020} power_w=5e4 sink_c=57 isolated_mask=0")
    assert "isolated_mask" not in gateway.report


@pytest.mark.parametrize("estimated", [True, False])
@pytest.mark.parametrize("by_file", [False, True])
def test_the_forecast_continues_from_the_degraded_state(toml, estimated, by_file):
    # 0.05 a year for eight years, then twice that for two. An estimate does not show the doubling.
    counted = device(0.5 if estimated else 0.6, years=10, count=6, estimated=estimated)
    message = report(counted, **SPARE, post_fault_wear=2, isolated_mask=2, isolated_s=2 * YEAR_S)
    expected, system = lasts(0.6, 0.1 * YEARS) ** 4 * lasts(0.2, 0.1 * YEARS) ** 2, None
    if by_file:
        bridge = SYSTEM["converter"]["bridge"] | {"post_fault_wear": 2}
        system = Model(toml(SYSTEM | {"converter": {"bridge": bridge}}))
        expected *= np.exp(-YEARS / 50)
    assert stopped_by_year(message, system) == pytest.approx(1 - expected, abs=0.006)
    result = forecast(message, MonteCarlo())[0]
    assert (result.devices[0].life_used, result.devices[0].damage_per_year) == pytest.approx(
        (0.6, 0.1)
    )
    assert "leg or cell 2 has been isolated" in result.notes[0]


@pytest.mark.parametrize(("topology", "spares"), [("phase-redundant", 1), ("three-phase", 0)])
def test_a_sensor_on_the_dead_leg_does_not_flatter_the_spare(topology, spares):
    legs = [device(0.25 if leg == 3 else 0.5, f"T{leg}", 10, leg=leg) for leg in (1, 2, 3)]
    message = report(*legs, model=MODEL, topology=topology, isolated_mask=4, isolated_s=5 * YEAR_S)
    expected = lasts(0.5, 0.05 * YEARS) ** 2 * lasts(0.25, 0.05 * YEARS) ** spares
    assert stopped_by_year(message) == pytest.approx(1 - expected, abs=0.002)


def test_a_new_gateway_does_not_make_the_spare_new():
    old = report(device(0.1), isolated_mask=1, isolated_s=1e6)
    new = report(
        device(0.1), isolated_mask=1, isolated_s=YEAR_S, epoch=2, time_ms=T0_MS + int(1000 * YEAR_S)
    )
    assert combine([old, new], lambda *_: None)[0].isolated_s == pytest.approx(YEAR_S + 1e6)


def test_a_healthy_converter_as_a_system_file(toml):
    def running(t):
        def one_fault(x):
            first = (
                6 * 0.05 * STRENGTH.pdf(0.5 + 0.05 * x) / STRENGTH.sf(0.5) * lasts(0.5, 0.05 * x)
            )
            return first * lasts(0.5, 0.05 * t) ** 4 * STRENGTH.sf(0.05 * (t - x)) ** 2

        return lasts(0.5, 0.05 * t) ** 6 + integrate.quad(one_fault, 0, t)[0]

    message, legs = report(device(0.5, years=10, count=6), **SPARE), np.vectorize(running)(YEARS)
    assert stopped_by_year(message) == pytest.approx(1 - legs, abs=0.006)
    with_fan = stopped_by_year(message, Model(toml(SYSTEM)))
    assert with_fan == pytest.approx(1 - legs * np.exp(-YEARS / 50), abs=0.006)


def test_a_fleet_takes_one_file_and_says_where_it_does_not_fit(wearline, toml, tmp_path):
    path, file = tmp_path / "ledger", toml(SYSTEM)
    fleet = {
        "fits": payload(device(0.5, years=10, count=6), **SPARE),
        "larger": payload(device(0.5, years=10, count=12), device(0.1, "D1", count=6), **SPARE),
        "other": payload(device(0.1, "T9")),
    }
    with closing(Ledger(path, create=True)) as ledger:
        host = Host(ledger, "w", Settings(MonteCarlo(1000), system=Model(file)), True)
        host.ingest((f"w/{name}/report", message) for name, message in fleet.items())
        host.refresh()
    assert [host.forecasts[name].converter.system for name in fleet] == ["inverter"] * 2 + [None]
    listed = wearline("fleet", "--ledger", path, "--system", file, "--json").json["converters"]
    notes = {each["name"]: " ".join(each["notes"]) for each in listed}
    assert "The model has 6 of T1, but that device stands for 12" in notes["larger"]
    assert "leaves out the wear of D1" in notes["larger"]
    assert "is not used" in notes["other"] and "'T1', which this converter lacks" in notes["other"]
    options = "--ledger", path, "--converter", "fits", "--mission", 8766, "--json"
    risk = next(each["converter"]["risk_next_year"] for each in listed if each["name"] == "fits")
    assert wearline("system", file, *options).json["probability"] == pytest.approx(risk, abs=0.002)


def test_assess_weights_a_handbook_rate_over_the_devices_own_temperatures(wearline, write, toml):
    rows = "".join(f"{60 * i},{40 if i <= 300 else 60}\n" for i in range(401))
    handbook = {"part": "mosfet", "rated_w": 300, "quality": "lower", "environment": "GB"}
    part = {"temperatures": {"device": "tj"}, "mil_217f": handbook}
    file = toml({"format": 1, "unit": "years", "part": {"p": part}})
    result = wearline(
        "assess", write("t,tj\n" + rows), "--tj", "tj", "--system", file, "--json"
    ).json
    pi_t = [math.exp(-1925 * (1 / (c + 273) - 1 / 298)) for c in (40, 60)]
    per_year = 0.012e-6 * np.dot([0.75, 0.25], pi_t) * 10 * 5.5 * 8766
    assert result["converter"]["b10_years"] == pytest.approx(-math.log(0.9) / per_year, rel=1e-4)


def test_random_failures_end_a_converter_that_does_not_wear_out(wearline):
    command = (
        "assess",
        EXAMPLES / "day.csv",
        "--converter",
        EXAMPLES / "converters/plant-100kw.toml",
    )
    assert wearline(*command, "--json").json["converter"]["status"] == "not life-limiting"
    text = wearline(*command, "--system", EXAMPLES / "systems/monitored.toml").words
    assert "Failure of the system inverter, from all its causes" in text


@pytest.fixture
def live(wearline, toml, tmp_path):
    def live(system, **state):
        path, message = tmp_path / "ledger", payload(device(0.5, years=10, count=6), **state)
        with closing(Ledger(path, create=True)) as ledger:
            Host(ledger, "w", Settings(MonteCarlo(1000)), True).ingest([("w/a/report", message)])
        options = "--ledger", path, "--converter", "a", "--mission", 8766, "--json"
        return wearline("system", toml(system), *options).json

    return live


def test_a_repair_fits_a_new_part_and_not_one_as_worn_as_todays(live):
    part = {"switch": {"device": "T1", "count": 6, "repair": 200}}
    result = live({"format": 1, "unit": "hours", "part": part}, model=MODEL)
    assert result["probability"] == pytest.approx(1 - lasts(0.5, 0.05) ** 6, rel=0.02)
    new_h = STRENGTH.mean() * 6**-0.25 / 0.05 * 8766
    assert result["availability"]["mtbf"] == pytest.approx(new_h + 200, rel=0.01)


def test_an_isolated_leg_takes_no_fan_with_it(live):
    fans = {"topology": "k-out-of-n", "units": 2, "need": 1, "parts": {"fan": 1}}
    system = SYSTEM | {"converter": SYSTEM["converter"] | {"fans": fans}, "block": {}}
    result = live(system, **SPARE, isolated_mask=2, isolated_s=1e6)
    first = {chain["name"]: chain["states"][0] for chain in result["chains"]}
    assert (first["bridge"]["name"], first["fans"]["name"]) == ("1 fault", "healthy")
    assert first["fans"]["probability"] == pytest.approx(math.exp(-2 / 50))


def test_a_spare_or_a_stress_that_the_converter_denies_is_pointed_out(live):
    notes = " ".join(live(SYSTEM, model=MODEL, topology="three-phase", post_fault_wear=2)["notes"])
    assert "taken as phase-redundant, but the converter says that it is three-phase" in notes
    assert "post_fault_wear of 1, but the converter's own is 2" in notes


def test_a_fleets_forecast_points_out_a_stress_that_the_file_leaves_out(toml):
    degraded = {"post_fault_wear": 2, "isolated_mask": 2, "isolated_s": YEAR_S}
    message = report(device(0.5, years=10, count=6), **SPARE, **degraded)
    notes = forecast(message, MonteCarlo(1000), system=Model(toml(SYSTEM)))[0].notes
    assert "the converter's own is 2" in " ".join(notes)
