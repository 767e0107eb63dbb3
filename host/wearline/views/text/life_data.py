"""Fitted distributions in words, tables and JSON. Shared by terminal and page."""

import math
from typing import Any

from ...lifetime.comparison import CLOSE_AICC, PERCENTS, Candidate, Comparison
from ...lifetime.fitting import FAR_EXTRAPOLATION
from ...lifetime.life_data import MOST_TIMES
from ...lifetime.life_fit import LifeFit, ScaleBound
from ...notes import Note, sentences
from ...readers.datasets.lives import Lives
from . import terminal
from .sheet import Sheet

_FEW_FAILURES = 10
_NOTABLE_BELOW_ZERO = 0.001


def title(name: str) -> str:
    return "Three-parameter Weibull" if name == "weibull-3" else name.replace("-", " ").capitalize()


def summary(lives: Lives) -> str:
    """How many units are of each kind, which also shows how the file was read."""
    inexact = {
        "within an interval": lives.interval_censored,
        "before the first inspection": lives.left_censored,
    }
    kinds = ", ".join(f"{count:,} {kind}" for kind, count in inexact.items() if count)
    failed = f"{lives.failures:,} failed" + (f" ({kinds})" if kinds else "")
    late = f"; {lives.late_entries:,} entered late" if lives.late_entries else ""
    return f"{failed}, {lives.survivors:,} running{late}"


def show(result: LifeFit | ScaleBound) -> None:
    terminal.say(f"{result.lives.source}: {summary(result.lives)}")
    if isinstance(result, ScaleBound):
        terminal.say(
            f"With shape {result.shape:g}, the scale is at least {result.scale_lower:.5g} "
            f"at {100 * result.confidence:g}% confidence."
        )
        return
    comparison, chosen = result.comparison, result.chosen
    for sheet in (estimates_sheet(comparison, chosen), comparison_sheet(comparison)):
        terminal.show_table(sheet.title, sheet.header, sheet.rows, sheet.text_columns)
    terminal.say()
    terminal.say(verdict(comparison), "bold")
    for line in omissions(comparison):
        terminal.say(line, "dim")
    for note in cautions(comparison, chosen):
        terminal.say(f"Note: {note}", "yellow")


def _interval(bounds: tuple[float, float] | None) -> str:
    if not bounds:
        return ""
    digits = next((n for n in range(3, 12) if len({f"{x:.{n - 1}g}" for x in bounds}) == 2), 3)
    return " to ".join(_number(x, digits) for x in bounds)


def _number(value: float, digits: int = 3) -> str:
    if math.isinf(value):
        return "no limit"
    rounded = float(f"{value:.{digits}g}")
    return f"{rounded:,.0f}" if 10**digits <= abs(rounded) < 1e9 else f"{rounded:,.{digits}g}"


def estimates_sheet(comparison: Comparison, chosen: Candidate) -> Sheet:
    bounds = chosen.bounds
    return Sheet(
        f"{title(chosen.name)}, by maximum likelihood",
        ("", "Estimate", f"{100 * comparison.confidence:g}% interval"),
        [
            (name.title(), f"{value:.6g}", _interval(bounds.get(name)))
            for name, value in chosen.estimates.items()
        ],
    )


def comparison_sheet(comparison: Comparison) -> Sheet:
    rows = []
    for each in comparison.candidates.values():
        scores = comparison.excess(each), each.aicc, each.log_likelihood
        b10 = _number(each.estimates["b10"]), _interval(each.bounds.get("b10"))
        rows.append((each.name, *b10, *("" if x is None else f"{x:.2f}" for x in scores)))
    interval = f"{100 * comparison.confidence:g}% interval"
    header = "Distribution", "B10", interval, "Behind by", "AICc", "Log-likelihood"
    return Sheet("Distributions compared", header, rows)


def verdict(comparison: Comparison) -> str:
    supported = comparison.supported
    if not supported:
        return "These data are too few to compare distributions."
    *others, last = (each.name for each in supported)
    if not others:
        return f"Of those ranked, {last} fits best, by {CLOSE_AICC:g} or more in AICc."
    b10 = [each.estimates["b10"] for each in supported]
    lows, highs = zip(*(each.bounds["b10"] for each in supported), strict=True)
    return (
        f"These data cannot tell {', '.join(others)} and {last} apart. Among them, B10 is "
        f"{_interval((min(b10), max(b10)))}, and its bounds span {_interval((min(lows), max(highs)))}."
    )


