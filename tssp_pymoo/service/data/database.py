"""The SQLite file: its format, its one connection, and what happens when it cannot be written."""

import json
import sqlite3
import threading
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from tssp_pymoo.files.documents import refuse_newer
from tssp_pymoo.files.writing import cannot_write, sync_folder
from tssp_pymoo.model.errors import InputError, InputWarning, within
from tssp_pymoo.service.log import log

DATABASE = "tssp.sqlite"
_OUR_MARK = int.from_bytes(b"TSSP")
# By format: the statements that lead there from the one before.
_MIGRATIONS = {
    1: [
        "CREATE TABLE aisles (name TEXT PRIMARY KEY, origin INTEGER NOT NULL, head TEXT NOT NULL)",
        """CREATE TABLE entries (
            aisle TEXT NOT NULL, ledger TEXT NOT NULL, key TEXT NOT NULL, row TEXT NOT NULL,
            UNIQUE (aisle, ledger, key))""",
        f"PRAGMA application_id = {_OUR_MARK}",
    ],
    2: [
        "ALTER TABLE aisles ADD COLUMN controllers TEXT",
        """CREATE TABLE events (
            number INTEGER PRIMARY KEY AUTOINCREMENT, at REAL NOT NULL, aisle TEXT NOT NULL,
            event TEXT NOT NULL)""",
        """CREATE TABLE replies (
            aisle TEXT NOT NULL, key TEXT NOT NULL, at REAL NOT NULL, request TEXT NOT NULL,
            status INTEGER NOT NULL, body TEXT NOT NULL, PRIMARY KEY (aisle, key))""",
        "CREATE INDEX replies_by_time ON replies (at)",
        "CREATE TABLE service (is_running INTEGER NOT NULL, probes INTEGER NOT NULL)",
        "INSERT INTO service VALUES (0, 0)",
    ],
    3: [
        "ALTER TABLE replies ADD COLUMN tag TEXT",
        "ALTER TABLE service ADD COLUMN last_forgotten_event INTEGER NOT NULL DEFAULT 0",
        """UPDATE service SET last_forgotten_event = coalesce(
            (SELECT min(number) - 1 FROM events),
            (SELECT seq FROM sqlite_sequence WHERE name = 'events'), 0)""",
        """UPDATE aisles SET
            head = json_set(head, '$.locked_out',
                json(json_extract(controllers, '$.placed_by_operator'))),
            controllers = json_remove(controllers, '$.placed_by_operator', '$.reports')
            WHERE controllers IS NOT NULL""",
    ],
}
FORMAT = max(_MIGRATIONS)
_PROBE = "UPDATE service SET probes = probes + 1"
_PROBE_LASTS = 1.0  # seconds. Anyone may ask for /health, and must not keep the disk busy by that
_BUSY_WAIT = 10.0  # seconds, for another program that has the file locked


