"""A converter file's `[source]`: how weather, wind, a schedule or a drive cycle loads the converter."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from wearline_edge.estimate.converter import Converter
from wearline_edge.inputs.checks import HOTTEST_COOLANT_C
from wearline_edge.names import POINT_FIELDS
from wearline_edge.settings import ConfigError, SettingsTable
from wearline_edge.units import SECOND_US

from ..notes import Note
from ..numeric import Floats
from ..readers.logs.history import History
from ..readers.tables.formats.weather_years import Weather
from .pv import Array

_ANEMOMETER_HEIGHT_M = 10.0
_GRAVITY_M_S2 = 9.80665
_AIR_KG_M3 = 1.225  # the standard atmosphere at sea level
_MOST_OVERSPEED = 2  # a generator's frequency, over its rated one

Fields = dict[str, Floats]


class Source(ABC):
    drivers: tuple[str, ...] = ()  # the fields of a log that can stand in for its load
    knows_wind_height = False
    whole: History | None = None  # set to a long log's digest, by which its pieces are judged

    def __init__(self, table: SettingsTable, converter: Converter):
        self._converter = converter
        self._rated_w = converter.rated_va * abs(converter.power_factor)
        self.ambient_c: float | None = table.number("ambient_c", -60, HOTTEST_COOLANT_C, None)
        self._read(table)

    @abstractmethod
    def _read(self, table: SettingsTable) -> None: ...

    def from_weather(self, weather: Weather, notes: list[Note]) -> Fields:
        raise ConfigError("source.kind must be pv or wind to turn weather into power")

    def from_log(self, log: History, notes: list[Note]) -> Fields:
        """The operating point to use in place of the log's; none, to use that."""
        return {}


class _Pv(Source):
    """A fixed array, under a weather year or a log of irradiance."""

    drivers = ("irradiance_w_m2", "ghi_w_m2", "dni_w_m2", "dhi_w_m2", "module_c")

    def _read(self, table: SettingsTable) -> None:
        self._array = Array(table, self._converter)

    def from_weather(self, weather: Weather, notes: list[Note]) -> Fields:
        return {"power_w": self._array.under_weather(weather, notes)}

    def from_log(self, log: History, notes: list[Note]) -> Fields:
        if "irradiance_w_m2" not in log.fields:
            return {}
        return {"power_w": self._array.under_log(log, self.ambient_c, notes, not self.whole)}


class _Wind(Source):
    """A full converter: speed and voltage follow the wind up to rated, and power its cube."""

    drivers = ("wind_m_s",)

    def _read(self, table: SettingsTable) -> None:
        self._cut_in = table.number("cut_in_m_s", 0.5, 20)
        self._rated = table.number("rated_m_s", self._cut_in, 40)
        self._cut_out = table.number("cut_out_m_s", self._rated, 75)
        self._hub_m = table.number("hub_height_m", 2, 400)
        self._shear = table.number("shear_exponent", 0, 1)
        self._logged_m = table.number("logged_height_m", 1, 400, self._hub_m)
        self.knows_wind_height = table.has("logged_height_m")
        self._on_grid = table.choice("side", ("machine", "grid"), "machine") == "grid"

    def from_weather(self, weather: Weather, notes: list[Note]) -> Fields:
        return self._from_wind(weather.hours["wind_speed"].to_numpy(), _ANEMOMETER_HEIGHT_M)

    def from_log(self, log: History, notes: list[Note]) -> Fields:
        fields, whole = log.fields, (self.whole or log).fields
        if "wind_m_s" in fields:
            return self._from_wind(fields["wind_m_s"], self._logged_m)
        if self._on_grid:
            return {}
        if "power_w" not in fields:
            return self._from_current(fields, whole, notes)
        # A SCADA system counts generation as positive; the converter's own log, as rectified.
        power_w = fields["power_w"]
        plausible = whole["power_w"][abs(whole["power_w"]) <= 2 * self._rated_w]
        sign = np.sign(plausible.sum()) or 1
        is_detailed = {"frequency_hz", "current_a"} & set(fields)
        if sign < 0 and is_detailed and not self._has_grid_frequency(whole):
            return {}
        generated_w = np.maximum(power_w * sign, 0.0)
        slowest = self._cut_in / self._rated
        speed = np.clip(np.cbrt(generated_w / self._rated_w), slowest, 1.0) * (generated_w > 0)
        notes.append(Note("power_is_turbines"))
        if aside := [n for n in POINT_FIELDS if n in fields and n not in ("power_w", "dc_v")]:
            notes.append(Note("grid_fields_set_aside", fields=aside))
        return self._at(speed, generated_w)

    def _from_current(self, fields: Fields, whole: Fields, notes: list[Note]) -> Fields:
        """A log without power does not say which way that flows, unless its power factor does."""
        if self._has_grid_frequency(whole):
            raise ConfigError(
                "frequency_hz is far under the log's, so that has the grid's current; "
                "for the machine side, give the power with --map power_w=COLUMN"
            )
        own = np.full(len(fields["current_a"]), self._converter.power_factor)
        factor = fields.get("power_factor", own)
        usual = whole.get("power_factor", own)
        if np.sum(usual < 0) >= np.sum(usual > 0):
            return {}
        notes.append(Note("current_is_generators"))
        return fields | {"power_factor": -factor}

    def _has_grid_frequency(self, fields: Fields) -> bool:
        hertz = abs(fields.get("frequency_hz", np.zeros(0)))
        too_fast = hertz > _MOST_OVERSPEED * self._converter.frequency_hz
        return bool(2 * too_fast.sum() > np.sum(hertz > 0))

    def _from_wind(self, wind_m_s: Floats, height_m: float) -> Fields:
        wind = wind_m_s * (self._hub_m / height_m) ** self._shear
        wind = np.where((wind_m_s >= 0) & (wind_m_s <= 75), wind, np.nan)
        parked = (wind < self._cut_in) | (wind > self._cut_out)
        speed = np.where(parked, 0.0, np.minimum(wind / self._rated, 1.0))
        return self._at(speed, self._rated_w * speed**3)

    def _at(self, speed: Floats, generated_w: Floats) -> Fields:
        if self._on_grid:
            return {"power_w": generated_w}
        return {
            "power_w": -generated_w,
            "ac_v": self._converter.ac_v * speed,
            "frequency_hz": self._converter.frequency_hz * speed,
        }