def is_far(comparison: Comparison, chosen: Candidate) -> bool:
    """The characteristic life, which is a Weibull's scale, lies far beyond the data."""
    characteristic = chosen.fit.life.b_life(-100 * math.expm1(-1))
    return characteristic > FAR_EXTRAPOLATION * comparison.data.longest


def cautions(comparison: Comparison, chosen: Candidate) -> list[Note]:
    """What to know before using the chosen fit."""
    notes = []
    if is_far(comparison, chosen):
        notes.append(Note("far_extrapolation", distribution=chosen.name))
    if comparison.supported and (excess := comparison.excess(chosen) or 0.0) >= CLOSE_AICC:
        best = comparison.supported[0].name
        notes.append(
            Note("better_distribution", distribution=chosen.name, excess=excess, best=best)
        )
    if comparison.data.failures < _FEW_FAILURES:
        notes.append(Note("few_failures"))
    if chosen.name == "weibull-3":
        notes.append(Note("local_likelihood_peak"))
    for each in comparison.candidates.values():
        early = each.fit.life.unreliability(0)
        if early > _NOTABLE_BELOW_ZERO and any(each is x for x in (chosen, *comparison.supported)):
            notes.append(
                Note("failed_at_time_zero", distribution=each.name, percent=_number(100 * early, 2))
            )
    if comparison.merged:
        notes.append(Note("times_merged", most=MOST_TIMES))
    return notes + _unseen_ages(comparison, chosen)


def _unseen_ages(comparison: Comparison, chosen: Candidate) -> list[Note]:
    """Where B10 rests on the distribution's form alone."""
    data, b10 = comparison.data, chosen.estimates["b10"]
    if b10 < data.watched_from:
        return [Note("b10_before_entry", age=_number(data.watched_from, 6))]
    first_seen = min(
        each.min(initial=math.inf)
        for each in (data.failed, data.ends, data.starts[data.starts > 0])
    )
    if b10 < first_seen and (data.starts == 0).any():
        return [Note("b10_before_inspection", age=_number(first_seen, 6))]
    return []


def omissions(comparison: Comparison) -> list[str]:
    lines = [f"No fit for {name}: {reason}." for name, reason in comparison.without_fit.items()]
    if names := [name for name, each in comparison.candidates.items() if not each.fit.region]:
        lines.append(
            f"No AICc or bounds for {' and '.join(names)}: neither holds where the data set a "
            "distribution's ends."
        )
    return lines


def as_json(result: LifeFit | ScaleBound) -> dict[str, Any]:
    lives = result.lives
    fields: dict[str, Any] = {
        "failures": lives.failures,
        "survivors": lives.survivors,
        "interval_censored": lives.interval_censored,
        "left_censored": lives.left_censored,
        "late_entries": lives.late_entries,
    }
    if isinstance(result, ScaleBound):
        return fields | {
            "shape": result.shape,
            "scale": None,
            "scale_lower_90": result.scale_lower_90,
            "scale_lower": result.scale_lower,
            "confidence": result.confidence,
            "notes": sentences(lives.notes),
        }
    fields |= _comparison_json(result.comparison, result.chosen)
    fields["notes"] = sentences(lives.notes + cautions(result.comparison, result.chosen))
    if weibull := result.weibull:
        fields |= {name: value for name, value in vars(weibull).items() if name != "location"}
        fields |= {f"b{percent}": weibull.b_life(percent) for percent in PERCENTS}
    return fields


def _comparison_json(comparison: Comparison, chosen: Candidate) -> dict[str, Any]:
    def fields(each: Candidate) -> dict[str, Any]:
        return {
            "distribution": each.name,
            **{name: _finite(value) for name, value in each.estimates.items()},
            "bounds": {name: [*map(_finite, pair)] for name, pair in each.bounds.items()},
            "log_likelihood": each.log_likelihood,
            "aicc": each.aicc,
        }

    return fields(chosen) | {
        "far_extrapolation": is_far(comparison, chosen),
        "confidence": comparison.confidence,
        "comparison": [fields(each) for each in comparison.candidates.values()],
        "supported": [each.name for each in comparison.supported],
        "no_fit": comparison.without_fit,
        "verdict": verdict(comparison),
    }


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None
