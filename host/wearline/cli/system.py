"""`wearline system`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from ..analysis.command_options import SystemOptions
from ..analysis.option_records import from_keywords
from .flags import takes
from .options import DEFAULT_LEDGER, Json, LedgerFile, check_page_name


@takes(SystemOptions)
def system(
    files: Annotated[list[Path], Argument(help="A TOML model, or the files of an Open-PSA tree.")],
    json: Json = False,
    report: Annotated[
        Path | None, Option(metavar="FILE.html", help="Write a self-contained page.")
    ] = None,
    ledger: LedgerFile = DEFAULT_LEDGER,
    **options: Any,
) -> None:
    """Say what an architecture buys: reliability, availability, and the parts that matter most."""
    check_page_name(report)

    from ..analysis.systems import solve_files
    from ..views.text import system_wording, terminal

    with terminal.progress("Solving"):
        result, builds = solve_files(files, from_keywords(SystemOptions, options), ledger)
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
