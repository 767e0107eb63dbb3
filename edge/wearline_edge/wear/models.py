"""Finds a life model by its name."""

from .life_model import LifeModel
from .semikron_sets import MODELS

DEFAULT_MODEL = "semikron-baseplate"


def find_model(text: str) -> LifeModel:
    """A model by its name, and any constants after it."""
    for model in MODELS:
        if model.name == text:
            return model
    from .laws import parse_model  # only when needed, to spare a board's heap

    return parse_model(text)
