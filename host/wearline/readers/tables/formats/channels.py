"""The channels of a measurement file, which come in groups that each have their own times."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ....errors import InputError
from ....numeric import Floats
from ..table import DataTable
from .file_format import block_rows


@dataclass(frozen=True)
class Channel:
    name: str
    unit: str
    values: Callable[[int, int], Floats]  # from one row to before another


@dataclass(frozen=True)
class ChannelGroup:
    name: str
    rows: int
    seconds: Callable[[int, int], Floats] | None  # None if the file gives no time
    channels: list[Channel]


def channel_tables(groups: Sequence[ChannelGroup], source: str) -> Iterator[DataTable]:
    """One group has a column for each channel. Several make a table with one value a row."""
    groups = [group for group in groups if group.rows and group.channels]
    if not groups:
        raise InputError("no channel with numbers", file=source)
    if len(groups) == 1:
        return _side_by_side(groups[0], source)
    if not all(group.seconds for group in groups):
        names = list(dict.fromkeys(group.name for group in groups))
        raise InputError(
            f"the channels of {', '.join(map(repr, names[:12]))} have no time in common; "
            f"choose a group or a channel, as in {f'{source}#{names[0]}'!r}",
            file=source,
        )
    return _one_value_a_row(groups, source)


def _side_by_side(group: ChannelGroup, source: str) -> Iterator[DataTable]:
    time = [Channel("time", "s", group.seconds)] if group.seconds else []
    channels = [*time, *group.channels]
    names, units = [each.name for each in channels], [each.unit for each in channels]
    for start, stop in _ranges(group.rows, len(channels)):
        cells = [pd.Series(each.values(start, stop)) for each in channels]
        yield DataTable(source, names, cells, units=units)


def _one_value_a_row(groups: Sequence[ChannelGroup], source: str) -> Iterator[DataTable]:
    uses = Counter(channel.name for group in groups for channel in group.channels)
    for group in groups:
        for channel in group.channels:
            name = channel.name if uses[channel.name] == 1 else f"{group.name}.{channel.name}"
            for start, stop in _ranges(group.rows, 4):
                seconds = group.seconds(start, stop) if group.seconds else None
                everywhere = np.zeros(stop - start, int)
                texts = [pd.array([text], "string")[everywhere] for text in (name, channel.unit)]
                cells = [pd.Series(each) for each in (seconds, channel.values(start, stop), *texts)]
                yield DataTable(source, ["time (s)", "value", "channel", "unit"], cells)


def _ranges(rows: int, columns: int) -> list[tuple[int, int]]:
    size = block_rows(columns)
    return [(start, min(start + size, rows)) for start in range(0, rows, size)]
