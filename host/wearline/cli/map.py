"""`wearline map`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from ..analysis.options import MapOptions
from .flags import takes
from .options import ConverterFile, check_page_name
from .running import print_digest, print_json


@takes(MapOptions)
def draw_map(
    converter: ConverterFile,
    report: Annotated[Path, Option(metavar="FILE.html", help="The page.")] = Path("b10-map.html"),
    json: Annotated[bool, Option("--json", help="Print the grid, and draw no page.")] = False,
    **options: Any,
) -> None:
    """Draw B10 contours on the P-Q plane, with the part that limits life in each region."""
    check_page_name(report)

    from ..api import calls
    from ..views.text import terminal

    result = calls.life_map(converter, progress=terminal.progress, **options)
    if json:
        print_json(result.to_dict(), result.notes)
        return
    result.write_report(report)
    print_digest(result.digest())
    terminal.say(f"Map: {report}")
