"""The former place of these names."""

from collections.abc import Sequence

from ...readers.logs.reading import read_log
from ...readers.tables.files import InputFile
from ...readers.tables.formats.weather_years import weather_kind

__all__ = ["is_long", "read_log"]


def is_long(files: Sequence[InputFile]) -> bool:
    """Whether a file is to be read in blocks, as any is that is no weather year."""
    return not all(weather_kind(file.head) for file in files)
