"""A comparison as a figure."""

from html import escape
from typing import Any

from ...wear.difference import Difference
from ..text.difference import band_name
from .plots import new_figure


def damage_by_swing(result: Difference) -> Any:
    """Both traces' damage by the swing of its cycles, for the device that changed most."""
    change = max(result.devices, key=lambda c: (bool(c.cycles), not c.passed, abs(c.percent or 0)))
    bands = sorted(change.cycles, key=lambda band: (band.line_frequency, band.low_k))
    span = "in all" if result.total else "per year"
    drawn = new_figure(f"Swing of {escape(change.name)}", f"Damage {span}")
    names = [band_name(band) for band in bands]
    drawn.add_bar(x=names, y=[band.baseline.wear for band in bands], name="baseline")
    return drawn.add_bar(x=names, y=[band.candidate.wear for band in bands], name="candidate")
