"""The former place of these names."""

from ..readers.times.reading import TimeOptions, find_time_columns, read_times
from ..readers.times.stamps import NO_TIME

__all__ = ["NO_TIME", "TimeOptions", "find_time_columns", "read_times"]
