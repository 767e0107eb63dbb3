"""What `wl.assess` returns."""

import os
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..analysis.assess import Assessed
from ..analysis.counting import assess_ways
from ..analysis.pipeline import CountingPlan, Watcher
from ..forecast.results import Forecast
from ..readers.frames import time_index
from ..views.html.notebook import Digest
from ..views.text import wording
from ..wear.batch import Trace, Wear
from ..wear.kept_cycles import ALL_CYCLES
from .results import Result, named_rows, page_path


class Assessment(Result):
    """The forecast of the `converter` and of its `devices`. Each key of the JSON is an attribute.

    Temperatures, cycles and figures are not kept; they are counted again when asked for.
    """

    def __init__(self, assessed: Assessed):
        self._assessed, self.source = assessed, assessed.log.source
        labels, result = assessed.setup.models, assessed.forecast
        rows = tuple(
            row.model_copy(update={"model": labels.get(row.model, row.model)})
            for row in result.comparison
        )
        self.forecast: Forecast = result.with_notes_first(wording.disagreement(rows))
        self.coded_notes = self.forecast.coded_notes
        # For people, a model file goes by its name and not by its constants.
        self.labelled: Forecast = self.forecast.model_copy(update={"comparison": rows})
        self.converter, self.devices = result.converter, result.devices

    def __getattr__(self, name: str) -> Any:
        if name not in Forecast.model_fields:
            raise AttributeError(f"an assessment has no attribute {name!r}")
        return getattr(self.forecast, name)

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *Forecast.model_fields})

    def to_dict(self) -> dict[str, Any]:
        return self.forecast.model_dump(mode="json")

    def to_frame(self) -> pd.DataFrame:
        """A row for each device, by its name, with the fields of the JSON."""
        return named_rows([device.model_dump(exclude={"weibull"}) for device in self.devices])

    def temperatures(self) -> pd.DataFrame:
        """In °C, as they were counted: a column for each device, NaN where a sample was left out.

        An estimated junction's is the crest within a period of the output; a capacitor's, its hot spot.
        """
        log = self._assessed.log
        time_us = np.concatenate([piece.time_us for piece in log.pieces()])
        columns = {device.name: np.full(log.rows, np.nan) for device in self.devices}

        def keep(name: str, trace: Trace) -> None:
            columns[name][np.searchsorted(time_us, trace.time_us)] = trace.tj_c

        self._count_again(watch=keep)
        return pd.DataFrame(columns, index=time_index(time_us, log.first))

    def cycles(self) -> pd.DataFrame:
        """Every cycle of every chip: `device`, `swing_k`, `mean_c`, `count`, `t_on_s` and `damage`.

        `t_on_s` is the heating time, and the index is the time of the cycle's second reversal. A row
        with `line_frequency` has all of one sample's cycles at the output frequency.
        """
        frames = []
        for device, wear in zip(self.devices, self._count_again(kept=ALL_CYCLES), strict=True):
            if kept := wear.kept:
                names = ("swing_k", "mean_c", "count", "t_on_s", "damage")
                columns = {"device": device.name, **{name: getattr(kept, name) for name in names}}
                index = time_index(kept.end_us, self._assessed.log.first)
                frames.append(pd.DataFrame(columns | {"line_frequency": kept.is_line}, index))
        return pd.concat(frames).sort_index(kind="stable") if frames else pd.DataFrame()

    def figures(self) -> dict[str, Any]:
        """`temperatures`, `cycle_matrix` (of the most damaged chip), `damage`, `weibull`, `unreliability`."""
        from ..views.html import plots

        done, dated = self._assessed, self.forecast.time_ms is not None
        wears = {d.name: wear for d, wear in zip(self.devices, self._detailed, strict=True)}
        figures = {"temperatures": plots.temperature(wears, dated)}
        if chips := [device for device in done.report.devices if device.part_kind.counts_cycles]:
            worst = max(chips, key=lambda chip: chip.damage)
            figures["cycle_matrix"] = plots.cycle_matrix(wears[worst.name])
        figures["damage"] = plots.damage_over_time(wears, dated)
        figures["weibull"] = plots.weibull(done.curves, list(wears))
        return figures | {"unreliability": plots.unreliability(done.curves, self.converter)}

    def write_report(self, path: str | os.PathLike[str], spare_leg: bool = False) -> None:
        """One HTML page with all tables and figures, which needs no network.

        With `spare_leg`, it shows what one would gain for a converter that has none.
        """
        from ..views.html.page import ConverterPage, write_report

        title, design = Path(self.source).name, self._assessed.setup.design
        title += f" with {Path(design.source).stem}" if design else ""
        page = ConverterPage(title, self.labelled, self._assessed.curves, self._detailed, spare_leg)
        write_report(page_path(path), page)

    def digest(self) -> Digest:
        shown = self.labelled
        headlines = [f"{self.source}: {wording.summary(shown)}", wording.headline(shown)]
        return Digest(headlines, wording.converter_sheets(shown), self.notes)

    @cached_property
    def _detailed(self) -> list[Wear]:
        return self._assessed.wears if self._assessed.way.detail else self._count_again(detail=True)

    def _count_again(
        self, detail: bool = False, kept: int = 0, watch: Watcher | None = None
    ) -> list[Wear]:
        done = self._assessed
        way = CountingPlan(done.way.model, done.way.method, detail, kept)
        return assess_ways(done.log, done.setup.config, [way], watch=watch)[0][1]
