"""A note on a result is a record: a code, and the values that go with it.

Code decides by `note.code`, and never by the sentence. The sentences are data, in the catalogues
`views/text/notes/*.toml`; `str(note)` looks one up and fills it in. An entry is a template for
`str.format`, or a table of them, of which the value named under `by` chooses one:

    repeated_rows = "{rows:,} rows repeat an earlier time and were left out."

    similar_converters.by = "count"
    similar_converters.1 = "1 similar converter"
    similar_converters.other = "{count} similar converters"
"""

import math
import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from string import Formatter
from typing import Any, TypeAlias

Wording: TypeAlias = str | dict[str, str]


@dataclass(frozen=True, init=False, repr=False)
class Note:
    """For example, `Note("repeated_rows", rows=3)`. A value may be a list, or another note."""

    code: str
    _values: tuple[tuple[str, Any], ...]  # text, numbers, None, notes, and tuples of those

    def __init__(self, code: str, /, **values: object):
        object.__setattr__(self, "code", code)
        object.__setattr__(self, "_values", tuple((k, _frozen(values[k])) for k in sorted(values)))

    @property
    def values(self) -> dict[str, Any]:
        return dict(self._values)

    def to_dict(self) -> dict[str, Any]:
        """For JSON, in which a number that is not finite is null."""
        return {"code": self.code, "values": {name: _plain(value) for name, value in self._values}}

    @staticmethod
    def from_dict(record: Mapping[str, Any]) -> "Note":
        return Note(record["code"], **record["values"])

    def __repr__(self) -> str:
        values = "".join(f", {name}={value!r}" for name, value in self._values)
        return f"Note({self.code!r}{values})"

    def __str__(self) -> str:
        wording, values = catalogue()[self.code], self.values
        if isinstance(wording, dict):
            choice = str(values[wording["by"]]).lower()
            wording = wording[choice if choice in wording and choice != "by" else "other"]
        return _ListFormatter().vformat(wording, (), values)


def sentences(notes: Iterable[Note | str]) -> tuple[str, ...]:
    return tuple(map(str, notes))


def distinct(notes: Iterable[Note]) -> list[Note]:
    """Without repeats, also those whose values differ only in digits that are not shown."""
    first: dict[str, Note] = {}
    for note in notes:
        first.setdefault(str(note), note)
    return list(first.values())


@cache
def catalogue() -> dict[str, Wording]:
    wordings: dict[str, Wording] = {}
    for file in (files("wearline") / "views" / "text" / "notes").iterdir():
        if file.name.endswith(".toml"):
            wordings |= tomllib.loads(file.read_text(encoding="utf-8"))
    return wordings


class _ListFormatter(Formatter):
    """Writes None as nothing, and a list with commas; or with a word, as in `{sizes:.3g or}`."""

    def convert_field(self, value: Any, conversion: str | None) -> Any:
        if isinstance(value, tuple):
            return tuple(self.convert_field(item, conversion) for item in value)
        return super().convert_field(value, conversion)

    def format_field(self, value: Any, format_spec: str) -> str:
        if isinstance(value, tuple):
            item_spec, _, word = format_spec.partition(" ")
            separator = f" {word} " if word else ", "
            return separator.join(self.format_field(item, item_spec) for item in value)
        return "" if value is None else format(value, format_spec)


def _frozen(value: Any) -> Any:
    if hasattr(value, "tolist"):  # NumPy's numbers and arrays
        value = value.tolist()
    if isinstance(value, list | tuple):
        return tuple(map(_frozen, value))
    if isinstance(value, dict):
        return Note.from_dict(value)
    if value is None or isinstance(value, int | float | Note):
        return value
    return str(value)


def _plain(value: Any) -> Any:
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    if isinstance(value, Note):
        return value.to_dict()
    return None if isinstance(value, float) and not math.isfinite(value) else value
