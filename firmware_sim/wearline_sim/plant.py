"""The simulated power stage and its cooling, over a mission profile.

Losses are averaged over a period of the output, and the temperatures are found by iteration.
"""

from collections.abc import Mapping

import numpy as np

from .circuit import Bridge, Design, Floats, chip_networks, foster_terms

_ANGLES = ((np.arange(360) + 0.5) * (2 * np.pi / 360))[:, np.newaxis]
_CARRIER = np.array(
    [1e-9, 1 - 1e-9]
)  # a pulse period has two states: at its valley, and at its peak
_MOST_ITERATIONS = 500


class Runaway(ValueError):
    """The losses grow with temperature faster than the cooling removes them."""


class Plant:
    def __init__(self, design: Design):
        self._design, bridge = design, Bridge(design, {})
        chips = bridge.chips(bridge.gates(_ANGLES, _CARRIER), _ANGLES)
        self.positions = [chip.position for chip in chips]
        # One row for each term of each network: which losses enter it, and whom it warms.
        one, all_chips = np.eye(len(chips)), np.ones(len(chips))
        whole = all_chips * bridge.legs * design.get("parallel", 1)
        paths = [(one[a], one[b], r, tau, "") for a, b, r, tau in chip_networks(bridge, chips)]
        for name in ("heat_sink", "ntc"):
            paths.append((whole, 0 * all_chips, *foster_terms(design.get(name, {})), name))
        terms = [
            (a, b, *term, name) for a, b, r, tau, name in paths for term in zip(r, tau, strict=True)
        ]
        self._into, self._onto, self._r, tau, self._owner = map(np.array, zip(*terms, strict=True))
        self._tau = np.nan_to_num(tau, nan=1e-12)
        self._rises, self._tj_c = np.zeros(len(terms)), 25.0 * all_chips

    def step(self, load: Mapping[str, float], step_s: float) -> dict[str, float]:
        """Hold the load for a step. Returns the temperatures at its end, averaged over a period."""
        cold_w, hot_w = self._mean_losses(Bridge(self._design, load))
        kept = np.exp(-step_s / self._tau)
        for _ in range(_MOST_ITERATIONS):
            watts = cold_w + (hot_w - cold_w) * self._tj_c / 100
            rises = self._rises * kept + self._r * (self._into @ watts) * (1 - kept)
            if "sink_c" in load:
                sink_c = load["sink_c"]
            elif "ntc_c" in load:
                sink_c = load["ntc_c"] - rises[self._owner == "ntc"].sum()
            else:
                sink_c = load["ambient_c"] + rises[self._owner == "heat_sink"].sum()
            before, self._tj_c = self._tj_c, sink_c + rises @ self._onto
            if self._tj_c.max() > 1000:
                break
            if abs(self._tj_c - before).max() < 1e-4:
                self._rises = rises
                return {"sink_c": sink_c, **dict(zip(self.positions, self._tj_c, strict=True))}
        raise Runaway(f"thermal runaway at {dict(load)}")

    def _mean_losses(self, bridge: Bridge) -> Floats:
        """Of each chip, at 0 and at 100 C."""
        amps, reference = bridge.amps(_ANGLES), bridge.reference(_ANGLES)
        watts = np.zeros((2, len(self.positions)))
        if not amps.any():
            return watts
        duty = reference + (reference < 0) if bridge.is_npc else (1 + reference) / 2
        shares = np.hstack([duty, 1 - duty])
        for index, chip in enumerate(bridge.chips(bridge.gates(reference, _CARRIER), amps)):
            for row, tj_c in enumerate((0.0, 100.0)):
                conduction_w, joules = bridge.losses(chip, amps, tj_c)
                total_w = conduction_w * shares + joules * self._design["switching_hz"]
                watts[row, index] = total_w.sum() / len(_ANGLES)
        return watts
