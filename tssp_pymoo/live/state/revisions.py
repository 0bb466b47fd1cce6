"""Which parts of a dispatcher's state have changed since a client last saw them."""

import secrets
from collections.abc import Hashable
from itertools import count


class Revisions:
    """A number for each crane, order, lane and station, which rises whenever there is news of it.

    They are not saved. So nothing that was seen before a restart, or in the history that a restored
    backup has left behind, passes for current.
    """

    def __init__(self) -> None:
        self._run, self._numbers = secrets.token_hex(6), count(1)
        self._latest: dict[Hashable, int] = {}

    def touch(self, kind: str, name: Hashable = None) -> None:
        self._latest[kind, name] = next(self._numbers)

    def forget(self, kind: str, name: Hashable) -> None:
        self._latest.pop((kind, name), None)

    def tag(self, *parts: tuple[str, Hashable]) -> str:
        """A text that stays the same until any of these kinds and names is touched."""
        return f"{self._run}-{max(self._latest.get(part, 0) for part in parts)}"
