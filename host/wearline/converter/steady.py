"""Operating points that are held for ever, each apart from the others."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from wearline_edge.estimate.converter import Converter
from wearline_edge.units import SECOND_US

from ..errors import InputError
from ..numeric import Floats
from .temperatures import Junctions, hot_spot, junctions

_SETTLING_US = 10_000_000 * SECOND_US  # a hundred times the longest time constant allowed


@dataclass(frozen=True)
class Steady:
    chips: Junctions
    hot_spots_c: list[Floats]  # of each bank


def steady_state(converter: Converter, fields: Mapping[str, Floats]) -> Steady:
    reference = next((name for name in converter.references if name in fields), None)
    if reference is None:
        raise InputError("give the heat sink's temperature, or the ambient one and a [heat_sink]")
    time_us = _SETTLING_US * np.arange(len(fields[reference]))
    chips, hot_spots_c = junctions(converter, time_us, fields, reference), []
    for bank in converter.ageing_parts:
        if not bank.on_sink and "ambient_c" not in fields:
            raise InputError(f"{bank.name}.cooled_by is the air, so give the ambient temperature")
        around_c = chips.sink_c if bank.on_sink else fields["ambient_c"]
        hot_spots_c.append(hot_spot(converter, bank, time_us, fields, around_c))
    return Steady(chips, hot_spots_c)
