"""LTspice's text export of a stepped simulation, in which a line announces each run."""

import re
from collections.abc import Iterator

from ..files import InputFile
from ..table import DataTable
from .delimited import delimited_tables, line_blocks
from .file_format import FileFormat, text_matches

RUN_COLUMN = "Step Information"


def _with_runs(blocks: Iterator[str]) -> Iterator[str]:
    """Each row gets the parameters of its run as a last cell, by which --select chooses."""
    run = RUN_COLUMN
    for text in blocks:
        lines = []
        for line in text.split("\n"):
            if found := re.match(r"Step Information:([^(]*)", line):
                run = " ".join(found[1].split())
            lines.append("" if found or not line.strip() else f"{line}\t{run}")
        yield "\n".join(lines)


def _read(file: InputFile) -> Iterator[DataTable]:
    for table in delimited_tables(_with_runs(line_blocks(file)), file.source):
        table.units = ["s"] if table.names[0] == "time" else []
        yield table


STEPPED_RUNS = FileFormat("an LTspice export", text_matches(r".*\t.*\s+Step Information:"), _read)
