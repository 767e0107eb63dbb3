"""The life models beyond the default family. Most agents never load this file.

A model is known by one line of text, `name:key=value,key=value`, with `/` between the numbers of a
list. That text is all that a checkpoint or a report needs to say which model was used.
"""

from math import exp, log

from ..polyline import Polyline
from ..settings import ConfigError, SettingsTable
from ..units import kelvin
from .life_model import UNSTATED, LifeModel
from .semikron_sets import MODELS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    # A formula, its constants, the tested ranges, the failed fraction and the factors by kind.
    Law = tuple[Any, tuple[float, ...], Any, float, dict[str, float]]

MAX_TEXT = 1500
MAX_POINTS = 60
BOLTZMANN_EV_PER_K = 8.617333262e-5
_NO_RANGE = ((0.0, 0.0), UNSTATED, UNSTATED)  # until the user states one, no cycle is inside it
_LESIT = (302_500.0, 5.039, 9.89e-20 / 1.602176634e-19)
_LESIT_SWING_K = (30.0, 80.0)


def _ln_arrhenius(activation_ev: "Any", temp_c: "Any") -> "Any":
    return activation_ev / BOLTZMANN_EV_PER_K / kelvin(temp_c)


def power_law(swing_k: "Any", mean_c: "Any", t_on_s: "Any", constants: "Any", xp: "Any") -> "Any":
    """Nf = A dT^-alpha exp(Ea / (kB Tjm)) t_on^gamma: Coffin-Manson, and its extensions."""
    a, alpha, activation_ev, gamma = constants
    heating = gamma * xp.log(xp.maximum(t_on_s, 1e-6))
    return xp.log(a) - alpha * xp.log(swing_k) + _ln_arrhenius(activation_ev, mean_c) + heating


def cips08(swing_k: "Any", mean_c: "Any", t_on_s: "Any", constants: "Any", xp: "Any") -> "Any":
    """Bayerer et al., CIPS 2008, with the constants as in Lutz et al., EPE 2020.

    Nf = K dT^b1 exp(b2 / Tj_min) t_on^b3 I^b4 V^b5 D^b6, with t_on held to 15 s at most.
    """
    k, b1, b2, b3, b4, b5, b6, bond_a, hundred_v, wire_um = constants
    heating = b3 * xp.log(xp.minimum(xp.maximum(t_on_s, 1e-6), 15.0))
    design = b4 * xp.log(bond_a) + b5 * xp.log(hundred_v) + b6 * xp.log(wire_um)
    return xp.log(k) + b1 * xp.log(swing_k) + b2 / kelvin(mean_c - swing_k / 2) + heating + design


def cips08_short(
    swing_k: "Any", mean_c: "Any", t_on_s: "Any", constants: "Any", xp: "Any"
) -> "Any":
    """CIPS 2008 as shortened by Peyghami et al., doi:10.1109/ECCE.2019.8913144.

    Nf = A dT^alpha exp(beta / Tj_min) (t_on / 1.5)^gamma, with t_on held to 0.1..60 s.
    """
    a, alpha, beta_k, gamma = constants
    heating = xp.minimum(xp.maximum(t_on_s, 0.1), 60.0) / 1.5
    arrhenius = beta_k / kelvin(mean_c - swing_k / 2)
    return xp.log(a) + alpha * xp.log(swing_k) + arrhenius + gamma * xp.log(heating)


def skim63(swing_k: "Any", mean_c: "Any", t_on_s: "Any", constants: "Any", xp: "Any") -> "Any":
    """Scheuermann, Schmidt and Newman, PEMD 2014.

    Nf = A dT^alpha ar^(b1 dT + b0) (C + t_on^gamma) / (C + 1) exp(Ea / (kB Tjm)). Heating for less
    than the shortest tested time, 0.07 s, is given no further gain.
    """
    a, alpha, b1, b0, c, gamma, activation_ev, aspect_ratio = constants
    heating = (c + xp.maximum(t_on_s, 0.07) ** gamma) / (c + 1)
    bond = (b1 * swing_k + b0) * xp.log(aspect_ratio)
    return (
        xp.log(a * heating) + alpha * xp.log(swing_k) + bond + _ln_arrhenius(activation_ev, mean_c)
    )


