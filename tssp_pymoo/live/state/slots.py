"""What a dispatcher has been told of the slots."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

from tssp_pymoo.live.state.ledger import Ledger
from tssp_pymoo.model.geometry import Point
from tssp_pymoo.model.lines import RowSlot, SlotContent


class SlotLedger(Ledger[RowSlot, SlotContent]):
    """Each slot's content, under the row by which it was named."""

    def __init__(self) -> None:
        super().__init__()
        self._rows = defaultdict[tuple[Point, int], set[str]](set)

    def __setitem__(self, slot: RowSlot, content: SlotContent) -> None:
        super().__setitem__(slot, content)
        self._rows[slot[1:]].add(slot[0])

    def other_names(self, slot: RowSlot) -> list[RowSlot]:
        """The known slots that may be this very one, since either names no row."""
        row, point, depth = slot
        rows = self._rows.get((point, depth), ())
        return [(other, point, depth) for other in rows if bool(other) != bool(row)]


class SlotContents(Mapping[RowSlot, SlotContent]):
    """What each slot must be taken to hold. It is full if one that may be the same is."""

    def __init__(self, told: SlotLedger) -> None:
        self._told = told

    def __getitem__(self, slot: RowSlot) -> SlotContent:
        own = self._told.get(slot)
        for other in map(self._told.__getitem__, self._told.other_names(slot)):
            if other.is_full and (own is None or other.at >= own.at):
                return SlotContent(True, own.passed if own else (), other.at)
        return self._told[slot]

    def __iter__(self) -> Iterator[RowSlot]:
        return iter(self._told)

    def __len__(self) -> int:
        return len(self._told)
