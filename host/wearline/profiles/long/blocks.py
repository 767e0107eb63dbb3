"""The former place of these names."""

from ...readers.tables.files import InputFile as LogFile

__all__ = ["LogFile"]
