"""The former place of these names."""

from ..readers.logs.sentinels import without_sentinels

__all__ = ["without_sentinels"]
