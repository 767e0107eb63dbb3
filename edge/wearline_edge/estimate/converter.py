"""A converter's description, and the operating point that a sample puts it in."""

from math import pi, sqrt

from .. import scalar
from ..names import IDLE_SHARE, LEGS, PARTS, TOPOLOGIES
from ..wear.models import KINDS
from .thermal import Foster

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..settings import Table

CONVERTER_FORMAT = 1

# By the number of legs: volt-amperes per rms volt and ampere, and modulation index per AC/DC volt.
_BRIDGES = {1: (1.0, 2 * sqrt(2)), 2: (1.0, sqrt(2)), 3: (sqrt(3), 2 * sqrt(2 / 3))}

_SQUARE_WAVE_MODULATION = 4 / pi
_OVERLOAD = 3
SLOWEST_HZ = 0.1
_TINY = 1e-6


class Linear:
    """A datasheet value at one or two junction temperatures, and the straight line through them."""

    def __init__(
        self, table: "Table", key: str, tj_c: "list[float]", high: float, scale: float = 1
    ):
        values = [value * scale for value in table.numbers(key, 0, high, len(tj_c))]
        self._per_k = (values[1] - values[0]) / (tj_c[1] - tj_c[0]) if len(values) == 2 else 0.0
        self._at_0_c = values[0] - self._per_k * tj_c[0]

    def at(self, tj_c: "Any") -> "Any":
        return self._at_0_c + self._per_k * tj_c


def _read_foster(table: "Table", r_key: str, tau_key: str, longest_s: float) -> Foster:
    r_k_per_w = table.numbers(r_key, 1e-6, 100, 10)
    tau_s = table.numbers(tau_key, 1e-7, longest_s, 10)
    if len(tau_s) != len(r_k_per_w):
        raise table.error(tau_key, f"must have as many numbers as {r_key}")
    return Foster(r_k_per_w, tau_s)


class Part:
    """The switch or the diode of a leg."""

    def __init__(self, name: str, table: "Table"):
        self.name = name
        self.polarity = 1 if name == "igbt" else -1  # the diode conducts while the switch is off
        self.kind: str = table.choice("kind", KINDS, name)
        tj_c = table.numbers("tj_c", -60, 250, 2)
        if len(tj_c) == 2 and tj_c[0] == tj_c[1]:
            raise table.error("tj_c", "must be two different temperatures")
        self.threshold_v = Linear(table, "threshold_v", tj_c, 10)
        self.slope_ohm = Linear(table, "slope_ohm", tj_c, 1)
        tested_va = table.number("switching_at_v", 1, 1e4) * table.number(
            "switching_at_a", 0.1, 1e4
        )
        self.switching_j_per_va = Linear(table, "switching_mj", tj_c, 1e5, 1e-3 / tested_va)
        self.foster = _read_foster(table, "foster_k_per_w", "foster_tau_s", 100)
        self.case_to_sink_k_per_w: float = table.number("case_to_sink_k_per_w", 0, 100)
        table.finish()


class OperatingPoint:
    """What the loss equations need, from a sample's fields. Floats, or arrays on the host."""

    def __init__(self, converter: "Converter", fields: "Any", xp: "Any" = scalar):
        self.switching_hz = converter.switching_hz
        self.dc_v = fields.get("dc_v", converter.dc_v)
        self.frequency_hz = abs(fields.get("frequency_hz", converter.frequency_hz))
        ac_v = fields.get("ac_v", converter.ac_v)
        va_per_a = converter.va_per_va * xp.maximum(ac_v, _TINY)
        factor = fields.get("power_factor", converter.power_factor)
        power_w, reactive_var = fields.get("power_w"), fields.get("reactive_var")

        if power_w is None:
            cos_phi = factor
        elif reactive_var is not None:
            apparent_va = xp.sqrt(power_w * power_w + reactive_var * reactive_var)
            cos_phi = power_w / xp.maximum(apparent_va, _TINY)
        elif "current_a" in fields and "power_factor" not in fields:
            cos_phi = power_w / xp.maximum(abs(fields["current_a"]) * va_per_a, _TINY)
        else:
            apparent_va = abs(power_w) / xp.maximum(abs(factor), _TINY)
            cos_phi = xp.copysign(factor, power_w)
        rms_a = abs(fields["current_a"]) if "current_a" in fields else apparent_va / va_per_a

        self.peak_a = sqrt(2) * rms_a
        self.cos_phi = xp.minimum(xp.maximum(cos_phi, -1.0), 1.0)
        self.sin_phi = xp.sqrt(1 - self.cos_phi * self.cos_phi)
        if reactive_var is not None:
            self.sin_phi = xp.copysign(self.sin_phi, reactive_var)
        modulation = converter.modulation_per_ratio * ac_v / xp.maximum(self.dc_v, _TINY)
        self.modulation = xp.minimum(modulation, _SQUARE_WAVE_MODULATION)
        self.share = rms_a / converter.rated_a
        self.loaded = self.share > IDLE_SHARE

        # An idle converter may report no voltage and no frequency; a loaded one cannot.
        idle = self.share <= IDLE_SHARE
        running = (modulation <= _SQUARE_WAVE_MODULATION) & (self.frequency_hz >= SLOWEST_HZ)
        # A measured current that cannot carry the measured power is that of something else.
        most_w = 1.25 * rms_a * va_per_a + IDLE_SHARE * converter.rated_va
        self.possible = (
            (idle | running)
            & (power_w is None or abs(power_w) <= most_w)
            & (self.share <= _OVERLOAD)
            & (abs(factor) <= 1.001)
            & (ac_v >= 0)
            & (self.dc_v >= 0)
            & (self.dc_v <= _OVERLOAD * converter.dc_v)
            & (self.frequency_hz <= converter.switching_hz / 2)
        )


class Converter:
    """A two-level converter whose legs share one heat sink and the load equally."""

    def __init__(self, table: "Table"):
        table.check_format(CONVERTER_FORMAT)
        self.topology: str = table.choice("topology", TOPOLOGIES)
        self.legs = LEGS[self.topology]
        self.va_per_va, self.modulation_per_ratio = _BRIDGES[self.legs]
        self.post_fault_wear: float = table.number("post_fault_wear", 0.01, 1000, 1.0)
        self.rated_va: float = table.number("rated_va", 50, 1e8)
        self.dc_v: float = table.number("dc_v", 5, 1e4)
        self.ac_v: float = table.number("ac_v", 5, 1e4)
        self.frequency_hz: float = table.number("frequency_hz", SLOWEST_HZ, 5000)
        self.switching_hz: float = table.number("switching_hz", 200, 1e6)
        self.power_factor: float = table.number("power_factor", -1, 1, 1.0)
        self.max_tj_c: float | None = table.number("max_tj_c", 50, 250, None)
        self.rated_a = self.rated_va / (self.va_per_va * self.ac_v)
        most_modulation = 2 / sqrt(3) if self.legs == 3 else 1.0
        least_dc_v = self.modulation_per_ratio * self.ac_v / most_modulation
        if self.dc_v < least_dc_v:
            raise table.error("dc_v", f"is too low for ac_v: it takes {least_dc_v:.0f} V")

        self.parts = tuple(Part(name, table.table(name)) for name in PARTS)
        self.heat_sink: Foster | None = None
        if table.has("heat_sink"):
            sink = table.table("heat_sink")
            self.heat_sink = _read_foster(sink, "k_per_w", "tau_s", 1e5)
            sink.finish()
        table.raw("source", None)  # what drives the converter concerns the host alone
        table.finish()
