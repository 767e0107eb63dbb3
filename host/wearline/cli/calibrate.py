"""`wearline calibrate`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument

from ..analysis.fleet_options import CalibrateOptions
from ..analysis.option_records import from_keywords
from .flags import takes
from .options import DEFAULT_LEDGER, Json, LedgerFile
from .running import print_json


@takes(CalibrateOptions)
def calibrate(
    file: Annotated[
        Path | None,
        Argument(help="Columns: damage, status; optional count, entry, cause. Or else the ledger."),
    ] = None,
    ledger: LedgerFile = DEFAULT_LEDGER,
    json: Json = False,
    **options: Any,
) -> None:
    """Update a life model by who failed, who survived, and at what damage."""
    from ..analysis import calibration
    from ..views.text import fleet_wording, terminal

    asked = from_keywords(CalibrateOptions, options)
    result = calibration.calibrate(file, ledger, asked, terminal.progress)
    if json:
        print_json(result.to_dict(), result.notes)
        return
    if result.part_types:
        terminal.show_sheets([fleet_wording.calibration_sheet(result.part_types)])
    else:
        terminal.say(f"{ledger}: nothing to learn from yet.")
    if result.models:
        terminal.show_sheets([fleet_wording.favour_sheet(result.models)])
    terminal.warn(result.notes)
