"""The messages that the agent publishes. Each is cumulative, so any one replaces all before it."""

import json

from .config import DeviceConfig, MonitorConfig
from .monitor import Device, Monitor
from .units import SECOND_US

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

REPORT_FORMAT = 1


def converter_fields(config: MonitorConfig) -> "dict[str, Any]":
    fields: dict[str, Any] = {"format": REPORT_FORMAT, "model": config.model.name}
    if config.topology:
        fields["topology"] = config.topology
    if config.post_fault_wear != 1:
        fields["post_fault_wear"] = config.post_fault_wear
    if config.max_tj_c is not None:
        fields["max_tj_c"] = config.max_tj_c
    return fields


def device_fields(config: DeviceConfig) -> "dict[str, Any]":
    fields: dict[str, Any] = {"name": config.name, "kind": config.kind}
    if config.count != 1:
        fields["count"] = config.count
    if config.leg is not None:
        fields["leg"] = config.leg
    if config.prior_age_years:
        fields["prior_age_years"] = config.prior_age_years
    if config.prior_damage is not None:
        fields["prior_damage"] = config.prior_damage
    return fields


def device_reading(device: Device, elapsed_us: int) -> "dict[str, Any]":
    fields = device.odometer.reading()
    fields["elapsed_s"] = (elapsed_us - device.since_us) / SECOND_US
    fields["observed_s"] = device.coverage.observed_us / SECOND_US
    if device.coverage.bridged_us:
        fields["bridged_s"] = device.coverage.bridged_us / SECOND_US
    if device.coverage.asleep_us:
        fields["asleep_s"] = device.coverage.asleep_us / SECOND_US
    fields.update(device_fields(device.config))
    if device.module != 1:
        fields["module"] = device.module
    return fields


def build_report(monitor: Monitor, elapsed_us: int, header: "dict[str, Any]") -> "dict[str, Any]":
    report = converter_fields(monitor.config)
    report.update(header)
    report["devices"] = [device_reading(device, elapsed_us) for device in monitor.devices]
    return report


def encode(value: "Any") -> str:
    """Compact JSON with floats to nine digits, the same on every platform."""
    if isinstance(value, dict):
        return "{" + ",".join([f'"{key}":{encode(item)}' for key, item in value.items()]) + "}"
    if isinstance(value, list):
        return "[" + ",".join([encode(item) for item in value]) + "]"
    return f"{value:.9g}" if isinstance(value, float) else json.dumps(value)


def encode_spectrum(device: Device, header: "dict[str, Any]") -> bytes:
    """One device's cells, as rows of swing_k, mean_c, t_on_s, count and 1 for line frequency."""
    fields = {"format": REPORT_FORMAT, "device": device.config.name, "module": device.module}
    fields.update(header)
    message = bytearray((encode(fields)[:-1] + ',"cells":[').encode())
    separator = ""
    for swing_k, mean_c, t_on_s, count, line in device.odometer.cells():
        row = f"{separator}[{swing_k:.5g},{mean_c:.4g},{t_on_s:.4g},{count:.6g},{int(line)}]"
        message.extend(row.encode())
        separator = ","
    message.extend(b"]}")
    return bytes(message)
