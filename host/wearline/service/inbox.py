"""Messages into the ledger. No sockets."""

import logging
import time
from collections import Counter
from collections.abc import Iterable, Iterator

from wearline_edge.settings import name_fault

from ..errors import InputError
from ..schema.reports import Report, Spectrum, parse_message
from ..store.ledger import Ledger, clock_ms
from .flood import FloodGate

logger = logging.getLogger("wearline")
_WARNING_EVERY_S = 60


class Inbox:
    def __init__(self, ledger: Ledger, prefix: str, keep_outbox: bool):
        self._ledger, self._prefix, self._keep_outbox = ledger, prefix + "/", keep_outbox
        self._warned_at = -float(_WARNING_EVERY_S)
        self._stand_ins: dict[str, tuple[int, int]] = {}  # a flood's newest report so far
        self.gate = FloodGate()
        self.counts: Counter[str] = Counter(reports=0, repeats=0, spectra=0)

    def file(self, messages: Iterable[tuple[str, bytes]]) -> list[str]:
        """Commits topics and payloads, and returns the converters that have news."""
        now_ms, changed = clock_ms(), []
        with self._ledger.transaction():
            for converter, kind, payload, flooding in self.gate.sift(self._addressed(messages)):
                if flooding:
                    self._warn("%r floods the host; only its newest report is kept", converter)
                try:
                    if self._file(converter, kind, payload, flooding, now_ms):
                        changed.append(converter)
                except InputError as error:
                    topic = f"{self._prefix}{converter}/{kind}"
                    self._ledger.set_aside(topic, str(error), payload)
                    self._warn("set aside a message on %r: %s", topic[:200], error)
        return changed

    def _addressed(self, messages: Iterable[tuple[str, bytes]]) -> Iterator[tuple[str, str, bytes]]:
        """The topic says who is speaking, since that is what a broker's ACL can enforce."""
        for topic, payload in messages:
            if payload:  # an empty one only clears a retained message
                converter, kind, *_ = *topic.removeprefix(self._prefix).split("/", 2), ""
                yield converter, kind, payload

    def _file(self, converter: str, kind: str, payload: bytes, flooding: bool, now_ms: int) -> bool:
        if fault := name_fault(converter):
            raise InputError(f"the converter's name {converter[:120]!r} {fault}")
        ledger = self._ledger
        if kind == "spectrum":
            self.counts["spectra"] += 1
            return ledger.add_spectrum(converter, parse_message(Spectrum, payload), payload)
        report = parse_message(Report, payload)
        if not ledger.add_report(converter, report, payload, now_ms):
            self.counts["repeats"] += 1
            return False
        self.counts["reports"] += 1
        if self._keep_outbox:
            ledger.outbox.owe(converter, report.epoch, report.sequence)
        if flooding:
            if before := self._stand_ins.get(converter):
                ledger.forget(converter, [before])
            self._stand_ins[converter] = report.epoch, report.sequence
        return True

    def _warn(self, *message: object) -> None:
        if time.monotonic() - self._warned_at >= _WARNING_EVERY_S:
            self._warned_at = time.monotonic()
            logger.warning(*message)
