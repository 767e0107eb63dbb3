"""The ledger: every report that was acknowledged, and the points that InfluxDB is still owed."""

import json
import secrets
import sqlite3
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ..errors import InputError
from ..wear.reports import Report, Spectrum

LEDGER_FORMAT = 1
_APPLICATION_ID = 0x57454152  # "WEAR"
_DAY_MS = 86_400_000
_MOST_SET_ASIDE = 1000
_SET_ASIDE_BYTES = 16 << 10

_SCHEMA = (
    "CREATE TABLE identity (id TEXT NOT NULL)",
    """CREATE TABLE reports (
        converter TEXT NOT NULL, epoch INTEGER NOT NULL, sequence INTEGER NOT NULL,
        time_ms INTEGER NOT NULL, received_ms INTEGER NOT NULL, payload BLOB NOT NULL,
        PRIMARY KEY (converter, epoch, sequence))""",
    # The last report of each epoch, for each set of modules that was fitted during it.
    """CREATE TABLE epochs (
        converter TEXT NOT NULL, epoch INTEGER NOT NULL, modules TEXT NOT NULL,
        last_sequence INTEGER NOT NULL, PRIMARY KEY (converter, epoch, modules))""",
    """CREATE TABLE spectra (
        converter TEXT NOT NULL, epoch INTEGER NOT NULL, device TEXT NOT NULL,
        module INTEGER NOT NULL, sequence INTEGER NOT NULL, payload BLOB NOT NULL,
        PRIMARY KEY (converter, epoch, device, module))""",
    "CREATE TABLE outbox (id INTEGER PRIMARY KEY AUTOINCREMENT, line TEXT NOT NULL)",
    """CREATE TABLE set_aside (
        id INTEGER PRIMARY KEY AUTOINCREMENT, received_ms INTEGER NOT NULL,
        origin TEXT NOT NULL, reason TEXT NOT NULL, payload BLOB NOT NULL)""",
    f"PRAGMA application_id = {_APPLICATION_ID}",
    f"PRAGMA user_version = {LEDGER_FORMAT}",
)


def clock_ms() -> int:
    return time.time_ns() // 1_000_000


