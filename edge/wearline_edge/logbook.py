"""Everything that the agent knows about its converter, and how that is saved and restored."""

import json
import os
from binascii import crc32

from .checkpoint import CheckpointError, Checkpoints, generation_of, read_records, write_records
from .config import AgentConfig
from .inputs.timeline import CALENDAR_FROM_US, Timeline
from .monitor import Device, Monitor
from .report import build_report

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator
    from typing import Any

# A restart skips to the next multiple, past every report that was sent since the last checkpoint.
_SEQUENCE_STRIDE = 100_000_000


class Logbook:
    def __init__(self, config: AgentConfig, reject: "Callable[[str, str], None]"):
        self._name = config.name
        self.monitor = Monitor(config.monitor, reject)
        self.timeline = Timeline(reject, config.input.tick_bits)
        # Random, since a fresh gateway may have no clock; 48 bits stay exact in any JSON reader.
        self.epoch = int.from_bytes(os.urandom(6), "big")
        self.sequence = 0
        self.samples = 0
        self.rejected: dict[str, int] = {}
        self.sampled_at_us = 0  # the calendar time of the last sample, if any clock knew it

    def note_sample(self, wall_us: int) -> None:
        stamp_us = self.timeline.stamp_us or 0
        self.sampled_at_us = stamp_us if stamp_us >= CALENDAR_FROM_US else wall_us
        self.samples += 1

    def header(self) -> "dict[str, Any]":
        return {"epoch": self.epoch, "sequence": self.sequence}

    def report(self) -> "dict[str, Any]":
        header = self.header()
        header["samples"], header["rejected"] = self.samples, self.rejected
        if self.sampled_at_us >= CALENDAR_FROM_US:
            header["time_ms"] = self.sampled_at_us // 1000
        return build_report(self.monitor, self.timeline.elapsed_us, header)

    def records(self) -> "Iterator[Any]":
        """The checkpoint's records, made one at a time to spare the heap."""
        counts = [self.epoch, self.sequence, self.samples, self.rejected, self.sampled_at_us]
        yield json.dumps([self._name, counts, self.timeline.state(), self.monitor.state()]).encode()
        for device in self.monitor.devices:
            yield json.dumps([device.config.name, device.state()]).encode()
            yield device.odometer.spectrum.state()

    def load(self, checkpoints: Checkpoints, shelve: bool = True) -> bool:
        """Continue from the newest checkpoint, if there is one.

        A device that has left the configuration is shelved in a file of its own, and continues
        from there if it comes back.
        """
        records = checkpoints.load()
        if records is None:
            return False
        name, counts, timeline, monitor = json.loads(next(records))
        if name != self._name:
            raise CheckpointError(
                f"{checkpoints.path} belongs to '{name}'; give '{self._name}' a checkpoint of its own"
            )
        self.epoch, sequence, self.samples, self.rejected, self.sampled_at_us = counts
        self.sequence = (sequence // _SEQUENCE_STRIDE + 1) * _SEQUENCE_STRIDE
        self.timeline.restore(timeline)
        self.monitor.restore(monitor)

        waiting = {device.config.name: device for device in self.monitor.devices}
        for record in records:
            spectrum = next(records)
            name, state = json.loads(record)
            if name in waiting:
                waiting.pop(name).restore(state, spectrum)
            elif shelve:
                write_records(_shelf(checkpoints, name), 1, (record, spectrum), checkpoints.sync)
        for device in waiting.values():
            self._unshelve(device, _shelf(checkpoints, device.config.name))
        return True

    def _unshelve(self, device: Device, path: str) -> None:
        device.since_us = self.timeline.elapsed_us
        if generation_of(path):
            record, spectrum = list(read_records(path))
            name, state = json.loads(record)
            if name == device.config.name:
                device.restore(state, spectrum)


def _shelf(checkpoints: Checkpoints, name: str) -> str:
    return f"{checkpoints.path}.{crc32(name.encode()) & 0xFFFFFFFF:08x}"
