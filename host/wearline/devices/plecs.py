"""PLECS thermal descriptions.

A switch's losses lie at positive voltage and current, and a diode's recovery at negative voltage.
A switch "with Diode" has its diode in the same tables, at negative current.
"""

from xml.etree.ElementTree import Element

import numpy as np

from ..notes import Note
from ..numeric import Floats
from .datasheet import Chip, Datasheet, Sweep, sweep
from .networks import Foster


def read_plecs(root: Element) -> Datasheet:
    """Raises ValueError for what it cannot read without a guess."""
    packages = list(root.iter("Package"))
    if len(packages) != 1 or len(packages[0].findall("SemiconductorData")) != 1:
        raise ValueError(
            "not a PLECS description of one device: it needs one <Package> with one <SemiconductorData>"
        )
    package, data = packages[0], _child(packages[0], "SemiconductorData")
    written = package.get("class", "").strip()
    kind, _, extra = written.lower().partition(" ")
    if kind not in ("igbt", "diode", "mosfet") or extra not in ("", "with diode"):
        raise ValueError(f"the class {written!r} is not an IGBT, a MOSFET or a diode")
    sheet = Datasheet(f"{package.get('vendor', '')} {package.get('partnumber', '')}".strip(), [])
    if data.get("type", written).lower().split()[:1] != [kind]:
        sheet.warnings.append(
            Note("plecs_class_differs", package_class=written, data_type=str(data.get("type")))
        )
    for table in data:
        _check_method(table, sheet)

    tables = data.findall("ConductionLoss")
    gate_on = [table for table in tables if table.get("gate") != "off"]
    if len(gate_on) != 1:
        raise ValueError(f"it needs one <ConductionLoss> for the gate on, and has {len(gate_on)}")
    gate_off = next((table for table in tables if table.get("gate") == "off"), None)
    turn_on, turn_off = _child(data, "TurnOnLoss"), _child(data, "TurnOffLoss")
    network = _network(package)
    if kind == "diode":
        energies = {"recovery": _energies(turn_off, -1, 1) or _energies(turn_off, 1, 1)}
    else:
        energies = {"turn-on": _energies(turn_on, 1, 1), "turn-off": _energies(turn_off, 1, 1)}
    sheet.chips.append(Chip(kind, _on_state(gate_on[0], 1), energies, network=network))
    recovery = _energies(turn_off, 1, -1) if extra else []
    if kind == "mosfet":
        energies["recovery"] = recovery
        sheet.chips[0].body_diode = [] if gate_off is None else _on_state(gate_off, -1)
        sheet.notes.append(Note("mosfet_taken_as_sic"))
    elif extra:
        sheet.chips.append(Chip("diode", _on_state(gate_on[0], -1), {"recovery": recovery}))
        sheet.warnings.append(Note("one_thermal_network"))
    return sheet


def _check_method(table: Element, sheet: Datasheet) -> None:
    method = (table.findtext("ComputationMethod") or "table").strip().lower()
    formula = " ".join((table.findtext("Formula") or "").split())[:80]
    if "table" not in method:
        raise ValueError(f"<{table.tag}> is a formula ({formula}), and only tables are read")
    if "formula" in method:
        sheet.warnings.append(Note("formula_not_applied", table=table.tag, formula=formula))


def _on_state(table: Element, sign: int) -> list[Sweep]:
    amps, temps = _numbers(_child(table, "CurrentAxis")), _numbers(_child(table, "TemperatureAxis"))
    drop, half = _child(table, "VoltageDrop"), amps * sign >= 0
    rows = _rows(drop, "Temperature", len(temps), len(amps)) * _number(drop, "scale", "1")
    found = [sweep(tj_c, amps[half], row[half]) for tj_c, row in zip(temps, rows, strict=True)]
    return found if half.sum() > 1 else []


def _energies(table: Element, voltage_sign: int, current_sign: int) -> list[Sweep]:
    amps, volts, temps = (
        _numbers(_child(table, f"{x}Axis")) for x in ("Current", "Voltage", "Temperature")
    )
    energy, half, found = _child(table, "Energy"), amps * current_sign >= 0, []
    blocks = energy.findall("Temperature")
    if len(blocks) != len(temps):
        raise ValueError(f"<{table.tag}> has {len(blocks)} blocks for {len(temps)} temperatures")
    for tj_c, block in zip(temps, blocks, strict=True):
        rows = _rows(block, "Voltage", len(volts), len(amps)) * _number(energy, "scale", "1") * 1000
        if rows.min() < 0:
            raise ValueError(f"<{table.tag}> has a negative energy")
        for at_v, row in zip(volts, rows, strict=True):
            if at_v * voltage_sign > 0 and row[half & (amps != 0)].any():
                found.append(sweep(tj_c, amps[half], row[half], at_v))
    return found


def _network(package: Element) -> Foster | None:
    branches = package.findall("ThermalModel/Branch")
    if len(branches) > 1:
        raise ValueError("it has several thermal branches, and only one is read")
    if not branches or not len(branches[0]):
        return None
    form = branches[0].get("type", "").lower()
    if form not in ("foster", "cauer"):
        raise ValueError(f"the thermal branch is of type {form!r}, not Foster or Cauer")
    second = "Tau" if form == "foster" else "C"
    r, other = (tuple(_number(stage, key) for stage in branches[0]) for key in ("R", second))
    return Foster(r, other) if form == "foster" else Foster.from_cauer(r, other)


def _rows(parent: Element, tag: str, count: int, length: int) -> Floats:
    rows = [_numbers(row) for row in parent.findall(tag)]
    if len(rows) != count or any(len(row) != length for row in rows):
        raise ValueError(
            f"<{parent.tag}> needs {count} <{tag}> rows of {length} numbers, as its axes have"
        )
    return np.array(rows)


def _child(parent: Element, tag: str) -> Element:
    child = parent.find(tag)
    if child is None:
        raise ValueError(f"<{parent.tag}> has no <{tag}>")
    return child


def _numbers(element: Element) -> Floats:
    try:
        return np.array((element.text or "").split() or [""], dtype=float)
    except ValueError:
        raise ValueError(f"<{element.tag}> must hold numbers, with spaces between") from None


def _number(element: Element, key: str, default: str = "") -> float:
    try:
        return float(element.get(key, default))
    except ValueError:
        raise ValueError(f"<{element.tag}> needs a plain number for {key}") from None
