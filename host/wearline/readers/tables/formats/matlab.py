"""MATLAB files of versions 5 to 7: vectors, matrices and structures of numbers."""

import io
import math
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ....errors import InputError
from ....numeric import Floats
from ..files import InputFile
from ..headers import is_time_name
from ..table import DataTable
from .file_format import FileFormat, blaming_damage, block_rows, bytes_match

MAX_VALUES = 12_000_000  # the file is read whole
_MOST_COLUMNS = 5000


def _read(file: InputFile) -> Iterator[DataTable]:
    vectors = _load(file)
    if not vectors:
        raise InputError(
            f"{file.source}: no vectors of numbers; in MATLAB, save a table or a timeseries as "
            "plain vectors, or with writetable"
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
    from scipy.io import loadmat, whosmat

    data = io.BytesIO(file.data())
    with blaming_damage(file.source, "MATLAB"), warnings.catch_warnings(action="ignore"):
        if sum(math.prod(shape) for _, shape, _ in whosmat(data)) > MAX_VALUES:
            raise InputError(f"{file.source}: over {MAX_VALUES:,} values; save them as Parquet")
        variables = loadmat(data, simplify_cells=True)
        named = [(name, value) for name, value in variables.items() if not name.startswith("__")]
        return dict(vector for name, value in named for vector in _vectors(name, value))


def _vectors(name: str, value: Any) -> Iterator[tuple[str, Floats]]:
    """A structure's fields are `name.field`, and a matrix's columns `name_1`, `name_2` and so on."""
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from _vectors(f"{name}.{key}", inner)
    elif isinstance(value, list):
        for number, inner in enumerate(value[:_MOST_COLUMNS], 1):
            yield from _vectors(f"{name}_{number}", inner)
    elif isinstance(value, np.ndarray) and value.dtype.kind in "iufb" and value.size:
        if value.ndim == 1:
            yield name, value
        elif value.ndim == 2:  # time runs along the longer side
            yield from _vectors(name, list(value.T if len(value) >= value.shape[1] else value))


def _on_one_time_axis(vectors: dict[str, Floats], file: InputFile) -> dict[str, Floats]:
    """Those as long as the one that `#name` chooses, or as the longest time. Without a time, all."""
    short = {key: key.rpartition(".")[2] for key in vectors}
    if file.part:
        leading = [key for key in vectors if file.part in (key, short[key])]
        if not leading:
            listing = ", ".join(map(repr, list(vectors)[:12]))
            raise InputError(f"{file.source}: no vector {file.part!r}; it has {listing}")
    else:
        leading = [key for key in vectors if is_time_name(short[key].rstrip("0123456789_"))]
    rows = max((len(vectors[key]) for key in leading), default=None)
    return {key: values for key, values in vectors.items() if rows in (None, len(values))}


MATLAB = FileFormat("a MATLAB file", bytes_match(rb"MATLAB 5\.0 MAT"), _read, has_parts=True)
