"""The former place of these names."""

from pathlib import Path

from ..readers.datasets.weather import read_weather
from ..readers.tables.files import InputFile
from ..readers.tables.formats.weather_years import Weather

__all__ = ["Weather", "parse_weather"]


def parse_weather(data: bytes, source: str) -> Weather | None:
    return read_weather(InputFile(Path(source), data))
