"""How far a forecast can be trusted, beyond what its intervals allow for."""

from collections.abc import Iterator, Sequence

from wearline_edge.units import YEAR_S

from ..schema.reports import Report
from .context import Context
from .notes import is_provisional
from .results import Reason, Status, Trust

PROVISIONAL = "Provisional: less than a year was observed, and is taken to repeat without a pause."
_MOSTLY = 0.5
_CHIP_TAU_S, _SINK_TAU_S = 0.4, 120.0  # taken if the converter's own are unknown
_FINE_STEP_S = 2.0
_LOW_COVERAGE = 0.9
_MANY_UNUSABLE = 0.05
_LONG_SILENCE_YEARS = 30 * 86_400 / YEAR_S


def trust_in(
    report: Report, limiting: str | None, status: Status, context: Context, doubts: Sequence[str]
) -> Trust:
    """Low with any serious reason, fair with any other, and otherwise good."""
    limited_by_capacitor = status != "not life-limiting" and any(
        device.ageing for device in report.devices if device.name == limiting
    )
    reasons = (
        *(Reason(code="doubted_input", serious=True, text=text) for text in dict.fromkeys(doubts)),
        *_unusable(report),
        *_extrapolated(report, serious=not limited_by_capacitor),
        *_coarse_step(report),
        *_little_seen(report, context),
    )
    if any(reason.serious for reason in reasons):
        return Trust(grade="low", reasons=reasons)
    return Trust(grade="fair" if reasons else "good", reasons=reasons)


def _unusable(report: Report) -> Iterator[Reason]:
    unusable = sum(
        report.rejected.get(reason, 0) for reason in ("impossible_point", "out_of_range", "spike")
    )
    if unusable > _MANY_UNUSABLE * report.samples and any(d.bridged_s for d in report.devices):
        yield Reason(
            code="doubted_input",
            serious=True,
            text="So many readings were unusable that real cycles may be among them: damage may be "
            "far too low.",
        )


def is_extrapolated(report: Report) -> bool:
    return _untested_share(report) > _MOSTLY


def _untested_share(report: Report) -> float:
    chips = [device for device in report.devices if not device.ageing]
    damage = sum(chip.count * chip.damage for chip in chips)
    return min(sum(chip.count * chip.untested_damage for chip in chips) / (damage or 1), 1.0)


def _extrapolated(report: Report, serious: bool) -> Iterator[Reason]:
    if is_extrapolated(report):
        yield Reason(
            code="extrapolated",
            serious=serious,
            text=f"The life model is extrapolated: {_untested_share(report):.0%} of the chips' "
            "damage is from cycles outside its tested range.",
        )


def _coarse_step(report: Report) -> Iterator[Reason]:
    """A cycle that is over between two samples is not counted, however large it is."""
    chips = [device for device in report.devices if not device.ageing]
    step_s = max((chip.observed_s for chip in chips), default=0.0) / max(report.samples - 1, 1)
    chip_tau_s, sink_tau_s = report.chip_tau_s or _CHIP_TAU_S, report.sink_tau_s or _SINK_TAU_S
    if not report.samples or step_s <= 1.01 * max(_FINE_STEP_S, 5 * chip_tau_s):
        return
    hides_the_sink = step_s > 1.01 * sink_tau_s / 2
    parts = f"the chips ({chip_tau_s:.2g} s)" if report.chip_tau_s else "chips"
    if hides_the_sink:
        parts += (
            f" and the heat sink ({sink_tau_s:.3g} s)" if report.sink_tau_s else " and heat sinks"
        )
    step = f"{step_s:.3g} s" if step_s < 120 else f"{step_s / 60:.0f} min"
    yield Reason(
        code="coarse_step",
        serious=hides_the_sink,
        text=f"A step of {step} cannot show cycles as fast as {parts} respond. If the load changes "
        "faster than that step, the damage may be far too low.",
    )


def _little_seen(report: Report, context: Context) -> Iterator[Reason]:
    if blind := [device.name for device in report.devices if not device.accounted_s]:
        yield Reason(
            code="low_coverage",
            serious=True,
            text=f"No time has been observed for {', '.join(blind)}; the converter's life leaves "
            "that out.",
        )
    coverage = min((device.coverage for device in report.devices if device.accounted_s), default=1)
    if coverage < _LOW_COVERAGE:
        yield Reason(
            code="low_coverage",
            serious=coverage < _MOSTLY,
            text=f"Coverage is {coverage:.0%}; the missing time is taken to have been like the rest.",
        )
    if is_provisional(report):
        yield Reason(code="short_history", serious=False, text=context.season_note or PROVISIONAL)
    silent_years = max(context.silent_years.values(), default=0.0)
    if silent_years > _LONG_SILENCE_YEARS:
        yield Reason(
            code="silent",
            serious=silent_years > 1,
            text=f"Its last sample is {silent_years * YEAR_S / 86_400:,.0f} days old. It is taken to "
            "have run on as before, and to be working still.",
        )
