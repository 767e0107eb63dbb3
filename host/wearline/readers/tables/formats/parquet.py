"""Parquet files."""

from collections.abc import Iterator

import numpy as np

from ..files import InputFile
from ..table import DataTable, table_of
from .file_format import FileFormat, blaming_damage, block_rows, bytes_match


def _read(file: InputFile) -> Iterator[DataTable]:
    from pyarrow.parquet import ParquetFile

    with file.open() as opened, blaming_damage(file.source, "Parquet"):
        parquet, start = ParquetFile(opened, buffer_size=1 << 16, pre_buffer=False), 0
        indices = (parquet.schema_arrow.pandas_metadata or {}).get("index_columns", [])
        batches = parquet.iter_batches(block_rows(parquet.metadata.num_columns), use_threads=False)
        for batch in batches if parquet.metadata.num_rows else [parquet.read()]:
            frame, rows = batch.to_pandas(use_threads=False), start + np.arange(len(batch))
            for index in indices:  # pandas stores an even index as its start and step
                if isinstance(index, dict) and index["name"]:
                    frame = frame.set_axis(index["start"] + index["step"] * rows)
                    frame = frame.rename_axis(index["name"])
            yield table_of(frame, file.source)
            start += len(batch)


PARQUET = FileFormat("a Parquet file", bytes_match(b"PAR1"), _read)
