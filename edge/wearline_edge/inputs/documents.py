"""Samples as JSON documents, with a path to each field."""

import json
from math import nan

from ..names import AWAKE_FIELD, ISOLATED_FIELD
from ..settings import SettingsTable
from ..units import SECOND_US
from .lines import BadSample, Sample, parse_seconds

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_EPOCH_MILLISECONDS_FROM = 10**11  # as seconds, this would be the year 5138


class _Field:
    def __init__(self, name: str, fields: SettingsTable):
        entry = fields.raw(name)
        table = (
            fields.table(name)
            if isinstance(entry, dict)
            else SettingsTable({"path": entry}, name + ".")
        )
        self.name = name
        self.path = table.text("path").split(".")
        self.scale = table.number("scale", -1e9, 1e9, 1)
        self.offset = table.number("offset", -1e9, 1e9, 0)
        self.missing = table.items("missing")
        self.asleep = table.items("asleep", [0, "0", "false"]) if name == AWAKE_FIELD else None
        table.finish()

    def find(self, document: "Any") -> "Any":
        """Raises LookupError if the document has nothing at the path."""
        for step in self.path:
            if isinstance(document, list) and step.isdigit():
                document = document[int(step)]
            elif isinstance(document, dict):
                document = document[step]
            else:
                raise KeyError(step)
        return document

    def put(self, value: "Any", sample: Sample) -> None:
        if self.name == "t":
            sample.stamp_us = _stamp_us(value)
        elif self.name == "ms":
            sample.ticks_ms = int(value)
        elif self.name == "seq":
            sample.sequence = int(value)
        else:
            sample.fields[self.name] = self.number(value)

    def number(self, value: "Any") -> float:
        if value is None or value in self.missing:
            return nan
        if self.asleep is not None:
            return float(value not in self.asleep)
        if isinstance(value, bool):
            raise ValueError(value)
        return float(float(value) * self.scale + self.offset)


class JsonParser:
    def __init__(self, fields: SettingsTable):
        self._fields = [_Field(name, fields) for name in fields.names()]

    def parse(self, text: bytes) -> Sample:
        try:
            document = json.loads(text)
        except (ValueError, RuntimeError):  # too deep a nesting is a RuntimeError
            raise BadSample("malformed", f"not JSON: {text[:80]!r}") from None
        sample, no_time = Sample({}), ""
        for field in self._fields:
            try:
                value = field.find(document)
            except LookupError:
                if field.name in ("t", "ms"):
                    no_time = ".".join(field.path)
                continue
            try:
                field.put(value, sample)
            except (ValueError, TypeError, OverflowError):
                detail = f"{'.'.join(field.path)} is {repr(value)[:40]}"
                raise BadSample("malformed", detail) from None
        # Falling back on arrival would mix two clocks. A fault alone needs no time.
        if no_time and list(sample.fields) != [ISOLATED_FIELD]:
            raise BadSample("incomplete", f"a message has no {no_time}")
        return sample


def _stamp_us(value: "Any") -> int:
    """Seconds, Unix milliseconds, or ISO 8601, which is UTC unless it has an offset."""
    if isinstance(value, float):
        if value + 0.001 == value:  # single precision has blurred it already
            raise ValueError(value)
        value = f"{value:.6f}"
    text = str(value)
    if text[4:5] == "-":
        return _iso_us(text)
    whole = text.split(".")[0]
    if int(whole) >= _EPOCH_MILLISECONDS_FROM:
        return parse_seconds(whole[:-3] + "." + whole[-3:])
    return parse_seconds(text)


def _iso_us(text: str) -> int:
    year, month, day = (int(part) for part in text[:10].split("-"))
    clock, offset_min = text[11:].rstrip("Z"), 0
    for sign in "+-":
        if sign in clock:
            clock, zone = clock.split(sign)
            zone = zone.replace(":", "")
            offset_min = int(sign + "1") * (int(zone[:2]) * 60 + int(zone[2:] or "0"))
    hour, minute, second = clock.split(":")
    if not (1970 <= year < 2255 and 1 <= month <= 12 and 1 <= day <= 31 and 0 <= int(hour) <= 24):
        raise ValueError(text)
    if month < 3:  # years that start in March have their leap day last
        year, month = year - 1, month + 12
    days = 365 * year + year // 4 - year // 100 + year // 400 + (153 * (month - 3) + 2) // 5 + day
    minutes = ((days - 719_469) * 24 + int(hour)) * 60 + int(minute) - offset_min
    return minutes * 60 * SECOND_US + parse_seconds(second)
