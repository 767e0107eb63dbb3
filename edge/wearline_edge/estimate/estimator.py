"""Mean junction temperatures, sample by sample, from the losses and one measured temperature."""

from .thermal import FosterState

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .converter import Converter

SETTLED_S = 1e9  # a step so long that every network has settled: used for the first sample
HOTTEST_C = 300.0


class Estimator:
    """A sample's operating point is taken to have held since the sample before it.

    Losses depend on the temperatures that they cause. They do so linearly, so each step solves for
    both at once; lagging one step behind would be wrong when samples are minutes apart.
    """

    def __init__(self, converter: "Converter"):
        self._positions, self._links = converter.positions, converter.links
        self._states = [FosterState(link.network) for link in converter.links]
        self.sink_c = 0.0

    def step(
        self, lines: "list[Any]", reference: str, reference_c: float, step_s: float
    ) -> "list[float] | None":
        """Each position's temperature, given its loss at 0 C and per kelvin.

        None means thermal runaway, and leaves the state as it was.
        """
        size = len(lines)
        links = [
            (state, link)
            for state, link in zip(self._states, self._links)
            if link.only_with in ("", reference)
        ]
        # One equation for each position: the factors of all temperatures, then the constant.
        rows = [[0.0] * size + [reference_c] for _ in lines]
        for p, (cold_w, w_per_k) in enumerate(lines):
            rows[p][p] = 1 - self._positions[p].case_to_sink_k_per_w * w_per_k
            rows[p][size] += self._positions[p].case_to_sink_k_per_w * cold_w
        for state, (_, inputs, outputs, _) in links:
            left_k, k_per_w = state.respond(step_s)
            for row, output in zip(rows, outputs):
                if output:
                    row[size] += output * left_k
                    for q, (cold_w, w_per_k) in enumerate(lines):
                        gain = output * k_per_w * inputs[q]
                        row[size] += gain * cold_w
                        row[q] -= gain * w_per_k

        tj_c = _solve(rows)
        if not tj_c or max(tj_c) > HOTTEST_C:
            return None

        losses_w = [cold_w + w_per_k * temp_c for (cold_w, w_per_k), temp_c in zip(lines, tj_c)]
        self.sink_c = reference_c
        for state, (_, inputs, outputs, only_with) in links:
            state.advance(sum([share * loss_w for share, loss_w in zip(inputs, losses_w)]))
            if only_with:
                self.sink_c += outputs[0] * sum(state.rises_k)
        return tj_c

    def state(self) -> "list[list[float]]":
        return [network.rises_k[:] for network in self._states]

    def restore(self, state: "list[list[float]]") -> bool:
        """False if the networks have changed shape since the state was saved."""
        if [len(rises) for rises in state] != [len(rises) for rises in self.state()]:
            return False
        for network, rises_k in zip(self._states, state):
            network.rises_k = list(rises_k)
        return True


def _solve(rows: "list[list[float]]") -> "list[float] | None":
    """Gauss-Jordan elimination, in place. None if the loop gain has reached 1."""
    size = len(rows)
    for p, pivot in enumerate(rows):
        if pivot[p] <= 0:
            return None
        for row in rows:
            if row is not pivot:
                factor = row[p] / pivot[p]
                for q in range(p, size + 1):
                    row[q] -= factor * pivot[q]
    return [row[size] / row[p] for p, row in enumerate(rows)]
