"""`wearline device`."""

import json as json_module
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from . import options


def device(
    files: Annotated[list[Path], Argument(help="PLECS thermal XML, or transistordatabase JSON.")],
    json: options.Json = False,
    toml: Annotated[
        bool, Option("--toml", help="Print the tables alone, to append to a converter file.")
    ] = False,
    gate_v: Annotated[
        float | None, Option(metavar="VOLTS", help="Of the on-state curves, if there are several.")
    ] = None,
) -> None:
    """Import a vendor's model of a switch or diode, and check it against itself."""
    from ..devices.files import import_device
    from ..views.text import terminal
    from ..views.text.settings import toml_lines

    imported = [import_device(path, gate_v) for path in files]
    parts = [(sheet.name, part) for sheet, found in imported for part in found]
    warnings = [text for sheet, _ in imported for text in sheet.warnings]
    notes = [text for sheet, _ in imported for text in sheet.notes]
    if json:
        records = [
            {"name": name, "fit_error": max(abs(fit.error) for fit in part.fits), **asdict(part)}
            for name, part in parts
        ]
        print(json_module.dumps({"parts": records, "warnings": warnings, "notes": notes}, indent=2))
    printed = set()
    for name, part in parts * (not json):
        if not toml:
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
            warnings.append(
                f"A converter file takes one [{part.kind}], so that of {name} is commented out. "
                f"In an NPC it can be [inner_{part.kind}] or [outer_{part.kind}]."
            )
        printed.add(part.kind)
        print("", *lines, sep="\n")
        for key in part.missing:
            print(f"# {key} =  # not in the file; add it")
    terminal.warn(notes)
    terminal.warn(warnings, "Warning")
