"""A part of a converter that ages with the hours, and not by thermal cycles."""

from .. import scalar

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..wear.ageing import AgeingLaw
    from .thermal import Foster


class AgeingPart:
    """It stands for `count` parts that are stressed alike. Methods take floats, or the host's arrays."""

    name: str
    kind: str
    count: int
    max_tj_c: float  # of the hot spot; named as for a chip
    network: "Foster"  # from the hot spot to what cools it
    on_sink = False  # or else it is in the air
    air_rise_k = 0.0
    law: "AgeingLaw"

    def loss_w(self, point: "Any", xp: "Any" = scalar) -> "Any":
        """Of one part, at an `OperatingPoint` with current."""
        raise NotImplementedError

    def voltage_ratio(self, dc_v: "Any") -> "Any":
        """Its voltage over the rated one, at this voltage of the DC link."""
        return 1.0

    def ripple_a(self, point: "Any") -> "float | None":
        """The rms ripple current of one part, if it carries any."""
        return None
