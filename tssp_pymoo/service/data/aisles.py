"""One aisle's part of the database: a head that is rewritten, and a row for each ledger entry."""

import json
import sqlite3
from collections import defaultdict
from typing import Any, NamedTuple

from tssp_pymoo.live.state.state import State
from tssp_pymoo.live.storage.document import head_of
from tssp_pymoo.live.storage.ledgers import LEDGERS, with_ledgers
from tssp_pymoo.model.values.checks import whole
from tssp_pymoo.service.controllers import Controllers
from tssp_pymoo.service.data.database import Database

# Unlike a replacement, an update keeps the rowid, and with it the sequence in which entries came.
_PUT_AISLE = """INSERT INTO aisles VALUES (?, ?, ?, ?) ON CONFLICT (name) DO UPDATE
    SET origin = excluded.origin, head = excluded.head, controllers = excluded.controllers"""
_PUT_ENTRY = """INSERT INTO entries VALUES (?, ?, ?, ?)
    ON CONFLICT (aisle, ledger, key) DO UPDATE SET row = excluded.row"""
_DROP_ENTRY = "DELETE FROM entries WHERE aisle = ? AND ledger = ? AND key = ?"


class StoredAisle(NamedTuple):
    origin: int
    """That of its clock."""
    document: dict[str, Any]
    controllers: Any


class Unsaved(NamedTuple):
    """What has changed in an aisle, as rows."""

    aisle: tuple[str, int, str, str]
    put: list[tuple[str, str, str, str]]
    dropped: list[tuple[str, str, str]]

    def write(self, connection: sqlite3.Connection) -> None:
        connection.execute(_PUT_AISLE, self.aisle)
        connection.executemany(_DROP_ENTRY, self.dropped)
        connection.executemany(_PUT_ENTRY, self.put)


def stored_aisles(database: Database) -> list[str]:
    return [name for (name,) in database.rows("SELECT name FROM aisles ORDER BY rowid")]


class AisleStore:
    """It knows what is stored of its aisle, so that only what differs is written."""

    def __init__(self, database: Database, aisle: str) -> None:
        self._database, self._aisle, self._timeless_head = database, aisle, ""

    def read(self) -> StoredAisle | None:
        query = "SELECT origin, head, controllers FROM aisles WHERE name = ?"
        for origin, head, controllers in self._database.rows(query, self._aisle):
            rows = defaultdict[str, list[Any]](list)
            query = "SELECT ledger, row FROM entries WHERE aisle = ? ORDER BY rowid"
            for ledger, row in self._database.rows(query, self._aisle):
                rows[ledger].append(json.loads(row))
            document = with_ledgers(json.loads(head), rows)
            return StoredAisle(whole("origin", origin), document, json.loads(controllers or "null"))
        return None

    def take_as_stored(self, state: State) -> None:
        """Note that this state's entries are those that were read."""
        self._timeless_head = ""
        for form in LEDGERS.values():
            form.of(state).take_changes()

    def replace_entries(self, state: State) -> None:
        """Store all of this state's entries, in place of any others."""
        self.take_as_stored(state)
        with self._database.transaction() as connection:
            connection.execute("DELETE FROM entries WHERE aisle = ?", [self._aisle])
            rows = (
                self._row(state, n, key) for n, form in LEDGERS.items() for key in form.of(state)
            )
            connection.executemany(_PUT_ENTRY, rows)

    def unsaved(self, state: State, origin: int, controllers: Controllers) -> Unsaved | None:
        """The changes since the last call, unless only time has passed.

        If they cannot be written, the state must be read again.
        """
        put, dropped = [], []
        for name, form in LEDGERS.items():
            for key in form.of(state).take_changes():
                if key in form.of(state):
                    put.append(self._row(state, name, key))
                else:
                    dropped.append((self._aisle, name, json.dumps(key)))
        head, heard = head_of(state), controllers.table()
        timeless = json.dumps([origin, head | {"now": None}, heard | {"last_seen": None}])
        if timeless == self._timeless_head and not (put or dropped):
            return None
        self._timeless_head = timeless
        return Unsaved((self._aisle, origin, json.dumps(head), json.dumps(heard)), put, dropped)

    def _row(self, state: State, ledger: str, key: Any) -> tuple[str, str, str, str]:
        form = LEDGERS[ledger]
        return self._aisle, ledger, json.dumps(key), json.dumps(form.row(key, form.of(state)[key]))
