"""`wearline losses`."""

from typing import Annotated, Any

from typer import Argument

from .options import ConverterFile, Json
from .running import print_digest, print_json


def losses(
    converter: ConverterFile,
    point: Annotated[
        list[str],
        Argument(help="Fields of the line protocol, such as: power_w=-80000 sink_c=60"),
    ],
    json: Json = False,
) -> None:
    """Show each part's loss and temperature at one steady operating point."""
    from ..api import calls

    pairs = (pair.partition("=") for pair in " ".join(point).split())
    result = calls.losses(converter, {name: _number(text) for name, _, text in pairs})
    if json:
        print_json(result.to_dict(), result.notes)
        return
    print_digest(result.digest())


def _number(text: str) -> Any:
    """Other text stays as it is, for the library to refuse."""
    try:
        return float(text)
    except ValueError:
        return text
