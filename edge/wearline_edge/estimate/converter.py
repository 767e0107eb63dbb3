"""A converter as the estimator sees it. `config` builds these records from a converter file."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..polyline import Polyline
    from .thermal import Foster

    # A value over current: at 0 C, and its rise per kelvin of the junction.
    Curve = tuple[Polyline, Polyline]
    # With the leg's voltage u from -1 to 1, a chip conducts for the share `a + b u` of each pulse
    # period. A duty is a, b, and 1 if the chip commutates; first for u above 0, then for u below.
    Duty = tuple[tuple[float, float, float], tuple[float, float, float]]
    # The duty, the energy of one pulse in J, and the body diode's voltage if dead time counts.
    Path = tuple[Duty, Curve, Curve | None]
    # A network; how much of each position's loss enters it, and how much of its rise each position
    # gets; and the only reference temperature with which it applies, if there is one.
    Link = tuple[Foster, list[float], list[float], str]


class Position:
    """A chip in the upper half of a leg. It stands for all those that symmetry stresses alike."""

    name: str
    kind: str
    count: int
    max_tj_c: "float | None"
    on_state_v: "Curve"
    paths: "tuple[Path | None, Path | None]"  # while the leg's current flows out, and in
    switching_at_v: float
    switching_v_exponent: float
    case_to_sink_k_per_w: float  # 0 if it has a time constant, and so is part of the network
    # Its own network, then its neighbours': the source, its network, and 1 if that is in the
    # other half of the leg.
    heated_by: "list[tuple[int, Foster, int]]"


class Converter:
    """Its legs share one heat sink, and the load equally."""

    topology: str
    legs: int
    rated_va: float
    rated_a: float
    dc_v: float
    ac_v: float
    frequency_hz: float
    switching_hz: float
    dead_time_s: float
    power_factor: float
    post_fault_wear: float
    max_tj_c: "float | None"  # of the chips that have none of their own
    assumes_rating: bool  # whether that is a default, for want of one in the file
    parallel: int
    va_per_va: float  # volt-amperes per rms volt and ampere
    modulation_per_ratio: float  # the modulation index per AC volt over DC volt
    blocking_share: float  # of the DC voltage, that a switch commutates
    is_clamped: bool  # whether its chips change roles as the leg's voltage changes sign
    positions: "list[Position]"
    banks: "list[Any]"
    links: "list[Link]"
    chip_tau_s: float  # the slowest time constant of any chip, and that of the heat sink or 0
    sink_tau_s: float
    references: "list[str]"  # the fields from which temperatures can be estimated, best first
