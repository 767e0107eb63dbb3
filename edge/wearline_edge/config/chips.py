"""The table of a switch or a diode, for each place that such a chip takes in a leg."""

from ..estimate.converter import HeatSource, Position
from ..estimate.thermal import Foster
from ..polyline import Polyline
from ..settings import SettingsTable
from ..wear.life_model import CHIP_KINDS
from .networks import read_network

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..estimate.converter import Converter, Curve
    from ..topologies.circuit import Circuit

MAX_POINTS = 12
# Energy over voltage and current is a time. Outside this range, a unit is wrong.
_SWITCHING_S = (0.5e-9, 20e-6)
_MOST_ON_STATE_V = 25
_MOST_RISE_K = 1000
_MOST_OVERSIZE = 250  # a chip's test current over its rated one; kVA for VA makes it about 1,000


def read_positions(
    table: "SettingsTable", converter: "Converter", circuit: "Circuit"
) -> "list[Position]":
    """A table named for a position, such as `inner_igbt`, takes the place of the general one."""
    count = circuit.legs * circuit.chips_per_leg * converter.parallel
    positions: list[Position] = []
    for prefix, part, outward, inward in circuit.chips:
        position = Position()
        position.name, position.count = prefix + part, count
        chip = table.table(position.name if table.has(position.name) else part)
        forward_j, reverse_j, body_v = _read_electrical(chip, part, position, converter)
        position.paths = (
            outward and (outward, forward_j, None),
            inward and (inward, reverse_j, body_v),
        )
        position.network = _read_thermal(chip, position, converter)
        position.heated_by = [HeatSource(len(positions), position.network, 0)]
        position.kind = chip.choice("kind", CHIP_KINDS, "sic-mosfet" if part == "mosfet" else part)
        position.max_tj_c = chip.number("max_tj_c", 50, 250, None)
        if position.max_tj_c and converter.max_tj_c:
            position.max_tj_c = min(position.max_tj_c, converter.max_tj_c)
        chip.finish()
        peak_a, tested_a = chip_peak_a(converter), _read_currents(chip, "switching_at_a")[-1]
        if tested_a > _MOST_OVERSIZE * peak_a:
            raise table.error(
                "rated_va",
                f"puts {peak_a:.2g} A through the {position.name}, whose switching_at_a is "
                f"{tested_a:g}; give it in VA, not kVA",
            )
        positions.append(position)
    return positions


def chip_peak_a(converter: "Converter") -> float:
    return float(2**0.5 * converter.rated_a / converter.parallel)


def _read_electrical(
    table: "SettingsTable", part: str, position: Position, converter: "Converter"
) -> "Any":
    tj_c = table.numbers("tj_c", -60, 250, 2)
    if len(tj_c) == 2 and tj_c[0] == tj_c[1]:
        raise table.error("tj_c", "must be two different temperatures")
    rated_a = chip_peak_a(converter)

    amps = [0.0]
    if table.has("on_state_v"):
        key, amps = "on_state_v", _read_currents(table, "on_state_a")
        if len(amps) < 2:
            raise table.error("on_state_a", "needs two currents; or give threshold_v and slope_ohm")
        position.on_state_v = _curve(amps, _read_rows(table, key, tj_c, amps, 100), tj_c)
    else:
        key, offsets = "slope_ohm", [[0.0]]
        if part != "mosfet" or table.has("threshold_v"):
            offsets = _read_rows(table, "threshold_v", tj_c, amps, 10)
        slopes = _read_rows(table, key, tj_c, amps, 1)
        rows = [[offsets[i][0], offsets[i][0] + 100 * slopes[i][0]] for i in (0, -1)]
        position.on_state_v = _curve([0.0, 100.0], rows[: len(tj_c)], tj_c)
    drop_v = _at(position.on_state_v, rated_a, tj_c[0])
    if not 0 <= drop_v <= _MOST_ON_STATE_V:
        raise table.error(
            key, f"gives {drop_v:.3g} V at {rated_a:.0f} A, the peak of rated_va; check both units"
        )
    body_v = None
    if part == "mosfet" and (converter.dead_time_s or table.has("body_diode_v")):
        body_v = _curve(amps, _read_rows(table, "body_diode_v", tj_c, amps, 100), tj_c)

    position.switching_at_v = table.number("switching_at_v", 5, 1e4)
    position.switching_v_exponent = table.number("switching_v_exponent", 0.1, 3, 1.0)
    amps = _read_currents(table, "switching_at_a")
    if amps[-1] < 0.1:
        raise table.error("switching_at_a", "must be 0.1 A or more")
    forward_j = reverse_j = _read_energy(table, "switching_mj", tj_c, amps, position.switching_at_v)
    if part == "mosfet":
        reverse_j = _curve([0.0], [[0.0]], tj_c)
        if table.has("recovery_mj"):
            reverse_j = _read_energy(table, "recovery_mj", tj_c, amps, position.switching_at_v)
    return forward_j, reverse_j, body_v


