"""ASAM MDF files, through asammdf."""

import gc
import sys
from collections.abc import Iterator
from functools import partial
from typing import IO, Any

import numpy as np

from ....errors import InputError
from ....numeric import Floats
from ..files import InputFile
from ..table import DataTable
from .channels import Channel, ChannelGroup, channel_tables
from .file_format import FileFormat, blaming_damage, bytes_match, optional_library

_TIME_MASTER = 1  # a group may also run along an angle, a distance or an index


def _read(file: InputFile) -> Iterator[DataTable]:
    asammdf = optional_library("asammdf", MDF.name, file.source)
    with (
        file.open() as opened,
        _open(asammdf, opened, file.source) as mdf,
        blaming_damage(file.source, "MDF"),
    ):
        numbers = [n for n in range(len(mdf.groups)) if file.part in (None, str(n + 1))]
        yield from channel_tables([_group(mdf, number) for number in numbers], file.source)


def _open(asammdf: Any, opened: IO[bytes], source: str) -> Any:
    """An object that asammdf could not finish prints a traceback when it is collected."""
    hook, sys.unraisablehook = sys.unraisablehook, lambda _: None
    try:
        try:
            with blaming_damage(source, "MDF"):
                return asammdf.MDF(opened)
        except InputError as error:
            message = str(error)
        gc.collect()
    finally:
        sys.unraisablehook = hook
    raise InputError(message)


def _group(mdf: Any, number: int) -> ChannelGroup:
    group, master = mdf.groups[number], mdf.masters_db.get(number)

    def signal(index: int, start: int, stop: int) -> Any:
        rows = {"record_offset": start, "record_count": stop - start}
        return mdf.get(group=number, index=index, ignore_invalidation_bits=True, **rows)

    def values(index: int, start: int, stop: int) -> Floats:
        read = signal(index, start, stop)
        is_invalid = False if read.invalidation_bits is None else read.invalidation_bits
        return np.where(is_invalid, np.nan, read.samples.astype(float))

    def seconds(start: int, stop: int) -> Floats:
        elapsed_s = mdf.get_master(number, record_offset=start, record_count=stop - start)
        return np.array(getattr(mdf.header, "abs_time", 0) / 1e9 + elapsed_s.astype(float))

    firsts = {i: signal(i, 0, 1) for i in range(len(group.channels)) if i != master}
    channels = [
        Channel(first.name, first.unit, partial(values, index))
        for index, first in firsts.items()
        if first.samples.dtype.kind in "iufb" and first.samples.ndim == 1
    ]
    axis = None if master is None else getattr(group.channels[master], "sync_type", _TIME_MASTER)
    rows = group.channel_group.cycles_nr
    return ChannelGroup(str(number + 1), rows, seconds if axis == _TIME_MASTER else None, channels)


MDF = FileFormat("an MDF file", bytes_match(rb"(MDF     |UnFinMF )\d\."), _read, has_parts=True)
