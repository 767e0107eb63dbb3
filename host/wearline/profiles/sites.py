"""The former place of these names."""

from ..readers.tables.preamble import Site, preamble_facts

__all__ = ["Site", "preamble_facts"]