class Ledger:
    """One connection, for one thread."""

    def __init__(self, path: Path, create: bool = False):
        if not create and not path.exists():
            raise InputError(f"{path}: no such ledger")
        try:
            self._db = sqlite3.connect(path, timeout=30, isolation_level=None)
            self._prepare(path, create)
        except sqlite3.Error as error:
            raise InputError(f"{path}: cannot open the ledger: {error}") from None

    def close(self) -> None:
        self._db.close()

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """All or nothing, and on the disk when the block ends."""
        self._db.execute("BEGIN IMMEDIATE")
        with self._db:
            yield

    @property
    def identity(self) -> str:
        return str(self._db.execute("SELECT id FROM identity").fetchone()[0])

    def add_report(self, converter: str, report: Report, payload: bytes, received_ms: int) -> bool:
        """False if it is there already."""
        key = converter, report.epoch, report.sequence
        modules = json.dumps(sorted((device.name, device.module) for device in report.devices))
        time_ms = received_ms if report.time_ms is None else report.time_ms
        added = self._db.execute(
            "INSERT OR IGNORE INTO reports VALUES (?, ?, ?, ?, ?, ?)",
            (*key, time_ms, received_ms, payload),
        )
        self._db.execute(
            """INSERT INTO epochs VALUES (?, ?, ?, ?) ON CONFLICT DO UPDATE
            SET last_sequence = max(last_sequence, excluded.last_sequence)""",
            (converter, report.epoch, modules, report.sequence),
        )
        return added.rowcount > 0

    def is_overtaken(self, converter: str, report: Report) -> bool:
        """Whether a later report speaks for the same moment, or an earlier one."""
        later = self._db.execute(
            """SELECT time_ms FROM reports WHERE converter = ? AND epoch = ? AND sequence > ?
            ORDER BY sequence LIMIT 1""",
            (converter, report.epoch, report.sequence),
        ).fetchone()
        return later is not None and later[0] <= report.time_ms

    def add_spectrum(self, converter: str, spectrum: Spectrum, payload: bytes) -> bool:
        """Only the newest is kept. False if this one is not."""
        added = self._db.execute(
            """INSERT INTO spectra VALUES (?, ?, ?, ?, ?, ?) ON CONFLICT DO UPDATE
            SET sequence = excluded.sequence, payload = excluded.payload
            WHERE excluded.sequence > sequence""",
            (
                converter,
                spectrum.epoch,
                spectrum.device,
                spectrum.module,
                spectrum.sequence,
                payload,
            ),
        )
        return added.rowcount > 0

    def converters(self) -> list[str]:
        return [name for (name,) in self._db.execute("SELECT DISTINCT converter FROM epochs")]

    def last_reports(self, converter: str) -> list[Report]:
        """The last of each epoch, and the last before each replacement within it.

        One from a gateway with no clock is dated by its arrival.
        """
        rows = self._db.execute(
            """SELECT payload, time_ms, received_ms FROM epochs e CROSS JOIN reports r
            ON (r.converter, r.epoch, r.sequence) = (e.converter, e.epoch, e.last_sequence)
            WHERE e.converter = ? ORDER BY r.rowid""",
            (converter,),
        ).fetchall()
        reports = []
        for payload, time_ms, received_ms in rows:
            # Dated in the future, and after what came later: that gateway's clock was wrong.
            if time_ms > max(received_ms + _DAY_MS, rows[-1][1]):
                time_ms = received_ms
            reports.append(
                Report.model_validate_json(payload).model_copy(update={"time_ms": time_ms})
            )
        return reports

    def spectrum(self, converter: str, epoch: int, device: str, module: int) -> Spectrum | None:
        row = self._db.execute(
            "SELECT payload FROM spectra WHERE (converter, epoch, device, module) = (?, ?, ?, ?)",
            (converter, epoch, device, module),
        ).fetchone()
        return Spectrum.model_validate_json(row[0]) if row else None

    def set_aside(self, origin: str, reason: str, payload: bytes) -> None:
        """Keep the start of something that was refused; the oldest make room."""
        added = self._db.execute(
            "INSERT INTO set_aside VALUES (NULL, ?, ?, ?, ?)",
            (clock_ms(), origin[:300], reason[:1000], payload[:_SET_ASIDE_BYTES]),
        )
        self._db.execute(
            "DELETE FROM set_aside WHERE id <= ?", ((added.lastrowid or 0) - _MOST_SET_ASIDE,)
        )

    def refusals(self) -> list[tuple[str, str]]:
        """Origin and reason, oldest first."""
        return self._db.execute("SELECT origin, reason FROM set_aside ORDER BY id").fetchall()

    def enqueue(self, lines: Iterable[str]) -> None:
        self._db.executemany("INSERT INTO outbox VALUES (NULL, ?)", ((line,) for line in lines))

    def outbox(self, most: int) -> list[tuple[int, str]]:
        return self._db.execute(
            "SELECT id, line FROM outbox ORDER BY id LIMIT ?", (most,)
        ).fetchall()

    def dequeue(self, up_to_id: int) -> None:
        self._db.execute("DELETE FROM outbox WHERE id <= ?", (up_to_id,))

    def _prepare(self, path: Path, create: bool) -> None:
        def pragma(name: str) -> int:
            return int(self._db.execute(f"PRAGMA {name}").fetchone()[0])

        self._db.execute("PRAGMA synchronous = FULL")
        if create and not self._db.execute("SELECT 1 FROM sqlite_master").fetchone():
            self._db.execute("PRAGMA journal_mode = WAL")
            with self.transaction():
                for statement in _SCHEMA:
                    self._db.execute(statement)
                self._db.execute("INSERT INTO identity VALUES (?)", (secrets.token_hex(6),))
        if pragma("application_id") != _APPLICATION_ID:
            raise InputError(f"{path}: not a Wearline ledger")
        if pragma("user_version") > LEDGER_FORMAT:
            raise InputError(
                f"{path}: format {pragma('user_version')} is from a newer release; upgrade"
            )
