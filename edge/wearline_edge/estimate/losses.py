"""Each chip's loss along one period of the output, and the ripple that it makes.

For a two-level leg with straight on-state lines, the averages equal those of Peyghami et al.,
doi:10.1109/ECCE.2019.8913144.
"""

from math import pi

from .. import scalar
from ..units import STILL_HZ
from .point import OperatingPoint
from .thermal import Foster

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .converter import Converter, Path, Position

_STEPS = 16
_SIMPSON = (1,) + (4, 2) * (_STEPS // 2 - 1) + (4, 1)
CASE_STILL_HZ = 2.0  # a case of unknown time constant follows no ripple from here on
_HOTTEST_CREST_C = 600.0
# Each loop gain, of loss through temperature to loss, beyond which one more iteration is needed.
_LOOP_GAINS = (0.015, 0.08, 0.2)
_TYPICAL_C = 100.0


def sine_waveform(point: OperatingPoint, peak_a: "Any", angles: "Any", xp: "Any") -> "Any":
    """A chip's current and the leg's voltage, at angles of the half period in which it flows out."""
    return xp.packed(peak_a * xp.sin(x) for x in angles), point.leg_voltages(angles, xp)


class Losses:
    """The period is cut into stretches in which no chip changes its role. A wave has, for each,
    evenly spaced losses at 0 C and their rises per kelvin; or None while the chip rests.
    """

    def __init__(self, converter: "Converter", point: OperatingPoint, xp: "Any" = scalar):
        self._converter, self._point, self._xp = converter, point, xp
        # How much of the ripple such a case follows: all of it up to 0.5 Hz.
        self._follows = xp.minimum(xp.maximum((CASE_STILL_HZ - point.frequency_hz) / 1.5, 0.0), 1.0)
        spans: Any = ((0.0, pi, 1.0),)
        if converter.is_clamped:
            above = (point.lag > 0) * 1.0
            crossing = xp.minimum(xp.maximum(above * pi - point.lag, 1e-3), pi - 1e-3)
            spans = ((0.0, crossing, above), (crossing, pi - crossing, 1 - above))
        self._shares = [span[1] / (2 * pi) for span in spans] * 2
        stretches, waveform = [], converter.waveform or sine_waveform
        for start, length, above in spans:
            angles = xp.packed(start + length * (i / _STEPS) for i in range(_STEPS + 1))
            amps, voltages = waveform(point, point.peak_a / converter.parallel, angles, xp)
            stretches.append((amps, voltages, above))
        self._waves: list[Any] = [
            [
                path and self._along(position, path, sign, stretch)
                for sign, path in zip((1, -1), position.paths)
                for stretch in stretches
            ]
            for position in converter.positions
        ]
        # Each position's mean loss at a mean junction temperature of 0 C, and its rise per kelvin.
        self.lines = []
        for index in range(len(self._waves)):
            self._feed_back(index)
            self.lines.append((self._mean(index, 0), self._mean(index, 1)))

    def line_cycle(self, index: int, tj_c: "Any") -> "Any":
        """The lowest and highest junction temperature within a period whose mean is `tj_c`."""
        xp = self._xp
        low_k = high_k = 0.0
        for stretch in self._ripple_k(index, tj_c):
            if stretch:
                low_k = xp.minimum(low_k, xp.lowest(stretch))
                high_k = xp.maximum(high_k, xp.highest(stretch))
        return tj_c + low_k, xp.minimum(tj_c + high_k, _HOTTEST_CREST_C)

    def _along(self, position: "Position", path: "Path", sign: int, stretch: "Any") -> "list[Any]":
        amps, voltages, above = stretch
        converter, xp, (duty, energy_j, body_v) = self._converter, self._xp, path
        above = above if sign > 0 else 1 - above
        a, b, commutates = [low + (high - low) * above for high, low in zip(*duty)]
        b, pulses_hz = b * sign, commutates * converter.switching_hz
        ratio = self._point.dc_v * converter.blocking_share / position.switching_at_v
        per_j = pulses_hz * ratio**position.switching_v_exponent
        wave = []
        for row in (0, 1):
            on_v = xp.packed(map(position.on_state_v[row].at, amps))
            watts = xp.packed(
                (a + b * u) * v * i + per_j * e
                for u, v, i, e in zip(voltages, on_v, amps, map(energy_j[row].at, amps))
            )
            if body_v:  # twice a pulse, the body diode conducts in the channel's place
                dead = 2 * converter.dead_time_s * pulses_hz
                rows = zip(watts, map(body_v[row].at, amps), on_v, amps)
                watts = xp.packed(w + dead * (body - v) * i for w, body, v, i in rows)
            wave.append(watts)
        return wave

    def _mean(self, index: int, row: int) -> "Any":
        total = 0.0
        for share, wave in zip(self._shares, self._waves[index]):
            if wave:
                total = total + share * sum(n * w for n, w in zip(_SIMPSON, wave[row]))
        return total / (3 * _STEPS)

    def _ripple_k(self, index: int, tj_c: "Any") -> "list[Any]":
        position, xp, shares = self._converter.positions[index], self._xp, self._shares
        frequency_hz, inputs = self._point.frequency_hz, []
        for source, network, opposite in position.heated_by:
            watts = [w and xp.packed(a + b * tj_c for a, b in zip(*w)) for w in self._waves[source]]
            shift = opposite * len(shares) // 2
            inputs.append((network, watts[shift:] + watts[:shift]))
        follows = self._follows * position.case_to_sink_k_per_w
        if xp.any(follows > 0):
            watts = [w and [follows * each for each in w] for w in inputs[0][1]]
            inputs.append((Foster([1.0], [1e-6]), watts))
        # While nothing heats the chip it only cools, so no extreme lies inside such a stretch.
        ripple = [
            xp.packed([0.0] * (_STEPS + 1)) if any([watts[i] for _, watts in inputs]) else None
            for i in range(len(shares))
        ]
        for network, watts in inputs:
            network.add_ripple(ripple, watts, shares, 1 / xp.maximum(frequency_hz, STILL_HZ), xp)
        return ripple

    def _feed_back(self, index: int) -> None:
        """A chip is hotter than its mean while it conducts, and loses more for that.

        The loss grows by a factor that hardly depends on the mean, so it is found at a typical one.
        """
        position, xp, plain = self._converter.positions[index], self._xp, self._waves[index]
        frequency_hz = self._point.frequency_hz
        k_per_w = self._follows * position.case_to_sink_k_per_w
        for r, tau_s in position.network.terms:  # as much of each as follows the ripple
            k_per_w = k_per_w + r / xp.maximum(4 * frequency_hz * tau_s, 1.0)
        gain = 0.0
        for wave in plain:
            if wave:
                gain = xp.maximum(gain, xp.highest(map(abs, wave[1])) * k_per_w)
        for least in _LOOP_GAINS:
            needed = (gain > least) & self._point.has_ripple
            if not xp.any(needed):
                return
            waves = []
            for wave, last, ripple in zip(
                plain, self._waves[index], self._ripple_k(index, _TYPICAL_C)
            ):
                if wave:
                    factors = xp.packed(
                        1 + b * k / (abs(a + b * _TYPICAL_C) + 1e-6)
                        for a, b, k in zip(wave[0], wave[1], ripple)
                    )
                    wave = [
                        xp.packed(
                            old + needed * (w * f - old) for w, f, old in zip(row, factors, before)
                        )
                        for row, before in zip(wave, last)
                    ]
                waves.append(wave)
            self._waves[index] = waves


class Load:
    """A possible operating point. Devices that are stressed alike share its line cycle."""

    def __init__(self, converter: "Converter", point: OperatingPoint, air_c: "float | None"):
        self.point, self.air_c = point, air_c
        self._converter = converter
        self._losses: Losses | None = None
        self._known: dict[tuple[int, float], Any] = {}

    def losses(self) -> Losses:
        self._losses = self._losses or Losses(self._converter, self.point)
        return self._losses

    def line_cycle(self, part_index: int, tj_c: float) -> "Any":
        key = (part_index, tj_c)
        if key not in self._known:
            self._known[key] = self.losses().line_cycle(part_index, tj_c)
        return self._known[key]
