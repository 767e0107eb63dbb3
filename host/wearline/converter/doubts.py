"""What may be wrong with a converter file, but may also be meant. Each note names its key."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from wearline_edge.config.chips import chip_peak_a
from wearline_edge.estimate.converter import Converter
from wearline_edge.estimate.losses import CASE_STILL_HZ
from wearline_edge.estimate.point import OperatingPoint
from wearline_edge.inputs.checks import HOTTEST_COOLANT_C
from wearline_edge.parts.config import MonitorConfig

from ..readers.logs.stream import Stream

_OVERSIZE = 20  # a chip's test current over its rated one


def chip_doubts(settings: Mapping[str, Any], converter: Converter) -> Iterator[str]:
    """`settings` is the file from which the converter was described."""
    chips = {k: v for k, v in settings.items() if isinstance(v, dict) and "switching_at_a" in v}
    peak_a = chip_peak_a(converter)
    tested_a = min(np.max(chip["switching_at_a"]) for chip in chips.values())
    if tested_a > _OVERSIZE * peak_a:
        yield (
            f"rated_va puts only {peak_a:.2g} A through chips whose switching_at_a is {tested_a:g}; "
            "check it, and parallel."
        )
    for name, chip in chips.items():
        for key in ("switching_mj", "recovery_mj"):
            if np.min(chip["switching_at_a"]) == 0 and np.atleast_2d(chip.get(key, 0))[:, 0].any():
                yield f"{name}.{key} is above zero at 0 A, so the least current makes a step of loss."


def slow_case_doubts(converter: Converter, point: OperatingPoint) -> Iterator[str]:
    """`point` may hold arrays, of possible points."""
    guessed = [position.name for position in converter.positions if position.case_to_sink_k_per_w]
    if guessed and np.any(point.loaded & (point.frequency_hz < CASE_STILL_HZ)):
        yield (
            f"case_to_sink_tau_s is missing for {', '.join(guessed)}. Under load below "
            f"{CASE_STILL_HZ:g} Hz it decides much of the swing, which is a guess without it."
        )


def coolant_doubt(mission: Stream, config: MonitorConfig) -> str | None:
    """Of readings that are too hot for air, and so were left out, but that a coolant may have."""
    if "ambient_c" not in mission.first.fields:
        return None
    most_c = hottest_c = config.limits.max_ambient_c
    for piece in mission.pieces():
        ambient_c = piece.fields["ambient_c"]
        hottest_c = ambient_c[ambient_c <= HOTTEST_COOLANT_C].max(initial=hottest_c)
    if hottest_c == most_c:
        return None
    return (
        f"ambient_c reaches {hottest_c:.4g} °C, and readings above {most_c:g} °C are left out. "
        f"If it is a coolant's, give --max-ambient {np.ceil(hottest_c):.0f} (in an agent, "
        "max_ambient_c); if it is in °F, say so in its header."
    )


def rating_doubts(converter: Converter, peaks_c: Mapping[int, float]) -> Iterator[str]:
    """`peaks_c` is by the index of the part."""
    unrated = [
        (peaks_c[index], position.name)
        for index, position in enumerate(converter.positions)
        if index in peaks_c and not position.max_tj_c
    ]
    if converter.assumes_rating and unrated:
        peak_c, name = max(unrated)
        yield (
            f"The converter file has no max_tj_c for {name}, which reaches {peak_c:.0f} °C. "
            f"{converter.max_tj_c:g} °C is taken as its rating; many chips have less."
        )
