"""Tables with one value a row, such as `entity_id,state,last_changed`, as a column for each name."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from ..tables.headers import parse_unit, plain, split_unit
from ..tables.numerals import looks_like_number
from ..tables.table import DataTable
from .mixtures import ALL_ROWS, are_states, is_identifier

_VALUE = re.compile(r"value|state|val|reading|wert|messwert|valor|valeur|(var|tag)_?value|payload")
_NAMES_OR_PHASES = "measurement|type|label|description"
# The headers of a column of names, the likeliest first.
_NAMES = (
    "entity(_id)?|statistic_id",
    "field",
    "(signal|channel|variable|var|parameter|metric|tag|point|item|attribute|sensor)(_?name)?",
    "topic|key|quantity|series|path|pid|kanal|messstelle",
    "name",
    "(signal|channel|variable|parameter|metric|tag|point|item|sensor)_?id",
    _NAMES_OR_PHASES,
)
_UNIT = re.compile(r"units?|einheit|uom|(.*_)?unit_of_measure(ment)?")
# Columns that may hold numbers beside the values, and no other measurement.
_BOOKKEEPING = re.compile(r"\d+|table|index|quality|status|validity|qos|unit|(.*_)?(id|ts|ms)")
_MOST_NAMES = 10_000


class ValueNames:
    """Collects the names in a file's blocks, if its headers are those of such a table."""

    def __init__(self, taken_as_one: Collection[str]):
        self._taken_as_one = taken_as_one  # the columns of --select 'COLUMN=*'
        self._found: dict[int, dict[str, set[str]]] = {}  # by column, each name's units
        self.value_column = self.name_column = -1
        self.units: dict[str, set[str]] = {}  # by name, in the order in which they first come

    def add(self, block: DataTable) -> None:
        headers = [plain(split_unit(name)[0]) for name in block.names]
        values = [i for i, header in enumerate(headers) if _VALUE.fullmatch(header)]
        if not values:
            return
        self.value_column = min(values, key=lambda i: headers[i] == "state")
        unit = next((i for i, header in enumerate(headers) if _UNIT.fullmatch(header)), None)
        for column in (i for p in _NAMES for i, h in enumerate(headers) if re.fullmatch(p, h)):
            found = self._found.setdefault(column, {})
            if len(found) <= _MOST_NAMES:
                units = "" if unit is None else block.text(unit)
                pairs = pd.DataFrame({"name": block.text(column), "unit": units}).drop_duplicates()
                for name, written in pairs[pairs["name"] != ""].itertuples(index=False):
                    found.setdefault(name, set()).update([written] if parse_unit(written) else [])

    def fit(self, table: DataTable, time_columns: list[int]) -> bool:
        """Whether the file has one value a row. `table` has its rows, or a sample of them."""
        if not self._found or not time_columns:
            return False
        self.name_column = max(self._found, key=lambda column: len(self._found[column]) > 1)
        self.units = self._found[self.name_column]
        known = (self.value_column, self.name_column, *time_columns)
        has_other_values = any(
            table.is_numeric(i)
            and not (is_identifier(table, i) or _BOOKKEEPING.fullmatch(plain(h)))
            for i, h in enumerate(table.names)
            if i not in known
        )
        return (
            0 < len(self.units) <= _MOST_NAMES
            and not (has_other_values or are_states(self.units) or self._are_phases(table))
            and all(table.find(name) != self.name_column for name in self._taken_as_one)
            and any(map(looks_like_number, table.text(self.value_column).unique()))
        )

    def _are_phases(self, table: DataTable) -> bool:
        """Labels such as `ramp` and `hold`, which each last for many rows and then come again."""
        if not re.fullmatch(_NAMES_OR_PHASES, plain(table.names[self.name_column])):
            return False
        labels = table.text(self.name_column).to_numpy()
        return len(self.units) <= int(np.count_nonzero(labels[1:] != labels[:-1])) < len(labels) / 4

    def pivoted(self, table: DataTable) -> DataTable:
        """The same rows, with a column for each name that is empty in the other names' rows."""
        at, header = self.value_column, table.names[self.value_column]
        stated = "".join(table.units[at : at + 1]) or header.removeprefix(split_unit(header)[0])
        # The first name takes the place of the values, and the others follow the last column.
        places = {len(table.names) + n - 1 if n else at: name for n, name in enumerate(self.units)}
        names, units = dict(enumerate(table.names)) | places, dict(enumerate(table.units))
        units |= {i: min(self.units[n], default=stated.strip(" _")) for i, n in places.items()}
        pivoted = replace(
            table,
            names=list(names.values()),
            units=[units.get(i, "") for i in names],
            cells=_ColumnsByName(table, self, places),
            aliases={},
        )
        if len(places) == 1:
            pivoted.aliases |= {header: at, split_unit(header)[0]: at}
        else:
            one, every = (f"{table.names[self.name_column]}={n}" for n in (places[at], ALL_ROWS))
            pivoted.unusable = {
                header: f"column {header!r} has the values of {pivoted.listing(list(places))}; "
                f"give such a name in its place, or --select {one!r}; if they are one series, "
                f"give --select {every!r}"
            }
        return pivoted


class _ColumnsByName(Sequence[pd.Series]):
    """Makes a column when it is asked for, since a file may have thousands of names."""

    def __init__(self, table: DataTable, names: ValueNames, places: dict[int, str]):
        self._count = len(table.names) + len(places) - 1
        labels, values = table.text(names.name_column), table.cells[names.value_column]
        nothing = "" if table.is_text(names.value_column) else np.nan

        @lru_cache(8)
        def column(index: int) -> pd.Series:
            if index not in places:
                return table.cells[index]
            if len(units := names.units[places[index]]) > 1:
                listed = " and ".join(sorted(units))
                raise table.error(f"{places[index]!r} comes in {listed}; convert it to one unit")
            return values.where(labels == places[index], nothing)

        self._column = column

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, index: Any) -> pd.Series:
        return self._column(range(self._count)[index])
