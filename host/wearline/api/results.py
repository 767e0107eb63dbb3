"""What the public calls return: typed records, frames, figures and a readable form."""

import json
import os
from abc import ABC, abstractmethod
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd

from ..analysis.life_map import Mapped
from ..analysis.losses import PointLosses
from ..analysis.what_if import WhatIf
from ..errors import InputError
from ..notes import Note, sentences
from ..views import losses as losses_view
from ..views import what_if as what_if_view
from ..views.html.notebook import Digest
from ..views.text import difference as difference_view
from ..wear.difference import Difference
from .rows import frame_of


class Result(ABC):
    coded_notes: tuple[Note, ...]  # the notes for programs: each has a `code` and `values`

    @property
    def notes(self) -> tuple[str, ...]:
        """What to know before trusting it."""
        return sentences(self.coded_notes)

    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """What the command prints with `--json`."""

    @abstractmethod
    def to_frame(self) -> pd.DataFrame:
        """The main table. Each column's name ends in its unit."""

    @abstractmethod
    def figures(self) -> dict[str, Any]:
        """Plotly figures, by name."""

    @abstractmethod
    def digest(self) -> Digest:
        """The headlines, tables and notes that a notebook shows."""

    def __repr__(self) -> str:
        return self.digest().text()

    def _repr_html_(self) -> str:
        return self.digest().html()


class Comparison(Result):
    """Of `wl.compare`. It is true if it `passed`; `devices` has each one's change and its cycles."""

    def __init__(self, difference: Difference):
        self.difference, self.passed = difference, difference.passed
        self.devices, self.coded_notes = tuple(difference.devices), tuple(difference.notes)

    def __bool__(self) -> bool:
        return self.passed

    def to_dict(self) -> dict[str, Any]:
        return dict(json.loads(json.dumps(asdict(self.difference) | {"notes": self.notes})))

    def to_frame(self) -> pd.DataFrame:
        """A row for each device. `baseline` and `candidate` are damage per year, or in all."""
        return named_rows(self.to_dict()["devices"]).drop(columns="cycles")

    def figures(self) -> dict[str, Any]:
        from ..views.html.difference import damage_by_swing

        return {"damage_by_swing": damage_by_swing(self.difference)}

    def digest(self) -> Digest:
        verdict = difference_view.verdict(self.difference)
        return Digest([verdict], [difference_view.sheet(self.difference)], self.notes)


class WhatIfResult(Result):
    """Of `wl.what_if`: the `baseline`, and the `cases` with what each gains and costs."""

    def __init__(self, title: str, record: WhatIf):
        self._title, self._record = title, record
        self.baseline, self.cases = record.baseline, record.cases
        self.trust, self.coded_notes = record.trust, record.notes

    def to_dict(self) -> dict[str, Any]:
        return self._record.model_dump(mode="json")

    def to_frame(self) -> pd.DataFrame:
        """A row for the baseline and for each case, with the whole converter's life."""
        rows = [
            case.model_dump(exclude={"converter", "devices"})
            | case.converter.model_dump()
            | {"name": what_if_view.label(case)}
            for case in (self.baseline, *self.cases)
        ]
        return named_rows(rows).rename_axis("case")

    def figures(self) -> dict[str, Any]:
        return {"life_against_energy": what_if_view.figure(self._record)}

    def digest(self) -> Digest:
        notes = (*self.notes, what_if_view.CAUTION)
        return Digest(
            [self._title, what_if_view.headline(self._record)],
            what_if_view.sheets(self._record),
            notes,
        )


class Losses(Result):
    """Of `wl.losses`: the whole `loss_w`, the heat sink's `sink_c`, and the `parts`."""

    def __init__(self, source: str, point: PointLosses):
        self._source, self._point, self.coded_notes = source, point, point.notes
        self.loss_w, self.sink_c, self.parts = point.loss_w, point.sink_c, point.parts

    def to_dict(self) -> dict[str, Any]:
        parts = [part.model_dump(exclude_none=True) for part in self.parts]
        return {"loss_w": self.loss_w, "sink_c": self.sink_c, "parts": parts}

    def to_frame(self) -> pd.DataFrame:
        """A row for each kind of part, with the loss of one."""
        return named_rows(self.to_dict()["parts"])

    def figures(self) -> dict[str, Any]:
        return {"losses": losses_view.figure(self._point)}

    def digest(self) -> Digest:
        headline = f"{self._source}: {losses_view.summary(self._point)}"
        return Digest([headline], [losses_view.sheet(self._point)], self.notes)


class LifeMap(Result):
    """Of `wl.life_map`: the grid's `points`, and those at the `rated` power in each direction."""

    def __init__(self, source: str, mapped: Mapped):
        self._source, self._mapped, self.coded_notes = source, mapped, tuple(mapped.notes)
        self.points, self.rated = tuple(mapped.grid), mapped.rated

    def to_dict(self) -> dict[str, Any]:
        points = [point.model_dump(mode="json") for point in self.points]
        return {"model": self._mapped.model, **asdict(self._mapped.use), "points": points}

    def to_frame(self) -> pd.DataFrame:
        """A row for each point of the grid."""
        return frame_of(self.to_dict()["points"])

    def figures(self) -> dict[str, Any]:
        from ..views.html.life_map import figure_of

        return {"map": figure_of(self.points)}

    def write_report(self, path: str | os.PathLike[str]) -> None:
        """One HTML page that needs no network."""
        from ..views.html.life_map import write_map

        write_map(page_path(path), Path(self._source).stem, self._mapped)

    def digest(self) -> Digest:
        from ..views.html.life_map import rated_points, summary

        headline = f"{self._source}: {summary(self._mapped.use, self._mapped.model)}"
        return Digest([headline], [rated_points(self.rated)], self.notes)


def named_rows(rows: list[dict[str, Any]]) -> pd.DataFrame:
    """By each row's `name`, with an interval in two columns. A number that is absent is NaN."""
    return frame_of(rows).set_index("name")


def page_path(path: str | os.PathLike[str]) -> Path:
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{path}: the name must end in .html, so that no data is overwritten")
    return Path(path)
