"""The former place of these names."""

from ..readers.logs.mixtures import is_identifier

__all__ = ["is_identifier"]
