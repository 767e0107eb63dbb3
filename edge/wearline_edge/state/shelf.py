"""Devices that were replaced or have left the configuration. Each keeps its state in a file."""

import json
from binascii import crc32

from ..monitor import make_device
from ..parts.config import DeviceConfig
from ..parts.device import device_reading
from ..parts.kinds import PART_KINDS
from .checkpoint import Checkpoints, generation_of, read_records, write_records
from .logbook import Logbook

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def retire(logbook: Logbook, saved: "tuple[Any, int, Any]", spectrum: bytes) -> None:
    """Note the last reading of a device, from its fields, module and state in a checkpoint."""
    fields, module, state = saved
    name, config = fields["name"], logbook.monitor.config
    if any(entry[:2] == [name, module] for entry in logbook.retired):
        return
    described = DeviceConfig()
    for key, value in fields.items():
        setattr(described, key, value)
    described.module, described.counts_cycles = module, PART_KINDS[described.kind].counts_cycles
    described.field = name  # so that its last reading is not marked as estimated
    old = make_device(described, config, logbook.reject)
    old.restore(state, spectrum)
    reading = device_reading(old, logbook.timeline.age_us)
    logbook.retired.append([name, module, reading["damage"]])
    if any(device.name == name for device in config.devices):
        logbook.replaced[name] = reading


def put(logbook: Logbook, checkpoints: Checkpoints, record: bytes, spectrum: bytes) -> None:
    fields, module, _ = json.loads(record)
    path = _path(logbook, checkpoints, fields["name"], module)
    try:
        write_records(path, 1, (record, spectrum), checkpoints.sync)
    except OSError:
        logbook.unshelved += [record, spectrum]


def find(logbook: Logbook, checkpoints: Checkpoints, device: DeviceConfig) -> "list[bytes] | None":
    """The record and the spectrum that `put` has kept of this device."""
    path = _path(logbook, checkpoints, device.name, device.module)
    return list(read_records(path)) if generation_of(path) else None


def _path(logbook: Logbook, checkpoints: Checkpoints, name: str, module: int) -> str:
    """A shelved state has its epoch's times and damage, so no other epoch may find it."""
    key = f"{logbook.epoch}/{name}".encode()
    return f"{checkpoints.path}.{crc32(key) & 0xFFFFFFFF:08x}-{module}"
