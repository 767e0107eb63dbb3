"""Reduces a chip's curves to its table in a converter file, and measures what that costs."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..notes import Note
from ..numeric import Floats
from .datasheet import Chip, Datasheet, Sweep
from .networks import Foster, fit_foster

TOLERANCE = 0.05
_MOST_POINTS = 8
_CLOSE_ENOUGH = 0.01
_WORKING_RANGE = (0.1, 2.0)  # of the rated current


@dataclass(frozen=True)
class Fit:
    curve: str
    error: float  # the largest, relative to the file's value
    where: str
    beyond_tolerance: str  # the range in which it is over 5 %; empty if there is none
    is_range: bool  # whether that is more than one point


def _judge(curve: str, xs: Floats, errors: Floats, unit: str, condition: str = "") -> Fit:
    worst, bad = abs(errors).argmax(), xs[abs(errors) > TOLERANCE]
    ends = dict.fromkeys(f"{x:.3g}" for x in (*bad[:1], *bad[-1:]))
    where, span = f"{condition}{xs[worst]:.3g} {unit}", " to ".join(ends)
    return Fit(curve, float(errors[worst]), where, span and f"{span} {unit}", len(ends) > 1)


@dataclass
class Part:
    kind: str
    rth_k_per_w: float | None = None
    stated_rth_k_per_w: float | None = None
    table: dict[str, Any] = field(default_factory=dict)
    missing: list[str] = field(default_factory=list)  # keys that the user must add
    fits: list[Fit] = field(default_factory=list)


def reduce_chip(chip: Chip, sheet: Datasheet) -> Part:
    """Adds to the sheet's warnings and notes."""
    if not chip.on_state:
        raise ValueError(f"the {chip.kind} has no on-state curve")
    switching = _total(chip, sheet)
    temps = sorted({sweep.tj_c for sweep in chip.on_state}) * (len(chip.on_state) > 1)
    temps = temps if len(temps) > 1 else sorted({s.tj_c for s in chip.on_state + switching})
    tj_c = sorted({min(temps[:-1] or temps, key=lambda t: abs(t - 25)), temps[-1]})
    part = Part(chip.kind, None, chip.stated_rth_k_per_w, {"tj_c": tj_c})
    if chip.kind == "igbt" and (sheet.rated_v or 0) > 1200:
        part.table["kind"] = "igbt-1700v"
    if sheet.is_silicon_mosfet:
        part.missing.append("kind")
        sheet.warnings.append(Note("silicon_mosfet"))

    def fill(currents: str, curves: dict[str, list[Sweep]], checks: Sequence[Sweep] = ()) -> None:
        _fill(part, sheet, currents, {key: c for key, c in curves.items() if c}, checks)

    fill(
        "on_state_a",
        {"on_state_v": chip.on_state, "body_diode_v": chip.body_diode},
        chip.spot_checks,
    )
    if switching:
        recovery = chip.energies.get("recovery", []) if chip.kind == "mosfet" else []
        part.table |= _voltage_law(switching)
        # With a rated current the table starts above 0 A, and so falls to zero by itself.
        if not sheet.rated_a and any(map(_has_step, switching + recovery)):
            switching, recovery = (list(map(_from_zero, each)) for each in (switching, recovery))
            sheet.notes.append(Note("energy_falls_to_zero", kind=chip.kind))
        fill("switching_at_a", {"switching_mj": switching, "recovery_mj": recovery})
        if len({sweep.tj_c for sweep in switching}) == 1:
            sheet.notes.append(
                Note("energy_at_one_temperature", kind=chip.kind, tj_c=switching[0].tj_c)
            )
    else:
        part.missing += ["switching_at_v", "switching_at_a", "switching_mj"]
    _add_thermal(part, chip, sheet)
    for fit in part.fits:
        if abs(fit.error) > TOLERANCE:
            sheet.warnings.append(
                Note(
                    "poor_fit",
                    kind=chip.kind,
                    curve=fit.curve,
                    error=fit.error,
                    where=fit.where,
                    span=fit.beyond_tolerance,
                    is_range=fit.is_range,
                    tolerance=TOLERANCE,
                )
            )
    return part


