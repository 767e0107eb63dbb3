"""Small charts as coordinates from 0 to 100. The template draws them, so the page needs no script."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime

from ..fleet.totals import FleetYear
from ..forecast.results import Forecast
from .site import Reading

_MOST_LINES = 6
Points = Sequence[tuple[float, float]]


@dataclass
class Chart:
    description: str  # for those who cannot see it
    x_ticks: list[tuple[float, str]]
    y_ticks: list[tuple[float, str]]
    lines: list[tuple[str, str]] = field(default_factory=list)  # the name, and the points
    band: tuple[str, str] | None = None


class _Axes:
    def __init__(self, first: float, last: float, highest: float):
        self._first, self._width = first, (last - first) or 1.0
        rough = max(highest or 1.0, 1e-300) / 4
        unit = 10.0 ** math.floor(math.log10(rough))
        self._step = next(n * unit for n in (1, 2, 2.5, 5, 10) if n * unit >= rough * (1 - 1e-9))
        self._steps = max(math.ceil(highest / self._step - 1e-9), 1)

    def x(self, value: float) -> float:
        return round(100 * (value - self._first) / self._width, 2)

    def y_ticks(self, label: Callable[[float], str]) -> list[tuple[float, str]]:
        return [
            (100 - 100 * n / self._steps, label(n * self._step)) for n in range(self._steps + 1)
        ]

    def path(self, points: Points) -> str:
        top = self._steps * self._step
        return " ".join(f"{self.x(x)},{100 - 100 * y / top:.2f}" for x, y in points)


def failures(years: Sequence[FleetYear]) -> Chart:
    low, high = ([(y.year, y.failures_90[end]) for y in years] for end in (0, 1))
    axes = _Axes(
        1, len(years), max(1, *(max(y.failures_90[1], y.expected_failures) for y in years))
    )
    return Chart(
        ", ".join(f"year {y.year}: {y.expected_failures:.2g}" for y in years),
        [(axes.x(y.year), str(y.year)) for y in years],
        axes.y_ticks("{:,g}".format),
        [("Expected", axes.path([(y.year, y.expected_failures) for y in years]))],
        ("90% interval", axes.path(low + high[::-1])),
    )


def unreliability(forecast: Forecast) -> Chart | None:
    whole = forecast.converter
    if not whole.stopped_by_year or whole.faulted_by_year[-1] < 1e-4:
        return None
    curves = {"It has stopped": whole.stopped_by_year}
    if whole.faulted_by_year != whole.stopped_by_year:
        curves["A part has failed"] = whole.faulted_by_year
    last = len(whole.stopped_by_year)
    axes = _Axes(0, last, whole.faulted_by_year[-1])
    return Chart(
        ", ".join(f"{whole.stopped_by_year[n - 1]:.1%} in {n} years" for n in (2, 5, 10, last)),
        [(axes.x(year), str(year)) for year in range(0, last + 1, 5)],
        axes.y_ticks(lambda share: f"{100 * share:g}%"),
        [(name, axes.path(list(enumerate((0.0, *curve))))) for name, curve in curves.items()],
    )


def damage(history: Sequence[Reading]) -> Chart | None:
    """Of the most worn devices."""
    dated = [(reading.time.timestamp(), reading.damage) for reading in history if reading.time]
    if len(dated) < 2 or not any(dated[-1][1].values()):
        return None
    (first, _), (last, final) = dated[0], dated[-1]
    names = sorted(final, key=lambda name: -final[name])[:_MOST_LINES]
    curves = {name: [(time, each[name]) for time, each in dated if name in each] for name in names}
    axes = _Axes(first, last, max(y for curve in curves.values() for _, y in curve))
    layout = "%b %Y" if last - first > 1e7 else "%d %b" if last - first > 3e5 else "%d %b %H:%M"
    ticks = [first + (last - first) * share for share in (0.1, 0.5, 0.9)]
    return Chart(
        ", ".join(f"{name} has reached {final[name]:.2g}" for name in names),
        [(axes.x(time), datetime.fromtimestamp(time, UTC).strftime(layout)) for time in ticks],
        axes.y_ticks("{:.3g}".format),
        [(name, axes.path(curve)) for name, curve in curves.items()],
    )
