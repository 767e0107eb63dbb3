"""What several commands take beside their records of options: files, and the form of the output."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ..errors import InputError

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
LedgerFile = Annotated[
    Path, Option("--ledger", envvar="WEARLINE_LEDGER", help="The SQLite ledger.")
]
DEFAULT_LEDGER = Path("wearline.sqlite")


def check_page_name(path: Path | None) -> None:
    if path and path.suffix.lower() not in (".html", ".htm"):
        raise InputError(
            f"--report {path}: the name must end in .html, so that no data is overwritten"
        )
