"""What a reader must know before trusting a forecast."""

from collections.abc import Iterator, Mapping

from wearline_edge.units import YEAR_S

from ..wear.reports import Report

_REASONS = {
    "not_a_number": "empty or NaN",
    "out_of_range": "out of range",
    "sleeping_zero": "zeros of a sleeping inverter",
    "impossible_point": "at an impossible operating point",
    "thermal_runaway": "in thermal runaway",
    "checksum": "with a bad checksum",
    "bad_time": "with a bad time",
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
_LOW_COVERAGE = 0.9
_MANY_UNUSABLE = 0.05


def describe_rejections(rejected: Mapping[str, int]) -> str:
    return ", ".join(
        f"{n:,} {_REASONS.get(reason, reason)}" for reason, n in sorted(rejected.items())
    )


def caveats(report: Report) -> Iterator[str]:
    devices = report.devices
    if dropped := {
        reason: n for reason, n in report.rejected.items() if n and reason not in _EVENTS
    }:
        yield f"Readings left out: {describe_rejections(dropped)}."
    for event, wording in _EVENTS.items():
        if report.rejected.get(event):
            yield f"{report.rejected[event]:,} {wording}."
    unusable = sum(
        report.rejected.get(reason, 0) for reason in ("impossible_point", "out_of_range", "spike")
    )
    if unusable > _MANY_UNUSABLE * report.samples and any(device.bridged_s for device in devices):
        yield "So many readings were unusable that real cycles may be among them: damage may be far too low."
    if report.rejected.get("thermal_runaway"):
        yield "The hottest samples had no stable temperature, so the true damage is higher than shown."
    for device in devices:
        if report.max_tj_c and device.peak_c and device.peak_c > report.max_tj_c:
            yield (
                f"{device.name} reached {device.peak_c:.0f} °C, above its rating of "
                f"{report.max_tj_c:.0f} °C: it may fail long before it wears out."
            )
    if blind := [device.name for device in devices if not device.accounted_s]:
        yield f"No time has been observed for {', '.join(blind)}; the converter's life leaves that out."
    seen = [device for device in devices if device.accounted_s]
    if not seen:
        return
    coverage = min(device.coverage for device in seen)
    if coverage < _LOW_COVERAGE:
        yield f"Coverage is {coverage:.0%}; the missing time is taken to have been like the rest."
    if min(device.elapsed_s for device in seen) < 0.95 * YEAR_S:
        yield "Provisional: less than a year was observed, and is taken to repeat without a pause."
    if any(device.overflows for device in devices):
        yield "The rainflow residue overflowed, so damage may be slightly overstated."
    if report.model == "cips08-infineon":
        yield (
            "cips08-infineon leaves out the current, voltage and wire factors of CIPS 2008; complete "
            "models give 600 to 1,600 times fewer cycles. Use it to compare with the literature."
        )
