"""MATLAB files of versions 5 to 7: vectors, matrices and structures of numbers."""

import pickle
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from ....errors import InputError
from ....numeric import Floats
from ..files import InputFile
from ..headers import is_time_name
from ..table import DataTable
from .file_format import FileFormat, block_rows, bytes_match


def _read(file: InputFile) -> Iterator[DataTable]:
    vectors = _load(file)
    if not vectors:
        raise InputError(
            "no vectors of numbers; in MATLAB, save a table or a timeseries as "
            "plain vectors, or with writetable",
            file=file.source,
        )
    chosen = _on_one_time_axis(vectors, file)
    rows, size = max(map(len, chosen.values())), block_rows(len(chosen))
    path = file.source.removesuffix(f"#{file.part}")
    unusable = {
        name: f"{key!r} has {len(values):,} values, not {rows:,}; read it as {f'{path}#{key}'!r}"
        for key, values in vectors.items()
        for name in (key.rpartition(".")[2], key)
        if key not in chosen
    }
    for start in range(0, rows, size):
        index = pd.RangeIndex(min(size, rows - start))
        cells = [pd.Series(v[start : start + size]).reindex(index) for v in chosen.values()]
        yield DataTable(file.source, list(chosen), cells, unusable=unusable).with_short_names()


def _load(file: InputFile) -> dict[str, Floats]:
    """In a process of its own, since SciPy's reader can crash on a damaged file."""
    command = [sys.executable, "-P", str(Path(__file__).with_name("matlab_process.py"))]
    done = subprocess.run(command, input=file.data(), capture_output=True, check=False)
    if done.returncode:
        cause = done.stderr.decode(errors="replace").strip().rpartition("\n")[2][:200]
        raise InputError(f"this MATLAB file cannot be read: {cause or 'damaged'}", file=file.source)
    return dict(pickle.loads(done.stdout))


def _on_one_time_axis(vectors: dict[str, Floats], file: InputFile) -> dict[str, Floats]:
    """Those as long as the one that `#name` chooses, or as the longest time. Without a time, all."""
    short = {key: key.rpartition(".")[2] for key in vectors}
    if file.part:
        leading = [key for key in vectors if file.part in (key, short[key])]
        if not leading:
            listing = ", ".join(map(repr, list(vectors)[:12]))
            raise InputError(f"no vector {file.part!r}; it has {listing}", file=file.source)
    else:
        leading = [key for key in vectors if is_time_name(short[key].rstrip("0123456789_"))]
    rows = max((len(vectors[key]) for key in leading), default=None)
    return {key: values for key, values in vectors.items() if rows in (None, len(values))}


MATLAB = FileFormat("a MATLAB file", bytes_match(rb"MATLAB 5\.0 MAT"), _read, has_parts=True)
