"""What there is to play: a recorded file as it is, or a mission profile through the plant."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from wearline.errors import InputError
from wearline.numeric import Floats
from wearline.profiles.columns import FIELDS, is_temperature
from wearline.profiles.files import read_table
from wearline.profiles.headers import split_unit
from wearline.profiles.history import History, join_tables
from wearline.profiles.table import Table
from wearline.profiles.times import TimeOptions
from wearline_edge.names import TIME_FIELDS

from .plant import Plant, Runaway


def read_recording(
    paths: Sequence[Path], mapping: Mapping[str, str], timing: TimeOptions
) -> History:
    """The mapped columns; with no mapping, every numeric column under its own name."""

    def pick(table: Table, time_columns: list[int]) -> dict[str, Floats]:
        columns = {name: table.find(column) for name, column in mapping.items()}
        for index, header in enumerate([] if mapping else table.names):
            if index not in time_columns and table.is_numeric(index):
                name = header if _is_field(header) else split_unit(header)[0]
                if name in columns:
                    raise table.error(f"two columns would be sent as {name!r}; choose with --map")
                columns[name] = index
        if not columns:
            raise table.error("no numeric column to play")
        fields = {}
        for name, index in columns.items():
            if not _is_field(name):
                raise table.error(f"{name!r} cannot be a field's name; use --map FIELD=COLUMN")
            quantity = (
                FIELDS[name][0]
                if name in FIELDS
                else is_temperature(table, index) and "temperature"
            )
            fields[name] = table.measurements(index, quantity) if quantity else table.numbers(index)
        return fields

    return join_tables([read_table(path) for path in paths], pick, timing)


def complete_rows(mission: History) -> History:
    """A controller knows its whole operating point, or is off."""
    keep = np.all([np.isfinite(values) for values in mission.fields.values()], axis=0)
    fields = {name: values[keep] for name, values in mission.fields.items()}
    return replace(mission, time_us=mission.time_us[keep], fields=fields)


def through_plant(mission: History, design: Mapping[str, Any], junctions: bool) -> History:
    """The load with the heat sink's temperature, and on request with those of the junctions."""
    plant, readings = Plant(design), []
    steps_s = np.diff(mission.time_us / 1e6, prepend=-np.inf)
    for step_s, (_, load) in zip(steps_s, mission.rows(), strict=True):
        try:
            readings.append(plant.step(load, step_s))
        except Runaway as error:
            raise InputError(f"{mission.source}: {error}") from None
    fields = {name: values for name, values in mission.fields.items() if name != "ambient_c"}
    for name in ("sink_c", "igbt", "diode") if junctions else ("sink_c",):
        fields[name] = np.round([reading[name] for reading in readings], 3)
    return replace(mission, fields=fields)


def _is_field(name: str) -> bool:
    return name not in TIME_FIELDS and re.fullmatch(r"[^\s=*]+", name) is not None
