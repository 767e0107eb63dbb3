"""Continues a logbook from its checkpoint, also if the devices have changed since."""

import json
import os
from binascii import crc32

from ..errors import CheckpointError
from ..parts.config import DeviceConfig
from ..parts.device import device_reading
from ..parts.kinds import PART_KINDS, make_device
from .checkpoint import Checkpoints, generation_of, read_records, write_records
from .report import REVISION

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..interfaces import Platform
    from .logbook import Logbook

# A restart skips to the next multiple, past every report that was sent since the last checkpoint.
# It skips at least to the minute's, in case the run before could not write any.
_MINUTE_US = 60_000_000
_SEQUENCE_STRIDE = 100_000_000


def start(logbook: "Logbook", checkpoints: Checkpoints, platform: "Platform") -> None:
    log = platform.log
    for path in checkpoints.damaged:
        try:
            os.rename(path, path + ".damaged")
            log(f"{path} is torn or damaged, and kept as {path}.damaged")
        except OSError as error:
            log(f"{path} is torn or damaged, and cannot be moved aside: {error}")
    if restore(logbook, checkpoints, platform.wall_us()):
        log(f"continuing after {logbook.samples} samples")
    else:
        log("no checkpoint: a new epoch begins, which the host adds to any earlier one")


def restore(
    logbook: "Logbook", checkpoints: Checkpoints, wall_us: int = 0, shelve: bool = True
) -> bool:
    """False if there is no checkpoint.

    A device that was replaced or has left the configuration is shelved in a file of its own,
    and continues from there if it comes back.
    """
    records = checkpoints.load()
    if records is None:
        return False
    name, counts, states = json.loads(next(records))
    if name != logbook.config.name:
        raise CheckpointError(
            f"{checkpoints.path} belongs to '{name}'; "
            f"give '{logbook.config.name}' a checkpoint of its own"
        )
    logbook.epoch, sequence, logbook.samples, logbook.rejected, logbook.sampled_at_us = counts
    logbook.sequence = (
        max(sequence // _SEQUENCE_STRIDE + 1, wall_us // _MINUTE_US) * _SEQUENCE_STRIDE
    )
    _restore_states(logbook, states)

    waiting = {(device.config.name, device.module): device for device in logbook.monitor.devices}
    for record in records:
        spectrum = next(records)
        fields, module, state = json.loads(record)
        name = fields["name"]
        if (name, module) in waiting:
            _resume(waiting.pop((name, module)), fields, state, spectrum)
            continue
        _retire(logbook, fields, module, state, spectrum)
        try:
            if shelve:
                path = _shelf(logbook, checkpoints, name, module)
                write_records(path, 1, (record, spectrum), checkpoints.sync)
        except OSError:
            logbook.unshelved += [record, spectrum]
    for (name, module), device in waiting.items():
        device.since_us = logbook.timeline.age_us
        if generation_of(_shelf(logbook, checkpoints, name, module)):
            record, spectrum = list(read_records(_shelf(logbook, checkpoints, name, module)))
            fields, _, state = json.loads(record)
            _resume(device, fields, state, spectrum)
    fitted = [[device.config.name, device.module] for device in logbook.monitor.devices]
    logbook.retired = [entry for entry in logbook.retired if entry[:2] not in fitted]
    return True


def _restore_states(logbook: "Logbook", states: "list[Any]") -> None:
    # The oldest checkpoints end before the isolated legs, and others before the revision.
    defaults: list[Any] = [None, None, None, (0, 0), (1, [])]
    timeline, monitor, logbook.retired, isolated, revised = (states + defaults[len(states) :])[:5]
    logbook.timeline.restore(timeline)
    logbook.monitor.restore(monitor)
    logbook.isolated_mask, logbook.isolated_since_us = isolated
    revision, logbook.revised = revised
    if revision != REVISION and logbook.samples:
        logbook.revised = [logbook.timeline.age_us, logbook.sampled_at_us]


def _resume(device: "Any", fields: "dict[str, Any]", state: "list[Any]", spectrum: bytes) -> None:
    if PART_KINDS[fields["kind"]].group != PART_KINDS[device.config.kind].group:
        raise CheckpointError(f"'{fields['name']}' was of kind {fields['kind']}; use another name")
    device.restore(state, spectrum)
    for extra in device.extras:
        if extra.key in fields:
            extra.restore(fields[extra.key])


def _retire(
    logbook: "Logbook", fields: "dict[str, Any]", module: int, state: "list[Any]", spectrum: bytes
) -> None:
    name, config = fields["name"], logbook.monitor.config
    if any(entry[:2] == [name, module] for entry in logbook.retired):
        return
    described = DeviceConfig()
    described.field = name  # so that its last reading is not marked as estimated
    for key, value in fields.items():
        setattr(described, key, value)
    old = make_device(described, config, logbook.reject)
    old.module = module
    old.restore(state, spectrum)
    reading = device_reading(old, logbook.timeline.age_us)
    logbook.retired.append([name, module, reading["damage"]])
    if any(device.name == name for device in config.devices):
        logbook.replaced[name] = reading


def _shelf(logbook: "Logbook", checkpoints: Checkpoints, name: str, module: int) -> str:
    """A shelved state has its epoch's times and damage, so no other epoch may find it."""
    key = f"{logbook.epoch}/{name}".encode()
    return f"{checkpoints.path}.{crc32(key) & 0xFFFFFFFF:08x}-{module}"
