"""The events of all aisles, numbered in the sequence in which they were committed."""

import json
import sqlite3
from collections.abc import Sequence
from typing import NamedTuple

from tssp_pymoo.live.state.events import Event
from tssp_pymoo.model.errors import InputError
from tssp_pymoo.service.data.database import Database

# Only the earliest ones go, so that those which are kept have no gap.
_DROP_EXPIRED = """DELETE FROM events WHERE number < coalesce(
    (SELECT number FROM events WHERE at > ? ORDER BY number LIMIT 1),
    (SELECT max(number) + 1 FROM events))"""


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


def forget_events(connection: sqlite3.Connection, expired: float) -> None:
    connection.execute(_DROP_EXPIRED, [expired])


def events_after(database: Database, after: int | None, most: int) -> tuple[list[LoggedEvent], int]:
    """The next events, and the number to go on from. With no number, the earliest that are kept."""
    with database.reading():
        latest = database.value("SELECT seq FROM sqlite_sequence WHERE name = 'events'") or 0
        earliest = database.value("SELECT min(number) FROM events") or latest + 1
        after = earliest - 1 if after is None else after
        if after < earliest - 1:
            fault = f"after is {after}, but the events before {earliest} are forgotten"
            raise MissedEvents(fault, earliest - 1)
        if after > latest:
            fault = (
                f"after is {after}, but the latest event is {latest}, as after a restored backup"
            )
            raise MissedEvents(fault, latest)
        query = "SELECT number, at, aisle, event FROM events WHERE number > ? ORDER BY 1 LIMIT ?"
        rows = database.rows(query, after, most)
    events = [LoggedEvent(n, at, aisle, Event(**json.loads(own))) for n, at, aisle, own in rows]
    return events, events[-1].number if events else after
