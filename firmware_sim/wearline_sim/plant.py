"""The simulated power stage and its cooling.

It is written apart from the agent's estimator, and by other means, so that each can check the
other: it integrates the leg's waveforms numerically and iterates to the temperatures, where the
estimator has closed forms for both.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

_ANGLES = (np.arange(360) + 0.5) * (2 * np.pi / 360)
_POSITIONS = {"half-bridge": 2, "full-bridge": 4, "three-phase": 6, "phase-redundant": 6}
_MOST_ITERATIONS = 200


class Runaway(ValueError):
    """The losses grow with temperature faster than the cooling removes them."""


class Plant:
    """`design` is the contents of a converter file."""

    def __init__(self, design: Mapping[str, Any]):
        self._design = design
        sink = design.get("heat_sink", {"k_per_w": [], "tau_s": []})
        networks = [
            (design[part]["foster_k_per_w"], design[part]["foster_tau_s"])
            for part in ("igbt", "diode")
        ]
        networks.append((sink["k_per_w"], sink["tau_s"]))
        self._networks = [(np.atleast_1d(r), np.atleast_1d(tau)) for r, tau in networks]
        self._rises = [np.zeros(len(r)) for r, _ in self._networks]
        self._tj_c = (25.0, 25.0)

    def waveforms(self, load: Mapping[str, float], angles: Floats) -> tuple[Floats, Floats]:
        """The leg's current, and the upper switch's duty, at these angles of the output voltage."""
        design, positions = self._design, _POSITIONS[self._design["topology"]]
        volts = load.get("ac_v", design["ac_v"])
        phases, phase_v = (3, volts / math.sqrt(3)) if positions == 6 else (1, volts)
        leg_v = phase_v / 2 if positions == 4 else phase_v
        factor = load.get("power_factor", design.get("power_factor", 1.0))
        lag, amps = math.acos(max(-1.0, min(factor, 1.0))), abs(load.get("current_a", 0.0))
        if "power_w" in load:
            watts, var = load["power_w"], load.get("reactive_var")
            if var is None and "current_a" in load and "power_factor" not in load:
                var = math.sqrt(max((phases * phase_v * amps) ** 2 - watts**2, 0.0))
            elif var is None:
                var = abs(watts * math.tan(lag))
            lag = math.atan2(var, watts)
            if "current_a" not in load and phase_v:
                amps = math.hypot(watts, var) / (phases * phase_v)
        bus_v = load.get("dc_v", design["dc_v"])
        swing = math.sqrt(2) * leg_v / bus_v if bus_v else 0.0
        return math.sqrt(2) * amps * np.sin(angles - lag), 0.5 + swing * np.sin(angles)

    def losses_w(self, part: str, amps: Any, on_share: Any, bus_v: float, tj_c: float) -> Any:
        """Conduction and switching loss of a part that carries `amps` for a share of each pulse."""
        data = self._design[part]

        def at_tj(key: str) -> float:
            values = data[key] if isinstance(data[key], list) else [data[key]]
            if len(values) == 1:
                return float(values[0])
            weight = (tj_c - data["tj_c"][0]) / (data["tj_c"][1] - data["tj_c"][0])
            return float((1 - weight) * values[0] + weight * values[1])

        joules = (
            at_tj("switching_mj")
            / 1000
            * bus_v
            / data["switching_at_v"]
            * amps
            / data["switching_at_a"]
        )
        on_state_v = at_tj("threshold_v") + at_tj("slope_ohm") * amps
        return on_share * on_state_v * amps + joules * self._design["switching_hz"]

    def step(self, load: Mapping[str, float], step_s: float) -> dict[str, float]:
        """Hold the load for a step. Returns the temperatures at its end, averaged over a period."""
        amps, duty = self.waveforms(load, _ANGLES)
        outward, bus_v = np.maximum(amps, 0.0), load.get("dc_v", self._design["dc_v"])
        decays = [np.exp(-step_s / tau) for _, tau in self._networks]
        for _ in range(_MOST_ITERATIONS):
            # Outward current flows in the upper switch while that is on, else in the lower diode.
            igbt_w = self.losses_w("igbt", outward, duty, bus_v, self._tj_c[0]).mean()
            diode_w = self.losses_w("diode", outward, 1 - duty, bus_v, self._tj_c[1]).mean()
            heat_w = igbt_w, diode_w, _POSITIONS[self._design["topology"]] * (igbt_w + diode_w)
            rises = [
                rise * decay + r * watts * (1 - decay)
                for rise, decay, (r, _), watts in zip(
                    self._rises, decays, self._networks, heat_w, strict=True
                )
            ]
            sink_c = load["sink_c"] if "sink_c" in load else load["ambient_c"] + rises[2].sum()
            igbt_c = sink_c + igbt_w * self._design["igbt"]["case_to_sink_k_per_w"] + rises[0].sum()
            diode_c = (
                sink_c + diode_w * self._design["diode"]["case_to_sink_k_per_w"] + rises[1].sum()
            )
            change = abs(igbt_c - self._tj_c[0]) + abs(diode_c - self._tj_c[1])
            self._tj_c = igbt_c, diode_c
            if max(self._tj_c) > 1000:
                break
            if change < 1e-4:
                self._rises = rises
                return {"sink_c": sink_c, "igbt": igbt_c, "diode": diode_c}
        raise Runaway(f"thermal runaway at {dict(load)}")
