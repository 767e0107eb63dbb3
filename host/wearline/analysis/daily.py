"""The reports that an agent would have sent at the end of each day of a log, and its spectra."""

import json
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from wearline_edge.parts.config import DeviceConfig, MonitorConfig
from wearline_edge.state.report import REPORT_FORMAT, converter_fields, encode_report
from wearline_edge.units import DAY_US, SECOND_US

from ..converter.traces import ageing_part_of
from ..readers.logs.history import History
from ..readers.logs.stream import Stream
from ..schema.reports import Report
from ..wear.models import life_model
from ..wear.readings import ReadableAgeing, ReadableOdometer
from .counting import device_readings, whole_report
from .pipeline import Traces, origin_of

_ROWS_WORTH_A_CALL = 500


@dataclass(frozen=True)
class Messages:
    reports: list[bytes]  # one for each day that has a row, in UTC
    spectra: list[bytes]  # one for each device
    total: Report  # as `assess` has it


def daily_messages(log: Stream, config: MonitorConfig, epoch: int) -> Messages:
    """A report's sequence number is the count of the rows until then."""
    meters, reports = _Meters(log, config, epoch), []
    for piece in _pieces_within_days(log):
        if meters.rows and piece.time_us[0] // DAY_US > meters.last_us // DAY_US:
            reports.append(meters.report())
        meters.feed(piece)
    total = whole_report(meters.devices(), log, config, config.model.name, meters.traces.rejected())
    return Messages([*reports, meters.report()], meters.spectra(), total)


def _pieces_within_days(log: Stream) -> Iterator[History]:
    for piece in log.pieces():
        starts = np.flatnonzero(np.diff(piece.time_us // DAY_US)) + 1
        cut = Stream.of(piece).cut
        for start, stop in pairwise([0, *starts.tolist(), len(piece.time_us)]):
            yield cut(start, stop)


class _Meters:
    """Every device's odometer. Devices of one origin and kind are stressed alike, and share one."""

    def __init__(self, log: Stream, config: MonitorConfig, epoch: int):
        self._log, self._config, self._epoch = log, config, epoch
        self._keys = [(origin_of(device), device.kind) for device in config.devices]
        alike = dict(zip(self._keys, config.devices, strict=True))
        self._meters = {key: _meter(device, config) for key, device in alike.items()}
        self._origins = list(dict.fromkeys(origin for origin, _ in alike))
        # The rows decide whether the losses' formulas are worth compiling, and each call adds work.
        work = log.rows + _ROWS_WORTH_A_CALL * (log.elapsed_us // DAY_US)
        self.traces = Traces(replace(log, rows=work), config)
        self._first_us = self.last_us = int(log.first.time_us[0])
        self.rows = 0

    def feed(self, piece: History) -> None:
        self.rows, self.last_us = self.rows + len(piece.time_us), int(piece.time_us[-1])
        trace_of = self.traces.start(piece, self.rows == self._log.rows, _AtOnce())
        traces = {origin: trace_of(origin) for origin in self._origins}
        for (origin, _), meter in self._meters.items():
            meter.feed(traces[origin])

    def devices(self) -> list[dict[str, Any]]:
        readings = {key: meter.reading() for key, meter in self._meters.items()}
        for reading in readings.values():
            reading["asleep_s"] += self.traces.states.asleep_us / SECOND_US
        each, elapsed_us = [readings[key] for key in self._keys], self.last_us - self._first_us
        return device_readings(self._config, each, elapsed_us, self.traces.rejected())

    def report(self) -> bytes:
        fields = converter_fields(self._config) | self._header()
        fields |= {"samples": self.rows, "rejected": self.traces.rejected()}
        fields["time_ms"] = self.last_us // 1000
        devices, states = self.devices(), self.traces.states
        if states.isolated_mask:
            fields |= {"isolated_mask": states.isolated_mask, "isolated_s": states.isolated_s}
            for entry, device in zip(devices, self._config.devices, strict=True):
                entry["estimated"] = not device.field
        return b"".join(encode_report(fields, devices))

    def spectra(self) -> list[bytes]:
        cells = {key: meter.cells() for key, meter in self._meters.items()}
        messages = []
        for device, key in zip(self._config.devices, self._keys, strict=True):
            rows = [[*map(_rounded, stress), int(is_line)] for *stress, is_line in cells[key]]
            fields = {"format": REPORT_FORMAT, "device": device.name, **self._header()}
            messages.append(json.dumps(fields | {"cells": rows}, separators=(",", ":")).encode())
        return messages

    def _header(self) -> dict[str, Any]:
        return {"epoch": self._epoch, "sequence": self.rows}


def _meter(device: DeviceConfig, config: MonitorConfig) -> ReadableOdometer | ReadableAgeing:
    if bank := ageing_part_of(device, config.converter):
        return ReadableAgeing(config, bank.law, detail=False)
    return ReadableOdometer(config, life_model(config.model.name, device.kind))


def _rounded(value: float) -> float:
    return float(f"{value:.6g}")


class _AtOnce(Executor):
    """A day is often a hundred rows, which take less time than handing them to a thread."""

    def submit(self, function: Callable[..., Any], /, *arguments: Any, **named: Any) -> Future[Any]:
        done = Future[Any]()
        done.set_result(function(*arguments, **named))
        return done
