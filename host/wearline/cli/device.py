"""`wearline device`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from ..notes import Note
from .options import Json
from .running import print_json

if TYPE_CHECKING:
    from ..devices.tables import Part


def device(
    files: Annotated[list[Path], Argument(help="PLECS thermal XML, or transistordatabase JSON.")],
    json: Json = False,
    toml: Annotated[
        bool, Option("--toml", help="Print the tables alone, to append to a converter file.")
    ] = False,
    gate_v: Annotated[
        float | None, Option(metavar="VOLTS", help="Of the on-state curves, if there are several.")
    ] = None,
) -> None:
    """Import a vendor's model of a switch or diode, and check it against itself."""
    from ..analysis.device_files import import_devices
    from ..views.text import terminal

    result = import_devices(files, gate_v)
    warnings = list(result.warnings)
    if json:
        print_json(result.to_dict())
    else:
        warnings += _print_parts(result.parts, with_errors=not toml)
    terminal.warn(result.notes)
    terminal.warn(warnings, "Warning")


def _print_parts(parts: "list[tuple[str, Part]]", with_errors: bool) -> list[Note]:
    """Returns a warning for each part that is commented out."""
    from ..views.text import terminal
    from ..views.text.settings import toml_lines

    printed, warnings = set(), []
    for name, part in parts:
        if with_errors:
            rth = f"{part.rth_k_per_w:.4g} K/W" if part.rth_k_per_w else "no thermal resistance"
            terminal.show_table(
                f"{name}, {part.kind}: {rth} from junction to case",
                ("Curve", "Largest error", "At"),
                [(fit.curve, f"{fit.error:+.1%}", fit.where) for fit in part.fits],
                (0, 2),
            )
        lines = [f"[{part.kind}]  # {terminal.printable(name)}", *toml_lines(part.table)]
        if part.kind in printed:
            lines = [f"# {line}" for line in "\n".join(lines).splitlines()]
            warnings.append(Note("part_commented_out", kind=part.kind, name=name))
        printed.add(part.kind)
        print("", *lines, sep="\n")
        for key in part.missing:
            print(f"# {key} =  # not in the file; add it")
    return warnings
