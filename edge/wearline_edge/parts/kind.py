"""The record in which a kind of part describes itself."""

from collections import namedtuple

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..estimate.ageing_part import AgeingPart
    from ..estimate.converter import Converter
    from ..settings import SettingsTable
    from ..topologies.circuit import Circuit

# A precursor's possible range, and the relative change that usually ends a life, or None.
Quantity = namedtuple("Quantity", ("low", "high", "threshold"))


class PartKind:
    """The defaults are those of a part that ages with the hours, and that no spare leg replaces."""

    # The kinds of a group share a law, and so its error. Groups err independently of each other.
    group: str
    # True if thermal cycles wear it, by the converter's life model. Otherwise it has an ageing law.
    counts_cycles = False
    in_leg = False
    stress: "tuple[str, ...]" = ("mean_c", "voltage_ratio")  # a reading's damage-weighted means
    rating_key = "max_c"  # under which a converter file gives its highest temperature
    most_count = 1000  # that one device may stand for
    tables: "tuple[str, ...]" = ()  # of a converter file, that `read_part` reads
    precursor_current: "str | None" = None  # the field that its precursors depend on

    def __init__(self, precursors: "dict[str, Quantity] | None" = None):
        self.precursors = precursors or {}

    def read_part(
        self, parent: "SettingsTable", name: str, converter: "Converter", circuit: "Circuit"
    ) -> "AgeingPart":
        """From the table `name` of a converter file."""
        raise NotImplementedError
