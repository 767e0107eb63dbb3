"""The losses at an operating point, in words, as a table and as a figure."""

from typing import Any

from ..analysis.losses import PointLosses
from .text.sheet import Sheet

_UNITS = {"loss_w": "W", "mean_c": "°C", "swing_k": "K", "peak_c": "°C", "ripple_a": "A"}


def summary(result: PointLosses) -> str:
    return (
        f"{result.peak_a:.4g} A peak, modulation index {result.modulation:.2f}; "
        f"{result.loss_w:z,.0f} W of loss, heat sink at {result.sink_c:z.0f} °C"
    )


def sheet(result: PointLosses) -> Sheet:
    rows = []
    for part in result.parts:
        values = part.model_dump(exclude_none=True)
        cells = [f"{values[k]:z.1f} {unit}" if k in values else "" for k, unit in _UNITS.items()]
        rows.append((f"{part.name} x{part.count}", *cells))
    return Sheet("Each part", ("Part", "Loss", "Mean", "Swing", "Peak", "Ripple"), rows)


def figure(result: PointLosses) -> Any:
    from .html.plots import new_figure

    names = [f"{part.name} x{part.count}" for part in result.parts]
    losses_w = [part.count * part.loss_w for part in result.parts]
    return new_figure("", "Loss of all such parts (W)").add_bar(x=names, y=losses_w)
