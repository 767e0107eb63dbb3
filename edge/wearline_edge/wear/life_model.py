"""A life model: how many cycles of a given stress a part survives.

Each formula returns ln(Nf), because Nf itself overflows single precision at small swings.
"""

from .. import scalar

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence
    from typing import Any

    Range = tuple[float, float]

CHIP_KINDS = ("igbt", "igbt-1700v", "diode", "rectifier", "sic-mosfet")
UNSTATED = (-1e9, 1e9)


class LifeModel:
    """A formula with one parameter set, and the range that its tests covered."""

    weibull_shape: "float | None" = None  # of the scatter between parts, if that is known

    def __init__(
        self,
        name: str,
        formula: "Callable[..., Any]",
        constants: "tuple[float, ...]",
        tested: "Sequence[Range]",
        failed_fraction: float,
    ):
        self.name = name
        self.formula = formula
        self.constants = constants
        self.tested = tested  # of swing, mean temperature and heating time
        self.failed_fraction = failed_fraction  # of the parts, once Nf is reached
        self.kind_factors: dict[str, float] = {}  # on the cycles of an IGBT

    def ln_kind_factor(self, kind: str) -> float:
        if kind not in CHIP_KINDS:
            raise ValueError(
                f"unknown kind of device '{kind}'; choose from {', '.join(CHIP_KINDS)}"
            )
        return scalar.log(self.kind_factors.get(kind, 1.0))

    def ln_cycles(self, swing_k: "Any", mean_c: "Any", t_on_s: "Any", xp: "Any" = scalar) -> "Any":
        """ln(Nf) of an IGBT; add `ln_kind_factor` for another kind."""
        return self.formula(swing_k, mean_c, t_on_s, self.constants, xp)

    def is_tested(self, swing_k: "Any", mean_c: "Any", t_on_s: "Any") -> "Any":
        swing, mean, t_on = self.tested
        return (
            (swing_k >= swing[0])
            & (swing_k <= swing[1])
            & (mean_c >= mean[0])
            & (mean_c <= mean[1])
            & ((t_on_s >= t_on[0]) & (t_on_s <= t_on[1]))
        )
