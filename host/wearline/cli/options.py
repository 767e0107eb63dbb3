"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ..analysis.options import MODEL_HELP as MODEL_HELP
from ..errors import InputError

_TIME, _MONTE_CARLO = "Time", "Monte Carlo"

Files = Annotated[
    list[Path],
    Argument(
        help="CSV, Excel (or BOOK.xlsx#SHEET), Parquet, gzip or zip; several make one history; "
        "- is standard input."
    ),
]
ConverterFile = Annotated[Path, Argument(metavar="CONVERTER.toml", help="A converter file.")]
Converter = Annotated[
    Path | None, Option(metavar="FILE.toml", help="Estimate temperatures for this converter.")
]
Json = Annotated[bool, Option("--json", help="Print JSON alone.")]
Gate = Annotated[float, Option("--gate", metavar="K", help="Ignore swings of this size or less.")]
KeepZeros = Annotated[
    bool, Option("--keep-zeros", help="Believe 0 °C, which many inverters log while asleep.")
]
Spike = Annotated[
    float | None, Option(metavar="K", help="The smallest jump that may be a spike; 0 keeps all.")
]
Stuck = Annotated[
    float | None,
    Option(metavar="SECONDS", help="How long a reading may stand still; 0 is for ever."),
]
Map = Annotated[
    list[str] | None,
    Option(
        "--map", metavar="FIELD=COLUMN", help="Which column holds a field, such as power_w=Pac."
    ),
]
Select = Annotated[
    list[str] | None,
    Option(
        "--select", metavar="COLUMN=VALUE", help="Read only these rows, such as one inverter's."
    ),
]
WeatherFile = Annotated[
    Path | None, Option("--weather", metavar="FILE", help="Air temperatures for the logged days.")
]
Time = Annotated[
    str | None,
    Option("--time", metavar="NAME", help="The time column, or DATE+TIME.", rich_help_panel=_TIME),
]
Step = Annotated[
    float | None,
    Option("--step", metavar="SECONDS", help="Take rows as this far apart.", rich_help_panel=_TIME),
]
DayFirst = Annotated[
    bool | None,
    Option(
        "--day-first/--month-first",
        help="How to read 01/02/2024.",
        show_default=False,
        rich_help_panel=_TIME,
    ),
]
Timezone = Annotated[
    str | None,
    Option(
        metavar="ZONE",
        help="Of stamps that name none: Europe/Berlin, or -07:00.",
        rich_help_panel=_TIME,
    ),
]
Samples = Annotated[int, Option(help="How many parts to draw.", rich_help_panel=_MONTE_CARLO)]
Variation = Annotated[
    float,
    Option(
        help="Three standard deviations of each parameter, as a fraction.",
        rich_help_panel=_MONTE_CARLO,
    ),
]
Tolerance = Annotated[
    list[str] | None,
    Option(
        metavar="NAME=FAMILY",
        help="Another scatter for one quantity or all, such as swing_k=uniform:width=0.1. Repeatable.",
        rich_help_panel=_MONTE_CARLO,
    ),
]
Seed = Annotated[
    int, Option(help="The same seed gives the same forecast.", rich_help_panel=_MONTE_CARLO)
]
LedgerFile = Annotated[
    Path, Option("--ledger", envvar="WEARLINE_LEDGER", help="The SQLite ledger.")
]
SystemFile = Annotated[
    Path | None,
    Option("--system", metavar="FILE.toml", help="Forecast the converter as this system of parts."),
]
DEFAULT_LEDGER = Path("wearline.sqlite")


def check_page_name(path: Path | None) -> None:
    if path and path.suffix.lower() not in (".html", ".htm"):
        raise InputError(
            f"--report {path}: the name must end in .html, so that no data is overwritten"
        )
