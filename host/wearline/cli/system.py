"""`wearline system`."""

from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from ..errors import InputError
from ..notes import Note, sentences
from . import options

if TYPE_CHECKING:
    from ..system.model.parts import Service

_LIVE = "A monitored converter"


def system(
    files: Annotated[list[Path], Argument(help="A TOML model, or the files of an Open-PSA tree.")],
    top: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="What to solve; repeat it to compare architectures."),
    ] = None,
    mission: Annotated[
        float | None, Option(metavar="TIME", help="In the model's unit; hours for Open-PSA.")
    ] = None,
    json: options.Json = False,
    report: Annotated[
        Path | None, Option(metavar="FILE.html", help="Write a self-contained page.")
    ] = None,
    simulate: Annotated[
        int, Option(metavar="N", help="Check the result against this many simulated histories.")
    ] = 0,
    cut_sets: Annotated[int, Option(metavar="N", help="How many of the likeliest to list.")] = 10,
    converter: Annotated[
        str | None,
        Option(metavar="NAME", help="Start from its wear and state now.", rich_help_panel=_LIVE),
    ] = None,
    ledger: options.LedgerFile = options.DEFAULT_LEDGER,
    seed: options.Seed = 0,
) -> None:
    """Say what an architecture buys: reliability, availability, and the parts that matter most."""
    from ..system.analysis import Question
    from ..system.api import solve
    from ..system.model.parts import Service
    from ..views.text import system_wording, terminal

    options.check_page_name(report)
    service, notes = _service(ledger, converter, seed) if converter else (Service(), ())
    with terminal.progress("Solving"):
        result, builds = solve(
            files, Question(top or (), mission, simulate, cut_sets, seed), service
        )
    result = result.model_copy(update={"notes": (*result.notes, *notes)})
    if report:
        from ..views.html.system_page import write_system

        write_system(report, files[0].name, result, builds)
    if json:
        terminal.warn(result.notes)
        print(result.model_dump_json(indent=2))
        return
    terminal.say(f"{files[0]}: {system_wording.verdict(result)}", "bold")
    for sheet in system_wording.sheets(result):
        terminal.show_table(sheet.title, sheet.header, sheet.rows, sheet.text_columns)
    terminal.say()
    for note in result.notes:
        terminal.say(f"Note: {note}", "yellow")
    if report:
        terminal.say(f"Report: {report}")


def _service(ledger: Path, converter: str, seed: int) -> "tuple[Service, tuple[str, ...]]":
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
    notes, report = [*result.coded_notes], job.case.totals
    notes.append(Note("from_last_sample", calibrated=result.calibrated))
    if result.use_spread:
        notes.append(Note("pace_taken_as_certain"))
    return service_of(report, curves.devices), sentences(notes)
