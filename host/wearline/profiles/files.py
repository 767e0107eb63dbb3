"""The former place of these names."""

from ..readers.tables.files import read_bytes
from ..readers.tables.reading import parse_table, read_table
from ..readers.tables.table import table_of

__all__ = ["parse_table", "read_bytes", "read_table", "table_of"]
