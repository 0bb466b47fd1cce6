"""The replies to requests that had an `Idempotency-Key`, which their repeats get again."""

import sqlite3
from typing import NamedTuple

from tssp_pymoo.model.errors import InputError
from tssp_pymoo.service.data.database import Database


class Reply(NamedTuple):
    status: int
    body: str
    tag: str | None = None
    """Its header ETag."""


class RequestKey(NamedTuple):
    """What tells a repeat from a new request."""

    key: str
    digest: str
    """Of the request's method, path and body."""


class ReusedKey(InputError):
    """The error for a key that came with another request before."""

    code = "key-reused"


def first_reply(database: Database, aisle: str, request: RequestKey, since: float) -> Reply | None:
    """The reply to this request, if it came after this Unix time."""
    query = "SELECT request, status, body, tag FROM replies WHERE aisle = ? AND key = ? AND at > ?"
    for digest, *reply in database.rows(query, aisle, request.key, since):
        if digest != request.digest:
            raise ReusedKey(f"the Idempotency-Key {request.key!r} came with another request before")
        return Reply(*reply)
    return None


def write_reply(
    connection: sqlite3.Connection, aisle: str, request: RequestKey, reply: Reply, at: float
) -> None:
    row = aisle, request.key, at, request.digest, *reply
    connection.execute("INSERT OR REPLACE INTO replies VALUES (?, ?, ?, ?, ?, ?, ?)", row)


def begin_run(connection: sqlite3.Connection, now: float) -> None:
    """What a wrong clock has dated in the future would else be kept until then."""
    connection.execute("UPDATE replies SET at = ?1 WHERE at > ?1", [now])


def forget_replies(connection: sqlite3.Connection, expired: float) -> None:
    connection.execute("DELETE FROM replies WHERE at <= ?", [expired])
