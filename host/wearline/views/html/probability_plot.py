"""Life data on the probability paper of a fitted distribution, and the page around it."""

import math
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...lifetime.comparison import Candidate, Comparison
from ...lifetime.families import Uniform
from ...lifetime.life_fit import LifeFit
from ...lifetime.plotting_positions import Positions, plotting_positions
from ...numeric import Floats
from ..text import life_data
from .page import embed, write_page
from .plots import new_figure

_BLUE, _BAND, _INK = "#0072b2", "rgba(0, 114, 178, 0.16)", "#22303c"
_RIVALS = ("#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555")
# The earlier ones win where two labels would touch.
_PERCENTS = (10, 50, 1, 90, 99, *(10.0**-n for n in range(1, 13)), 99.9, 99.99, 5, 20, 70, 2, 30)
_LEAST_Y_GAP, _MOST_X_LABELS = 0.07, 5  # what fits on a phone
_DOTS = {
    "median-ranks": "Dots are failures at their median ranks, adjusted for survivors.",
    "kaplan-meier": "Dots are failures on the Kaplan-Meier estimate with late entry.",
    "turnbull": "Dots are Turnbull's estimate, at exact failures and at the ends of intervals.",
}


def write_fit(path: Path, name: str, fit: LifeFit) -> None:
    comparison, chosen, notes = fit.comparison, fit.chosen, fit.lives.notes
    positions = plotting_positions(fit.data, chosen.fit.life)
    dots = _DOTS[positions.method]
    if len(fit.data.entries):
        dots += " For ages at which no unit was watched, they take the fitted share of failures."
    write_page(
        path,
        "fit.html",
        name=name,
        summary=life_data.summary(fit.lives),
        dots=dots,
        verdict=life_data.verdict(comparison),
        notes=[f"Note: {note}" for note in notes + life_data.cautions(comparison, chosen)],
        omissions=life_data.omissions(comparison),
        title=f"{life_data.title(chosen.name)} probability plot",
        figure=embed(probability_plot(comparison, chosen, positions)),
        sheets=[
            life_data.estimates_sheet(comparison, chosen),
            life_data.comparison_sheet(comparison),
        ],
    )


def probability_plot(comparison: Comparison, chosen: Candidate, positions: Positions) -> Any:
    data, life, region = comparison.data, chosen.fit.life, chosen.fit.region
    standard = region.standard if region else Uniform(0, 1)
    logarithmic = bool(region and region.logarithmic)

    def paper(fractions: Any) -> Floats:
        return standard.value_at(np.log1p(-np.asarray(fractions, dtype=float)))

    ranks, (first, last) = positions.fractions, data.failed_by[[0, -1]]
    lowest, highest = paper([ranks.min(initial=0.1) / 2, (1 + ranks.max(initial=0.2)) / 2])
    heights = np.linspace(lowest, highest, 80)
    fractions = -np.expm1(standard.ln_above(heights))
    # Wide enough for the data and the fit. The band may run off the sides.
    reach = np.clip(life.quantiles(fractions[[0, -1]]), first / 100, data.longest * 100)
    ends = np.array([min(reach[0], first), max(reach[1], last)])
    ends = np.log10(ends) if logarithmic else ends
    ends += 0.06 * (np.ptp(ends) or 1.0) * np.array([-1, 1])
    left, right = 10**ends if logarithmic else ends

    figure = new_figure("Time", "Failed (%)")
    hover = "%{customdata:.3~r}% by %{x:.4~r}"
    if region:
        bounds = np.array([region.quantile_bounds(fraction) for fraction in fractions])
        low, high = np.clip(bounds, max(left, 0) / 100, right * 100).T
        figure.add_scatter(
            x=np.concatenate([low, high[::-1]]),
            y=np.concatenate([heights, heights[::-1]]),
            name=f"{100 * comparison.confidence:g}% bounds",
            mode="none",
            fill="toself",
            fillcolor=_BAND,
            hoverinfo="skip",
        )
    rivals = [each for each in comparison.supported if each is not chosen]
    lines = [{"color": colour, "width": 1, "dash": "dash"} for colour in _RIVALS]
    for each, line in [(chosen, {"color": _BLUE, "width": 2}), *zip(rivals, lines, strict=False)]:
        times = each.fit.life.quantiles(fractions)
        figure.add_scatter(
            x=np.where(times > 0, times, np.nan),
            y=heights,
            customdata=100 * fractions,
            name=each.name,
            mode="lines",
            line=line,
            hovertemplate=hover,
        )
    figure.add_scatter(
        x=positions.times,
        y=paper(ranks),
        customdata=100 * ranks,
        name="failures",
        mode="markers",
        marker={"color": _INK, "size": 7 if len(ranks) < 100 else 4},
        hovertemplate=hover,
    )

    percents = _spaced(
        zip(_PERCENTS, paper(np.array(_PERCENTS) / 100), strict=True), lowest, highest
    )
    figure.update_yaxes(
        range=[lowest, highest],
        tickvals=[*percents.values()],
        ticktext=[f"{p:g}" for p in percents],
    )
    ticks = _log_ticks(left, right) if logarithmic else _even_ticks(max(left, 0), right)
    figure.update_xaxes(
        type="log" if logarithmic else "linear",
        range=list(ends),
        tickvals=ticks,
        ticktext=[f"{tick:,.9g}" if 1e-4 <= tick < 1e6 else _short(tick) for tick in ticks],
    )
    legend = {"y": 0, "yref": "container", "yanchor": "bottom"}
    return figure.update_layout(height=520, showlegend=True, legend=legend)


def _spaced(ticks: Iterable[tuple[float, float]], low: float, high: float) -> dict[float, float]:
    kept: dict[float, float] = {}
    for label, place in ticks:
        free = all(abs(place - other) > _LEAST_Y_GAP * (high - low) for other in kept.values())
        if low <= place <= high and free:
            kept[label] = place
    return kept


def _even_ticks(low: float, high: float) -> Sequence[float]:
    least = (high - low) / _MOST_X_LABELS
    decade = 10.0 ** math.floor(math.log10(least))
    step = next(decade * m for m in (1, 2, 2.5, 5, 10) if decade * m >= least)
    return [step * n for n in range(math.ceil(low / step), math.floor(high / step) + 1)]


def _log_ticks(low: float, high: float) -> Sequence[float]:
    if high < 5 * low:
        return _even_ticks(low, high)
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)))
    for leads in ((1, 2, 5), (1, 3), (1,)):
        ticks = [t for n in powers for lead in leads if low <= (t := lead * 10.0**n) <= high]
        if len(ticks) <= _MOST_X_LABELS:
            break
    return ticks[:: math.ceil(len(ticks) / _MOST_X_LABELS)]


def _short(tick: float) -> str:
    if not tick:
        return "0"
    digits, power = f"{tick:.8e}".split("e")
    return f"{float(digits):.9g}e{int(power)}"
