"""The SQLite file: tables, locks, checksums, and errors in plain words."""

import os
import sqlite3
import time
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path, PurePath
from typing import Any, NamedTuple

FORMAT_VERSION = 4
_APPLICATION_ID = int.from_bytes(b"optp")
_LOCK_PATIENCE = 600.0  # seconds; another process holds the lock for as long as its ask takes
_LOCK_POLL = 0.002
_SCHEMA = (
    f"PRAGMA application_id = {_APPLICATION_ID}",
    f"PRAGMA user_version = {FORMAT_VERSION}",
    "CREATE TABLE events (seq INTEGER PRIMARY KEY, kind TEXT, data TEXT, checksum INTEGER)",
    "CREATE TABLE snapshot (seq INTEGER, fingerprint TEXT, state BLOB, checksum INTEGER)",
)
_SALVAGE = "or save what can be read with: optplugins salvage FILE > results.csv"
_DAMAGED = f"is damaged ({{}}); it was left as it is. Restore it from a backup, {_SALVAGE}"
_FOREIGN = (
    "is not an optplugins journal, or its start is damaged; it was left as it is. "
    f"If it was one, restore it from a backup, {_SALVAGE}"
)
_UNLISTED = "cannot be used; SQLite says: {}. It was left as it is"
# SQLite has no code of their own for these. Our statements suit every sound journal.
_ALTERED_TABLES = ("no such table", "no such column", "table ", "unsupported file format")
_CAUSES = {
    sqlite3.SQLITE_CORRUPT: _DAMAGED,
    sqlite3.SQLITE_NOTADB: _FOREIGN,
    sqlite3.SQLITE_FULL: "cannot be written: the disk is full. What it held is safe; "
    "free some space and repeat the call",
    sqlite3.SQLITE_IOERR: "cannot be read or written ({}): is the disk full, or a quota reached? "
    "What it held is safe; repeat the call once that is put right",
    sqlite3.SQLITE_READONLY: "cannot be written: the file or its folder is read-only",
    sqlite3.SQLITE_CANTOPEN: "cannot be opened: check that it is a file in an existing folder, "
    "with permission to write and space on the disk",
    sqlite3.SQLITE_BUSY: f"has been locked by another process for {_LOCK_PATIENCE:.0f} s",
}


class JournalError(OSError, ValueError):
    """A journal cannot be used: it holds another problem, is damaged, or cannot be written."""

    __module__ = "optplugins"


class Event(NamedTuple):
    """A row of the log. Its checksum continues that of the row before, so it covers them all."""

    seq: int
    kind: str
    data: str
    checksum: int

    def followed_by(self, kind: str, data: str) -> "Event":
        checksum = zlib.crc32(f"{kind}{data}".encode(), self.checksum)
        return Event(self.seq + 1, kind, data, checksum)


ORIGIN = Event(-1, "", "", 0)


@contextmanager
def connect(path: Path, *, create: bool = False) -> Iterator["JournalFile"]:
    """A connection for one operation: none is left to be shared by threads or a fork."""
    uri = f"{uri_of(path)}?mode={'rwc' if create else 'rw'}"
    try:
        with closing(sqlite3.connect(uri, uri=True, timeout=0, isolation_level=None)) as database:
            database.text_factory = lambda raw: raw.decode(errors="replace")
            yield JournalFile(path, database)
    except (sqlite3.DatabaseError, UnicodeDecodeError) as error:  # SQLite may quote damaged bytes
        is_damage = isinstance(error, UnicodeDecodeError) or str(error).startswith(_ALTERED_TABLES)
        cause = _CAUSES.get(_code(error), _DAMAGED if is_damage else _UNLISTED)
        raise JournalError(f"journal {path} {cause.format(error)}") from error


def uri_of(path: PurePath) -> str:
    """SQLite refuses a host in a URI, so the server of a Windows share is part of the path."""
    uri = path.as_uri()
    return uri if uri.startswith("file:///") else uri.replace("file://", "file:////", 1)


def damaged(path: Path, detail: str) -> JournalError:
    return JournalError(f"journal {path} {_DAMAGED.format(detail)}")


