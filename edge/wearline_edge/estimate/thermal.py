"""Foster networks: the response to a held loss, and to a loss that pulses every period."""

from .. import scalar

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def settled(ratio: "Any", xp: "Any" = scalar) -> "Any":
    """1 - exp(-ratio), also for the tiny ratios at which that difference rounds to nothing."""
    small = xp.minimum(ratio, 0.03)
    series = small * (1 - small / 2 * (1 - small / 3 * (1 - small / 4)))
    return series + (1 - series) * (1 - xp.exp(small - ratio))


class Foster:
    """Zth(t) = sum of R (1 - exp(-t / tau))."""

    def __init__(self, r_k_per_w: "list[float]", tau_s: "list[float]"):
        self.terms = tuple(zip(r_k_per_w, tau_s))
        self.rth_k_per_w = sum(r_k_per_w)

    def ripple_k(self, pulse_w: "list[Any]", period_s: "Any", xp: "Any" = scalar) -> "Any":
        """The lowest and highest temperature of the periodic response, relative to its mean.

        `pulse_w` samples the loss evenly over the first half of the period, both ends included;
        in the second half there is none. Each step is exact for a loss that is linear within it.
        """
        steps = len(pulse_w) - 1
        mean_k = self.rth_k_per_w * (sum(pulse_w) - (pulse_w[0] + pulse_w[-1]) / 2) / (2 * steps)
        rise_k = [0.0] * (steps + 1)
        for r_k_per_w, tau_s in self.terms:
            ratio = period_s / (2 * steps * tau_s)
            step = settled(ratio, xp)
            kept = 1 - step
            from_end = r_k_per_w * (1 - step / ratio)
            from_start = r_k_per_w * step - from_end
            gains = [from_start * pulse_w[i] + from_end * pulse_w[i + 1] for i in range(steps)]
            term_k = 0.0
            for gain in gains:
                term_k = term_k * kept + gain
            # What is left after the idle half, from this pulse and from all those before it.
            term_k = term_k * xp.exp(-steps * ratio) / settled(2 * steps * ratio, xp)
            rise_k[0] = rise_k[0] + term_k
            for i in range(steps):
                term_k = term_k * kept + gains[i]
                rise_k[i + 1] = rise_k[i + 1] + term_k
        low_k = high_k = rise_k[0]
        for value in rise_k:
            low_k, high_k = xp.minimum(low_k, value), xp.maximum(high_k, value)
        return low_k - mean_k, high_k - mean_k


class FosterState:
    """A network's temperature rise over time. Exact for a held loss, so stable at any step."""

    def __init__(self, network: Foster):
        self._terms = network.terms
        self.rises_k = [0.0] * len(network.terms)
        self._step_s = -1.0
        self._settled: list[float] = []

    def respond(self, step_s: float) -> "tuple[float, float]":
        """After the step the rise will be `left_k + k_per_w * loss`. Returns those two."""
        if step_s != self._step_s:
            self._step_s = step_s
            self._settled = [settled(step_s / tau_s) for _, tau_s in self._terms]
        left_k = k_per_w = 0.0
        for i, share in enumerate(self._settled):
            left_k += self.rises_k[i] * (1 - share)
            k_per_w += self._terms[i][0] * share
        return left_k, k_per_w

    def advance(self, loss_w: float) -> None:
        """Take the step last given to `respond`."""
        for i, share in enumerate(self._settled):
            self.rises_k[i] += (self._terms[i][0] * loss_w - self.rises_k[i]) * share
