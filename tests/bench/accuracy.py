"""What averaging costs in temperature, and the spectrum and single precision in damage."""

import json
from dataclasses import replace
from itertools import product

import numpy as np

import wearline as wl
from bench.profiles import measured_years, weather_years
from support import single  # noqa: F401
from support.designs import TOPOLOGIES
from support.designs import converter as design
from support.gateway import Gateway
from support.switching import switching_errors
from wearline.analysis.counting import assess_fast
from wearline.wear.catalogue import READY
from wearline_edge.config.monitor import parse_monitor
from wearline_edge.settings import SettingsTable
from wearline_sim.controller import encode_lines
from wearline_sim.profiles import complete_rows


def _play(gateway, mission):
    for _, line in encode_lines(complete_rows(mission)):
        gateway.agent.receive(line)
    gateway.agent.stop()


def measure_spectrum(folder):
    errors = []
    for name, converter, mission in (*weather_years(), *measured_years()):
        gateway = Gateway(
            folder, converter=converter, checkpoint=str(folder / name), report_every_s=1e8
        )
        _play(gateway, mission)
        messages = dict(gateway.messages)
        for model in READY:
            config = parse_monitor(SettingsTable({"converter": converter, "model": model}))
            for device in assess_fast(mission, config)[0].devices:
                cells = json.loads(messages[f"wearline/roof/spectrum/{device.name}"])["cells"]
                swing_k, mean_c, t_on_s, count, _ = np.array(cells).T
                cycles = wl.life_model(model, device.kind).cycles_to_failure(
                    swing_k, mean_c, t_on_s
                )
                errors.append((abs((count / cycles).sum() / device.damage - 1), name, model))
    for model in READY:
        worst, name, _ = max(error for error in errors if error[2] == model)
        text = f"{model}: {worst:.2%} from cycle-by-cycle damage at worst ({name}); target 2%"
        yield text, bool(worst < 0.02)


def measure_single_precision(folder):
    for name, converter, year in weather_years():
        if name not in ("plant-greensboro", "wind-sand-point"):
            continue
        damage = []
        for package in ("wearline_edge", "single_edge"):
            checkpoint = str(folder / f"{name}-{package}")
            gateway = Gateway(
                folder, package, converter=converter, checkpoint=checkpoint, report_every_s=1e8
            )
            for number in range(20):
                _play(gateway, replace(year, time_us=year.time_us + number * 8760 * 3600 * 10**6))
                gateway.boot()
            damage.append(np.array([device["damage"] for device in gateway.report["devices"]]))
        worst = np.abs(damage[1] / damage[0] - 1).max()
        yield (
            f"{name}, 20 years, a restart each: {worst:.1e} from float64; target 1e-3",
            bool(worst < 1e-3),
        )


def measure_estimates(_):
    for topology in TOPOLOGIES:
        errors = []
        for chips, turn, hertz in product(("igbt", "mosfet"), range(8), (50, 2)):
            settings = design(topology, chips)
            power = 0.9 * settings["rated_va"] * np.exp(2j * np.pi * turn / 8)
            load = {"power_w": power.real, "reactive_var": power.imag, "frequency_hz": hertz}
            errors.append(switching_errors(settings, load))
        loss, swing, _ = np.max(errors, axis=0)
        yield (
            f"{topology}: loss {loss:.2%}, swing {swing:.2%} at worst; targets 2% and 5%",
            bool(loss < 0.02 and swing < 0.05),
        )
