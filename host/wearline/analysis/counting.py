"""From a time series to the report that an agent would have sent for it."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from pydantic import ValidationError

from wearline_edge.estimate.converter import Converter
from wearline_edge.monitor import Monitor
from wearline_edge.names import AWAKE_FIELD, LOAD_FIELDS
from wearline_edge.parts.config import MonitorConfig
from wearline_edge.parts.device import device_fields, device_reading
from wearline_edge.state.report import converter_fields
from wearline_edge.units import SECOND_US

from ..converter.overload import load_shares, sustained_overcurrent
from ..converter.temperatures import point_of
from ..converter.traces import first_impossible, possible_rows
from ..converter.warnings import coolant_warning, rating_warnings, slow_case_warnings
from ..errors import InputError
from ..forecast.notes import COOLING_KEYS, describe_rejections
from ..notes import Note
from ..readers.logs.history import History
from ..readers.logs.stream import Stream
from ..schema.reports import Report
from ..wear.batch import Method, Wear
from ..wear.states import States
from .pipeline import CountingPlan, Metered, Watcher, run_meters

_ROWS_PER_UPDATE = 5000
_MOST_IMPOSSIBLE = 0.05
_COARSE_STEP_S = 600
_UNLOADED_SHARE = 0.02


def assess_ways(
    history: History | Stream,
    config: MonitorConfig,
    ways: Sequence[CountingPlan],
    advance: Callable[[int], None] = lambda rows: None,
    watch: Watcher | None = None,
) -> list[tuple[Report, list[Wear]]]:
    """In one pass, a report and each device's wear for each way of counting."""
    stream, results = Stream.of(history), []
    metered = run_meters(stream, config, ways, advance, watch)
    for way, wears in zip(ways, metered.wears, strict=True):
        readings = [wear.fields for wear in wears]
        devices = device_readings(config, readings, stream.elapsed_us, metered.rejected)
        report = whole_report(devices, stream, config, way.model, metered.rejected)
        results.append((_with_faults(report, config, metered), wears))
    return results


def device_readings(
    config: MonitorConfig,
    readings: Sequence[dict[str, Any]],
    elapsed_us: int,
    rejected: Counter[str],
) -> list[dict[str, Any]]:
    """Each device's entry in a report, from its odometer's reading."""
    devices = []
    for device, reading in zip(config.devices, readings, strict=True):
        fields = device_fields(device) | {"elapsed_s": elapsed_us / SECOND_US}
        if not device.field and device.counts_cycles:
            fields["runaways"] = rejected["thermal_runaway"]
        devices.append(fields | reading)
    return devices


def assess_fast(
    history: History | Stream, config: MonitorConfig, detail: bool = True
) -> tuple[Report, list[Wear]]:
    """With arrays and compiled loops. With `detail`, each device's wear has its cycles."""
    return assess_ways(history, config, [CountingPlan(config.model.name, Method(), detail)])[0]


def assess_edge(
    history: History | Stream, config: MonitorConfig, advance: Callable[[int], None]
) -> Report:
    """Sample by sample, with the agent's own code."""
    stream, rejected = Stream.of(history), Counter[str]()
    monitor = Monitor(config, lambda reason, _: rejected.update([reason]))
    first_us = int(stream.first.time_us[0]) if stream.rows else 0
    states = States(())
    for piece in stream.pieces():
        states.timed_rows(piece)
        for number, (time_us, fields) in enumerate(piece.rows(), 1):
            monitor.feed(fields, time_us - first_us)
            if number % _ROWS_PER_UPDATE == 0:
                advance(_ROWS_PER_UPDATE)
    monitor.flush()
    rejected += states.rejected
    devices = [device_reading(device, stream.elapsed_us) for device in monitor.devices]
    report = whole_report(devices, stream, config, config.model.name, rejected)
    return _with_faults(report, config, states)


def sampling_warnings(history: Stream, report: Report, config: MonitorConfig) -> Iterator[Note]:
    """What the file itself gives reason to doubt."""
    yield from coarse_steps(history)
    if report.rejected.keys() & {"out_of_range", "incomplete"}:
        if warning := coolant_warning(history, config):
            yield warning
    if not (config.converter and history.first.fields.keys() & LOAD_FIELDS):
        asleep = max(device.asleep_s / (device.elapsed_s or 1) for device in report.devices)
        if asleep and AWAKE_FIELD not in history.first.fields:
            yield Note("gaps_taken_as_sleep", share=asleep)
        return
    if report.rejected.get("impossible_point"):
        yield Note("impossible_points", cause=first_impossible(config.converter, history))
    parts = zip(config.devices, report.devices, strict=True)
    peaks_c = {d.part_index: seen.peak_c or 0.0 for d, seen in parts if d.part_index is not None}
    yield from _load_warnings(history, config.converter, peaks_c)


