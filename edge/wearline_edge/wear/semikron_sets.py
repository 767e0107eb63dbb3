"""The three parameter sets of AN 21-001. A board keeps only the one that it uses."""

from .life_model import UNSTATED, LifeModel
from .semikron import semikron


def _semikron(name: str, constants: "tuple[float, ...]") -> LifeModel:
    tested = ((30.0, 120.0), (UNSTATED[0], 127.0), (0.04, 60.0))
    model = LifeModel(name, semikron, constants, tested, 0.15)
    model.kind_factors = {"igbt-1700v": 0.65, "diode": 0.65, "rectifier": 0.5, "sic-mosfet": 0.33}
    return model


MODELS = (
    _semikron("semikron-baseplate", (2.9e9, -4.3, 40.0, 17.0, 4.50e-20, 1.0, -0.75)),
    _semikron("semikron-no-baseplate", (2.9e9, -4.3, 40.0, 17.0, 4.50e-20, 0.38, -0.7)),
    _semikron("semikron-sintered", (2.05e11, -4.3, 38.0, 17.0, 2.54e-20, 1.44, -1.21)),
)
