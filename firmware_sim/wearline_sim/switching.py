"""One operating point, switch by switch: carriers, gates, and every chip's pulses of loss."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from .circuit import Bridge, Chip, Design, Floats, chip_networks
from .plant import Runaway

_STEPS = 400  # in a period of the carrier
_PULSES = 1200  # simulated, in one period of the output or over several
_MOST_ITERATIONS = 300


@dataclass(frozen=True)
class ChipResult:
    """Temperatures are means over a period of the carrier."""

    name: str
    position: str
    loss_w: float
    mean_c: float
    low_c: float
    high_c: float


class Switching:
    """The periodic steady state. The carrier is not locked to the output: where a period has few
    pulses, several periods are averaged, and where it has thousands, an even sample of them.
    """

    def __init__(self, design: Design, load: Mapping[str, float]):
        self._bridge = bridge = Bridge(design, load)
        self._hertz = max(bridge.hertz, 1e-4)
        self._pulses = min(round(design["switching_hz"] / self._hertz), _PULSES)
        periods = -(-_PULSES // self._pulses)
        # The carrier's peaks and valleys fall on steps, so that no narrow pulse is missed.
        ticks = np.arange(self._pulses * _STEPS) / _STEPS
        self._angles = 2 * np.pi * (ticks + 0.5 / _STEPS) / self._pulses
        self._ticks = ticks + (np.arange(periods) * _STEPS // periods / _STEPS)[:, np.newaxis]

    def chips(self, sink_c: float) -> list[ChipResult]:
        """Those of each cell of the first phase."""
        bridge, results = self._bridge, []
        cells = bridge.cells * bridge.bridges
        sides = 2 if bridge.is_h else 1
        for cell in range(cells):
            for side in range(sides):
                shift = cell / cells / sides
                label = f"cell{cell + 1}." if cells > 1 else ""
                if bridge.is_h:
                    label += f"leg{side + 1}."
                results += self._cell(label, self._angles + np.pi * side, shift, sink_c)
        return results

    def ripple_a(self) -> dict[str, float]:
        """The rms current of a bank of each kind, less what a DC source supplies."""
        bridge, rail_a = self._bridge, np.zeros(self._ticks.shape)
        legs = 2 if bridge.is_h else bridge.phases
        for leg in range(legs):
            angles = self._angles + 2 * np.pi * leg / legs
            rail_a += bridge.gates(bridge.reference(angles), self._carrier(0))[0] * bridge.amps(
                angles
            )
        ripple = {"capacitor": float(rail_a.std())}
        if bridge.cells > 1:
            reference = bridge.reference(self._angles)
            outer, inner = (
                bridge.gates(reference, self._carrier(s))[0] for s in (0, 1 / bridge.cells)
            )
            ripple["flying_capacitor"] = float(
                ((1.0 * outer - inner) * bridge.amps(self._angles)).std()
            )
        return ripple

    def _carrier(self, shift: float) -> Floats:
        return abs(2 * ((self._ticks + shift) % 1) - 1)

    def _cell(self, label: str, angles: Floats, shift: float, sink_c: float) -> list[ChipResult]:
        bridge = self._bridge
        amps = bridge.amps(angles)
        chips = bridge.chips(bridge.gates(bridge.reference(angles), self._carrier(shift)), amps)
        cold_w, hot_w = (np.array([self._per_pulse_w(c, amps, t) for c in chips]) for t in (0, 100))

        harmonics = 2j * np.pi * self._hertz * np.arange(self._pulses // 2 + 1)
        impedance = np.zeros((len(chips), len(chips), len(harmonics)), dtype=complex)
        for source, target, r, tau in chip_networks(bridge, chips):
            terms = r / (1 + np.outer(harmonics, np.nan_to_num(tau)))
            # A case without a time constant passes the mean, and less of the ripple as that quickens.
            terms[1:, np.isnan(tau)] *= np.interp(self._hertz, (0.5, 2.0), (1.0, 0.0))
            impedance[target, source] += terms.sum(axis=1)
        tj_c = np.full(cold_w.shape, sink_c)
        for _ in range(_MOST_ITERATIONS):
            watts = cold_w + (hot_w - cold_w) * tj_c / 100
            rise = np.fft.irfft((impedance * np.fft.rfft(watts)).sum(axis=1), self._pulses)
            before, tj_c = tj_c, sink_c + rise
            if abs(tj_c - before).max() < 1e-5:
                return [
                    ChipResult(
                        label + chip.name, chip.position, w.mean(), t.mean(), t.min(), t.max()
                    )
                    for chip, w, t in zip(chips, watts, tj_c, strict=True)
                ]
            if tj_c.max() > 1000:
                break
        raise Runaway("thermal runaway")

    def _per_pulse_w(self, chip: Chip, amps: Floats, tj_c: float) -> Floats:
        conduction_w, joules = self._bridge.losses(chip, amps, tj_c)
        watts = conduction_w + joules * self._bridge.design["switching_hz"] * _STEPS
        return np.asarray(watts.reshape(-1, self._pulses, _STEPS).mean(axis=(0, 2)))
