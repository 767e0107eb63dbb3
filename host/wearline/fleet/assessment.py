"""From a time series to the report that an agent would have sent for it."""

from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np

from wearline_edge.config import MonitorConfig
from wearline_edge.monitor import Monitor
from wearline_edge.report import converter_fields, device_fields, device_reading
from wearline_edge.units import SECOND_US

from ..converter.temperatures import estimate
from ..errors import InputError
from ..profiles.history import History
from ..wear.batch import Trace, Wear, screen, wear_of
from ..wear.reports import Report
from .notes import describe_rejections

_ROWS_AT_ONCE = 5000
_MOST_IMPOSSIBLE = 0.05


def assess_fast(history: History, config: MonitorConfig) -> tuple[Report, list[Wear]]:
    """With arrays and compiled loops. Also returns each device's trace and cycles."""
    rejected: Counter[str] = Counter()
    if config.converter:
        by_part = estimate(config.converter, history, config.limits, rejected)
        traces = [by_part[device.part_index or 0] for device in config.devices]
    else:
        traces = []
        for device in config.devices:
            tj_c = history.fields[device.field or device.name]
            good = screen("tj_c", tj_c, history.time_us, config.limits, rejected)
            traces.append(
                Trace(history.time_us[good], tj_c[good], np.zeros(good.sum(), dtype=bool))
            )
    wears = [
        wear_of(trace, history.time_us, d.kind, config)
        for trace, d in zip(traces, config.devices, strict=True)
    ]
    elapsed_s = _elapsed_us(history) / SECOND_US
    devices = [
        {**device_fields(device), **wear.fields, "elapsed_s": elapsed_s}
        for device, wear in zip(config.devices, wears, strict=True)
    ]
    return _finish({**converter_fields(config), "devices": devices}, history, rejected), wears


def assess_edge(history: History, config: MonitorConfig, advance: Callable[[int], None]) -> Report:
    """Sample by sample, with the agent's own code."""
    rejected: Counter[str] = Counter()
    monitor = Monitor(config, lambda reason, _: rejected.update([reason]))
    for start in range(0, len(history.time_us), _ROWS_AT_ONCE):
        rows = slice(start, start + _ROWS_AT_ONCE)
        times_us = (history.time_us[rows] - history.time_us[0]).tolist()
        columns = [values[rows].tolist() for values in history.fields.values()]
        for time_us, *values in zip(times_us, *columns, strict=True):
            monitor.feed(dict(zip(history.fields, values, strict=True)), time_us)
        advance(len(times_us))
    monitor.flush()
    devices = [device_reading(device, _elapsed_us(history)) for device in monitor.devices]
    return _finish({**converter_fields(config), "devices": devices}, history, rejected)


def _elapsed_us(history: History) -> int:
    return int(np.ptp(history.time_us)) if len(history.time_us) else 0


def _finish(fields: dict[str, Any], history: History, rejected: Counter[str]) -> Report:
    rows = len(history.time_us)
    if not rows:
        raise InputError(f"{history.source}: no rows of data")
    faults = describe_rejections(+rejected)
    unusable = [device["name"] for device in fields["devices"] if "peak_c" not in device]
    if unusable:
        raise InputError(
            f"{history.source}: no usable sample for {unusable[0]!r} ({faults}); check the units"
        )
    # Such samples are the hottest ones, so a life worked out from the rest would flatter.
    impossible = rejected["impossible_point"] + rejected["thermal_runaway"]
    if impossible > _MOST_IMPOSSIBLE * (rows - rejected["not_a_number"]):
        raise InputError(
            f"{history.source}: this converter cannot run this profile ({faults}, of {rows:,} samples); "
            "check the units, the ratings and the cooling"
        )
    header = {"epoch": 0, "sequence": 0, "samples": rows, "rejected": dict(+rejected)}
    if history.is_dated:
        header["time_ms"] = int(history.time_us[-1]) // 1000
    return Report.model_validate({**fields, **header})
