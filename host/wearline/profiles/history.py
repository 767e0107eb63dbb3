"""The former place of these names."""

from ..readers.logs.blocks import Picker
from ..readers.logs.history import History
from ..readers.logs.reading import join_tables

__all__ = ["History", "Picker", "join_tables"]
