"""What the host last worked out. Other threads read it while the host works on the next."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from ..fleet.summary import Summary


@dataclass(frozen=True)
class Snapshot:
    summary: Summary = field(default_factory=Summary)
    faults: Mapping[str, str] = field(default_factory=dict)  # why a converter has no forecast
    heard_ms: Mapping[str, int] = field(default_factory=dict)  # when its last report arrived
    silent: frozenset[str] = frozenset()
    time_ms: int | None = None  # None until the whole ledger has been forecast once
    revision: int = 0  # of the ledger's news, up to which it is current
