"""The data folder: each aisle's dispatcher state in one SQLite file, written as it changes."""

import json
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from tssp_pymoo.files.settings import refuse_newer
from tssp_pymoo.files.writing import cannot_write, sync_folder
from tssp_pymoo.live.ledgers import LEDGERS
from tssp_pymoo.live.state import State
from tssp_pymoo.live.storing import head_of, with_ledgers
from tssp_pymoo.model.errors import InputError, whole, within

FORMAT = 1
DATABASE = "tssp.sqlite"
_OUR_MARK = int.from_bytes(b"TSSP")
_TABLES = f"""
BEGIN;
CREATE TABLE aisles (name TEXT PRIMARY KEY, origin INTEGER NOT NULL, head TEXT NOT NULL);
CREATE TABLE entries (
    aisle TEXT NOT NULL, ledger TEXT NOT NULL, key TEXT NOT NULL, row TEXT NOT NULL,
    UNIQUE (aisle, ledger, key)
);
PRAGMA application_id = {_OUR_MARK};
PRAGMA user_version = {FORMAT};
COMMIT;
"""
# Unlike a replacement, an update keeps the rowid, and with it the sequence in which entries came.
_PUT_AISLE = """INSERT INTO aisles VALUES (?, ?, ?)
    ON CONFLICT (name) DO UPDATE SET origin = excluded.origin, head = excluded.head"""
_PUT_ENTRY = """INSERT INTO entries VALUES (?, ?, ?, ?)
    ON CONFLICT (aisle, ledger, key) DO UPDATE SET row = excluded.row"""
_DROP_ENTRY = "DELETE FROM entries WHERE aisle = ? AND ledger = ? AND key = ?"


@contextmanager
def owned_database(folder: Path) -> Iterator[Path]:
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
        with reading(path), closing(_connected(path)) as database:
            _prepare(database)
        for holder in (folder, folder.resolve().parent):
            sync_folder(holder)
        yield path
    finally:
        lock.release()


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Name the database in any error."""
    with within(path):
        try:
            yield
        except (sqlite3.Error, json.JSONDecodeError, UnicodeError) as error:
            raise InputError(f"it cannot be used, or is damaged: {error}") from None


def _connected(path: Path) -> sqlite3.Connection:
    database = sqlite3.connect(path, timeout=30, check_same_thread=False)
    database.execute("PRAGMA synchronous = FULL")  # so that a commit outlasts a power cut
    return database


def _prepare(database: sqlite3.Connection) -> None:
    def value(query: str) -> Any:
        return database.execute(query).fetchone()[0]

    if not value("SELECT count(*) FROM sqlite_master"):
        database.executescript(_TABLES)
    if value("PRAGMA application_id") != _OUR_MARK:
        raise InputError("it is not the data of `tssp serve`")
    refuse_newer(value("PRAGMA user_version"), FORMAT)
    if (verdict := value("PRAGMA integrity_check")) != "ok":
        raise InputError(f"it is damaged: {verdict}")
    database.execute("PRAGMA journal_mode = WAL")


def stored_aisles(path: Path) -> list[str]:
    with reading(path), closing(_connected(path)) as database:
        return [name for (name,) in database.execute("SELECT name FROM aisles ORDER BY rowid")]


class AisleStore:
    """One aisle's part of the database. It knows what is stored, and writes only what differs."""

    def __init__(self, path: Path, aisle: str) -> None:
        self._database, self._aisle = _connected(path), aisle
        self._head = ""
        self._entries: dict[str, dict[Any, Any]] = {name: {} for name in LEDGERS}

    def read(self) -> tuple[int, dict[str, Any]] | None:
        """The clock's origin and the state's document, if the aisle is stored."""
        run, aisle = self._database.execute, [self._aisle]
        for origin, head in run("SELECT origin, head FROM aisles WHERE name = ?", aisle).fetchall():
            rows: dict[str, list[Any]] = {name: [] for name in LEDGERS}
            query = "SELECT ledger, row FROM entries WHERE aisle = ? ORDER BY rowid"
            for ledger, row in run(query, aisle):
                rows.setdefault(ledger, []).append(json.loads(row))
            return whole("origin", origin), with_ledgers(json.loads(head), rows)
        return None

    def take_as_stored(self, state: State) -> None:
        """Note that this state's entries are those that were read."""
        self._head = ""
        self._entries = {name: dict(ledger.entries(state)) for name, ledger in LEDGERS.items()}

    def commit(self, state: State, origin: int) -> bool:
        """Store the state, and say whether more than its time has changed."""
        head = head_of(state)
        timeless = json.dumps([origin, head | {"now": None}])
        changed = {
            name: entries
            for name, ledger in LEDGERS.items()
            if (entries := ledger.entries(state)) != self._entries[name]
        }
        if timeless == self._head and not changed:
            return False
        with self._database as database:
            database.execute(_PUT_AISLE, (self._aisle, origin, json.dumps(head)))
            for name, entries in changed.items():
                stored, row, ledger = self._entries[name], LEDGERS[name].row, (self._aisle, name)
                gone = (key for key in stored if key not in entries)
                new = (key for key, entry in entries.items() if stored.get(key) is not entry)
                database.executemany(_DROP_ENTRY, [(*ledger, json.dumps(key)) for key in gone])
                database.executemany(
                    _PUT_ENTRY,
                    [(*ledger, json.dumps(key), json.dumps(row(key, entries[key]))) for key in new],
                )
        self._head = timeless
        self._entries |= {name: dict(entries) for name, entries in changed.items()}
        return True

    def close(self) -> None:
        self._database.close()
