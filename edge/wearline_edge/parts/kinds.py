"""The table of kinds of part, by the names that files and reports use."""

from ..wear.life_model import CHIP_KINDS
from . import capacitor, chip

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .kind import PartKind

PART_KINDS: "dict[str, PartKind]" = dict.fromkeys(CHIP_KINDS, chip.CHIP)
PART_KINDS["electrolytic"] = capacitor.ELECTROLYTIC
PART_KINDS["film"] = capacitor.FILM
