"""What there is to play: a recorded file as it is, or a mission profile through the plant."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wearline import InputError
from wearline.converter.mission import read_mission
from wearline.readers.logs.columns import FIELDS, MAPPABLE, is_temperature, parse_mapping
from wearline.readers.logs.history import History
from wearline.readers.logs.reading import join_tables
from wearline.readers.logs.states import STATE_FIELDS
from wearline.readers.tables.files import InputFile
from wearline.readers.tables.headers import split_unit
from wearline.readers.tables.table import DataTable
from wearline.readers.times.reading import TimeOptions
from wearline_edge.names import AWAKE_FIELD, TIME_FIELDS
from wearline_edge.ports.cpython.files import read_converter

from .controller import encode_lines
from .faults.scenario import Scenario
from .options import Emit, Profile
from .plant import Plant, Runaway
from .replay.recording import Recording
from .switching import Switching

MAX_POINTS = 100
MAX_RECORDED_ROWS = 1_000_000


def read_profile(paths: Sequence[Path], profile: Profile, scenario: Scenario | None) -> History:
    """The samples to play. The plant follows the load that the scenario's failed switches leave."""
    design = read_converter(profile.converter) if profile.converter else None
    mapping, select = profile.mapping or [], tuple(profile.select or ())
    timing = TimeOptions(profile.time, profile.step_s, profile.day_first, profile.timezone, select)
    needs_plant = profile.emit is not Emit.profile
    if design:
        columns = parse_mapping(mapping, MAPPABLE)
        history = read_mission(paths, design, columns, timing, profile.weather)
        history = complete_rows(history, needs_plant)
    else:
        history = read_columns(paths, parse_mapping(mapping), timing)
    if not len(history.time_us):
        raise InputError(f"{history.source}: no samples to play")
    if design and needs_plant:
        history = scenario.load_for_plant(history) if scenario else history
        history = through_plant(history, design, profile.emit is Emit.junction)
    return history


def as_recording(history: History, checksum: bool) -> Recording:
    """As if a controller had sent each row at its time."""
    if len(history.time_us) > MAX_RECORDED_ROWS:
        raise InputError(
            f"{history.source}: faults, --save and the agent take {MAX_RECORDED_ROWS:,} rows at most"
        )
    first_us = int(history.time_us[0])
    started_us = max(first_us, 0)
    lines = encode_lines(
        replace(history, time_us=history.time_us - first_us + started_us), checksum
    )
    chunks = [(time_us - started_us, line) for time_us, line in lines]
    return Recording(history.source, started_us, chunks, notes=tuple(history.notes))


def read_columns(paths: Sequence[Path], mapping: Mapping[str, str], timing: TimeOptions) -> History:
    """The mapped columns; with no mapping, every numeric column under its own name."""

    def pick(table: DataTable, time_columns: list[int]) -> dict[str, NDArray[np.float64]]:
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
            quantity = "temperature" if is_temperature(table, index) else None
            if name in FIELDS:
                quantity = FIELDS[name][0]
            fields[name] = table.measurements(index, quantity) if quantity else table.numbers(index)
        return fields

    return join_tables([InputFile(path) for path in paths], pick, timing)


def complete_rows(mission: History, for_plant: bool = True) -> History:
    """A controller knows its whole operating point, or is off. The plant needs one even in sleep."""
    readings = [values for name, values in mission.fields.items() if name not in STATE_FIELDS]
    keep = np.all(np.isfinite(readings), axis=0)
    if AWAKE_FIELD in mission.fields and not for_plant:
        keep |= mission.fields[AWAKE_FIELD] == 0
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
    # The air's temperature is still needed where a capacitor is cooled by it.
    replaced = (
        ("ntc_c",) if any(key.endswith("capacitor") for key in design) else ("ntc_c", "ambient_c")
    )
    fields = {name: values for name, values in mission.fields.items() if name not in replaced}
    for name in ["sink_c", *plant.positions] if junctions else ["sink_c"]:
        fields[name] = np.round([reading[name] for reading in readings], 3)
    return replace(mission, fields=fields)


def switch_by_switch(mission: History, design: Mapping[str, Any]) -> Iterator[str]:
    """Lines of CSV: every chip and bank, for each row as a steady operating point."""
    if len(mission.time_us) > MAX_POINTS:
        raise InputError(f"{mission.source}: --switch-by-switch takes {MAX_POINTS} rows at most")
    yield "row,part,position,loss_w,mean_c,swing_k,ripple_a"
    for row, (_, load) in enumerate(mission.rows(), 1):
        run = Switching(design, load)
        try:
            chips = run.chips(Plant(design).step(load, np.inf)["sink_c"])
        except Runaway:
            raise InputError(f"{mission.source}: thermal runaway at row {row}") from None
        for chip in chips:
            numbers = chip.loss_w, chip.mean_c, chip.high_c - chip.low_c
            yield f"{row},{chip.name},{chip.position},{','.join(f'{n:.5g}' for n in numbers)},"
        for name, ripple_a in run.ripple_a().items():
            yield f"{row},bank,{name},,,,{ripple_a:.5g}"


def _is_field(name: str) -> bool:
    return name not in TIME_FIELDS and re.fullmatch(r"[^\s=*]+", name) is not None
