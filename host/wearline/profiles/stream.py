"""The former place of these names."""

from ..readers.logs.stream import Stream

__all__ = ["Stream"]
