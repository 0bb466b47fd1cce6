"""What the service knows of the cranes' controllers, as opposed to the cranes."""

from collections.abc import Iterable
from typing import Any

from tssp_pymoo.files.documents import each, refuse_unknown_keys
from tssp_pymoo.live.storage.ledgers import side_from, text
from tssp_pymoo.live.storage.protocols import by_side
from tssp_pymoo.model.errors import number, whole
from tssp_pymoo.model.rack import Side

SILENCE = 90.0  # seconds without a call
_REPORTS_KEPT = 20  # Older ones name commands that have ended, and are refused for that


class Controllers:
    """When each was last heard, and which of its reports were taken. Times are Unix times."""

    def __init__(self, listening_since: float) -> None:
        self._listening_since = listening_since
        self.last_seen: dict[Side, float] = {}
        self.silent = set[Side]()
        self.sequences: dict[Side, int] = {}
        """The highest `sequence` that each has sent."""
        self.placed_by_operator = set[Side]()
        """The cranes that are down, at a position which a person has reported."""
        self._reports: list[str] = []
        """The latest breakdowns that named a command, but had no `sequence`."""

    def hear(self, side: Side, now: float) -> None:
        self.last_seen[side] = now
        self.silent.discard(side)

    def note_silence(self, sides: Iterable[Side], now: float) -> None:
        # No controller can have called while the service was not running.
        quiet_since = {s: max(self.last_seen.get(s, 0.0), self._listening_since) for s in sides}
        self.silent = {
            s for s, since in quiet_since.items() if s in self.silent or now - since >= SILENCE
        }

    def is_outdated(self, side: Side, sequence: int | None) -> bool:
        return sequence is not None and side in self.sequences and sequence <= self.sequences[side]

    def note_sequence(self, side: Side, sequence: int | None) -> None:
        if sequence is not None and not self.is_outdated(side, sequence):
            self.sequences[side] = sequence

    def has_taken(self, report: str) -> bool:
        return report in self._reports

    def note_report(self, report: str) -> None:
        self._reports = [*self._reports, report][-_REPORTS_KEPT:]

    def table(self) -> dict[str, Any]:
        return {
            "sequences": self.sequences,
            "reports": self._reports,
            "last_seen": self.last_seen,
            "silent": sorted(self.silent),
            "placed_by_operator": sorted(self.placed_by_operator),
        }

    def restore(self, table: Any) -> None:
        """Go back to what `table` once gave. Who has called since is not forgotten."""
        self.sequences = by_side(table, "sequences", lambda own: whole("a sequence", own))
        self._reports = list(each(table, "reports", text))
        self.silent = set(each(table, "silent", side_from))
        self.placed_by_operator = set(each(table, "placed_by_operator", side_from))
        stored = by_side(table, "last_seen", lambda time: number("a time", time))
        self.last_seen = stored | self.last_seen
        refuse_unknown_keys(table, self.table())
