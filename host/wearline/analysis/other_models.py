"""What other life models and methods make of the same log."""

from collections.abc import Sequence
from pathlib import Path

from ..notes import Note
from ..schema.reports import DeviceReading, Report
from ..wear.batch import Method, Wear
from ..wear.catalogue import CATALOGUE, READY
from ..wear.models import StressCycles, life_model, miners_sum


def choose_models(asked: Sequence[str], kinds: Sequence[str]) -> dict[str, str]:
    """Each model's text, and what to call it in a table: a model file goes by its name."""
    names = [name for each in asked for name in (READY if each == "all" else [each])]
    texts = {life_model(name, kind).name: name for name in names for kind in kinds}
    return {text: text if text == name else Path(name).name for text, name in texts.items()}


def under_model(report: Report, wears: Sequence[Wear], model: str) -> Report:
    """The report that another life model makes of the cycles that were kept."""
    pairs = zip(report.devices, wears, strict=True)
    devices = tuple(_reading_under(reading, wear, model) for reading, wear in pairs)
    return report.model_copy(update={"model": model, "devices": devices})


def _reading_under(reading: DeviceReading, wear: Wear, model: str) -> DeviceReading:
    cycles = wear.kept
    if not (cycles and reading.damage):
        return reading
    stress = StressCycles(
        cycles.swing_k, cycles.mean_c, cycles.t_on_s, cycles.count, cycles.is_line
    )
    each, fields = miners_sum(life_model(model, reading.kind), stress)
    growth = stress.closing_ratio(each, cycles.damage)
    return reading.model_copy(update=fields | {"closing_damage": reading.closing_damage * growth})


def left_out_of_all(asked: Sequence[str]) -> list[Note]:
    if "all" not in asked:
        return []
    names = [entry.name for entry in CATALOGUE if entry.needs]
    return [Note("models_need_constants", models=names)]


def describe_method(report: Report, usual: Report, method: Method) -> Note:
    ratios = [
        Note("damage_ratio", ratio=ours.damage / theirs.damage, device=ours.name)
        for ours, theirs in zip(report.devices, usual.devices, strict=True)
        if theirs.damage and ours.part_kind.counts_cycles
    ]
    return Note(
        "other_method", counting=method.counting, rule=method.rule, ratios=ratios or "nothing"
    )
