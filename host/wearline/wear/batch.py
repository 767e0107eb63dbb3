"""What the compiled odometers take and give. They give what the agent's odometers give."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

from wearline_edge.inputs.checks import Limits

from ..errors import InputError
from ..kernels.screening import Screen
from ..numeric import Flags, Floats, Integers
from .counting import METHODS
from .rules import RULES


@dataclass(frozen=True)
class Method:
    """How cycles are counted and added up. The agent knows only the defaults."""

    counting: str = "rainflow"
    rule: str = "miner"

    def __post_init__(self) -> None:
        for name, choices in ((self.counting, METHODS), (self.rule, RULES)):
            if name not in choices:
                raise InputError(f"'{name}' is not one of {', '.join(choices)}")


@dataclass(frozen=True)
class LineCycles:
    """At each sample, the trough within one period of the output. The trace itself is the crest."""

    low_c: Floats
    frequency_hz: Floats | float


@dataclass(frozen=True)
class MeasuredRipple:
    """The ripple that a load puts on a measured temperature, which is taken as its mean."""

    has_load: Flags
    low_c: Floats
    high_c: Floats
    frequency_hz: Floats


@dataclass(frozen=True)
class Trace:
    """A stretch of one device's good samples."""

    time_us: Integers
    previous_us: Integers  # of the sample before each, good or not
    tj_c: Floats
    loaded: Flags
    direction: Floats  # 1 when inverting, -1 when rectifying, else 0
    line: LineCycles | None = None
    voltage_ratio: Floats | None = None  # of a capacitor
    slept_us: Integers | None = None  # how long the inverter has said that it slept, up to each
    ripple: MeasuredRipple | None = None


@dataclass(frozen=True)
class Temperatures:
    """Means over a period of the output."""

    tj_c: Floats
    line: None = None


@dataclass(frozen=True)
class KeptCycles:
    swing_k: Floats
    mean_c: Floats
    t_on_s: Floats  # the heating time
    count: Floats
    damage: Floats
    end_us: Integers
    is_line: Flags


@dataclass(frozen=True)
class Wear:
    """A device's cycles, or a capacitor's steps, and their sum as a report's fields.

    In a long history, like cycles are merged, and so are like temperatures. Their counts, hours and
    damage still add up to the whole.
    """

    fields: dict[str, Any]
    swing_k: Floats
    mean_c: Floats
    count: Floats
    end_us: Integers
    direction: Floats  # at the cycle's hottest
    damage: Floats
    # The time between the two reversals of each counted cycle. Those of the output frequency follow.
    between_reversals_s: Floats
    trace: Temperatures
    observed_us: Floats  # the time at each of those
    outline: tuple[Integers, Floats]  # times and crests, thinned
    booked: tuple[Integers, Floats]  # times, and the damage of the cycles that ended then
    kept: KeptCycles | None = None  # only if they were asked for


def screen(
    field: str,
    values: Floats,
    time_us: Integers,
    limits: Limits,
    rejected: Counter[str],
) -> Flags:
    """Which readings pass the agent's check. The others are counted by reason."""
    check = Screen(field, limits)
    good = check.judge(values, time_us, None, is_last=True)[0]
    rejected.update(check.rejected)
    return good
