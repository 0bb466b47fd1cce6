"""What the service knows of the cranes' controllers, as opposed to the cranes."""

from collections.abc import Iterable
from typing import Any

from tssp_pymoo.files.documents import each, refuse_unknown_keys
from tssp_pymoo.live.storage.ledgers import side_from
from tssp_pymoo.live.storage.protocols import by_side
from tssp_pymoo.model.rack import Side
from tssp_pymoo.model.values.checks import number, whole

SILENCE = 90.0  # seconds without a call


class Controllers:
    """When each was last heard, and with which `sequence`. Times are Unix times."""

    def __init__(self, listening_since: float) -> None:
        self._listening_since = listening_since
        self.last_seen: dict[Side, float] = {}
        self.silent = set[Side]()
        self.sequences: dict[Side, int] = {}

    def hear(self, side: Side, now: float) -> None:
        self.last_seen[side] = now
        self.silent.discard(side)

    def note_silence(self, sides: Iterable[Side], now: float) -> None:
        # No controller can have called while the service was not running.
        quiet_since = {s: max(self.last_seen.get(s, 0.0), self._listening_since) for s in sides}
        self.silent = {
            s for s, since in quiet_since.items() if s in self.silent or now - since >= SILENCE
        }

    def note_sequence(self, side: Side, sequence: int | None) -> bool:
        """Gives whether it is above the last one, as far as there are any.

        The last one is kept, and not the highest, so a counter that starts again is followed.
        """
        if sequence is None:
            return True
        last, self.sequences[side] = self.sequences.get(side), sequence
        return last is None or sequence > last

    def table(self) -> dict[str, Any]:
        return {
            "sequences": self.sequences,
            "last_seen": self.last_seen,
            "silent": sorted(self.silent),
        }

    def restore(self, table: Any) -> None:
        """Go back to what `table` once gave. Who has called since is not forgotten."""
        self.sequences = by_side(table, "sequences", lambda own: whole("a sequence", own))
        self.silent = set(each(table, "silent", side_from))
        stored = by_side(table, "last_seen", lambda time: number("a time", time))
        # A time after this start was that of a wrong clock.
        earlier = {side: min(time, self._listening_since) for side, time in stored.items()}
        self.last_seen = earlier | self.last_seen
        refuse_unknown_keys(table, self.table())
