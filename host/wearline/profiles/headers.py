"""The former place of these names."""

from ..readers.tables.headers import parse_unit, plain, split_unit, words

__all__ = ["parse_unit", "plain", "split_unit", "words"]
