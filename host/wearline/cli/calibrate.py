"""`wearline calibrate`."""

import json as json_module
from contextlib import closing
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from ..errors import InputError
from ..notes import Note, sentences
from . import fleet_options as shared
from . import options

if TYPE_CHECKING:
    from ..lifetime.calibration import WeibullPrior

_FILE = "The prior, for a file"


def calibrate(
    file: Annotated[
        Path | None,
        Argument(help="Columns: damage, status; optional count, entry, cause. Or else the ledger."),
    ] = None,
    ledger: options.LedgerFile = options.DEFAULT_LEDGER,
    model: Annotated[
        list[str] | None,
        Option(
            metavar="NAME",
            help="The life model of a file's damage. For a ledger, those to compare; repeat it.",
        ),
    ] = None,
    part_type: Annotated[
        str | None, Option(metavar="NAME", help="Read only these rows of the file.")
    ] = None,
    json: options.Json = False,
    model_error: shared.ModelError = 10.0,
    shape: Annotated[
        float | None,
        Option(help="The Weibull shape of the scatter; by default 3.", rich_help_panel=_FILE),
    ] = None,
    shape_error: Annotated[
        float | None,
        Option(
            metavar="FACTOR", help="How far off that may be; by default 3.", rich_help_panel=_FILE
        ),
    ] = None,
) -> None:
    """Update a life model by who failed, who survived, and at what damage."""
    from ..lifetime.calibration import WeibullPrior
    from ..wear.models import life_model, model_named

    if not file:
        if part_type or shape is not None or shape_error is not None:
            raise InputError("--part-type, --shape and --shape-error are for a file")
        return _ledger(ledger, model or [], model_error, json)
    if len(model or ()) > 1:
        raise InputError("a file's damage is that of one model; to compare several, use a ledger")
    law = model_named(life_model(*model or ()).name)
    if shape is None:
        shape = law.weibull_shape or WeibullPrior.shape
    if shape_error is None:
        shape_error = WeibullPrior.shape_error
    prior = WeibullPrior(shape, law.failed_fraction, model_error, shape_error)
    _file(file, part_type, law.name, prior, json)


def _file(path: Path, part_type: str | None, model: str, prior: "WeibullPrior", json: bool) -> None:
    from ..fleet.learning import calibration_of, calibration_warnings
    from ..lifetime.evidence import Parts
    from ..readers.datasets.records import read_fates
    from ..schema.records import CAUSES, WEAR_OUT, choose_word
    from ..views.text import fleet_wording, terminal

    fates = read_fates(path, part_type)
    worn_out, notes = fates.failed.copy(), fates.table.notes
    for row, cause in enumerate(fates.causes):
        try:
            worn_out[row] &= not (cause and worn_out[row]) or choose_word(cause, CAUSES) == WEAR_OUT
        except ValueError as error:
            raise fates.table.error(f"the cause {error}", row) from None
    if random := int(fates.counts[fates.failed & ~worn_out].sum()):
        notes.append(Note("other_causes_survive", failures=random))
    parts = Parts.of(fates.damage, worn_out, fates.counts, fates.entry)
    result = calibration_of(prior.updated_by(parts), parts, part_type or "all", model)
    notes += calibration_warnings(result)
    if json:
        head = asdict(result.posterior) | result.model_dump(exclude={"posterior"})
        print(
            json_module.dumps(
                {**head, "random_failures": random, "notes": sentences(notes)}, indent=2
            )
        )
    else:
        terminal.show_sheets([fleet_wording.calibration_sheet([result])])
    terminal.warn(notes)


def _ledger(path: Path, models: list[str], model_error: float, json: bool) -> None:
    from ..fleet.fleet import Fleet
    from ..fleet.learning import calibration_warnings, favoured, record_warnings
    from ..store.ledger import Ledger
    from ..views.text import fleet_wording, terminal
    from ..wear.models import life_model

    settings, posteriors, notes = shared.fleet_settings(model_error=model_error), {}, []
    with closing(Ledger(path)) as book, terminal.progress("Reading the ledger"):
        for name in [life_model(model).name for model in models] or [""]:
            fleet = Fleet(book, replace(settings, model=name or None)).load()
            posteriors[name] = fleet.posteriors
            if lacking := sum(
                any(n.code == "no_spectrum" for n in c.notes) for c in fleet.cases.values()
            ):
                notes.append(Note("converters_without_spectrum", converters=lacking, model=name))
            notes += [
                Note("converter_without_damage", converter=each, why=why)
                for each, why in fleet.faults.items()
            ]
        notes += record_warnings(fleet.cases, book.records.current())
        if not book.records:
            notes.append(Note("all_taken_as_survivors"))
    results = [posterior.calibration for each in posteriors.values() for posterior in each.values()]
    results = list({(r.part_type, r.model): r for r in results}.values())
    favours = favoured(posteriors) if len(posteriors) > 1 else []
    if favours and not any(result.failures for result in results if result.model):
        notes.append(Note("survival_favours_long_life"))
    notes += [note for result in results for note in calibration_warnings(result)]
    if json:
        parts, each = ([row.model_dump() for row in rows] for rows in (results, favours))
        print(
            json_module.dumps(
                {"part_types": parts, "models": each, "notes": sentences(notes)}, indent=2
            )
        )
    elif not results:
        terminal.say(f"{path}: nothing to learn from yet.")
    else:
        terminal.show_sheets([fleet_wording.calibration_sheet(results)])
        terminal.show_sheets([fleet_wording.favour_sheet(favours)] * bool(favours))
    terminal.warn(notes)
