"""The oscilloscope exports that put their settings beside the samples, not above them."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

from ....errors import InputError
from ..files import InputFile
from ..table import DataTable
from .delimited import delimited_tables, line_blocks
from .file_format import FileFormat, text_matches

# `X,CH1,Start,Increment` over `Sequence,Volt,-0.04,0.01`; or `CH1V,t0 = -0.04s, tInc = 0.01s`.
_RIGOL_HEADER = (
    r"(?i)(?P<names>(?:.*\n){0,10}?.+?)(?P<mark>[,;\t])[ \"]*"
    r"(?:Start\W{1,5}Increment[^\w\n]*[\r\n].*(?P=mark)|t0 ?=.{1,40}tInc ?=)[ \"]*"
    r"(?P<step>\d+(?:[.,]\d+)?(?:e[+-]?\d+)?)s?[,;\t \"]*(?=[\r\n])"
)
_TEKTRONIX_SETTINGS = re.compile(r"^(?:[^,\n]*,){3}", re.MULTILINE)


def _read_rigol(file: InputFile) -> Iterator[DataTable]:
    blocks = line_blocks(file)
    text = next(blocks)
    header = re.match(_RIGOL_HEADER, text)
    if not header:
        raise InputError("the header of this Rigol export is damaged", file=file.source)
    text = (
        header["names"]
        + "\n" * text.count("\n", header.end("names"), header.end())
        + text[header.end() :]
    )
    for table in delimited_tables(chain([text], blocks), file.source):
        yield replace(table, step_s=float(header["step"].replace(",", ".")))


def _read_tektronix(file: InputFile) -> Iterator[DataTable]:
    """The TDS and TBS series have three columns of settings, then the time and one channel."""
    channel = re.search(rb'\n"?Source"?,"?(\w+)', file.head)
    names = ["Time (s)", channel[1].decode() if channel else "CH1"]
    blocks = (_TEKTRONIX_SETTINGS.sub("", text) for text in line_blocks(file))
    for table in delimited_tables(blocks, file.source):
        yield replace(table, names=[*names, *table.names[2:]][: len(table.names)])


RIGOL = FileFormat("a Rigol export", text_matches(_RIGOL_HEADER), _read_rigol)
TEKTRONIX = FileFormat(
    "a Tektronix export", text_matches(r'"?Record Length"?,[^,\n]+,[^,\n]*, *-?\d'), _read_tektronix
)
