"""Logs from before a converter had an agent, counted by the agent's code into the ledger."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from wearline_edge.config.monitor import parse_monitor
from wearline_edge.monitor import Monitor
from wearline_edge.parts.config import MonitorConfig
from wearline_edge.parts.device import device_reading
from wearline_edge.settings import ConfigError, SettingsTable
from wearline_edge.state.report import converter_fields, encode_report, encode_spectrum
from wearline_edge.units import DAY_US

from ..converter.mission import read_mission
from ..errors import InputError
from ..readers.junctions import stream_junctions
from ..readers.logs.history import History
from ..readers.times.reading import TimeOptions
from ..schema.reports import Report, Spectrum, parse_message
from ..store.ledger import Ledger, clock_ms
from .counting import assess_fast

EPOCH = 1 << 52  # an agent draws its own from 48 bits


@dataclass(frozen=True)
class Log:
    name: str
    files: Sequence[Path]
    settings: dict[str, Any]  # as in an agent's configuration
    columns: Mapping[str, str]  # each field's; or without a converter, each device's
    timing: TimeOptions
    before_ms: int | None = None  # when its agent began


@dataclass(frozen=True)
class Counted:
    reports: list[bytes]  # one for each day
    spectra: list[bytes]
    notes: list[str]


def agent_began_ms(ledger: Ledger, name: str) -> int | None:
    reports = [report for report in ledger.last_reports(name) if report.epoch != EPOCH]
    starts = [(r.time_ms or 0) - round(1000 * d.elapsed_s) for r in reports for d in r.devices]
    return min(starts, default=None)


def count_log(log: Log) -> Counted | str:
    """Or why it cannot be counted: one bad file must not stop a fleet's backfill."""
    try:
        config, history = parse_monitor(SettingsTable(log.settings)), _read(log)
        assess_fast(history, config)  # refuses what `assess` refuses
        return _count(history, config)
    except (InputError, ConfigError, OSError) as error:
        return str(error)


def _read(log: Log) -> History:
    if "converter" in log.settings:
        history = read_mission(log.files, log.settings["converter"], log.columns, log.timing)
    else:
        history = stream_junctions(log.files, list(log.columns.values()), log.timing).whole()
    if not history.is_dated:
        raise InputError(
            f"{history.source}: its times are no dates, so it has no place in a history"
        )
    if log.before_ms is None or history.time_us[-1] <= 1000 * log.before_ms:
        return history
    kept = history.time_us <= 1000 * log.before_ms
    if not kept.any():
        raise InputError(f"{history.source}: its agent has been counting since before this begins")
    return replace(
        history,
        time_us=history.time_us[kept],
        fields={name: values[kept] for name, values in history.fields.items()},
        notes=[*history.notes, f"{(~kept).sum():,} rows are left out, since its agent had begun."],
    )


def _count(history: History, config: MonitorConfig) -> Counted:
    rejected: Counter[str] = Counter()
    monitor = Monitor(config, lambda reason, _: rejected.update([reason]))
    first_us = int(history.time_us[0])

    def report(samples: int, time_us: int) -> bytes:
        fields = converter_fields(config) | {"epoch": EPOCH, "sequence": samples}
        fields |= {"samples": samples, "rejected": rejected, "time_ms": time_us // 1000}
        readings = (device_reading(device, time_us - first_us) for device in monitor.devices)
        return b"".join(encode_report(fields, readings))

    def daily() -> Iterator[bytes]:
        last_us = first_us
        for samples, (time_us, fields) in enumerate(history.rows()):
            if time_us // DAY_US > last_us // DAY_US:
                yield report(samples, last_us)
            monitor.feed(fields, time_us - first_us)
            last_us = time_us
        monitor.flush()
        yield report(len(history.time_us), last_us)

    reports, header = list(daily()), {"epoch": EPOCH, "sequence": len(history.time_us)}
    spectra = [b"".join(encode_spectrum(device, header)) for device in monitor.devices]
    return Counted(reports, spectra, list(history.notes))


def file_log(ledger: Ledger, name: str, counted: Counted) -> Report:
    """In the place of any earlier backfill, so that doing it twice counts nothing twice."""
    now_ms = clock_ms()
    with ledger.transaction():
        ledger.drop_epoch(name, EPOCH)
        for payload in counted.reports:
            report = parse_message(Report, payload)
            if (report.time_ms or 0) > now_ms + DAY_US // 1000:
                raise InputError("its log is dated in the future")
            ledger.add_report(name, report, payload, report.time_ms or now_ms)
            ledger.outbox.owe(name, EPOCH, report.sequence)
        for payload in counted.spectra:
            ledger.add_spectrum(name, parse_message(Spectrum, payload), payload)
        for later in ledger.last_reports(name):  # their totals have grown
            ledger.outbox.owe(name, later.epoch, later.sequence)
        ledger.announce([name])
    return report
