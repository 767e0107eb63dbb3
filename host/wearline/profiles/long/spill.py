"""The former place of these names."""

from ...readers.logs.spill import spilled

__all__ = ["spilled"]
