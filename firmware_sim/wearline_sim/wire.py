"""Changes a line of the line protocol, and leaves the rest of its bytes as they were."""

import re
from binascii import crc32
from collections.abc import Mapping

from wearline_edge.inputs.lines import BadSample, Sample, parse_line
from wearline_edge.names import BARE_FIELD
from wearline_edge.units import SECOND_US

_PARTS = re.compile(
    rb"(?P<body>.*?)(?P<checksum>\*\s*[0-9A-Fa-f]{8}\s*?)?(?P<end>[\r\n]*)", re.DOTALL
)
_BYTE_ORDER_MARK = b"\xef\xbb\xbf"


def sample_in(line: bytes, require_checksum: bool = False) -> Sample | None:
    """None for a comment, and for a line that the agent refuses."""
    try:
        return parse_line(line.removeprefix(_BYTE_ORDER_MARK).rstrip(b"\r\n"), require_checksum)
    except BadSample:
        return None


def seconds(time_us: int) -> str:
    whole, fraction = divmod(time_us, SECOND_US)
    return f"{whole}.{fraction:06}".rstrip("0").rstrip(".")


def rewrite(line: bytes, changes: Mapping[str, str | float], bare_name: str = "") -> bytes:
    """Sets or adds fields of a sound line, and renews its checksum if it has one."""
    parts = _PARTS.fullmatch(line.removeprefix(_BYTE_ORDER_MARK)) if changes else None
    if not parts:
        return line
    words = (word.rpartition("=") for word in parts["body"].decode().split())
    fields = {name: text for name, _, text in words}
    if "t" in changes:
        fields = {"t": "", **fields}
    fields |= {n: v if isinstance(v, str) else f"{v:.10g}" for n, v in changes.items()}
    if bare_name and BARE_FIELD in fields:
        fields[bare_name] = fields.pop(BARE_FIELD)
    body = " ".join(f"{name}={text}" if name else text for name, text in fields.items()).encode()
    return body + (b"*%08X" % crc32(body) if parts["checksum"] else b"") + parts["end"]
