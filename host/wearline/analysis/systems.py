"""Solves a system, from new or from the present state of a converter in a ledger."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from ..errors import InputError
from ..notes import Note, sentences
from ..system.analysis import Question
from ..system.api import solve
from ..system.model.file import Built
from ..system.model.parts import Service
from ..system.results import SystemResult, TreeResult
from .command_options import SystemOptions


def solve_files(
    files: Sequence[Path], options: SystemOptions, ledger: Path
) -> tuple[SystemResult | TreeResult, list[Built]]:
    """The `ledger` is read only if the options name a converter."""
    service, notes = Service(), list[Note]()
    if options.converter:
        service, notes = _service(ledger, options.converter, options.seed)
    question = Question(
        options.top or (), options.mission, options.simulate, options.cut_sets, options.seed
    )
    result, builds = solve(files, question, service)
    return result.model_copy(update={"notes": (*result.notes, *sentences(notes))}), builds


def _service(ledger: Path, converter: str, seed: int) -> tuple[Service, list[Note]]:
    # These take a second to import, which a system from new does not need.
    from ..fleet.fleet import Fleet, Settings
    from ..fleet.jobs import run_job
    from ..forecast.architecture import service_of
    from ..lifetime.monte_carlo import MonteCarlo
    from ..store.ledger import Ledger

    with closing(Ledger(ledger)) as book:
        job = Fleet(book, Settings(MonteCarlo(seed=seed))).load([converter]).job(converter)
    if job.case.state != "running":
        raise InputError(f"{converter} is recorded as {job.case.state}, so it has no life to go by")
    context = replace(job.context, today_ms=None, silent_years={})
    result, curves = run_job(replace(job, context=context, other_models=()))
    notes = [*result.coded_notes, Note("from_last_sample", calibrated=result.calibrated)]
    if result.use_spread:
        notes.append(Note("pace_taken_as_certain"))
    return service_of(job.case.totals, curves.devices), notes
