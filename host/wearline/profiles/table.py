"""The former place of these names."""

from ..readers.tables.table import BLANKS
from ..readers.tables.table import DataTable as Table

__all__ = ["BLANKS", "Table"]
