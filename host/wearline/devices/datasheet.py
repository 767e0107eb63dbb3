"""What a vendor's file says about a chip, whatever its format."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from ..notes import Note
from ..numeric import Floats
from .networks import Foster


@dataclass(frozen=True)
class Sweep:
    """Volts, or millijoules, over rising current."""

    tj_c: float
    amps: Floats
    values: Floats
    volts: float = 0.0  # at which an energy was measured

    def at(self, amps: ArrayLike) -> Floats:
        return np.asarray(np.interp(np.asarray(amps, dtype=float), self.amps, self.values))


def sweep(tj_c: float, amps: ArrayLike, values: ArrayLike, volts: float = 0.0) -> Sweep:
    """Of several values at one current, as at the foot of an on-state curve, the highest counts."""
    x: Floats = abs(np.asarray(amps, dtype=np.float64))
    y: Floats = abs(np.asarray(values, dtype=np.float64))
    if x.ndim != 1 or x.shape != y.shape or not np.isfinite(x.sum() + y.sum() + tj_c + volts):
        raise ValueError("a curve needs one finite value for each current")
    order = np.lexsort((-y, x))
    x, first = np.unique(x[order], return_index=True)
    return Sweep(float(tj_c), x, y[order][first], abs(float(volts)))


@dataclass
class Chip:
    kind: str  # igbt, diode or mosfet
    on_state: list[Sweep]
    energies: dict[str, list[Sweep]]  # "turn-on" and "turn-off", or "recovery", or all three
    body_diode: list[Sweep] = field(default_factory=list)
    spot_checks: list[Sweep] = field(default_factory=list)  # more on-state values, not to fit
    network: Foster | None = None
    zth: tuple[Floats, Floats] | None = None  # seconds, and K/W
    stated_rth_k_per_w: float | None = None
    case_to_sink_k_per_w: float | None = None
    max_tj_c: float | None = None


@dataclass
class Datasheet:
    name: str
    chips: list[Chip]
    rated_a: float | None = None
    rated_v: float | None = None
    is_silicon_mosfet: bool = False
    warnings: list[Note] = field(default_factory=list)  # where the file cannot be trusted
    notes: list[Note] = field(default_factory=list)
