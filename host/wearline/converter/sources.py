"""What the weather makes a converter do: a PV array or a wind turbine."""

from typing import Any

import numpy as np
import pandas as pd

from wearline_edge.estimate.converter import Converter
from wearline_edge.settings import Table

from ..numeric import Floats
from ..profiles.weather import Weather

_ANEMOMETER_HEIGHT_M = 10.0


def drive(settings: dict[str, Any], weather: Weather) -> dict[str, Floats]:
    """The operating point for each hour, from the converter file's `[source]`."""
    converter, source = Converter(Table(settings)), Table(settings).table("source")
    run = _pv if source.choice("kind", ("pv", "wind")) == "pv" else _wind
    fields = run(source, converter, weather)
    source.finish()
    return {**fields, "ambient_c": weather.hours["temp_air"].to_numpy()}


def _pv(source: Table, converter: Converter, weather: Weather) -> dict[str, Floats]:
    """A fixed array: Hay-Davies sky, Faiman module temperature, PVWatts power and inverter."""
    import pvlib

    peak_w = source.number("peak_w", 50, 1e9)
    tilt_deg, azimuth_deg = source.number("tilt_deg", 0, 90), source.number("azimuth_deg", 0, 360)
    per_k = source.number("power_per_k", -0.01, 0)
    hours = weather.hours.set_axis(weather.hours.index - pd.Timedelta(minutes=30))
    sun = pvlib.solarposition.get_solarposition(
        hours.index, weather.latitude, weather.longitude, weather.altitude_m
    )
    in_plane = pvlib.irradiance.get_total_irradiance(
        tilt_deg,
        azimuth_deg,
        sun["apparent_zenith"],
        sun["azimuth"],
        hours["dni"],
        hours["ghi"],
        hours["dhi"],
        dni_extra=pvlib.irradiance.get_extra_radiation(hours.index),
        model="haydavies",
    )["poa_global"]
    module_c = pvlib.temperature.faiman(in_plane, hours["temp_air"], hours["wind_speed"])
    dc_w = pvlib.pvsystem.pvwatts_dc(in_plane, module_c, peak_w, per_k)
    efficiency = 0.96  # PVWatts' nominal value, which makes its limit the rated AC power
    limit_w = converter.rated_va * abs(converter.power_factor)
    ac_w = pvlib.inverter.pvwatts(dc_w, limit_w / efficiency, efficiency)
    return {"power_w": ac_w.where(dc_w.notna()).to_numpy()}


def _wind(source: Table, converter: Converter, weather: Weather) -> dict[str, Floats]:
    """A direct-drive generator: speed and voltage follow the wind up to rated, power its cube."""
    cut_in = source.number("cut_in_m_s", 0.5, 20)
    rated = source.number("rated_m_s", cut_in, 40)
    cut_out = source.number("cut_out_m_s", rated, 75)
    height = source.number("hub_height_m", 2, 400) / _ANEMOMETER_HEIGHT_M
    wind = weather.hours["wind_speed"].to_numpy() * height ** source.number("shear_exponent", 0, 1)
    speed = np.where((wind < cut_in) | (wind > cut_out), 0.0, np.minimum(wind / rated, 1.0))
    return {
        "power_w": -converter.rated_va * abs(converter.power_factor) * speed**3,
        "ac_v": converter.ac_v * speed,
        "frequency_hz": converter.frequency_hz * speed,
    }
