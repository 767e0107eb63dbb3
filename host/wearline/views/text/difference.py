"""A comparison or a budget in words, as plain lines: they go to a CI log or into an assertion."""

from collections.abc import Iterator, Sequence

from ...wear.difference import Band, Change, Counted, Device, Difference, Share, bands_of
from .sheet import Sheet

_MOST_BANDS = 5
_VISIBLE_PERCENT = 0.05
_SLIGHT = 0.01  # of the largest band's change


def verdict(result: Difference) -> str:
    more, limit = "more" if result.total else "faster", f"{result.limit_percent:g}%"
    if result.passed:
        return f"PASS: no device wears over {limit} {more} than in {result.baseline}."
    causes = [_cause(change, more) for change in result.devices if not change.passed]
    return f"FAIL: {'; '.join(causes)}. The limit is {limit}."


def _cause(change: Change, more: str) -> str:
    if change.too_hot:
        return f"{change.name} {change.too_hot}"
    if change.percent is None:
        return f"{change.name} wears, and did not in the baseline"
    if change.percent < 0:
        return f"{change.name} wears only {-change.percent:.1f}% less"
    return f"{change.name} wears {change.percent:,.1f}% {more}"


def sheet(result: Difference) -> Sheet:
    rows = [
        (
            c.name,
            f"{c.baseline:.3e}",
            f"{c.candidate:.3e}",
            _percent(c.percent),
            "" if c.passed else "FAIL",
        )
        for c in result.devices
    ]
    title = f"Damage {'in all' if result.total else 'per year'}, by {result.model}"
    return Sheet(title, ("Device", "Baseline", "Candidate", "Change", ""), rows)


def details(result: Difference) -> Iterator[str]:
    """Each device, then the cycles of those that failed, or else of the one that changed most."""
    yield ""
    devices = sheet(result)
    yield devices.title
    yield from _table(devices.header, devices.rows)
    failed = [change for change in result.devices if not change.passed]
    for change in failed or [max(result.devices, key=lambda c: abs(c.percent or 0))]:
        if change.percent is None or abs(change.percent) >= _VISIBLE_PERCENT:
            yield ""
            yield from _explain(change)
    if result.notes:
        yield ""
    yield from (f"Note: {note}" for note in result.notes)


def _explain(change: Change) -> Iterator[str]:
    if not change.cycles:
        old_c, new_c = change.baseline_mean_c or 0, change.candidate_mean_c or 0
        yield f"{change.name} ages by heat and voltage; its hot spot went from {old_c:.1f} to {new_c:.1f} °C."
        return
    whole = change.baseline or change.candidate
    bands = change.cycles[:_MOST_BANDS]
    bands = [band for band in bands if abs(band.added) >= _SLIGHT * abs(bands[0].added)]
    rows = [
        (
            band_name(b),
            _share(b.baseline),
            _share(b.candidate),
            _percent(100 * b.added / whole),
            _at(b),
        )
        for b in bands
    ]
    rest = 100 * sum(band.added for band in change.cycles[len(bands) :]) / whole
    if abs(rest) >= _VISIBLE_PERCENT:
        rows.append(("the rest", "", "", _percent(rest), ""))
    yield f"The cycles that made the difference to {change.name}"
    yield from _table(("Swing", "Baseline", "Candidate", "Change", "Worst at"), rows)


def too_hot(counted: Counted) -> Iterator[str]:
    return (f"{device.name} {device.too_hot}." for device in counted.devices if device.too_hot)


def over_budget(counted: Counted, device: Device, most: float, total: bool) -> Iterator[str]:
    wear, span = device.wear(total), "in all" if total else "a year"
    yield f"{device.name} uses {wear:.3g} of its life {span}; the budget is {most:.3g}."
    rows = [
        (band_name(band), _share(band.candidate), f"{band.added / wear:.0%}", _at(band))
        for band in bands_of(counted, device, total)[:_MOST_BANDS]
        if band.added >= _SLIGHT * wear
    ]
    if rows:
        yield from _table(("Swing", "Cycles", "Share", "Worst at"), rows)


def band_name(band: Band) -> str:
    span = f"{band.low_k:g} to {band.high_k:g} K" if band.high_k else f"over {band.low_k:g} K"
    return f"{span}, ripple" if band.line_frequency else span


def _share(share: Share) -> str:
    if not share.count:
        return "none"
    count = (
        f"{share.count:,.1f}".removesuffix(".0") if share.count < 1000 else f"{share.count:,.0f}"
    )
    return f"{count} x {share.swing_k:.1f} K at {share.mean_c:.0f} °C"


def _at(band: Band) -> str:
    at_s = band.candidate.worst_at_s
    return "" if at_s is None else f"{at_s:,.3f}".rstrip("0").rstrip(".") + " s"


def _percent(value: float | None) -> str:
    return "new" if value is None else f"{value:+z,.1f}%"


def _table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> Iterator[str]:
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    for first, *cells in (header, *rows):
        yield "  ".join([first.ljust(widths[0]), *map(str.rjust, cells, widths[1:])]).rstrip()
