"""How much life each device has used and how fast it uses more, also after a reconfiguration."""

from dataclasses import dataclass, replace
from statistics import fmean

from wearline_edge.topologies.table import topology_of
from wearline_edge.units import YEAR_S

from ..schema.reports import DeviceReading, Report
from .context import NOTHING, Context


@dataclass(frozen=True)
class Usage:
    rate: float | None  # damage per year in the healthy converter
    used: float
    wear: float = 1.0  # how many times that rate it has now
    spare_used: float = 0.0  # of its twin in a spare leg, since that took over
    isolated: int = 0  # of the parts that it stands for


def usages(report: Report, context: Context = NOTHING) -> list[Usage]:
    duty = context.duty
    rates = {
        device.name: (rate := _healthy_rate(device, report, duty))
        and rate * context.season.get(device.name, 1.0)
        for device in report.devices
    }
    each = [
        _usage(device, report, duty, rates, context.taken_off.get(device.name, 0.0))
        for device in report.devices
    ]
    if context.use == 1:
        return each
    return [replace(usage, rate=usage.rate and usage.rate * context.use) for usage in each]


def monitored_damage(device: DeviceReading) -> float:
    """Since monitoring began, with the missing time taken to have been like the rest."""
    if not device.accounted_s:
        return device.damage
    return device.damage * max(device.elapsed_s / device.accounted_s, 1.0)


def _counted_rate(device: DeviceReading, duty: float) -> float | None:
    if not device.accounted_s:
        return None
    return device.repeat_damage / device.accounted_s * YEAR_S * duty


def _healthy_rate(device: DeviceReading, report: Report, duty: float) -> float | None:
    """A measured temperature shows the stress after the fault; an estimate does not know of it."""
    rate = _counted_rate(device, duty)
    if not rate or not report.isolated_mask or device.estimated or not device.part_kind.in_leg:
        return rate
    after = min(report.isolated_s / (device.elapsed_s or 1), 1.0)
    return rate / (1 + after * (report.post_fault_wear - 1))


def _usage(
    device: DeviceReading,
    report: Report,
    duty: float,
    rates: dict[str, float | None],
    taken_off: float,
) -> Usage:
    rate = rates[device.name]
    used = max(monitored_damage(device) - taken_off, 0.0) + (device.prior_damage or 0.0)
    if device.prior_damage is None:
        used += (rate or 0.0) * device.prior_age_years
    if rate is None or not report.isolated_mask or not device.part_kind.in_leg:
        return Usage(rate, used)

    wear, years = report.post_fault_wear, report.isolated_s / YEAR_S
    if device.estimated:
        used += rate * (wear - 1) * min(years, device.elapsed_s / YEAR_S)
    isolated = _isolated_parts(device, report)
    if device.leg and isolated and not device.estimated:
        # Its sensor may be on the dead leg, so the spare wears at least like the others.
        others = [
            d for d in report.devices if d.kind == device.kind and d.leg not in report.isolated
        ]
        rate = max(rate, fmean(rates[d.name] or 0.0 for d in others) if others else 0.0)
    spare_used = rate * wear * years
    if isolated == device.count and report.spare_legs:
        used = spare_used
    return Usage(rate, used, wear, spare_used, isolated)


def _isolated_parts(device: DeviceReading, report: Report) -> int:
    """In a multilevel converter it is not known which, so all of them may still fail."""
    if report.topology and topology_of(report.topology).has_cells:
        return 0
    if device.leg:
        return device.count * (device.leg in report.isolated)
    legs = report.legs or 0
    return device.count // legs * sum(leg <= legs for leg in report.isolated) if legs > 1 else 0