def _total(chip: Chip, sheet: Datasheet) -> list[Sweep]:
    """A diode's recovery, or a switch's turn-on plus turn-off wherever the file has both."""
    if chip.kind == "diode":
        return chip.energies["recovery"]
    totals = []
    for on in chip.energies["turn-on"]:
        for off in chip.energies["turn-off"]:
            amps = np.union1d(on.amps, off.amps)
            amps = amps[
                (amps >= max(on.amps[0], off.amps[0])) & (amps <= min(on.amps[-1], off.amps[-1]))
            ]
            if (on.tj_c, on.volts) == (off.tj_c, off.volts) and len(amps):
                totals.append(Sweep(on.tj_c, amps, on.at(amps) + off.at(amps), on.volts))
    if not totals:
        sheet.warnings.append(Note("no_paired_energies"))
    return totals


def _has_step(sweep: Sweep) -> bool:
    return bool(sweep.amps[0] == 0 and sweep.values[0] > 0)


def _from_zero(sweep: Sweep) -> Sweep:
    return replace(sweep, values=np.where(sweep.amps > 0, sweep.values, 0.0))


def _voltage_law(sweeps: list[Sweep]) -> dict[str, float]:
    volts = [sweep.volts for sweep in sweeps]
    at_v = max(volts, key=lambda v: (volts.count(v), v))
    x, y = [], []
    for base in (sweep for sweep in sweeps if sweep.volts == at_v):
        for other in (s for s in sweeps if s.tj_c == base.tj_c and s.volts != at_v):
            amps = min(base.amps[-1], other.amps[-1]) * np.linspace(0.25, 1, 8)
            x.append(np.log(other.volts / at_v))
            y.append(np.log((other.at(amps) + 1e-9) / (base.at(amps) + 1e-9)).mean())
    exponent = float(np.clip(np.dot(x, y) / np.dot(x, x), 0.1, 3)) if x else 1.0
    return {"switching_at_v": at_v} | ({"switching_v_exponent": round(exponent, 2)} if x else {})


def _fill(
    part: Part,
    sheet: Datasheet,
    currents: str,
    curves: dict[str, list[Sweep]],
    checks: Sequence[Sweep],
) -> None:
    """The first of `curves` settles the range of currents, which they all share."""
    table, leading = part.table, next(iter(curves.values()))

    def scale(sweep: Sweep) -> float:
        ratio = sweep.volts / table["switching_at_v"] if sweep.volts else 1.0
        return float(ratio ** table.get("switching_v_exponent", 1.0))

    def chosen(sweeps: list[Sweep]) -> list[Sweep]:
        """The nearest to each of the table's temperatures, if they differ."""
        cold, hot = (
            min(sweeps, key=lambda s: (abs(s.tj_c - tj_c), abs(scale(s) - 1)))
            for tj_c in (table["tj_c"][0], table["tj_c"][-1])
        )
        return [cold, hot] if cold.tj_c != hot.tj_c else [cold]

    def rows(sweeps: list[Sweep], amps: Floats) -> Floats:
        pair = chosen(sweeps)
        values = np.array([sweep.at(amps) / scale(sweep) for sweep in pair])
        wanted = table["tj_c"] if len(pair) > 1 else table["tj_c"][:1]
        return np.maximum([_between([s.tj_c for s in pair], values, t) for t in wanted], 0.0)

    low, high = max(s.amps[0] for s in chosen(leading)), min(s.amps[-1] for s in chosen(leading))
    if sheet.rated_a and low < (top := min(high, _WORKING_RANGE[1] * sheet.rated_a)):
        low, high = min(max(low, _WORKING_RANGE[0] * sheet.rated_a), top / 2 + low / 2), top
    if high < low or (high == low and currents == "on_state_a"):
        raise ValueError(
            f"the {part.kind}'s curves for {currents} have no range of current in common"
        )
    grid = np.unique(np.concatenate([[low, high], *(s.amps for c in curves.values() for s in c)]))
    grid = grid[(grid >= low) & (grid <= high)]
    amps = _corners(grid, np.vstack([rows(sweeps, grid) for sweeps in curves.values()]))
    table[currents] = _rounded(amps)
    for key, sweeps in curves.items():
        values = np.array([_rounded(row) for row in rows(sweeps, amps)])
        table[key] = values.tolist() if len(values) > 1 else values[0].tolist()
        for sweep in [*sweeps, *(checks if sweeps is leading else ())]:
            at_a = np.union1d(sweep.amps, amps)
            at_a = at_a[
                (at_a >= max(low, sweep.amps[0], 1e-9)) & (at_a <= min(high, sweep.amps[-1]))
            ]
            at_a = at_a[sweep.at(at_a) > 0]
            if len(at_a):
                ours = np.interp(at_a, amps, _between(table["tj_c"], values, sweep.tj_c)) * scale(
                    sweep
                )
                errors = ours / sweep.at(at_a) - 1
                where = f"{sweep.tj_c:g} °C, " + (f"{sweep.volts:g} V, " if sweep.volts else "")
                part.fits.append(_judge(key, at_a, errors, "A", where))
            if (
                np.any(sweep.values < 0.9 * np.maximum.accumulate(sweep.values))
                and key == "on_state_v"
            ):
                sheet.warnings.append(Note("on_state_falls", kind=part.kind, tj_c=sweep.tj_c))


