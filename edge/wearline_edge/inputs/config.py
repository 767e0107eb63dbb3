"""Where samples come from."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class InputConfig:
    kind: str  # serial, tcp, topic or file
    address: str
    host: str  # with the port, of a tcp input alone
    port: int
    is_recording: bool
    baud: int
    parity: str
    require_checksum: bool
    tick_bits: int
    unit: int
    poll_us: int
    fields: "list[str]"  # that the protocol's settings name
    json: "Any" = None  # a JsonParser
    reader: "Any" = None  # of Modbus registers
