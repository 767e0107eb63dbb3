"""Junction temperatures, sample by sample, from the operating point and one measured temperature."""

from .. import scalar
from .converter import SLOWEST_HZ, Converter, OperatingPoint, Part
from .losses import loss_line, loss_pulse_w
from .thermal import Foster, FosterState

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

SETTLED_S = 1e9  # a step so long that every network has settled: used for the first sample
HOTTEST_C = 300.0


def line_cycle(part: Part, point: OperatingPoint, tj_c: "Any", xp: "Any" = scalar) -> "Any":
    """The lowest and highest junction temperature within a period whose mean is `tj_c`."""
    period_s = 1 / xp.maximum(point.frequency_hz, SLOWEST_HZ)
    low_k, high_k = part.foster.ripple_k(loss_pulse_w(part, point, tj_c), period_s, xp)
    return tj_c + low_k, tj_c + high_k


class Estimator:
    """A sample's operating point is taken to have held since the sample before it.

    Losses depend on the temperatures that they cause. They do so linearly, so each step solves for
    both at once; lagging one step behind would be wrong when samples are minutes apart.
    """

    def __init__(self, converter: Converter):
        self._parts = converter.parts
        self._positions = 2 * converter.legs
        self._junctions = [FosterState(part.foster) for part in converter.parts]
        self._sink = FosterState(converter.heat_sink or Foster([], []))

    def step(
        self, point: OperatingPoint, reference_c: float, at_sink: bool, step_s: float
    ) -> "list[float] | None":
        """Each part's mean temperature, from that of the heat sink or else the ambient air.

        None means thermal runaway, and leaves the state as it was.
        """
        # Each part's loss, as a straight line in the heat sink's temperature.
        lines = []
        for part, junction in zip(self._parts, self._junctions):
            cold_w, w_per_k = loss_line(part, point)
            left_k, k_per_w = junction.respond(step_s)
            k_per_w += part.case_to_sink_k_per_w
            margin = 1 - w_per_k * k_per_w
            if margin <= 0:
                return None
            lines.append(((cold_w + w_per_k * left_k) / margin, w_per_k / margin, left_k, k_per_w))

        sink_c = reference_c
        if not at_sink:
            left_k, k_per_w = self._sink.respond(step_s)
            k_per_w *= self._positions
            margin = 1 - k_per_w * sum([line[1] for line in lines])
            if margin <= 0:
                return None
            sink_c = (reference_c + left_k + k_per_w * sum([line[0] for line in lines])) / margin

        losses_w = [line[0] + line[1] * sink_c for line in lines]
        tj_c = [sink_c + line[2] + line[3] * loss_w for line, loss_w in zip(lines, losses_w)]
        if max(tj_c) > HOTTEST_C:
            return None
        for junction, loss_w in zip(self._junctions, losses_w):
            junction.advance(loss_w)
        if not at_sink:
            self._sink.advance(self._positions * sum(losses_w))
        return tj_c

    def state(self) -> "list[list[float]]":
        return [network.rises_k[:] for network in self._junctions + [self._sink]]

    def restore(self, state: "list[list[float]]") -> bool:
        """False if the networks have changed shape since the state was saved."""
        if [len(rises) for rises in state] != [len(rises) for rises in self.state()]:
            return False
        for network, rises_k in zip(self._junctions + [self._sink], state):
            network.rises_k = list(rises_k)
        return True