class JournalFile:
    """Uses SQLite's rollback journal, because its write-ahead log fails on network disks."""

    def __init__(self, path: Path, database: sqlite3.Connection) -> None:
        self._path = path
        self._database = database

    @contextmanager
    def writing(self) -> Iterator[None]:
        """Keep other writers out, and commit. After an error, closing the connection rolls back."""
        self._execute("PRAGMA synchronous = EXTRA")  # a commit then also survives a power cut
        self._execute("PRAGMA fullfsync = ON")  # macOS's plain fsync stops at the drive's cache
        self._execute("BEGIN IMMEDIATE")
        yield
        self._execute("COMMIT")

    def start(self, header: str) -> None:
        """Begin the log, unless the file already holds something."""
        if os.path.getsize(self._path):
            self._execute("PRAGMA schema_version")  # undoes a start that was killed halfway
        if os.path.getsize(self._path):
            return
        with self.writing():
            if not os.path.getsize(self._path):  # another process may have been quicker
                for statement in _SCHEMA:
                    self._execute(statement)
                self.append(ORIGIN.followed_by("create", header))

    def header(self) -> Event:
        """The first event, once the file has proved to be a sound journal that can be read here."""
        if self._execute("PRAGMA application_id") != [(_APPLICATION_ID,)]:
            cause = _FOREIGN if os.path.getsize(self._path) else "is empty"
            raise JournalError(f"journal {self._path} {cause}")
        self._check_version()
        ((page_size,),) = self._execute("PRAGMA page_size")
        if os.path.getsize(self._path) % page_size:  # SQLite would read the rest as zeros
            raise damaged(self._path, "its end is cut off")
        ((verdict,),) = self._execute("PRAGMA quick_check(1)")
        if verdict != "ok":
            raise damaged(self._path, " ".join(verdict.split()))
        first = self._verified(ORIGIN, self._execute("SELECT * FROM events ORDER BY seq LIMIT 1"))
        if not first:
            raise damaged(self._path, "its log is empty")
        return first[0]

    def events_after(self, last: Event) -> list[Event]:
        rows = self._execute("SELECT * FROM events WHERE seq >= ? ORDER BY seq", last.seq)
        if not rows or rows[0] != last:
            raise JournalError(f"journal {self._path} was replaced while in use; open it again")
        return self._verified(last, rows[1:])

    def data_of(self, kind: str) -> list[str]:
        """Unverified, for a quick look."""
        query = "SELECT data FROM events WHERE kind = ? ORDER BY seq"
        return [data for (data,) in self._execute(query, kind)]

    def append(self, event: Event) -> None:
        """Each version only adds to the last, so its number is all that a migration changes.

        That is part of the same transaction as the event, so a kill leaves both or neither.
        """
        if self._execute("PRAGMA user_version") != [(FORMAT_VERSION,)]:
            self._check_version()
            self._execute(f"PRAGMA user_version = {FORMAT_VERSION}")
        self._execute("INSERT INTO events VALUES (?, ?, ?, ?)", *event)

    def snapshot(self, fingerprint: str, log: list[Event]) -> tuple[int, bytes] | None:
        """The number of an event in `log` and the state after it, if this code has stored one."""
        query = "SELECT seq, state, checksum FROM snapshot WHERE fingerprint = ?"
        for seq, state, checksum in self._execute(query, fingerprint):
            fits = isinstance(seq, int) and 0 <= seq < len(log) and isinstance(state, bytes)
            if fits and zlib.crc32(state, log[seq].checksum) == checksum:
                return seq, state
        return None

    def replace_snapshot(self, fingerprint: str, last: Event, state: bytes) -> None:
        row = last.seq, fingerprint, state, zlib.crc32(state, last.checksum)
        with self.writing():
            self._execute("DELETE FROM snapshot")
            self._execute("INSERT INTO snapshot VALUES (?, ?, ?, ?)", *row)

    def _check_version(self) -> None:
        ((version,),) = self._execute("PRAGMA user_version")
        if version > FORMAT_VERSION:
            raise JournalError(
                f"journal {self._path} has format version {version}, newer than the version "
                f"{FORMAT_VERSION} that this release reads; upgrade optplugins"
            )

    def _verified(self, last: Event, rows: list[Any]) -> list[Event]:
        events = []
        for row in rows:
            last = last.followed_by(*row[1:3])
            if last != row:
                raise damaged(self._path, f"event {last.seq} is missing or altered")
            events.append(last)
        return events

    def _execute(self, statement: str, *values: Any) -> list[Any]:
        # SQLite's own waiting ignores Ctrl-C, and backs off so far that a busy writer starves it.
        deadline = time.monotonic() + _LOCK_PATIENCE
        while True:
            try:
                return self._database.execute(statement, values).fetchall()
            except sqlite3.OperationalError as error:
                if _code(error) != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                    raise
            time.sleep(_LOCK_POLL)


def _code(error: Exception) -> int:
    return getattr(error, "sqlite_errorcode", 0) & 0xFF