def _read_thermal(table: "SettingsTable", position: Position, converter: "Converter") -> Foster:
    network = read_network(table, "foster_", 20)
    case_k_per_w = table.number("case_to_sink_k_per_w", 0, 100)
    rated_a = chip_peak_a(converter)
    loss_w = _at(position.on_state_v, rated_a, 25) * rated_a / 8  # about that of conduction alone
    for key, k_per_w in (
        ("cauer_k_per_w" if table.has("cauer_k_per_w") else "foster_k_per_w", network.rth_k_per_w),
        ("case_to_sink_k_per_w", case_k_per_w),
    ):
        if k_per_w * loss_w > _MOST_RISE_K:
            raise table.error(
                key, f"gives a rise of {k_per_w * loss_w:.0f} K at rated_va; check both units"
            )
    tau_s = table.number("case_to_sink_tau_s", 1e-4, 100, None)
    position.case_to_sink_k_per_w = 0.0 if tau_s else case_k_per_w
    terms = network.terms + (((case_k_per_w, tau_s),) if tau_s else ())
    return Foster([term[0] for term in terms], [term[1] for term in terms])


def _read_currents(table: "SettingsTable", key: str) -> "list[float]":
    amps = table.numbers(key, 0, 1e4, MAX_POINTS)
    if any([a >= b for a, b in zip(amps, amps[1:])]):
        raise table.error(key, "must rise from each current to the next")
    return amps


def _read_rows(
    table: "SettingsTable", key: str, tj_c: "list[float]", amps: "list[float]", high: float
) -> "list[list[float]]":
    """A value for each current: in one row for all temperatures, or in one for each."""
    values = table.raw(key)
    rows = values if isinstance(values, list) else [values]
    if len(amps) > 1 and not (rows and isinstance(rows[0], list)):
        rows = [rows]
    if len(rows) not in (1, len(tj_c)):
        each = "row" if len(amps) > 1 else "number"
        raise table.error(key, f"must have one {each}, or one for each of tj_c")
    rows = [table.check_numbers(key, row, 0, high, MAX_POINTS) for row in rows]
    if any([len(row) != len(amps) for row in rows]):
        raise table.error(key, f"must have {len(amps)} numbers in a row, one for each current")
    return rows


def _read_energy(
    table: "SettingsTable", key: str, tj_c: "list[float]", amps: "list[float]", at_v: float
) -> "Curve":
    """Below the first current, the energy falls in proportion."""
    rows = [[mj / 1000 for mj in row] for row in _read_rows(table, key, tj_c, amps, 1e5)]
    time_s = max([row[-1] for row in rows]) / at_v / amps[-1]
    if time_s and not _SWITCHING_S[0] <= time_s <= _SWITCHING_S[1]:
        raise table.error(
            key,
            f"means {time_s * 1e9:.3g} ns at switching_at_v and switching_at_a; check the units",
        )
    if amps[0]:
        amps, rows = [0.0] + amps, [[0.0] + row for row in rows]
    return _curve(amps, rows, tj_c)


def _curve(amps: "list[float]", rows: "list[list[float]]", tj_c: "list[float]") -> "Curve":
    per_k = [(b - a) / ((tj_c[-1] - tj_c[0]) or 1) for a, b in zip(rows[0], rows[-1])]
    cold = [value - rise * tj_c[0] for value, rise in zip(rows[0], per_k)]
    return Polyline(amps, cold), Polyline(amps, per_k) if any(per_k) else Polyline([0.0], [0.0])


def _at(curve: "Curve", amps: float, tj_c: float) -> float:
    return float(curve[0].at(amps) + curve[1].at(amps) * tj_c)
