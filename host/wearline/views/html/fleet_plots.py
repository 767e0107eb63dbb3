"""Figures of a fleet's ranking, plan, calibration and backtest. Users' names stay text."""

from collections.abc import Mapping, Sequence
from html import escape
from typing import Any

from ...fleet.learning import Calibration
from ...fleet.planning import Spares
from ...fleet.scoring import Score
from ...forecast.results import Forecast
from ..text.wording import model_label
from .plots import new_figure

_MOST_BARS = 30


def risks(forecasts: Mapping[str, Forecast]) -> Any:
    """Of the first converters that have one."""
    known = [(name, each.converter.risk_next_year) for name, each in forecasts.items()]
    shown = [(escape(name), 100 * risk) for name, risk in known if risk is not None][:_MOST_BARS]
    figure = new_figure("Converter", "Risk of wear-out in the next year (%)")
    figure.add_bar(x=[name for name, _ in shown], y=[risk for _, risk in shown], name="Risk")
    return figure.update_xaxes(type="category")


def spares(stock: Sequence[Spares]) -> Any:
    figure, names = new_figure("Part type", "Parts"), [escape(each.part_type) for each in stock]
    figure.add_bar(x=names, y=[each.broken for each in stock], name="Broken now")
    figure.add_bar(x=names, y=[each.wear_out for each in stock], name="Expected to wear out")
    figure.add_bar(x=names, y=[each.random for each in stock], name="Expected of other causes")
    figure.add_scatter(x=names, y=[each.needed for each in stock], mode="markers", name="To hold")
    return figure.update_layout(barmode="stack").update_xaxes(type="category")


def backtest(scores: Sequence[Score]) -> Any:
    figure = new_figure("Date of the forecast", "Failures in the next year")
    dates = [score.date for score in scores]
    lows, highs = zip(*(score.failures_90 for score in scores), strict=True)
    heights = [high - low for low, high in zip(lows, highs, strict=True)]
    figure.add_bar(x=dates, base=lows, y=heights, name="90% interval", opacity=0.3)
    lines = {
        "Calibrated": [score.calibrated.expected for score in scores],
        "Uncorrected": [score.uncorrected.expected for score in scores],
    }
    for name, expected in lines.items():
        figure.add_scatter(x=dates, y=expected, name=name)
    happened = [score.failures for score in scores]
    return figure.add_scatter(x=dates, y=happened, mode="markers", name="Happened")


def life_factors(calibrations: Sequence[Calibration]) -> Any:
    figure = new_figure("Part type", "True life over the model's (90%)")
    names = [
        escape(f"{each.part_type}, {model_label(each.model)}" if each.model else each.part_type)
        for each in calibrations
    ]
    for label, estimates in (
        ("Prior", [each.prior for each in calibrations]),
        ("Posterior", [each.posterior for each in calibrations]),
    ):
        bars = {
            "array": [each.life_factor_90[1] - each.life_factor for each in estimates],
            "arrayminus": [each.life_factor - each.life_factor_90[0] for each in estimates],
        }
        factors = [each.life_factor for each in estimates]
        figure.add_scatter(x=names, y=factors, error_y=bars, mode="markers", name=label)
    return figure.update_layout(scattermode="group").update_yaxes(type="log")
