"""What a report says that a reader of its forecast must know."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from wearline_edge.config.converter import USUAL_RATING_C
from wearline_edge.estimate.estimator import HOTTEST_C
from wearline_edge.units import YEAR_S

from ..notes import Note, sentences
from ..schema.reports import DeviceReading, Report
from .results import Status

# The agent counts these among its rejections, but they are no readings.
_EVENTS = ("clock_jump", "input_lost", "write_failed", "spool_full")
COOLING_KEYS = "heat_sink.k_per_w, case_to_sink_k_per_w, foster_k_per_w and switching_hz"
FULL_YEAR = 0.95


class Overheating(NamedTuple):
    status: Status
    cause: Note  # what happened; it follows the device's name


def describe_rejections(rejected: Mapping[str, int]) -> str:
    """For the message of a refusal."""
    return ", ".join(sentences(_rejections(rejected)))


def left_out_note(rejected: Mapping[str, int]) -> Note:
    return Note("readings_left_out", rejections=_rejections(rejected))


def _rejections(rejected: Mapping[str, int]) -> list[Note]:
    return [Note("rejection", reason=reason, count=n) for reason, n in sorted(rejected.items())]


def overheating(device: DeviceReading, report: Report) -> Overheating | None:
    rating_c, peak_c = device.max_tj_c or report.max_tj_c, device.peak_c or 0.0
    if device.runaways or (peak_c > HOTTEST_C and not rating_c):
        cause = Note("thermal_runaway", hottest_c=HOTTEST_C, keys=COOLING_KEYS)
        return Overheating("thermal runaway", cause)
    if rating_c and peak_c > rating_c:
        key = device.part_kind.rating_key
        cause = Note("above_rating", peak_c=peak_c, key=key, rating_c=rating_c)
        return Overheating("above its rating", cause)
    return None


def is_provisional(report: Report) -> bool:
    seen = [device.elapsed_s for device in report.devices if device.accounted_s]
    return bool(seen) and min(seen) < FULL_YEAR * YEAR_S


def caveats(report: Report) -> Iterator[Note]:
    if dropped := {why: n for why, n in report.rejected.items() if n and why not in _EVENTS}:
        yield left_out_note(dropped)
    if report.isolated:
        yield Note("degraded", isolated=report.isolated, days=report.isolated_s / 86_400)
    for event in _EVENTS:
        if count := report.rejected.get(event):
            yield Note("gateway_events", event=event, count=count)
    for device in report.devices:
        yield from _device_caveats(device, report)
    if any(device.overflows for device in report.devices):
        yield Note("residue_overflowed")
    if report.model.startswith("cips08-infineon"):
        yield Note("incomplete_cips08")


def _device_caveats(device: DeviceReading, report: Report) -> Iterator[Note]:
    if too_hot := overheating(device, report):
        yield Note("overheated", device=device.name, cause=too_hot.cause)
    elif not (device.max_tj_c or report.max_tj_c) and (device.peak_c or 0) > USUAL_RATING_C:
        yield Note("hot_without_rating", device=device.name, peak_c=device.peak_c)
    if device.ageing and device.untested_damage:
        yield Note("above_rated_voltage", device=device.name)
