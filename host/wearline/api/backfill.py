"""What `wl.backfill` returns."""

from collections.abc import Sequence
from html import escape
from typing import Any

import pandas as pd

from ..analysis.backfill import Backfilled
from ..notes import distinct
from ..views.html.notebook import Digest
from ..views.text import wording
from .results import Result

_COLUMNS = ["converter", "device", "days", "damage", "elapsed_s", "coverage", "peak_c"]


class Backfill(Result):
    """`converters` has each one's `name`, last `report` and `notes`; or its `refusal`."""

    def __init__(self, converters: Sequence[Backfilled]):
        self.converters = tuple(converters)
        self.refused = {each.name: each.refusal for each in converters if each.refusal}
        self.coded_notes = tuple(distinct(n for each in converters for n in each.coded_notes))

    def to_dict(self) -> dict[str, Any]:
        counted = [
            {"name": each.name, "days": each.days, "notes": list(each.notes)}
            | {"report": each.report.model_dump(mode="json")}
            for each in self.converters
            if each.report
        ]
        return {"converters": counted, "refused": self.refused}

    def to_frame(self) -> pd.DataFrame:
        """A row for each device that was counted, by the converter's name and its own."""
        rows = [
            (each.name, d.name, each.days, d.damage, d.elapsed_s, d.coverage, d.peak_c)
            for each in self.converters
            if each.report
            for d in each.report.devices
        ]
        return pd.DataFrame(rows, columns=_COLUMNS).set_index(["converter", "device"])

    def figures(self) -> dict[str, Any]:
        """`damage`: of each converter's devices."""
        from ..views.html.plots import new_figure

        figure = new_figure("Converter", "Damage")
        for device, rows in self.to_frame().reset_index().groupby("device", sort=False):
            figure.add_bar(
                x=list(map(escape, rows["converter"])), y=rows["damage"], name=escape(device)
            )
        return {"damage": figure}

    def digest(self) -> Digest:
        return Digest([outcome_line(each) for each in self.converters], [], self.notes)


def outcome_line(outcome: Backfilled) -> str:
    if not outcome.report:
        return f"Not counted, {outcome.name}: {outcome.refusal}"
    worst = max(outcome.report.devices, key=lambda device: device.damage)
    span = wording.duration(worst.elapsed_s)
    return f"{outcome.name}: {span}; {worst.name} has a damage of {worst.damage:.3g}"
