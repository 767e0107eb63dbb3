"""The table of kinds of part, by the names that files and reports use."""

from ..wear.life_model import KINDS
from . import capacitor, chip
from .device import Device

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from .config import DeviceConfig, MonitorConfig
    from .kind import PartKind

PART_KINDS: "dict[str, PartKind]" = dict.fromkeys(KINDS, chip.CHIP)
PART_KINDS["electrolytic"] = capacitor.ELECTROLYTIC
PART_KINDS["film"] = capacitor.FILM


def make_device(
    config: "DeviceConfig", monitor: "MonitorConfig", reject: "Callable[[str, str], None]"
) -> Device:
    if PART_KINDS[config.kind].counts_cycles:
        return Device(config, monitor, reject)
    from .ageing_device import AgeingDevice  # only when needed, to spare a board's heap

    return AgeingDevice(config, monitor, reject)