def _coffin_manson(table: SettingsTable) -> "Law":
    """Without constants, the LESIT curve for a mean of 80 C."""
    if not (table.has("a") or table.has("alpha")):
        a = _LESIT[0] * exp(_ln_arrhenius(_LESIT[2], 80.0))
        return (
            power_law,
            (a, _LESIT[1], 0.0, 0.0),
            (_LESIT_SWING_K, (75.0, 85.0), UNSTATED),
            0.5,
            {},
        )
    constants = table.number("a", 1e-30, 1e30), table.number("alpha", 0.1, 20), 0.0, 0.0
    return power_law, constants, _NO_RANGE, 0.5, {}


def _arrhenius(table: SettingsTable) -> "Law":
    constants = (
        table.number("a", 1e-30, 1e30),
        table.number("alpha", 0.1, 20),
        table.number("activation_ev", 0, 3),
        table.number("t_on_exponent", -2, 0, 0.0),
    )
    return power_law, constants, _NO_RANGE, 0.5, {}


def _lesit(table: SettingsTable) -> "Law":
    return power_law, _LESIT + (0.0,), (_LESIT_SWING_K, (60.0, 100.0), UNSTATED), 0.5, {}


def _norris_landzberg(table: SettingsTable) -> "Law":
    """Nf = N0 (dT0 / dT)^alpha (f / f0)^beta exp(Ea / kB (1 / Tmax - 1 / Tmax0)), from one test.

    The default exponents are those for tin-lead solder, as FIDES uses them.
    """
    test_k, test_s = table.number("swing_k", 1, 300), table.number("t_on_s", 1e-3, 1e6)
    test_c = table.number("max_c", 0, 250)

    def formula(swing_k: "Any", mean_c: "Any", t_on_s: "Any", constants: "Any", xp: "Any") -> "Any":
        cycles, alpha, beta, energy_ev = constants
        heat = _ln_arrhenius(energy_ev, mean_c + swing_k / 2) - _ln_arrhenius(energy_ev, test_c)
        pace = beta * xp.log(test_s / xp.maximum(t_on_s, 1e-6))
        return xp.log(cycles) - alpha * xp.log(swing_k / test_k) + pace + heat

    constants = (
        table.number("cycles", 1, 1e15),
        table.number("alpha", 0.1, 20, 1.9),
        table.number("beta", 0, 2, 1 / 3),
        table.number("activation_ev", 0, 3, 1414 * BOLTZMANN_EV_PER_K),
    )
    return formula, constants, _NO_RANGE, 0.5, {}


def _cips08(table: SettingsTable) -> "Law":
    design = (
        table.number("bond_a", 0.5, 100),
        table.number("class_v", 100, 1e4) / 100,
        table.number("wire_um", 20, 1000),
    )
    constants = (9.3e14, -4.416, 1285.0, -0.463, -0.716, -0.761, -0.5) + design
    return cips08, constants, ((43.0, 130.0), UNSTATED, (1.0, 15.0)), 0.5, {}


def _cips08_infineon(table: SettingsTable) -> "Law":
    tested = ((43.0, 130.0), UNSTATED, (0.1, 60.0))
    return cips08_short, (9.34e14, -4.416, 1290.0, -0.3), tested, 0.5, {}


def _skim63(table: SettingsTable) -> "Law":
    """Its curve is the mean life, which is taken as the median."""
    ratio = table.number("aspect_ratio", 0.19, 0.42, 0.31)
    constants = (3.4368e14, -4.923, -9.012e-3, 1.942, 1.434, -1.208, 0.06606, ratio)
    tested = ((60.0, 120.0), (32.5, 122.0), (0.07, 63.0))
    return skim63, constants, tested, 0.5, {"diode": 0.6204, "rectifier": 0.6204}


