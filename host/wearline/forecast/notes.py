"""What a report says that a reader of its forecast must know."""

from collections.abc import Iterator, Mapping

from wearline_edge.config.converter import USUAL_RATING_C
from wearline_edge.estimate.estimator import HOTTEST_C
from wearline_edge.units import YEAR_S

from ..schema.reports import DeviceReading, Report

_REASONS = {
    "not_a_number": "empty or NaN",
    "out_of_range": "out of range",
    "sleeping_zero": "zeros of a sleeping inverter",
    "impossible_point": "at an impossible operating point",
    "thermal_runaway": "in thermal runaway",
    "checksum": "with a bad checksum",
    "bad_time": "with a bad time",
    "incomplete": "without a field that is needed",
    "repeat": "repeated",
    "spike": "spikes",
    "stuck": "from a stuck sensor",
}
_EVENTS = {
    "clock_jump": "clock jumps were bridged",
    "input_lost": "times the input was lost",
    "write_failed": "writes to the gateway's storage failed",
    "spool_full": "days of history did not fit the gateway's spool",
}
COOLING_KEYS = "heat_sink.k_per_w, case_to_sink_k_per_w, foster_k_per_w and switching_hz"
FULL_YEAR = 0.95


def describe_rejections(rejected: Mapping[str, int]) -> str:
    return ", ".join(
        f"{n:,} {_REASONS.get(reason, reason)}" for reason, n in sorted(rejected.items())
    )


def overheating(device: DeviceReading, report: Report) -> tuple[str, str] | None:
    """The status of a device that has been too hot, and what happened to it."""
    rating_c, peak_c = device.max_tj_c or report.max_tj_c, device.peak_c or 0.0
    if device.runaways or (peak_c > HOTTEST_C and not rating_c):
        cause = f"had no stable temperature under {HOTTEST_C:.0f} °C; check {COOLING_KEYS}"
        return "thermal runaway", cause
    if rating_c and peak_c > rating_c:
        key = "max_c" if device.ageing else "max_tj_c"
        return "above its rating", f"reached {peak_c:.1f} °C, above its {key} of {rating_c:g} °C"
    return None


def is_provisional(report: Report) -> bool:
    seen = [device.elapsed_s for device in report.devices if device.accounted_s]
    return bool(seen) and min(seen) < FULL_YEAR * YEAR_S


def caveats(report: Report) -> Iterator[str]:
    devices = report.devices
    if dropped := {
        reason: n for reason, n in report.rejected.items() if n and reason not in _EVENTS
    }:
        yield f"Readings left out: {describe_rejections(dropped)}."
    if report.isolated:
        numbers = ", ".join(map(str, report.isolated))
        yield (
            f"Degraded: leg or cell {numbers} has been isolated for {report.isolated_s / 86_400:.1f} "
            "days, and the remaining life continues from that state."
        )
    for event, wording in _EVENTS.items():
        if report.rejected.get(event):
            yield f"{report.rejected[event]:,} {wording}."
    for device in devices:
        if too_hot := overheating(device, report):
            yield f"{device.name} {too_hot[1]}. It may fail long before it wears out, so it gets no life."
        elif not (device.max_tj_c or report.max_tj_c) and (device.peak_c or 0) > USUAL_RATING_C:
            yield f"{device.name} reached {device.peak_c:.0f} °C, and no max_tj_c says that it may."
        if device.ageing and device.untested_damage:
            yield f"{device.name} has been above its rated voltage, where its ageing law does not hold."
    if any(device.overflows for device in devices):
        yield "The rainflow residue overflowed, so damage may be slightly overstated."
    if report.model.startswith("cips08-infineon"):
        yield (
            "cips08-infineon leaves out the current, voltage and wire factors of CIPS 2008; complete "
            "models give 600 to 1,600 times fewer cycles. Use it to compare with the literature."
        )
