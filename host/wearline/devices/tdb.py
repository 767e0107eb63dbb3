"""Devices of the transistordatabase project (LEA, Paderborn University), as JSON."""

from itertools import pairwise
from typing import Any

import numpy as np

from ..notes import Note
from .datasheet import Chip, Datasheet, Sweep, sweep
from .networks import Foster

_KINDS = {"igbt": "igbt", "mosfet": "mosfet", "sic-mosfet": "mosfet"}
_USUAL_GATE_V = 15


def read_tdb(device: Any, gate_v: float | None) -> Datasheet:
    """Raises ValueError for what it cannot read without a guess."""
    if not isinstance(device, dict) or not isinstance(device.get("switch"), dict):
        raise ValueError("not a transistordatabase device: it has no 'switch'")
    try:
        return _read(device, gate_v)
    except KeyError as error:
        raise ValueError(f"the key {error} is missing") from None
    except (TypeError, AttributeError, IndexError) as error:
        raise ValueError(
            f"a value is not of the type that transistordatabase writes: {error}"
        ) from None


def _read(device: dict[str, Any], gate_v: float | None) -> Datasheet:
    written, switch, diode = str(device["type"]), device["switch"], device.get("diode") or {}
    if written.lower() not in _KINDS:
        raise ValueError(f"the type {written!r} is not an IGBT or a MOSFET")
    kind = _KINDS[written.lower()]
    rated_a, rated_v = (float(device.get(key) or 0) or None for key in ("i_cont", "v_abs_max"))
    sheet = Datasheet(str(device["name"]), [], rated_a, rated_v, written.lower() == "mosfet")

    channels = switch.get("channel") or []
    gates = sorted({curve.get("v_g") or 0 for curve in channels})
    if gate_v is None:
        driven = next((e["v_g"] for e in switch.get("e_on") or [] if e.get("v_g")), _USUAL_GATE_V)
        gate_v = min(gates, key=lambda volts: abs(volts - driven), default=0)
    elif gate_v not in gates:
        raise ValueError(
            f"--gate-v is {gate_v:g}; the file has {', '.join(f'{v:g}' for v in gates)}"
        )
    sheet.notes.append(Note("gate_voltage", gate_v=gate_v))
    _check_gate_order(channels, sheet)
    energies = {
        "turn-on": _energies(switch, "e_on", device.get("r_g_on_recommended"), sheet),
        "turn-off": _energies(switch, "e_off", device.get("r_g_off_recommended"), sheet),
    }
    recovery = {"recovery": _energies(diode, "e_rr", device.get("r_g_on_recommended"), sheet)}
    chip = Chip(kind, _on_state(channels, gate_v), energies)
    chip.spot_checks = _resistances(switch, gate_v)
    sheet.chips.append(_with_thermal(chip, switch, device.get("r_th_switch_cs"), sheet))

    backward = diode.get("channel") or []
    off_v = min((curve.get("v_g") or 0 for curve in backward), default=0)
    if kind == "mosfet":
        chip.body_diode, chip.energies = _on_state(backward, off_v), energies | recovery
    elif backward:
        chip = Chip("diode", _on_state(backward, off_v), recovery)
        sheet.chips.append(_with_thermal(chip, diode, device.get("r_th_diode_cs"), sheet))
    if device.get("r_th_cs"):
        sheet.notes.append(Note("module_case_to_sink", k_per_w=float(device["r_th_cs"])))
    return sheet


def _on_state(curves: list[Any], gate_v: float) -> list[Sweep]:
    return [
        sweep(curve["t_j"], curve["graph_v_i"][1], curve["graph_v_i"][0])
        for curve in curves
        if (curve.get("v_g") or 0) == gate_v
    ]


def _resistances(switch: dict[str, Any], gate_v: float) -> list[Sweep]:
    """The on-resistance over temperature shows whether two temperatures describe it."""
    found = []
    for curve in switch.get("r_channel_th") or []:
        if curve.get("v_g") == gate_v and curve.get("dataset_type") == "t_r":
            temps, ohms = curve["graph_t_r"]
            for tj_c in np.arange(25, max(temps), 25):
                amps = curve["i_channel"]
                found.append(sweep(tj_c, [amps], [amps * np.interp(tj_c, temps, ohms)]))
    return found


def _energies(part: dict[str, Any], key: str, wanted_ohm: Any, sheet: Datasheet) -> list[Sweep]:
    curves = [e for e in part.get(key) or [] if e.get("dataset_type") == "graph_i_e"]
    if not curves:
        return []
    ohms = min((e.get("r_g") or 0 for e in curves), key=lambda r: abs(r - (wanted_ohm or 0)))
    note = Note("gate_resistor", ohms=ohms)
    if note not in sheet.notes:
        sheet.notes.append(note)
    return [
        sweep(e["t_j"], e["graph_i_e"][0], 1000 * np.array(e["graph_i_e"][1], float), e["v_supply"])
        for e in curves
        if (e.get("r_g") or 0) == ohms
    ]


def _with_thermal(chip: Chip, part: dict[str, Any], case_k_per_w: Any, sheet: Datasheet) -> Chip:
    thermal = part.get("thermal_foster") or {}
    chip.stated_rth_k_per_w = float(thermal.get("r_th_total") or 0) or None
    chip.max_tj_c = float(part.get("t_j_max") or 0) or None
    chip.case_to_sink_k_per_w = float(case_k_per_w or 0) or None
    if thermal.get("graph_t_rthjc"):
        curve = sweep(0, *thermal["graph_t_rthjc"])
        chip.zth = curve.amps, curve.values
    if thermal.get("r_th_vector") and thermal.get("tau_vector"):
        chip.network = Foster(thermal["r_th_vector"], thermal["tau_vector"])
        capacities = np.divide(chip.network.tau_s, chip.network.k_per_w)
        given = thermal.get("c_th_vector") or capacities
        if len(given) != len(capacities) or not np.allclose(given, capacities, rtol=0.05):
            sheet.notes.append(Note("capacities_unused", kind=chip.kind))
    return chip


def _check_gate_order(channels: list[Any], sheet: Datasheet) -> None:
    for tj_c in sorted({curve["t_j"] for curve in channels}):
        here = [curve for curve in channels if curve["t_j"] == tj_c]
        for low_v, high_v in pairwise(sorted({curve.get("v_g") or 0 for curve in here})):
            low, high = _on_state(here, low_v)[0], _on_state(here, high_v)[0]
            amps = min(low.amps[-1], high.amps[-1]) / 2
            if high.at(amps) > 1.05 * low.at(amps):
                sheet.warnings.append(
                    Note("gate_curves_swapped", tj_c=tj_c, high_v=high_v, low_v=low_v)
                )
