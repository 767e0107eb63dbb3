"""From a file of measured degradation to each unit's outlook, or to a score for each method."""

import math
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, NamedTuple

from ..errors import InputError
from ..lifetime.degradation import scoring
from ..lifetime.degradation.detection import FALSE_ALARMS, LEAST_READINGS
from ..lifetime.degradation.prediction import DEFAULT_METHOD, METHODS
from ..lifetime.degradation.units import Outlook, Readings, common_threshold, outlooks, paths_of
from ..notes import Note, sentences
from ..readers.datasets.degradation import read_degradation
from ..readers.logs.columns import parse_mapping
from .command_options import DriftOptions


@dataclass(frozen=True)
class Outlooks:
    method: str
    false_alarm_rate: float
    units: list[Outlook]


@dataclass(frozen=True)
class Scores:
    threshold: float
    relative: bool
    units: int
    scored_units: int  # those that reach the threshold
    scores: list[scoring.Score]  # the best first


@dataclass(frozen=True)
class Drift:
    time: str  # the column whose unit all times have
    found: Outlooks | Scores
    notes: list[Note]

    def to_dict(self) -> dict[str, Any]:
        return {"time": self.time, **asdict(self.found), "notes": sentences(self.notes)}


class _Threshold(NamedTuple):
    limit: float | None
    is_relative: bool


def analyse_drift(file: Path, options: DriftOptions) -> Drift:
    if options.method is not None and options.method not in METHODS:
        raise InputError(f"unknown --method; choose from {', '.join(METHODS)}")
    threshold = _parse_threshold(options.threshold)
    columns = parse_mapping(options.mapping or [], ("unit", "time", "value"))
    units, time_name, notes = read_degradation(file, columns)
    try:
        if options.score:
            return Drift(time_name, _score(units, threshold, notes), notes)
        return Drift(time_name, _predict(units, threshold, options, notes), notes)
    except InputError as error:
        raise InputError(error.args[0], code=error.code, file=file) from None


def _parse_threshold(text: str | None) -> _Threshold:
    if text is None:
        return _Threshold(None, False)
    is_relative = text.strip().endswith("%")
    try:
        value = float(text.strip().removesuffix("%"))
    except ValueError:
        value = math.nan
    if not abs(value) < 1e30:
        raise InputError(f"--threshold is {text!r}; give a value, or a change such as +5% or -20%")
    return _Threshold(value / 100 if is_relative else value, is_relative)


def _predict(
    units: Readings, threshold: _Threshold, options: DriftOptions, notes: list[Note]
) -> Outlooks:
    if threshold.limit is None:
        notes.append(Note("threshold_not_given"))
    if short := sum(len(times) < LEAST_READINGS for times, _ in units.values()):
        notes.append(Note("too_few_drift_readings", least=LEAST_READINGS, units=short))
    method = options.method or DEFAULT_METHOD
    return Outlooks(method, FALSE_ALARMS, list(outlooks(units, *threshold, method, options.alone)))


def _score(units: Readings, threshold: _Threshold, notes: list[Note]) -> Scores:
    limit, is_relative = threshold
    if limit is None:
        limit = common_threshold(units)
        notes.append(Note("threshold_assumed", threshold=limit))
    count, scores = scoring.score(list(paths_of(units, limit, is_relative).values()))
    return Scores(limit, is_relative, len(units), count, scores)
