"""The kinds of wearing part."""

from ..names import CAPACITOR_KINDS
from .device import Device

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from .config import DeviceConfig, MonitorConfig


def make_device(
    config: "DeviceConfig", monitor: "MonitorConfig", reject: "Callable[[str, str], None]"
) -> Device:
    if config.kind not in CAPACITOR_KINDS:
        return Device(config, monitor, reject)
    from .capacitor import Capacitor  # only when needed, to spare a board's heap

    return Capacitor(config, monitor, reject)
