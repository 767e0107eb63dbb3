"""From a file of lives to a distribution, and from one of power-cycling tests to a life model."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from wearline_edge.wear.laws import parse_model, spell_model

from ..errors import InputError
from ..lifetime.life_fit import FitOptions, LifeFit, ScaleBound, fit_lives
from ..lifetime.regression import ModelFit, fit_factor, fit_law
from ..notes import Note, sentences
from ..readers.datasets.cycling import read_cycling_tests
from ..readers.datasets.lives import read_lives
from ..wear.models import life_model
from .command_options import LifeFitOptions, ModelFitOptions


@dataclass(frozen=True)
class FittedModel:
    model: str  # as `--model` takes it
    fit: ModelFit
    failures: int
    survivors: int

    def to_dict(self) -> dict[str, Any]:
        fit = vars(self.fit) | {"notes": sentences(self.fit.notes)}
        return {"model": self.model, **fit, "failures": self.failures, "survivors": self.survivors}


def fit_life_file(file: Path, options: LifeFitOptions) -> LifeFit | ScaleBound:
    settings = FitOptions(options.distribution, options.shape, options.confidence)
    lives = read_lives(file)
    with _refusals_carry(lives.notes):
        return fit_lives(lives, settings)


def fit_model_file(file: Path, options: ModelFitOptions) -> FittedModel:
    held, tests = _held(options.hold or []), read_cycling_tests(file)
    base = life_model(options.model, options.kind) if options.model else None
    with _refusals_carry(tests.notes):
        try:
            fit = fit_factor(tests, base) if base else fit_law(tests, held)
            text = parse_model(spell_model(fit.law, fit.constants)).name
        except ValueError as error:
            advice = ". Check --hold" if held else ". The tests say too little; try --hold"
            if base or isinstance(error, InputError):
                advice = ""
            raise InputError(f"{error}{advice}", file=file) from None
    failures = int(tests.failed.sum())
    return FittedModel(text, fit, failures, len(tests.failed) - failures)


def _held(pairs: list[str]) -> dict[str, float]:
    try:
        held = {key: float(value) for key, value in (pair.split("=") for pair in pairs)}
    except ValueError:
        raise InputError("write --hold as KEY=NUMBER, such as activation_ev=0.6") from None
    if not all(abs(value) < 100 for value in held.values()):
        raise InputError("--hold takes an exponent, or an energy in eV")
    return held


@contextmanager
def _refusals_carry(notes: Iterable[Note]) -> Iterator[None]:
    """How a file was read often explains why it has no fit."""
    try:
        yield
    except InputError as error:
        for sentence in sentences(notes):
            error.add_note(sentence)
        raise