def _curve(table: SettingsTable) -> "Law":
    """A vendor's curves, straight between their points on log scales, and in 1 / T between them."""
    swings = table.numbers("swing_k", 1, 300, MAX_POINTS)
    columns = {"cycles": table.numbers("cycles", 1, 1e20, MAX_POINTS)}
    above_mean = 0.5 if table.has("max_c") else 0.0  # in swings, of the curves' temperature
    key = "max_c" if above_mean else "mean_c"
    temps = table.numbers(key, -60, 250, MAX_POINTS) if table.has(key) else [0.0]
    columns[key] = temps = temps * (len(swings) if len(temps) == 1 else 1)
    for name, values in columns.items():
        if len(values) != len(swings):
            raise table.error(name, "must have one number for each of swing_k")
    levels, curves = sorted(set(temps), reverse=True), []
    hotter: list[Any] = []
    for level in levels:
        points = sorted([p[:2] for p in zip(swings, columns["cycles"], temps) if p[2] == level])
        falls = [a[0] < b[0] and a[1] > b[1] for a, b in zip(points, points[1:])]
        if not falls or not all(falls):
            raise table.error("cycles", "must fall as swing_k rises, over two points of each curve")
        weight = Polyline([1 / kelvin(t) for t in levels], [float(t == level) for t in levels])
        curves.append((weight, Polyline([log(p[0]) for p in points], [log(p[1]) for p in points])))
        for swing_k, _ in hotter and hotter + points:  # where both curves have been tested
            x = log(min(max(swing_k, points[0][0], hotter[0][0]), points[-1][0], hotter[-1][0]))
            if curves[-2][1].at(x) > curves[-1][1].at(x) + 1e-3:
                raise table.error("cycles", f"must not rise with {key}; check their order")
        hotter = points
    gamma = table.number("t_on_exponent", -2, 0, 0.0)
    test_s = table.number("t_on_s", 1e-3, 1e6) if gamma or table.has("t_on_s") else None

    def formula(swing_k: "Any", mean_c: "Any", t_on_s: "Any", constants: "Any", xp: "Any") -> "Any":
        ln_swing = xp.log(xp.maximum(swing_k, 1e-6))
        per_k = 1 / kelvin(mean_c + above_mean * swing_k)
        heating = constants[1] * xp.log(xp.maximum(t_on_s, 1e-6) / (test_s or 1))
        return (
            xp.log(constants[0]) + heating + sum([w.at(per_k) * c.at(ln_swing) for w, c in curves])
        )

    means = [temp - above_mean * swing for temp, swing in zip(temps, swings)]
    tested = (
        (min(swings), max(swings)),
        (min(means), max(means)) if table.has(key) else UNSTATED,
        (test_s / 2, test_s * 2) if test_s else UNSTATED,
    )
    return formula, (1.0, gamma), tested, table.number("failed_fraction", 0.001, 0.9), {}


def _physical(table: SettingsTable, measure: str, keys: "Any", ln_cycles: "Any") -> "Law":
    """A law of Rahimpour et al., IEEE Access 2022, equations 19 to 23.

    Each takes a strain, stress or energy per cycle. The user gives that at one swing, from a
    simulation or a measurement, and the power of the swing with which it grows.
    """
    at_k = table.number("at_swing_k", 1, 300)
    growth = table.number("swing_exponent", 0.1, 10, 1.0)

    def formula(swing_k: "Any", mean_c: "Any", t_on_s: "Any", constants: "Any", xp: "Any") -> "Any":
        ln_measure = xp.log(constants[0]) + growth * xp.log(xp.maximum(swing_k, 1e-6) / at_k)
        return ln_cycles(ln_measure, constants[1:], xp)

    constants = [table.number(measure, 1e-30, 1e30)] + [table.number(*key) for key in keys]
    return formula, tuple(constants), _NO_RANGE, 0.5, {}


def _inverse_power(ln_measure: "Any", constants: "Any", xp: "Any") -> "Any":
    return xp.log(constants[0]) - constants[1] * ln_measure


def _solder(ln_strain: "Any", constants: "Any", xp: "Any") -> "Any":
    length, a, b = constants
    return xp.log(length) - xp.log(a) - b * ln_strain


def _energy(ln_energy: "Any", constants: "Any", xp: "Any") -> "Any":
    return xp.log(constants[0]) - ln_energy


def _paris(ln_strain: "Any", constants: "Any", xp: "Any") -> "Any":
    """The cycles until a crack starts, and those in which it grows to its length."""
    c1, c2, c3, c4, length = constants
    start = xp.log(c1) + c2 * ln_strain
    growth = xp.log(length) - xp.log(c3) - c4 * ln_strain
    return xp.maximum(start, growth) + xp.log(1 + xp.exp(-abs(start - growth)))


