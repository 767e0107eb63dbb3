"""A fixed PV array, by pvlib: Hay-Davies sky, Faiman module temperature, PVWatts power and inverter."""

import numpy as np
import pandas as pd

from wearline_edge.estimate.converter import Converter
from wearline_edge.settings import ConfigError, SettingsTable

from ..errors import InputError
from ..notes import Note
from ..numeric import Floats
from ..readers.logs.history import History
from ..readers.tables.formats.weather_years import Weather
from ..readers.tables.preamble import Site

_USUAL_ARRAY_RATIO, _MOST_ARRAY_RATIO = 4, 100  # between peak_w and rated_va, either way
_RATED_MODULE_C = 25.0  # standard test conditions
_DARKEST_W_M2, _BRIGHTEST_W_M2 = -50, 2000  # a pyranometer reads a little under zero at night
_MOST_NIGHT_SHARE = 0.02  # of the irradiation, with the sun under the horizon


class Array:
    def __init__(self, table: SettingsTable, converter: Converter):
        self._converter = converter
        self._peak_w = table.number("peak_w", 50, 1e9)
        self._facing_deg = table.number("tilt_deg", 0, 90), table.number("azimuth_deg", 0, 360)
        self._per_k = table.number("power_per_k", -0.01, 0)
        self._site = None
        if table.has("latitude_deg") or table.has("longitude_deg"):
            self._site = Site(
                table.number("latitude_deg", -90, 90), table.number("longitude_deg", -180, 180)
            )

    def under_weather(self, weather: Weather, notes: list[Note]) -> Floats:
        from pvlib.temperature import faiman

        hours, site = weather.hours, Site(weather.latitude, weather.longitude, weather.altitude_m)
        sun = _sun(hours.index + pd.Timedelta(hours=weather.sun_offset_h), site)
        in_plane = self._in_plane(sun, *(hours[name].to_numpy() for name in ("ghi", "dni", "dhi")))
        module_c = faiman(in_plane, hours["temp_air"].to_numpy(), hours["wind_speed"].to_numpy())
        return self._power(in_plane, module_c, notes)

    def under_log(
        self, log: History, fixed_air_c: float | None, notes: list[Note], is_whole: bool
    ) -> Floats:
        from pvlib.temperature import faiman

        light = {
            name: np.maximum(_within(values, _DARKEST_W_M2, _BRIGHTEST_W_M2), 0)
            for name, values in log.fields.items()
            if name.endswith("_w_m2")
        }
        notes.append(Note("power_from_irradiance"))
        in_plane, site = light["irradiance_w_m2"], log.site or self._site
        if "ghi_w_m2" not in light:
            notes.append(Note("irradiance_in_plane"))
        elif site:
            in_plane = self._from_horizontal(log, light, site, is_whole)
        else:
            notes.append(Note("array_taken_flat"))
        air_c = log.fields.get("ambient_c", fixed_air_c)
        if "module_c" in log.fields:
            module_c = _within(log.fields["module_c"], -70, 120)
        elif air_c is None:
            module_c = np.full(len(in_plane), _RATED_MODULE_C)
            notes.append(Note("module_temperature_assumed", module_c=_RATED_MODULE_C))
        else:
            module_c = faiman(
                in_plane, _within(np.asarray(air_c), -70, 70)
            )  # at pvlib's 1 m/s of wind
        return self._power(in_plane, module_c, notes)

    def _from_horizontal(
        self, log: History, light: dict[str, Floats], site: Site, is_whole: bool
    ) -> Floats:
        from pvlib.irradiance import erbs

        if log.is_local or not log.is_dated:
            raise InputError(
                "placing the sun takes dates with a zone; if they name none, give --timezone",
                file=log.source,
            )
        sun = _sun(pd.DatetimeIndex(log.time_us.astype("datetime64[us]"), tz="UTC"), site)
        ghi = light["ghi_w_m2"]
        at_night = np.nansum(ghi[sun["apparent_zenith"].to_numpy() > 95])
        if is_whole and at_night > _MOST_NIGHT_SHARE * np.nansum(ghi):
            raise InputError(
                f"{at_night / np.nansum(ghi):.0%} of the sunshine falls at night; "
                "check --timezone, and the sign of the longitude (east is positive)",
                file=log.source,
            )
        if "dni_w_m2" in light and "dhi_w_m2" in light:
            return self._in_plane(sun, ghi, light["dni_w_m2"], light["dhi_w_m2"])
        split = erbs(ghi, sun["zenith"].to_numpy(), sun.index.day_of_year.to_numpy())
        return self._in_plane(sun, ghi, split["dni"], split["dhi"])

    def _in_plane(self, sun: pd.DataFrame, ghi: Floats, dni: Floats, dhi: Floats) -> Floats:
        from pvlib import irradiance

        total = irradiance.get_total_irradiance(
            *self._facing_deg,
            sun["apparent_zenith"].to_numpy(),
            sun["azimuth"].to_numpy(),
            dni,
            ghi,
            dhi,
            dni_extra=irradiance.get_extra_radiation(sun.index).to_numpy(),
            model="haydavies",
        )
        return np.asarray(total["poa_global"])

    def _power(self, in_plane: Floats, module_c: Floats, notes: list[Note]) -> Floats:
        import pvlib

        ratio = self._peak_w / self._converter.rated_va
        if max(ratio, 1 / ratio) > _MOST_ARRAY_RATIO:
            raise ConfigError(
                f"source.peak_w is {ratio:.3g} times rated_va; check that they are in W and VA"
            )
        if max(ratio, 1 / ratio) > _USUAL_ARRAY_RATIO:
            notes.append(Note("array_size_unusual", ratio=ratio))
        dc_w = pvlib.pvsystem.pvwatts_dc(in_plane, module_c, self._peak_w, self._per_k)
        rated_w = self._converter.rated_va * abs(self._converter.power_factor)
        efficiency = 0.96  # PVWatts' nominal value, which makes its limit the rated AC power
        ac_w = pvlib.inverter.pvwatts(dc_w, rated_w / efficiency, efficiency)
        return np.where(np.isnan(dc_w), np.nan, ac_w)


def _sun(times: pd.DatetimeIndex, site: Site) -> pd.DataFrame:
    from pvlib.solarposition import get_solarposition

    return get_solarposition(times, site.latitude, site.longitude, site.altitude_m)


def _within(values: Floats, low: float, high: float) -> Floats:
    return np.where((values >= low) & (values <= high), values, np.nan)
