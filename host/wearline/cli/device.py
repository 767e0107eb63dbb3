"""`wearline device`."""

import json as json_module
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ..notes import Note, sentences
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
    warnings = [note for sheet, _ in imported for note in sheet.warnings]
    notes = [note for sheet, _ in imported for note in sheet.notes]
    if json:
        records = [
            {"name": name, "fit_error": max(abs(fit.error) for fit in part.fits), **asdict(part)}
            for name, part in parts
        ]
        texts = {"warnings": sentences(warnings), "notes": sentences(notes)}
        print(json_module.dumps({"parts": records, **texts}, indent=2))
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
            warnings.append(Note("part_commented_out", kind=part.kind, name=name))
        printed.add(part.kind)
        print("", *lines, sep="\n")
        for key in part.missing:
            print(f"# {key} =  # not in the file; add it")
    terminal.warn(notes)
    terminal.warn(warnings, "Warning")
