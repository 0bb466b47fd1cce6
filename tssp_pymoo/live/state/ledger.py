"""Tracks which parts of a dispatcher's state have changed, for its storage and its clients."""

import secrets
from collections.abc import Hashable, Iterator, MutableMapping
from itertools import count
from typing import TypeVar

# A mapping that can tell which of its entries have changed.

_Key = TypeVar("_Key")
_Entry = TypeVar("_Entry")


class Ledger(MutableMapping[_Key, _Entry]):
    """A part of the state with many entries, of which a store writes only the changed ones.

    An entry is replaced and never changed in place, or the ledger would not notice.
    """

    def __init__(self) -> None:
        self._entries: dict[_Key, _Entry] = {}
        # None until a store asks, since the keys would pile up for ever.
        self._changed: dict[_Key, None] | None = None

    def take_changes(self) -> list[_Key]:
        """The keys that were set or deleted since the last call, the earliest first."""
        changed, self._changed = self._changed, {}
        return list(changed or ())

    def __getitem__(self, key: _Key) -> _Entry:
        return self._entries[key]

    def __setitem__(self, key: _Key, entry: _Entry) -> None:
        self._entries[key] = entry
        self._note(key)

    def __delitem__(self, key: _Key) -> None:
        del self._entries[key]
        self._note(key)

    def __contains__(self, key: object) -> bool:
        return key in self._entries

    def __iter__(self) -> Iterator[_Key]:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)

    def _note(self, key: _Key) -> None:
        if self._changed is not None:
            self._changed[key] = None


# Which parts of a dispatcher's state have changed since a client last saw them.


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
