"""The records in which a topology describes itself."""

from collections import namedtuple

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from ..settings import SettingsTable

# A chip in the upper half of a leg: the start of its name, the table that describes it (igbt, diode
# or mosfet), and its duty while the leg's current flows out and while it flows in. With the leg's
# voltage u from -1 to 1, a chip conducts for the share `a + b u` of each pulse period. A duty is
# a, b, and 1 if the chip commutates; first for u above 0, then for u below. None means no current.
ChipPlace = namedtuple("ChipPlace", ("prefix", "table", "outward", "inward"))
# How many equal banks there are, each one's share of the DC voltage, the legs that draw on it, and
# for a flying capacitor the cells of its leg.
BankPlace = namedtuple("BankPlace", ("banks", "voltage_share", "legs", "flying_cells"))

_HALF_THE_TIME = ((0.5, 0.5, 1), (0.5, 0.5, 1))


class Circuit:
    """What the estimator needs to know of the wiring. The defaults are those of a two-level leg."""

    phases = 1
    chips_per_leg = 2  # that each place stands for
    reach = 0.5  # the peak voltage of a phase at a modulation index of 1, per DC volt
    blocking_share = 1.0  # of the DC voltage, that a switch commutates
    is_clamped = False  # whether its chips change roles as the leg's voltage changes sign
    waveform: "Any" = None  # takes the place of `losses.sine_waveform`

    def __init__(self, legs: int, chips: "list[ChipPlace]", banks: "dict[str, BankPlace]"):
        self.legs, self.chips = legs, chips
        self.banks = banks  # by the name of their table; a table that is not here is refused


class Topology:
    def __init__(
        self, legs: int, read_circuit: "Callable[[SettingsTable], Circuit]", has_cells: bool = False
    ):
        self.legs = legs  # the working ones, unless a converter gives its `phases`
        self.read_circuit = read_circuit  # from the top of a converter file
        self.has_cells = has_cells  # whether a fault takes out a cell, rather than a whole leg


def switch_places(
    table: "SettingsTable",
    prefix: str = "",
    switch: "Any" = _HALF_THE_TIME,
    diode: "Any" = _HALF_THE_TIME,
) -> "list[ChipPlace]":
    """A switch and its antiparallel diode, with these duties. A MOSFET is both."""
    if any([name.endswith("mosfet") for name in table.names()]):
        return [ChipPlace(prefix, "mosfet", switch, diode)]
    return [ChipPlace(prefix, "igbt", switch, None), ChipPlace(prefix, "diode", None, diode)]


def dc_link(legs: int, is_split: bool) -> "dict[str, BankPlace]":
    return {"capacitor": BankPlace(2, 0.5, legs, 0) if is_split else BankPlace(1, 1.0, legs, 0)}
