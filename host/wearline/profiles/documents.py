"""The former place of these names."""

from ..readers.datasets.documents import parse_json, parse_xml

__all__ = ["parse_json", "parse_xml"]
