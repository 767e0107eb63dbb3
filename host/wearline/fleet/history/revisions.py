"""Which revisions of the counting method a history has. Stored damage is never counted again."""

from collections.abc import Iterator, Sequence
from datetime import UTC, datetime

from wearline_edge.state.report import REVISION

from ...notes import Note
from ...schema.reports import Report

_ROUNDING_S = 10  # reports give times to nine digits


def revision_fields(epochs: Sequence[Report]) -> dict[str, float | None]:
    """For the sum of these last reports, oldest first: since when the newest revision has counted."""
    newest, counted_s, since_ms = epochs[-1], 0.0, None
    for report in reversed(epochs):
        if report.revision != newest.revision:
            return {"revision_s": counted_s, "revision_since_ms": since_ms}
        if report.revision_s is not None:
            counted_s += report.revision_s
            return {"revision_s": counted_s, "revision_since_ms": report.revision_since_ms}
        elapsed_s = max(device.elapsed_s for device in report.devices)
        counted_s += elapsed_s
        since_ms = max(report.time_ms - round(1000 * elapsed_s), 0) if report.time_ms else None
    return {}


def revision_notes(epochs: Sequence[Report]) -> Iterator[Note]:
    """A note if the chips that are fitted now were counted by more than one revision."""
    fitted = {
        (device.name, device.module)
        for device in epochs[-1].devices
        if device.part_kind.counts_cycles
    }
    revisions = set()
    for report in epochs:
        for device in report.devices:
            if (device.name, device.module) not in fitted:
                continue
            revisions.add(report.revision)
            if report.revision_s is not None and device.elapsed_s > report.revision_s + _ROUNDING_S:
                revisions.add(report.revision - 1)
    if len(revisions) < 2:
        return
    latest, since = epochs[-1].revision, None
    if since_ms := revision_fields(epochs).get("revision_since_ms"):
        day = datetime.fromtimestamp(since_ms / 1000, UTC).date()
        since = Note("revision_since", revision=latest, date=day)
    advice = Note("upgrade_the_agent") if latest < REVISION else None
    yield Note("mixed_revisions", revisions=sorted(revisions), since=since, advice=advice)