class Database:
    """The file, with one connection for all aisles.

    Up to version 3.51.2, SQLite can lose commits if two connections write one log.
    """

    def __init__(self, path: Path) -> None:
        self.path, self._has_its_log = path, Path(f"{path}-wal").exists()
        self._lock = threading.RLock()
        self._connection = sqlite3.connect(
            path, timeout=_BUSY_WAIT, isolation_level=None, check_same_thread=False
        )
        self.fault: str | None = None
        """Why the last write failed, if it did."""
        self._written_at, self._is_running = time.monotonic(), False

    def rows(self, query: str, *values: Any) -> list[Any]:
        with self._lock:
            return self._connection.execute(query, values).fetchall()

    def value(self, query: str, *values: Any) -> Any:
        """The first value of a query's first row, or None."""
        return next((row[0] for row in self.rows(query, *values)), None)

    @contextmanager
    def reading(self) -> Iterator[None]:
        """Several queries that see one state."""
        with self._lock:
            yield

    @contextmanager
    def transaction(self) -> Iterator[sqlite3.Connection]:
        """All that is written in the block is on the disk after it, or else none of it is."""
        with self._lock:
            connection = self._connection
            if connection.in_transaction:
                yield connection
                return
            try:
                connection.execute("BEGIN IMMEDIATE")
                yield connection
                self._commit()
            except BaseException as error:
                with suppress(sqlite3.Error):
                    connection.rollback()
                if isinstance(error, sqlite3.Error):
                    self._note_write(str(error))
                raise
            self._note_write(None)

    def _commit(self) -> None:
        """A commit whose sync has failed is still in SQLite's log, and a restart would find it.

        So it is overwritten at once by one that means nothing. That fails only before the first
        entry of a new log, and such a log can be emptied without a sync.
        """
        try:
            self._connection.commit()
        except sqlite3.Error:
            for statement in ("ROLLBACK", _PROBE, "PRAGMA wal_checkpoint(TRUNCATE)"):
                with suppress(sqlite3.Error):
                    self._connection.execute(statement).fetchall()
            raise

    def _note_write(self, fault: str | None) -> None:
        if self._is_running and fault and not self.fault:
            log.error("the data in %s cannot be written: %s", self.path, fault)
        elif self.fault and not fault:
            log.info("the data can be written again")
        self.fault, self._written_at = fault, time.monotonic()

    def probe(self) -> str | None:
        """Try a write, unless one was made a moment ago. Gives why the data cannot be written."""
        with self._lock:
            if self.fault or time.monotonic() > self._written_at + _PROBE_LASTS:
                with suppress(sqlite3.Error), self.transaction() as connection:
                    connection.execute(_PROBE)
            return self.fault

    @contextmanager
    def starting(self) -> Iterator[None]:
        """Check the file and bring it to today's format, unless the block fails."""
        # With these a commit outlasts a power cut. On macOS, a plain fsync is not enough.
        for setting in ("synchronous = FULL", "fullfsync = ON", "checkpoint_fullfsync = ON"):
            self.rows(f"PRAGMA {setting}")
        version = self._checked_format()
        self.rows("PRAGMA journal_mode = WAL")
        with self.transaction() as connection:
            for later in range(version + 1, FORMAT + 1):
                for statement in (*_MIGRATIONS[later], f"PRAGMA user_version = {later}"):
                    connection.execute(statement)
            was_running = self.value("SELECT is_running FROM service")
            yield
            connection.execute("UPDATE service SET is_running = 1")
        self._is_running = True
        self.rows("PRAGMA wal_checkpoint(TRUNCATE)")  # so that any copy of the file says so too
        if was_running and not self._has_its_log:
            warnings.warn(
                f"{self.path} is of a service that was not stopped, and {DATABASE}-wal is not "
                "beside it. If it is a backup or a copy, it may lack orders, loads and slots. "
                "Bring those up to date before the cranes work",
                InputWarning,
                stacklevel=1,
            )

    def _checked_format(self) -> int:
        """The file's format, which is 0 if it is empty."""
        if not self.value("SELECT count(*) FROM sqlite_master"):
            return 0
        if self.value("PRAGMA application_id") != _OUR_MARK:
            raise InputError("it is not the data of `tssp serve`")
        refuse_newer(version := self.value("PRAGMA user_version"), FORMAT)
        if (verdict := self.value("PRAGMA integrity_check")) != "ok":
            raise InputError(f"it is damaged: {verdict}")
        return version

    def close(self) -> None:
        """Leave all the data in the one file."""
        with self._lock:
            if self._is_running:
                with suppress(sqlite3.Error):  # it is logged, and the log file stays
                    with self.transaction() as connection:
                        connection.execute("UPDATE service SET is_running = 0")
                    self.rows("PRAGMA wal_checkpoint(TRUNCATE)")
            self._connection.close()


@contextmanager
def owned_database(folder: Path) -> Iterator[Database]:
    """The folder's database, made if need be, for as long as this process is its one writer."""
    lock, path = FileLock(folder / ".lock", timeout=0), folder / DATABASE
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except Timeout:
        raise InputError(f"another service is running on the data in {folder}") from None
    except OSError as error:
        raise cannot_write(folder, error) from None
    try:
        with naming_the_file(path):
            database = Database(path)
        try:
            for holder in (folder, folder.resolve().parent):
                sync_folder(holder)
            yield database
        finally:
            database.close()
    finally:
        lock.release()


@contextmanager
def naming_the_file(path: Path) -> Iterator[None]:
    """Name the database in any error."""
    with within(path):
        try:
            yield
        except (sqlite3.Error, json.JSONDecodeError, UnicodeError) as error:
            raise InputError(f"it cannot be used, or is damaged: {error}") from None
