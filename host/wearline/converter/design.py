"""A converter file's contents, checked, and variations of them."""

import copy
import json
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from wearline_edge.config.converter import parse_converter
from wearline_edge.estimate.converter import Converter
from wearline_edge.ports.cpython.files import read_settings
from wearline_edge.settings import ConfigError, SettingsTable

from ..errors import InputError


class ConverterDesign(Mapping[str, Any]):
    """A converter, by the keys of its file: `design["heat_sink.k_per_w"]`. It never changes."""

    def __init__(self, values: Mapping[str, Any], source: str = "the converter"):
        self._values: dict[str, Any] = _plain(values)
        self.source = source  # the file's name, for messages
        try:
            self.described: Converter = parse_converter(SettingsTable(self._values))
        except ConfigError as error:
            raise InputError(str(error), file=source) from None

    def replace(
        self, changes: Mapping[str, Any] | None = None, /, **keys: Any
    ) -> "ConverterDesign":
        """A copy with other values, in the file's units. None removes a key or a table.

        A key within a table is given as `heat_sink={"k_per_w": 0.02}`, which keeps the table's
        other keys; or as `heat_sink__k_per_w=0.02`, or `{"heat_sink.k_per_w": 0.02}`.

        >>> import wearline as wl
        >>> plant = wl.load_converter("examples/converters/plant-100kw.toml")
        >>> plant.replace(switching_hz=4000, heat_sink={"k_per_w": 0.02})["heat_sink"]
        {'k_per_w': 0.02, 'tau_s': 200}
        """
        values = self.to_dict()
        _merge(values, {**(changes or {}), **keys})
        return ConverterDesign(values, self.source)

    def to_dict(self) -> dict[str, Any]:
        """The contents of a converter file."""
        return copy.deepcopy(self._values)

    def __getitem__(self, key: str) -> Any:
        value: Any = self._values
        for name in key.split("."):
            if not isinstance(value, dict) or name not in value:
                raise KeyError(key)
            value = value[name]
        return copy.deepcopy(value)

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __repr__(self) -> str:
        converter = self.described
        parts = ", ".join(
            [p.name for p in converter.positions] + [b.name for b in converter.ageing_parts]
        )
        return (
            f"<ConverterDesign {json.dumps(self.source)}: {converter.topology_name}, "
            f"{converter.rated_va / 1000:g} kVA, {converter.switching_hz / 1000:g} kHz; {parts}>"
        )


ConverterLike = ConverterDesign | Mapping[str, Any] | str | os.PathLike[str]


def load_converter(converter: ConverterLike) -> ConverterDesign:
    """A converter from its TOML or JSON file, or from a dictionary with the same keys.

    Each key carries its unit, such as `rated_va` or `switching_hz`. A bad value raises `InputError`.

    >>> import wearline as wl
    >>> wl.load_converter("examples/converters/plant-100kw.toml")["rated_va"]
    100000
    """
    if isinstance(converter, ConverterDesign):
        return converter
    if isinstance(converter, Mapping):
        return ConverterDesign(converter)
    if not isinstance(converter, str | os.PathLike):
        raise InputError(f"a converter is a path or a dictionary, not {type(converter).__name__}")
    try:
        return ConverterDesign(read_settings(Path(converter)), str(converter))
    except ConfigError as error:
        raise InputError(str(error)) from None


def _merge(values: dict[str, Any], changes: Mapping[str, Any]) -> None:
    for key, value in changes.items():
        name, _, rest = key.replace("__", ".").partition(".")
        if rest or isinstance(value, Mapping):
            if not isinstance(values.setdefault(name, {}), dict):
                raise InputError(f"{name} is no table, so it has no keys to replace")
            _merge(values[name], {rest: value} if rest else value)
        elif value is not None:
            values[name] = value
        elif values.pop(name, None) is None:
            raise InputError(f"there is no {name} to remove")


def _plain(value: Any) -> Any:
    """A deep copy, with NumPy's numbers and arrays as Python's."""
    if isinstance(value, Mapping):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    return value.tolist() if hasattr(value, "tolist") else value
