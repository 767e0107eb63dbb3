"""One cell of a leg as a circuit: which chips carry the current, and what each loses by it.

Like the rest of the plant it shares no code with the agent's estimator, and works by other means.
It knows gates and the current's path, where the estimator has a formula for each duty.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Design = Mapping[str, Any]  # the contents of a converter file


@dataclass(frozen=True)
class Chip:
    """Its arrays run over time along their last axis, which wraps around."""

    name: str
    position: str
    is_upper: bool
    gate: Flags  # a diode's is that of the switch which keeps it from blocking
    forward: Flags  # a switch carries the current
    backward: Flags  # a diode does, or a MOSFET in reverse


@dataclass(frozen=True)
class Wiring:
    """A topology as the plant sees it. A design may give its own `phases` and `levels`."""

    phases: int = 3
    levels: int = 2  # of cells in series, as flying capacitors make them
    is_clamped: bool = False
    is_h_bridge: bool = False


WIRINGS = {
    "half-bridge": Wiring(phases=1),
    "full-bridge": Wiring(phases=1, is_h_bridge=True),
    "three-phase": Wiring(),
    "phase-redundant": Wiring(),  # its spare leg carries nothing
    "npc": Wiring(is_clamped=True),
    "flying-capacitor": Wiring(levels=3),
    "cascaded-h-bridge": Wiring(is_h_bridge=True),
}


class Bridge:
    """The layout and waveforms of a design at one load."""

    def __init__(self, design: Design, load: Mapping[str, float]):
        self.design, topology = design, design["topology"]
        if topology not in WIRINGS:
            raise ValueError(f"the simulator has no plant for the topology '{topology}'")
        wiring = WIRINGS[topology]
        self.phases = design.get("phases", wiring.phases)
        self.is_npc, self.is_h = wiring.is_clamped, wiring.is_h_bridge
        self.cells = design.get("levels", wiring.levels) - 1
        self.bridges = design.get("cells", 1)
        self.dc_v = load.get("dc_v", design["dc_v"])
        self.blocked_v = self.dc_v / (2 if self.is_npc else self.cells)
        self.hertz = abs(load.get("frequency_hz", design["frequency_hz"]))

        phase_v = load.get("ac_v", design["ac_v"]) / math.sqrt(self.phases)
        factor = load.get("power_factor", design.get("power_factor", 1.0))
        lag, amps = math.acos(max(-1.0, min(factor, 1.0))), abs(load.get("current_a", 0.0))
        if "power_w" in load:
            watts, var = load["power_w"], load.get("reactive_var")
            if var is None and "current_a" in load and "power_factor" not in load:
                var = math.sqrt(max((self.phases * phase_v * amps) ** 2 - watts**2, 0.0))
            elif var is None:
                var = abs(watts * math.tan(lag))
            lag = math.atan2(var, watts)
            if "current_a" not in load and phase_v:
                amps = math.hypot(watts, var) / (self.phases * phase_v)
        elif "reactive_var" in load and "power_factor" in load:
            lag = math.copysign(lag, load["reactive_var"])
        elif "reactive_var" in load:
            var = load["reactive_var"]
            watts = math.sqrt(max((self.phases * phase_v * amps) ** 2 - var**2, 0.0))
            lag = math.atan2(var, math.copysign(watts, factor))
        self._lag, self._peak_a = lag, math.sqrt(2) * amps
        most_v = self.dc_v * (self.bridges if self.is_h else 0.5)
        self._index = math.sqrt(2) * phase_v / most_v if most_v else 0.0

    @property
    def legs(self) -> int:
        """How many cells there are in all, each with an upper and a lower half."""
        return int(self.phases * self.cells * self.bridges * (2 if self.is_h else 1))

    def amps(self, angles: Floats) -> Floats:
        return self._peak_a * np.sin(angles - self._lag)

    def reference(self, angles: Floats) -> Floats:
        third = min(4 * max(self._index - 1, 0.0), self._index / 6)
        return np.clip(self._index * np.sin(angles) + third * np.sin(3 * angles), -1, 1)

    def gates(self, reference: Floats, carrier: Floats) -> tuple[Flags, Flags]:
        """Of the top switch, and of the one under it if there is one. The carrier goes from 0 to 1."""
        if self.is_npc:
            return reference > carrier, reference > carrier - 1
        return reference > 2 * carrier - 1, reference > 2 * carrier - 1

    def chips(self, gates: tuple[Flags, Flags], amps: Floats) -> list[Chip]:
        (top, second), out, into = gates, amps > 0, amps < 0
        never = np.zeros(np.broadcast(top, amps).shape, dtype=bool)
        # Each switch: where it sits, its gate, and when the current's path leads through it.
        switches = [("", True, top, top), ("", False, ~top, ~top)]
        clamps = []
        if self.is_npc:
            middle = second & ~top
            switches = [
                ("outer_", True, top, top),
                ("inner_", True, second, top | (middle & out)),
                ("inner_", False, ~top, ~second | (middle & into)),
                ("outer_", False, ~second, ~second),
            ]
            clamps = [
                Chip("D5", "clamp_diode", True, ~top, never, middle & out),
                Chip("D6", "clamp_diode", False, second, never, middle & into),
            ]
        chips, is_mosfet = [], any(key.endswith("mosfet") for key in self.design)
        for number, (place, upper, gate, in_path) in enumerate(switches, 1):
            forward, backward = (
                in_path & (out if upper else into),
                in_path & (into if upper else out),
            )
            if is_mosfet:
                chips.append(Chip(f"T{number}", place + "mosfet", upper, gate, forward, backward))
            else:
                chips.append(Chip(f"T{number}", place + "igbt", upper, gate, forward, never))
                chips.append(Chip(f"D{number}", place + "diode", upper, gate, never, backward))
        return chips + clamps

    def data(self, position: str) -> Design:
        table: Design = self.design.get(position) or self.design[position.split("_")[-1]]
        return table

    def losses(self, chip: Chip, amps: Floats, tj_c: float) -> tuple[Floats, Floats]:
        """Watts of conduction in each step, and joules of switching at its start."""
        data, amps = self.data(chip.position), abs(amps) / self.design.get("parallel", 1)

        def value(key: str, currents: list[float], from_zero: bool = False) -> Any:
            rows = np.reshape(data.get(key, np.zeros(len(currents))), (-1, len(currents)))
            temps = np.atleast_1d(data["tj_c"])
            weight = (tj_c - temps[0]) / (temps[1] - temps[0]) if len(rows) > 1 else 0.0
            row = (1 - weight) * rows[0] + weight * rows[-1]
            if from_zero and currents[0]:
                currents, row = [0.0, *currents], np.append(0.0, row)
            if len(row) == 1:
                return row[0]
            left = np.clip(np.searchsorted(currents, amps) - 1, 0, len(row) - 2)
            return (
                row[left]
                + (amps - np.array(currents)[left]) * (np.diff(row) / np.diff(currents))[left]
            )

        points = data.get("on_state_a", [0.0])
        on_v = (
            value("on_state_v", points) + value("threshold_v", [0]) + value("slope_ohm", [0]) * amps
        )
        tested_a = np.atleast_1d(data["switching_at_a"]).tolist()
        per_mj = (self.blocked_v / data["switching_at_v"]) ** data.get(
            "switching_v_exponent", 1
        ) / 1000
        toggled = chip.gate != np.roll(chip.gate, 1, -1)
        was_forward, was_backward = np.roll(chip.forward, 1, -1), np.roll(chip.backward, 1, -1)
        is_mosfet = chip.position.endswith("mosfet")
        recovery_mj = value("recovery_mj" if is_mosfet else "switching_mj", tested_a, True)
        joules = per_mj * (
            (toggled & (chip.forward | was_forward)) * value("switching_mj", tested_a, True) / 2
            + (was_backward & ~chip.gate) * recovery_mj
        )
        if is_mosfet and "dead_time_s" in self.design:
            extra_j = (value("body_diode_v", points) - on_v) * amps * self.design["dead_time_s"]
            joules = joules + (toggled & (chip.backward | was_backward)) * extra_j
        return (chip.forward | chip.backward) * on_v * amps, joules


def foster_terms(table: Design, prefix: str = "") -> tuple[Floats, Floats]:
    """Resistances and time constants; those of a Cauer ladder from the modes of its equations."""
    if "cauer_k_per_w" not in table:
        r, tau = (np.atleast_1d(table.get(prefix + key, [])) for key in ("k_per_w", "tau_s"))
        return r, tau
    conductance = 1 / np.atleast_1d(table["cauer_k_per_w"])
    between = conductance[:-1]
    matrix = (
        np.diag(conductance + np.append(0, between)) - np.diag(between, 1) - np.diag(between, -1)
    )
    scale = np.atleast_1d(table["cauer_j_per_k"]) ** -0.5
    rates, modes = np.linalg.eigh(matrix * np.outer(scale, scale))
    return (modes[0] * scale[0]) ** 2 / rates, 1 / rates


def chip_networks(bridge: Bridge, chips: list[Chip]) -> list[tuple[int, int, Floats, Floats]]:
    """Every path of heat within a cell down to the heat sink: from, to, resistances, time constants.

    A case without a time constant has the time constant NaN.
    """
    paths = []
    for index, chip in enumerate(chips):
        data = bridge.data(chip.position)
        r, tau = foster_terms(data, "foster_")
        case = data["case_to_sink_k_per_w"], data.get("case_to_sink_tau_s", np.nan)
        paths.append((index, index, np.append(r, case[0]), np.append(tau, case[1])))
        for other, neighbour in enumerate(chips):
            for entry in bridge.design.get("cross_heating", []):
                apart = entry.get("opposite", False) or chip.position == neighbour.position
                named = sorted(entry["between"]) == sorted([chip.position, neighbour.position])
                if named and apart == (chip.is_upper != neighbour.is_upper):
                    paths.append((other, index, *foster_terms(entry)))
    return paths
