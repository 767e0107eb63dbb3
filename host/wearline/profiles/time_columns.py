"""The former place of these names."""

from ..readers.times.time_columns import is_row_number

__all__ = ["is_row_number"]
