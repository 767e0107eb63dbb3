"""A year at 1 Hz from power to damage, beside the script that one would write without Wearline."""

import time

import numpy as np
import rainflow
from scipy.signal import lfilter

from support import design
from wearline.analysis.counting import assess_fast
from wearline.analysis.pipeline import cores
from wearline.readers.logs.history import History
from wearline_edge.config.monitor import parse_monitor
from wearline_edge.settings import SettingsTable

from .timing import best_of

DAY, YEAR = 86_400, 365 * 86_400
_PEERS_DAYS = 5
_TARGET = 20


def days(count, kind="pv"):
    """Each day's seconds, power and air temperature. Clouds or gusts pass, and the meter has noise."""
    random, state = np.random.default_rng(0), np.zeros(1)
    for day in range(count):
        seconds = day * DAY + np.arange(DAY)
        sun = np.sin((seconds / DAY - 0.25) * 2 * np.pi)
        weather, state = lfilter([0.03], [1, -0.995], random.normal(size=DAY), zi=state)
        share = np.clip(0.7 + weather, 0.1, 1) * (np.maximum(sun, 0) if kind == "pv" else 1)
        power_w = np.rint(1e5 * share * (1 + 0.002 * random.normal(size=DAY)))
        air_c = np.round(15 + 6 * sun - 8 * np.cos(seconds / YEAR * 2 * np.pi), 1)
        yield seconds, power_w, air_c


def _peers_junctions(converter, power_w, air_c, each):
    """Mean losses at 125 C by the usual closed form, through Foster terms. It has no ripple."""

    def rise_k(watts, r_k_per_w, tau_s):
        kept = np.exp(-1 / tau_s)
        return lfilter([r_k_per_w * (1 - kept)], [1, -kept], watts)

    amps = np.sqrt(2 / 3) * power_w / converter["ac_v"]
    index, losses = np.sqrt(8 / 3) * converter["ac_v"] / converter["dc_v"], {}
    for name, sign in (("igbt", 1), ("diode", -1)):
        chip = converter[name]
        volts = chip["threshold_v"][1] * (1 / (2 * np.pi) + sign * index / 8)
        ohms = chip["slope_ohm"][1] * (1 / 8 + sign * index / (3 * np.pi))
        per_a = chip["switching_mj"] / 1000 / chip["switching_at_a"] / chip["switching_at_v"]
        volts += converter["switching_hz"] * per_a * converter["dc_v"] / np.pi
        losses[name] = amps * (volts + ohms * amps)
    sink_c = air_c + rise_k(6 * sum(losses.values()), *converter["heat_sink"].values())
    for name, watts in list(losses.items()) * each:
        chip = converter[name]
        terms = zip(chip["foster_k_per_w"], chip["foster_tau_s"], strict=True)
        yield sink_c + chip["case_to_sink_k_per_w"] * watts + sum(rise_k(watts, *t) for t in terms)


def _peers_damage(tj_c):
    swing, mean, count, start, end = np.array(list(rainflow.extract_cycles(tj_c.tolist()))).T
    b, swing = np.exp(-(swing - 40) / 17), np.maximum(swing, 1e-9)
    heating = (1 + (end - start) ** -0.75) / (1 + 2**-0.75)
    arrhenius = np.exp(4.5e-20 / (1.38e-23 * (mean + 273.15)))
    return np.sum(count / (2.9e9 * 60**b * swing ** (-4.3 - b) * arrhenius * heating))


def _compare(name, history, config, peer, target):
    """`peer` does the first days alone."""
    spent = []

    def ours():
        began = time.process_time()
        assess_fast(history, config, detail=False)
        spent.append(time.process_time() - began)

    seconds = best_of(3, {"ours": ours, "peer": peer})
    peers_s = seconds["peer"] * len(history.time_us) / DAY / _PEERS_DAYS
    ratio = peers_s / seconds["ours"]
    text = (
        f"{name}: {seconds['ours']:.1f} s on {cores()} cores, {min(spent):.1f} s of CPU; the peer "
        f"{peers_s:.0f} s, scaled from {_PEERS_DAYS} days: {ratio:.0f} x, and "
        f"{peers_s / min(spent):.0f} x by CPU time"
    )
    return (f"{text}; target {target}", ratio >= target) if target else (text, None)


def measure(folder):
    converter, first = design("plant-100kw"), slice(_PEERS_DAYS * DAY)
    config = parse_monitor(SettingsTable({"converter": converter}))
    for kind in ("pv", "day and night"):
        seconds, power_w, air_c = map(np.concatenate, zip(*days(365, kind), strict=True))
        history = History("", seconds * 1_000_000, {"power_w": power_w, "ambient_c": air_c})

        def peer(load=(power_w[first], air_c[first])):
            return [_peers_damage(tj_c) for tj_c in _peers_junctions(converter, *load, each=6)]

        yield _compare(f"{kind}, from power", history, config, peer, _TARGET)

    # Twelve sensors have no symmetry to gain from. Each has its own copy of a shorter trace.
    some = slice(73 * DAY)
    traces = list(_peers_junctions(converter, power_w[some], air_c[some], each=6))
    fields = {f"T{i}": tj_c for i, tj_c in enumerate(traces)}
    yield _compare(
        "73 days of 12 measured temperatures",
        History("", history.time_us[some], fields),
        parse_monitor(SettingsTable({"devices": list(fields)})),
        lambda: [_peers_damage(tj_c[first]) for tj_c in traces],
        None,
    )
