"""Updates life models by the parts that failed and survived, from a file or from a ledger."""

from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..fleet import learning
from ..fleet.fleet import Fleet, Settings
from ..fleet.learning import Calibration, Favour
from ..lifetime.calibration import WeibullPrior
from ..lifetime.evidence import Parts
from ..notes import Note, sentences
from ..schema.records import CAUSES, WEAR_OUT, choose_word
from ..store.ledger import Ledger
from ..wear.models import life_model, model_named
from .fleet_options import CalibrateOptions, PriorOptions
from .options import MonteCarloOptions
from .progress import Progress, quietly


@dataclass(frozen=True)
class Calibrated:
    part_types: list[Calibration]
    models: list[Favour]  # if several were compared
    notes: list[Note]

    def to_dict(self) -> dict[str, Any]:
        return {
            "part_types": [each.model_dump(mode="json") for each in self.part_types],
            "models": [each.model_dump(mode="json") for each in self.models],
            "notes": list(sentences(self.notes)),
        }


@dataclass(frozen=True)
class CalibratedFile(Calibrated):
    random_failures: int

    def to_dict(self) -> dict[str, Any]:
        (result,) = self.part_types
        head = asdict(result.posterior) | result.model_dump(exclude={"posterior"})
        return head | {"random_failures": self.random_failures, "notes": sentences(self.notes)}


def calibrate(
    file: Path | None, ledger: Path, options: CalibrateOptions, progress: Progress = quietly
) -> Calibrated:
    """By the `file` if there is one, or else by the `ledger`."""
    if file:
        return _calibrate_file(file, options)
    if options.part_type or options.prior != PriorOptions():
        raise InputError("--part-type, --shape and --shape-error are for a file")
    settings = Settings(options.monte_carlo.settings())
    with closing(Ledger(ledger)) as book, progress("Reading the ledger", None):
        return calibrate_ledger(book, settings, options.model or [])


def calibrate_ledger(
    ledger: Ledger, settings: Settings, models: Sequence[str], until_ms: int | None = None
) -> Calibrated:
    """With no `models`, under that of the settings, or else each converter's own."""
    posteriors, notes = {}, list[Note]()
    for name in [life_model(model).name for model in models] or [settings.model or ""]:
        fleet = Fleet(ledger, replace(settings, model=name or None), until_ms).load()
        posteriors[name] = fleet.posteriors
        notes += _left_out(fleet, name)
    notes += learning.record_warnings(fleet.cases, ledger.records.current())
    if not ledger.records:
        notes.append(Note("all_taken_as_survivors"))
    results = [posterior.calibration for each in posteriors.values() for posterior in each.values()]
    results = list({(r.part_type, r.model): r for r in results}.values())
    favours = learning.favoured(posteriors) if len(posteriors) > 1 else []
    if favours and not any(result.failures for result in results if result.model):
        notes.append(Note("survival_favours_long_life"))
    notes += [note for result in results for note in learning.calibration_warnings(result)]
    return Calibrated(results, favours, notes)


def _left_out(fleet: Fleet, model: str) -> Iterator[Note]:
    cases = fleet.cases.values()
    if lacking := sum(any(note.code == "no_spectrum" for note in case.notes) for case in cases):
        yield Note("converters_without_spectrum", converters=lacking, model=model)
    for name, why in fleet.faults.items():
        yield Note("converter_without_damage", converter=name, why=why)


def _calibrate_file(path: Path, options: CalibrateOptions) -> CalibratedFile:
    from ..readers.datasets.records import read_fates  # with pandas, which a ledger does not need

    model, prior = _prior(options)
    fates = read_fates(path, options.part_type)
    worn_out, notes = fates.failed.copy(), fates.table.notes
    for row, cause in enumerate(fates.causes):
        try:
            if cause and worn_out[row]:
                worn_out[row] = choose_word(cause, CAUSES) == WEAR_OUT
        except ValueError as error:
            raise fates.table.error(f"the cause {error}", row) from None
    if random := int(fates.counts[fates.failed & ~worn_out].sum()):
        notes.append(Note("other_causes_survive", failures=random))
    parts = Parts.of(fates.damage, worn_out, fates.counts, fates.entry)
    part_type = options.part_type or "all"
    result = learning.calibration_of(prior.updated_by(parts), parts, part_type, model)
    return CalibratedFile([result], [], [*notes, *learning.calibration_warnings(result)], random)


def _prior(options: CalibrateOptions) -> tuple[str, WeibullPrior]:
    """With the name of its life model."""
    if len(options.model or ()) > 1:
        raise InputError("a file's damage is that of one model; to compare several, use a ledger")
    model_error = options.monte_carlo.model_error
    if replace(options.monte_carlo, model_error=1.0) != MonteCarloOptions(model_error=1.0):
        raise InputError(
            "--samples, --variation, --tolerance and --seed are for a ledger; "
            "for a file, --shape gives the scatter"
        )
    law = model_named(life_model(*options.model or ()).name)
    shape, shape_error = options.prior.shape, options.prior.shape_error
    if shape is None:
        shape = law.weibull_shape or WeibullPrior.shape
    if shape_error is None:
        shape_error = WeibullPrior.shape_error
    return law.name, WeibullPrior(shape, law.failed_fraction, model_error, shape_error)
