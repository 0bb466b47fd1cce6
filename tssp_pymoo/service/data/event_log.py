"""The events of all aisles, numbered in the sequence in which they were committed."""

import json
import secrets
import sqlite3
from collections.abc import Sequence
from typing import NamedTuple

from tssp_pymoo.live.state.events import Event
from tssp_pymoo.model.errors import InputError
from tssp_pymoo.service.data.database import Database

# Only the earliest ones go, so that none is missing among those that are kept.
_LAST_EXPIRED = """SELECT max(number) FROM events WHERE number < coalesce(
    (SELECT number FROM events WHERE at > ? ORDER BY number LIMIT 1),
    (SELECT max(number) + 1 FROM events))"""
_WIDEST_RANDOM_LEAP = 2**32


class MissedEvents(InputError):
    """The error for a reader that cannot be told all that happened after its last event."""

    code = "events-missed"

    def __init__(self, fault: str, next: int) -> None:
        super().__init__(
            f"{fault}. Compare your orders with the service's, and go on with after={next}"
        )
        self.next = next


class LoggedEvent(NamedTuple):
    number: int
    at: float
    """A Unix time."""
    aisle: str
    event: Event


def write_events(
    connection: sqlite3.Connection, aisle: str, events: Sequence[tuple[float, Event]]
) -> None:
    """Add these events, each with its Unix time."""
    rows = ((at, aisle, json.dumps(event._asdict())) for at, event in events)
    connection.executemany("INSERT INTO events (at, aisle, event) VALUES (?, ?, ?)", rows)


def begin_run(connection: sqlite3.Connection, now: float) -> None:
    """Go on with numbers that no other history has used, since any start may be a restore.

    They begin at the time in microseconds. Chance keeps them apart even if the clock is wrong.
    """
    query = "SELECT coalesce(max(seq), 0) FROM sqlite_sequence WHERE name = 'events'"
    (latest,) = connection.execute(query).fetchone()
    latest = max(int(now * 1e6), latest + secrets.randbelow(_WIDEST_RANDOM_LEAP))
    connection.execute("DELETE FROM sqlite_sequence WHERE name = 'events'")
    connection.execute("INSERT INTO sqlite_sequence VALUES ('events', ?)", [latest])
    # What a wrong clock has dated in the future would else be kept until then.
    connection.execute("UPDATE events SET at = ?1 WHERE at > ?1", [now])


def forget_events(connection: sqlite3.Connection, expired: float) -> None:
    (last,) = connection.execute(_LAST_EXPIRED, [expired]).fetchone()
    if last is not None:
        connection.execute("DELETE FROM events WHERE number <= ?", [last])
        connection.execute("UPDATE service SET last_forgotten_event = ?", [last])


def events_after(database: Database, after: int | None, most: int) -> tuple[list[LoggedEvent], int]:
    """The next events, and the number to go on from. With no number, the earliest that are kept."""
    with database.reading():
        forgotten = database.value("SELECT last_forgotten_event FROM service")
        after = forgotten if after is None else after
        if after < forgotten:
            fault = f"after is {after}, but the events up to {forgotten} are forgotten"
            raise MissedEvents(fault, forgotten)
        if after > forgotten and not database.rows("SELECT 1 FROM events WHERE number = ?", after):
            fault = f"after is {after}, but no event has that number, as after a restored backup"
            latest = database.value("SELECT max(number) FROM events")
            raise MissedEvents(fault, latest or forgotten)
        query = "SELECT number, at, aisle, event FROM events WHERE number > ? ORDER BY 1 LIMIT ?"
        rows = database.rows(query, after, most)
    events = [LoggedEvent(n, at, aisle, Event(**json.loads(own))) for n, at, aisle, own in rows]
    return events, events[-1].number if events else after
