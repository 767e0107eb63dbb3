"""XML and JSON files, with limits on what they may make the reader do."""

import json
import re
from typing import Any
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from ...errors import InputError

MAX_DOCUMENT_CHARACTERS = 32 << 20
MAX_DEPTH = 100


def parse_xml(text: str, source: str) -> Element:
    """Without namespaces. Entities are refused, so a file can neither swell nor read another."""
    _check_size(text, source)
    try:
        root: Element = ElementTree.fromstring(
            re.sub(r"\A\s*<\?xml[^>]*\?>", "", text.rstrip("\x1a\x00"))
        )
    except DefusedXmlException:
        raise InputError("this XML declares entities, which are not read", file=source) from None
    except ParseError as error:
        raise InputError(f"not well-formed XML: {error}", file=source) from None
    level = [root]
    for _ in range(MAX_DEPTH):
        for element in level:
            element.tag = element.tag.rpartition("}")[2]
        level = [child for element in level for child in element]
    if level:
        raise InputError(f"elements are nested more than {MAX_DEPTH} deep", file=source)
    return root


def parse_json(text: str, source: str) -> Any:
    _check_size(text, source)
    try:
        return json.loads(text.rstrip("\x1a\x00"))
    except ValueError as error:
        raise InputError(f"not valid JSON: {error}", file=source) from None
    except RecursionError:
        raise InputError("nested too deeply", file=source) from None


def _check_size(text: str, source: str) -> None:
    if len(text) > MAX_DOCUMENT_CHARACTERS:
        raise InputError(f"larger than {MAX_DOCUMENT_CHARACTERS >> 20} MiB", file=source)
