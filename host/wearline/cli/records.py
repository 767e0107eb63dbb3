"""`wearline record` and `wearline records`."""

import json as json_module
from collections import Counter
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ..errors import InputError
from ..notes import Note
from . import options


def record(
    event: Annotated[
        str, Argument(help="commissioning, failure, repair, replacement or retirement.")
    ],
    converter: str,
    date: Annotated[str | None, Option(help="Like 2026-03-31; by default today.")] = None,
    device: Annotated[
        list[str] | None, Option(metavar="NAME", help="Without one, all of it. Repeatable.")
    ] = None,
    cause: Annotated[
        str | None,
        Option(
            help="Of a failure: wear-out, overvoltage, overcurrent, overtemperature, moisture, "
            "cooling, control, installation, random or unknown."
        ),
    ] = None,
    part_type: Annotated[str | None, Option(help="What was fitted, such as a part number.")] = None,
    group: Annotated[
        str | None, Option(help="Converters that share their seasons and use.")
    ] = None,
    note: str = "",
    record_id: Annotated[
        str, Option("--id", help="Your own id; or that of the record that this one corrects.")
    ] = "",
    ledger: options.LedgerFile = options.DEFAULT_LEDGER,
) -> None:
    """Record a commissioning, failure, repair, replacement or retirement. Saying it twice is harmless."""
    from ..fleet.intake import file_records
    from ..schema.records import parse_record
    from ..store.ledger import Ledger
    from ..views.text import terminal

    if record_id and len(device or ()) > 1:
        raise InputError("--id is that of one record, and so of one --device")
    values = {"id": record_id, "converter": converter, "event": event, "cause": cause, "note": note}
    values |= {"date": date or datetime.now(UTC).date().isoformat()}
    values |= {"part_type": part_type, "group": group}
    entries = [parse_record({**values, "device": name}) for name in device or [""]]
    with closing(Ledger(ledger)) as book:
        for entry, outcome in file_records(book, entries, insist=True):
            what = " ".join(filter(None, [entry.converter, entry.device]))
            terminal.say(
                f"{outcome}: {entry.event} of {what} on {entry.date.date()}, id {entry.id}"
            )
        if converter not in book.converters():
            terminal.warn([f"{converter} has not reported yet; the record waits for it."])


def records(
    converter: Annotated[str | None, Argument(help="List only this one's.")] = None,
    file: Annotated[
        Path | None,
        Option("--import", metavar="FILE", help="Add a table with converter, event and date."),
    ] = None,
    withdraw: Annotated[str | None, Option(metavar="ID", help="Take a record back.")] = None,
    csv: Annotated[bool, Option("--csv", help="Print CSV that --import reads.")] = False,
    json: options.Json = False,
    day_first: options.DayFirst = None,
    ledger: options.LedgerFile = options.DEFAULT_LEDGER,
) -> None:
    """List, import or withdraw field records."""
    from ..fleet import intake
    from ..store.ledger import Ledger
    from ..views.text import terminal
    from ..views.text.fleet_wording import RECORD_COLUMNS, record_row
    from ..views.text.spreadsheet import as_csv

    with closing(Ledger(ledger)) as book:
        if withdraw:
            if not (gone := intake.withdraw(book, withdraw)):
                raise InputError(f"{ledger}: no record {withdraw!r}, or it is withdrawn already")
            terminal.warn([f"{gone.event} of {gone.converter} on {gone.date.date()}"], "Withdrawn")
        if file:
            filed, notes = intake.import_records(book, file, day_first)
            tally = Counter(outcome for _, outcome in filed)
            if tally["outdated"]:
                notes.append(Note("outdated_rows"))
            if waiting := sorted({r.converter for r, _ in filed} - set(book.converters())):
                notes.append(
                    Note("converters_not_reported", converters=len(waiting), example=waiting[0])
                )
            terminal.warn(notes)
            if not (csv or json):
                terminal.say(", ".join(f"{n:,} {word}" for word, n in tally.items()) or "No rows.")
        listed = book.records.current(converter)
    if json:
        print(json_module.dumps([entry.model_dump(mode="json") for entry in listed], indent=2))
    elif csv:
        print(as_csv(RECORD_COLUMNS, map(record_row, listed)), end="")
    elif not listed and not (file or withdraw):
        terminal.say("No field record yet. `wearline record --help` shows how to add one.")
    elif not (file or withdraw):
        rows = list(map(record_row, listed))
        used = [i for i in range(len(RECORD_COLUMNS)) if any(row[i] for row in rows)]
        header, *cells = ([row[i] for i in used] for row in (RECORD_COLUMNS, *rows))
        terminal.show_table("Field records", header, cells, tuple(range(len(used))))