def coarse_steps(history: Stream) -> Iterator[Note]:
    if history.typical_step_s >= _COARSE_STEP_S:
        yield Note("sparse_samples", step_min=history.typical_step_s / 60)


def _load_warnings(
    history: Stream, converter: Converter, peaks_c: dict[int, float]
) -> Iterator[Note]:
    rated_va, has_q = converter.rated_va, "reactive_var" in history.first.fields
    slow, peak = list[Note](), 0.0
    for piece in history.pieces():
        rows = possible_rows(converter, piece)
        if not slow:
            slow += slow_case_warnings(converter, point_of(converter, piece.fields, rows))
        if "power_w" in piece.fields and peak < _UNLOADED_SHARE * rated_va:
            reactive_var = piece.fields["reactive_var"][rows] if has_q else 0.0
            peak = np.hypot(piece.fields["power_w"][rows], reactive_var).max(initial=peak)
    yield from slow
    yield from rating_warnings(converter, peaks_c)
    if 0 < peak < _UNLOADED_SHARE * rated_va:
        yield Note("power_far_under_rating", peak_va=peak, rated_va=rated_va, has_reactive=has_q)


def _refuse_unusable(history: Stream, config: MonitorConfig, rejected: Counter[str]) -> None:
    rows = history.rows
    if not rows:
        raise InputError("no rows of data", file=history.source)
    faults = describe_rejections(+rejected)
    # Such samples are the hottest ones, so a life worked out from the rest would flatter.
    impossible, runaways = rejected["impossible_point"], rejected["thermal_runaway"]
    if config.converter and impossible + runaways > _MOST_IMPOSSIBLE * (
        rows - rejected["not_a_number"]
    ):
        cause = f"check {COOLING_KEYS}"
        if impossible > runaways:
            cause = first_impossible(config.converter, history)
        peak = max(load_shares(config.converter, piece).max() for piece in history.pieces())
        if peak > 1.05:
            cause += f"; the load peaks at {peak:,.1f} times rated_va"
        raise InputError(
            f"this converter cannot run this profile ({faults}, of {rows:,} samples): {cause}",
            code="cannot_run_profile",
            file=history.source,
        )
    if config.converter and impossible:
        if overcurrent := sustained_overcurrent(config.converter, history):
            raise InputError(
                f"this converter cannot run this profile: {overcurrent}",
                code="cannot_run_profile",
                file=history.source,
            )


def _with_faults(report: Report, config: MonitorConfig, seen: Metered | States) -> Report:
    """With the legs that the log's last `isolated_mask` takes out."""
    if not seen.isolated_mask:
        return report
    devices = tuple(
        reading.model_copy(update={"estimated": not device.field})
        for reading, device in zip(report.devices, config.devices, strict=True)
    )
    faults = {"isolated_mask": seen.isolated_mask, "isolated_s": float(seen.isolated_s)}
    return report.model_copy(update={"devices": devices, **faults})


def whole_report(
    devices: list[dict[str, Any]],
    history: Stream,
    config: MonitorConfig,
    model: str,
    rejected: Counter[str],
) -> Report:
    """The report at the end of a log. It refuses a log of which too little could be counted."""
    _refuse_unusable(history, config, rejected)
    faults = describe_rejections(+rejected)
    unusable = [device["name"] for device in devices if "peak_c" not in device]
    if unusable:
        raise InputError(
            f"no usable sample for {unusable[0]!r} ({faults}); "
            f"{coolant_warning(history, config) or 'check the units'}",
            code="no_usable_samples",
            file=history.source,
        )
    header = {"epoch": 0, "sequence": 0, "samples": history.rows, "model": model}
    header["rejected"] = dict(sorted((+rejected).items()))
    if history.first.is_dated:
        header["time_ms"] = history.last_us // 1000
    try:
        return Report.model_validate({**converter_fields(config), **header, "devices": devices})
    except ValidationError as error:
        fault = error.errors()[0]
        raise InputError(
            f"{fault['loc'][-1]} comes out as {fault['input']}; check the life model's constants",
            file=history.source,
        ) from None
