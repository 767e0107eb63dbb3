"""A script: a MATLAB file on standard input, and its vectors, pickled, on standard output."""

import io
import math
import pickle
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.io import loadmat, whosmat

MAX_VALUES = 10_000_000  # the file is read whole
_MOST_COLUMNS = 5000


def _vectors(name: str, value: Any) -> Iterator[tuple[str, Any]]:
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


def _check_size(values: int) -> None:
    if values > MAX_VALUES:
        sys.exit(f"it has over {MAX_VALUES:,} values; save them with parquetwrite")


def main() -> None:
    data = io.BytesIO(sys.stdin.buffer.read())
    _check_size(sum(math.prod(shape) for _, shape, _ in whosmat(data)))
    variables = loadmat(data, simplify_cells=True)
    named = [(name, value) for name, value in variables.items() if not name.startswith("__")]
    vectors = [vector for name, value in named for vector in _vectors(name, value)]
    _check_size(sum(len(values) for _, values in vectors))  # now also those inside structures
    pickle.dump(vectors, sys.stdout.buffer)


if __name__ == "__main__":
    main()