class _Storage(Source):
    """A battery's schedule of active and reactive power, in either convention of signs."""

    def _read(self, table: SettingsTable) -> None:
        self._is_load = table.choice("positive", ("discharging", "charging")) == "charging"

    def from_log(self, log: History, notes: list[Note]) -> Fields:
        signed = ("power_w", "reactive_var") if "power_w" in log.fields else ("power_factor",)
        return {
            name: -values if self._is_load and name in signed else values
            for name, values in log.fields.items()
        }


class _Traction(Source):
    """A vehicle's road load, on a machine whose voltage rises with speed up to the base speed."""

    drivers = ("speed_m_s", "grade")

    def _read(self, table: SettingsTable) -> None:
        self._mass_kg = table.number("mass_kg", 20, 1e7)
        self._drag_m2 = table.number("drag_area_m2", 0, 50)
        self._rolling = table.number("rolling_coefficient", 0, 0.1)
        self._base_m_s = table.number("base_speed_km_h", 3, 500) / 3.6
        self._efficiency = table.number("efficiency", 0.5, 1)
        self._regenerated = table.number("regenerated_share", 0, 1, 1.0)

    def from_log(self, log: History, notes: list[Note]) -> Fields:
        if "speed_m_s" not in log.fields:
            return {}
        converter, speed = self._converter, abs(log.fields["speed_m_s"])
        if log.typical_step_s > 2:
            notes.append(Note("speeds_far_apart"))
        # Each sample stands for the step that ends with it.
        step_s = np.diff(log.time_us, prepend=log.time_us[:1] - 1) / SECOND_US
        change = np.diff(speed, prepend=speed[:1])
        speed = speed - change / 2
        slope = np.arctan(log.fields.get("grade", 0.0))
        weight_n = self._mass_kg * _GRAVITY_M_S2
        force_n = (
            self._mass_kg * change / step_s
            + weight_n * (self._rolling * np.cos(slope) + np.sin(slope))
            + _AIR_KG_M3 / 2 * self._drag_m2 * speed**2
        ) * (speed > 0)  # at rest, the brakes hold it
        force_n *= np.where(force_n > 0, 1 / self._efficiency, self._efficiency * self._regenerated)
        # Up to the base speed the current follows the torque; above it, the power.
        per_a = converter.va_per_va * converter.ac_v * max(abs(converter.power_factor), 0.1)
        amps = force_n * np.maximum(speed, self._base_m_s) / per_a
        amps = np.maximum(amps, -converter.rated_a)  # the friction brakes do the rest
        return {
            "current_a": abs(amps),
            "power_factor": np.copysign(converter.power_factor, amps),
            "ac_v": converter.ac_v * np.minimum(speed / self._base_m_s, 1.0),
            "frequency_hz": converter.frequency_hz * speed / self._base_m_s,
        }


_KINDS: dict[str, Any] = {"pv": _Pv, "wind": _Wind, "storage": _Storage, "traction": _Traction}


def read_source(settings: dict[str, Any], converter: Converter) -> Source | None:
    if "source" not in settings:
        return None
    table = SettingsTable(settings).table("source")
    source: Source = _KINDS[table.choice("kind", _KINDS)](table, converter)
    table.finish()
    return source
