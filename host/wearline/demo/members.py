"""The demo's fleet: the example converters, under the weather years that pvlib ships."""

from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from wearline_edge.ports.cpython.files import read_converter

_GREENSBORO, _MIAMI, _SAND_POINT = "723170TYA.CSV", "12839.tm2", "703165TY.csv"


@dataclass(frozen=True)
class Member:
    name: str
    design: str
    weather: str
    age_years: float
    fouling: float = 1.0  # how many times its designed resistance the heat sink has

    @property
    def weather_path(self) -> Path:
        pvlib = find_spec("pvlib")
        return Path((pvlib and pvlib.origin) or "").parent / "data" / self.weather

    def converter(self) -> dict[str, Any]:
        packaged = Path(__file__).with_name("converters")
        folder = (
            packaged if packaged.is_dir() else Path(__file__).parents[3] / "examples/converters"
        )
        settings = read_converter(folder / f"{self.design}.toml")
        settings["heat_sink"]["k_per_w"] *= self.fouling
        return settings


# The ages are made up, as if the agents had been fitted to converters already in service.
FLEET = (
    Member("rooftop-greensboro", "rooftop-3kw", _GREENSBORO, 4),
    Member("plant-greensboro", "plant-100kw", _GREENSBORO, 6),
    Member("plant-miami", "plant-100kw", _MIAMI, 6),
    Member("plant-clogged-fan", "plant-100kw", _GREENSBORO, 6, fouling=2),
    Member("tight-design", "tight-130kw", _GREENSBORO, 3),
    Member("wind-sand-point", "wind-100kw", _SAND_POINT, 5),
)
