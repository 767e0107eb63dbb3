"""Everything that the agent knows about its converter, and how that is saved and restored."""

import json
import os
from binascii import crc32

from .checkpoint import CheckpointError, Checkpoints, generation_of, read_records, write_records
from .device import Device
from .inputs.timeline import CALENDAR_FROM_US, Timeline
from .monitor import Monitor
from .report import converter_fields, device_fields, device_reading, encode_report

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator
    from typing import Any

    from .config import AgentConfig

# A restart skips to the next multiple, past every report that was sent since the last checkpoint.
# It skips at least to the minute's, in case the run before could not write any.
_MINUTE_US = 60_000_000
_SEQUENCE_STRIDE = 100_000_000


class Logbook:
    def __init__(self, config: "AgentConfig", reject: "Callable[[str, str], None]"):
        self._name = config.name
        self._reject = reject
        self.monitor = Monitor(config.monitor, reject)
        self.timeline = Timeline(reject, config.input.tick_bits, config.input.is_recording)
        # Random, since a fresh gateway may have no clock; 48 bits stay exact in any JSON reader.
        self.epoch = int.from_bytes(os.urandom(6), "big")
        self.sequence = 0
        self.samples = 0
        self.rejected: dict[str, int] = {}
        self.sampled_at_us = 0  # the calendar time of the last sample, if any clock knew it
        # Name, module and damage of the devices on the shelf.
        self.retired: list[list[Any]] = []
        # The last readings of the modules that were retired at this start.
        self._replaced: dict[str, dict[str, Any]] = {}
        self._unshelved: list[Any] = []  # records that no file could be written for

    def note_sample(self, wall_us: int) -> None:
        stamp_us = self.timeline.stamp_us or 0
        self.sampled_at_us = stamp_us if stamp_us >= CALENDAR_FROM_US else wall_us
        self.samples += 1

    def header(self) -> "dict[str, Any]":
        return {"epoch": self.epoch, "sequence": self.sequence}

    def report(self) -> "Any":
        """The report as the host will read it."""
        return json.loads(b"".join(self.encoded_report()))

    def encoded_report(self, farewell: bool = False) -> "list[bytes]":
        """With `farewell`, as it stood just before modules were replaced."""
        fields = converter_fields(self.monitor.config)
        fields.update(self.header())
        fields["samples"], fields["rejected"] = self.samples, self.rejected
        if self.is_dated:
            fields["time_ms"] = self.sampled_at_us // 1000
        replaced: dict[str, Any] = self._replaced if farewell else {}
        age_us = self.timeline.age_us
        readings = (
            replaced.pop(d.config.name, None) or device_reading(d, age_us)
            for d in self.monitor.devices
        )
        return encode_report(fields, readings)

    @property
    def is_dated(self) -> bool:
        return self.sampled_at_us >= CALENDAR_FROM_US

    @property
    def owes_farewell(self) -> bool:
        return bool(self._replaced)

    def records(self) -> "Iterator[Any]":
        """The checkpoint's records, made one at a time to spare the heap."""
        counts = [self.epoch, self.sequence, self.samples, self.rejected, self.sampled_at_us]
        states = [self.timeline.state(), self.monitor.state(), self.retired]
        yield json.dumps([self._name, counts, states]).encode()
        for device in self.monitor.devices:
            yield json.dumps([device_fields(device.config), device.module, device.state()]).encode()
            yield device.odometer.spectrum.state()
        yield from self._unshelved

    def load(self, checkpoints: Checkpoints, wall_us: int = 0, shelve: bool = True) -> bool:
        """Continue from the newest checkpoint, if there is one.

        A device that was replaced or has left the configuration is shelved in a file of its own,
        and continues from there if it comes back.
        """
        records = checkpoints.load()
        if records is None:
            return False
        name, counts, states = json.loads(next(records))
        if name != self._name:
            raise CheckpointError(
                f"{checkpoints.path} belongs to '{name}'; give '{self._name}' a checkpoint of its own"
            )
        self.epoch, sequence, self.samples, self.rejected, self.sampled_at_us = counts
        self.sequence = (
            max(sequence // _SEQUENCE_STRIDE + 1, wall_us // _MINUTE_US) * _SEQUENCE_STRIDE
        )
        self.timeline.restore(states[0])
        self.monitor.restore(states[1])
        self.retired = states[2]

        waiting = {(device.config.name, device.module): device for device in self.monitor.devices}
        for record in records:
            spectrum = next(records)
            fields, module, state = json.loads(record)
            name = fields["name"]
            if (name, module) in waiting:
                waiting.pop((name, module)).restore(state, spectrum)
                continue
            self._retire(fields, module, state, spectrum)
            try:
                if shelve:
                    path = self._shelf(checkpoints, name, module)
                    write_records(path, 1, (record, spectrum), checkpoints.sync)
            except OSError:
                self._unshelved += [record, spectrum]
        for (name, module), device in waiting.items():
            device.since_us = self.timeline.age_us
            if generation_of(self._shelf(checkpoints, name, module)):
                record, spectrum = list(read_records(self._shelf(checkpoints, name, module)))
                device.restore(json.loads(record)[2], spectrum)
        fitted = [[device.config.name, device.module] for device in self.monitor.devices]
        self.retired = [entry for entry in self.retired if entry[:2] not in fitted]
        return True

    def _retire(
        self, fields: "dict[str, Any]", module: int, state: "list[Any]", spectrum: bytes
    ) -> None:
        from .config import MAX_DEVICES, DeviceConfig
        from .settings import Table

        name, config = fields["name"], self.monitor.config
        if any(entry[:2] == [name, module] for entry in self.retired):
            return
        old = Device(
            DeviceConfig(Table(dict(fields, field="x")), None, MAX_DEVICES), config, self._reject
        )
        old.module = module
        old.restore(state, spectrum)
        reading = device_reading(old, self.timeline.age_us)
        self.retired.append([name, module, reading["damage"]])
        if any(device.name == name for device in config.devices):
            self._replaced[name] = reading

    def _shelf(self, checkpoints: Checkpoints, name: str, module: int) -> str:
        """A shelved state has its epoch's times and damage, so no other epoch may find it."""
        key = f"{self.epoch}/{name}".encode()
        return f"{checkpoints.path}.{crc32(key) & 0xFFFFFFFF:08x}-{module}"