def _factor(key: str) -> "Any":
    return key, 1e-30, 1e30


_C1_C2 = (_factor("c1"), ("c2", 0.1, 30))
_PARIS = (_factor("c1"), ("c2", -30, -0.1), _factor("c3"), ("c4", 0.1, 30), _factor("length"))
_SOLDER = (_factor("length"), _factor("a"), ("b", 0.1, 30))
LAWS: "dict[str, Any]" = {
    "skim63": _skim63,
    "cips08": _cips08,
    "cips08-infineon": _cips08_infineon,
    "lesit": _lesit,
    "coffin-manson": _coffin_manson,
    "coffin-manson-arrhenius": _arrhenius,
    "norris-landzberg": _norris_landzberg,
    "curve": _curve,
    "strain": lambda table: _physical(table, "strain", _C1_C2, _inverse_power),
    "solder-strain": lambda table: _physical(table, "strain", _SOLDER, _solder),
    "basquin": lambda table: _physical(table, "stress", _C1_C2, _inverse_power),
    "energy": lambda table: _physical(table, "energy", (_factor("failure_energy"),), _energy),
    "paris": lambda table: _physical(table, "strain", _PARIS, _paris),
}
NAMES = tuple([model.name for model in MODELS] + list(LAWS))


def spell_model(name: str, values: "dict[str, Any]") -> str:
    """The text of a model with these constants, in place of any that it has of the same keys."""

    def spell(value: "Any") -> str:
        if isinstance(value, (list, tuple)):
            return "/".join([spell(each) for each in value])
        return f"{value:.12g}" if isinstance(value, float) else str(value)

    name, _, given = name.partition(":")
    pairs = [pair for pair in given.split(",") if pair and pair.split("=")[0].strip() not in values]
    pairs += [f"{key}={spell(values[key])}" for key in sorted(values)]
    return name + (":" + ",".join(pairs) if pairs else "")


def parse_model(text: str) -> LifeModel:
    if len(text) > MAX_TEXT:
        raise ConfigError(f"a life model with its constants may have {MAX_TEXT} characters at most")
    name, _, pairs = text.partition(":")
    if name not in NAMES:
        raise ConfigError(f"unknown life model '{name}'; choose from {', '.join(NAMES)}")
    table = _read_constants(name, pairs)
    if name in LAWS:
        formula, constants, tested, failed_fraction, factors = LAWS[name](table)
    else:
        base = MODELS[NAMES.index(name)]
        formula, constants, factors = base.formula, base.constants, base.kind_factors
        tested, failed_fraction = base.tested, base.failed_fraction
    tested = list(tested)
    for index, key in enumerate(("tested_swing_k", "tested_mean_c", "tested_t_on_s")):
        if table.raw(key, None) is not None:
            tested[index] = limits = tuple(table.numbers(key, -60, 1e9, 2))
            if len(limits) != 2 or limits[0] > limits[1]:
                raise table.error(key, "must be the lowest and the highest value")
    failed_fraction = table.number("failed_fraction", 0.001, 0.9, failed_fraction)
    model = LifeModel(
        text,
        _scaled(formula, table.number("factor", 1e-9, 1e9, 1.0)),
        constants,
        tested,
        failed_fraction,
    )
    model.kind_factors = factors
    model.weibull_shape = table.number("weibull_shape", 0.5, 200, None)
    table.finish()
    decades = model.ln_cycles(60.0, 80.0, 2.0) / log(10)
    if not 2 <= decades <= 15:
        raise table.error("constants", f"give 1e{decades:.0f} cycles of 60 K; check their units")
    return model


def _read_constants(name: str, pairs: str) -> SettingsTable:
    values: dict[str, Any] = {}
    table = SettingsTable(values, f"the life model {name}'s ")
    for pair in pairs.split(",") if pairs else ():
        key, _, written = pair.partition("=")
        key = key.strip()
        if key in values:
            raise table.error(key, "is given twice")
        try:
            numbers = [float(number) for number in written.split("/")]
        except ValueError:
            raise table.error(key, f"must be a number, not '{written}'") from None
        values[key] = numbers if len(numbers) > 1 else numbers[0]
    return table


def _scaled(formula: "Any", factor: float) -> "Any":
    return formula if factor == 1 else lambda *arguments: formula(*arguments) + log(factor)
