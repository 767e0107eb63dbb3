"""The agent: takes samples, and decides when to save and when to report."""

import os

from .checkpoint import Checkpoints
from .config import AgentConfig
from .inputs.lines import BadSample, LineSplitter, Sample, parse_line
from .logbook import Logbook
from .report import encode, encode_spectrum
from .units import HOUR_US, SECOND_US

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable

    from .ports.interface import Link, Platform

_QUIET_US = 2 * SECOND_US


class Agent:
    def __init__(self, config: AgentConfig, platform: "Platform", link: "Link | None" = None):
        self._config = config
        self._platform = platform
        self._link = link
        self._lines = LineSplitter()
        self._warned_us: dict[str, int] = {}
        self.logbook = Logbook(config, self.reject)
        self._checkpoints = Checkpoints(config.checkpoint, platform.sync)
        self._start()

        now_us, elapsed_us = platform.steady_us(), self.logbook.timeline.elapsed_us
        self._saved_us = self._reported_us = self._heard_us = now_us
        # Reports follow the samples' own time, so that a replay reports as the real thing would.
        self._reported_elapsed_us = self._report_due_us = self._spectrum_due_us = elapsed_us
        self._unsaved = self._sequence_saved = False
        self._unreported = self.logbook.samples > 0

    def receive(self, data: bytes) -> None:
        """Take bytes of the line protocol, cut anywhere."""
        for line in self._lines.split(data):
            try:
                sample = parse_line(line, self._config.input.require_checksum)
            except BadSample as error:
                self.reject(*error.args)
                continue
            if sample:
                self.take(sample)

    def take(self, sample: Sample) -> None:
        self._heard_us = self._platform.steady_us()
        self._count(self.logbook.timeline.place(sample, self._heard_us, self._platform.wall_us()))

    def interrupted(self) -> None:
        """The input has been opened or lost, so the next bytes may be the end of some line."""
        self._lines.resynchronise()

    def reject(self, reason: str, detail: str) -> None:
        """Count something that was not used."""
        count = self.logbook.rejected.get(reason, 0) + 1
        self.logbook.rejected[reason] = count
        self._unsaved = self._unreported = True
        self.warn(reason, f"{detail} ({count} so far)")

    def warn(self, kind: str, detail: str) -> None:
        """Log a fault, at most once an hour for each kind."""
        now_us = self._platform.steady_us()
        if kind not in self._warned_us or now_us - self._warned_us[kind] >= HOUR_US:
            self._warned_us[kind] = now_us
            self._platform.log(f"{kind}: {detail}")

    def tick(self) -> None:
        """Do what is due by the gateway's clock. Call this about once a second."""
        now_us = self._platform.steady_us()
        if self._unsaved and now_us - self._saved_us >= self._config.checkpoint_every_us:
            self.save()
        if not self._unreported:
            return
        elapsed_us, waited_us = self.logbook.timeline.elapsed_us, now_us - self._reported_us
        replay_paused = (
            now_us - self._heard_us >= _QUIET_US
            and elapsed_us - self._reported_elapsed_us > 10 * waited_us
        )
        if (
            replay_paused
            or elapsed_us >= self._report_due_us
            or waited_us >= self._config.report_every_us + _QUIET_US
        ):
            self._report(replay_paused)

    def stop(self) -> None:
        """Count what is held back, save, and report once more."""
        self._count(self.logbook.timeline.flush())
        if self._unsaved:
            self.save()
        if self.logbook.samples or self._unreported:
            self._report(True)

    def save(self) -> None:
        self._saved_us = self._platform.steady_us()
        try:
            self._checkpoints.save(self.logbook.records())
        except OSError as error:
            self.reject("checkpoint_failed", f"cannot write {self._checkpoints.path}: {error}")
        else:
            self._unsaved = False
        self._sequence_saved = True  # or cannot be: reporting matters all the more then

    def _start(self) -> None:
        log, damaged = self._platform.log, self._checkpoints.damaged
        if self.logbook.load(self._checkpoints):
            log(f"continuing after {self.logbook.samples} samples")
            for path in damaged:
                log(f"{path} is torn or damaged; the other checkpoint is whole")
            return
        for path in damaged:
            os.rename(path, path + ".damaged")
            log(f"{path} is damaged, and kept as {path}.damaged")
        log("no checkpoint: a new epoch begins, which the host adds to any earlier one")

    def _count(self, samples: "Iterable[Sample]") -> None:
        logbook = self.logbook
        for sample in samples:
            logbook.monitor.feed(sample.fields, logbook.timeline.elapsed_us)
            logbook.note_sample(self._platform.wall_us())
            self._unsaved = self._unreported = True
            if logbook.timeline.elapsed_us >= self._report_due_us:
                self._report(False)

    def _report(self, with_spectrum: bool) -> None:
        """Without a link this does nothing, and loses nothing: the next report holds it all."""
        link, logbook = self._link, self.logbook
        if not (link and link.ready()):
            return
        if not self._sequence_saved:
            self.save()  # or the next restart would use this epoch's numbers again
        elapsed_us = logbook.timeline.elapsed_us
        logbook.sequence += 1
        if with_spectrum or elapsed_us >= self._spectrum_due_us:
            self._spectrum_due_us = elapsed_us + self._config.spectrum_every_us
            for device in logbook.monitor.devices:
                link.publish(
                    "spectrum/" + device.config.name, encode_spectrum(device, logbook.header())
                )
        link.publish("report", encode(logbook.report()).encode())
        self._reported_us, self._reported_elapsed_us = self._platform.steady_us(), elapsed_us
        self._report_due_us = elapsed_us + self._config.report_every_us
        self._unreported = False
