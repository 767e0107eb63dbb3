"""National Instruments' TDMS files, through npTDMS."""

from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ....errors import InputError
from ....numeric import Floats
from ..files import InputFile
from ..table import DataTable
from .channels import Channel, ChannelGroup, channel_tables
from .file_format import FileFormat, blaming_damage, bytes_match, optional_library

_EPOCH = np.datetime64(0, "us")


class _TimeAxis(NamedTuple):
    group: str
    rows: int
    start_s: float
    step_s: float | None  # None if the channel is no waveform


def _read(file: InputFile) -> Iterator[DataTable]:
    nptdms = optional_library("nptdms", TDMS.name, file.source)
    with file.open() as opened, blaming_damage(file.source, "TDMS"):
        tdms, by_axis = nptdms.TdmsFile.open(opened), defaultdict(list)
        if tdms.file_status.incomplete_final_segment:
            raise InputError("this TDMS file is cut off in its last segment", file=file.source)
        for channel in (channel for group in tdms.groups() for channel in group.channels()):
            if file.part in (None, channel.group_name, channel.name):
                if len(channel) and channel.dtype.kind in "iufbM":
                    unit = str(channel.properties.get("unit_string", ""))
                    read = Channel(channel.name, unit, partial(_values, channel))
                    by_axis[_time_axis(channel)].append(read)
        groups = [
            ChannelGroup(
                axis.group, axis.rows, partial(_seconds, axis) if axis.step_s else None, on
            )
            for axis, on in by_axis.items()
        ]
        yield from channel_tables(groups, file.source)


def _time_axis(channel: Any) -> _TimeAxis:
    properties = channel.properties
    started = properties.get("wf_start_time", _EPOCH)  # LabVIEW's "no date" is in 1904
    start_s = max(float((started - _EPOCH) / np.timedelta64(1, "s")), 0.0)
    start_s += properties.get("wf_start_offset", 0.0)
    return _TimeAxis(channel.group_name, len(channel), start_s, properties.get("wf_increment"))


def _seconds(axis: _TimeAxis, start: int, stop: int) -> Floats:
    return axis.start_s + np.arange(start, stop) * (axis.step_s or 0.0)


def _values(channel: Any, start: int, stop: int) -> Floats:
    return np.asarray(channel[start:stop])


TDMS = FileFormat("a TDMS file", bytes_match(rb"TDSm.\x00"), _read, has_parts=True)