def _between(temps: Sequence[float], rows: Floats, tj_c: float) -> Floats:
    share = (tj_c - temps[0]) / (temps[-1] - temps[0]) if len(rows) > 1 else 0.0
    return np.asarray(rows[0] + share * (rows[-1] - rows[0]))


def _corners(amps: Floats, rows: Floats) -> Floats:
    """A few of the currents, between which straight lines follow every row."""
    kept = sorted({0, len(amps) - 1})
    while len(kept) < _MOST_POINTS:
        lines = np.array([np.interp(amps, amps[kept], row[kept]) for row in rows])
        errors = (abs(lines - rows) / np.maximum(rows, 1e-9)).max(axis=0)
        errors[np.isin(_rounded(amps), _rounded(amps[kept]))] = 0
        if errors.max() <= _CLOSE_ENOUGH:
            break
        kept = sorted([*kept, int(errors.argmax())])
    return np.asarray(amps[kept])


def _add_thermal(part: Part, chip: Chip, sheet: Datasheet) -> None:
    network, stated = chip.network, chip.stated_rth_k_per_w
    if network is None and chip.zth:
        network = fit_foster(*chip.zth)
        sheet.notes.append(Note("foster_terms_fitted", kind=chip.kind))
    if network is None:
        part.rth_k_per_w = stated
        part.missing += ["foster_k_per_w", "foster_tau_s"]
        sheet.warnings.append(Note("no_thermal_network", kind=chip.kind))
    else:
        part.rth_k_per_w = network.rth_k_per_w
        part.table |= {
            "foster_k_per_w": _rounded(network.k_per_w),
            "foster_tau_s": _rounded(network.tau_s),
        }
        if chip.zth:
            part.fits.append(zth_fit(network, *chip.zth))
        if stated and abs(network.rth_k_per_w / stated - 1) > TOLERANCE:
            curve = Note("zth_curve_end", k_per_w=chip.zth[1][-1]) if chip.zth else None
            sheet.warnings.append(
                Note(
                    "rth_contradiction",
                    kind=chip.kind,
                    sum_k_per_w=network.rth_k_per_w,
                    stated_k_per_w=stated,
                    curve=curve,
                )
            )
    for key in ("case_to_sink_k_per_w", "max_tj_c"):
        if value := getattr(chip, key):
            part.table[key] = value
        else:
            part.missing.append(key)


def zth_fit(network: Foster, time_s: Floats, zth_k_per_w: Floats) -> Fit:
    usable = (time_s > 0) & (zth_k_per_w > 0)
    errors = network.zth(time_s[usable]) / zth_k_per_w[usable] - 1
    order = np.argsort(time_s[usable])
    return _judge("Zth", time_s[usable][order], errors[order], "s")


def _rounded(values: Any) -> list[float]:
    return [float(f"{value:.4g}") for value in values]
