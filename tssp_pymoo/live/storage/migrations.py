"""What a state's document has gained with each format, and how an older one gets that."""

from typing import Any

from tssp_pymoo.files.documents import each, entry
from tssp_pymoo.live.protocols.commands import Commands
from tssp_pymoo.live.state.order_book import History
from tssp_pymoo.live.state.positions import source_slot, stretch, target_slot
from tssp_pymoo.live.state.state import State
from tssp_pymoo.model.lines import SlotContent, slot_handlings

FORMAT = 5
FIRST_WITH_WAYS = 5  # format
_FIRST_KEYS = (
    "dispatcher_format",
    "settings",
    "rack",
    "now",
    "down",
    "trips_given",
    "under_way",
    "orders",
    "plan",
    "planned_at",
    "plans_made",
    "pallets",
    "finished",
)
# By format: the keys that came with it, as they are for the files before it.
_SINCE: dict[int, dict[str, Any]] = {
    2: {"stands": {}, "making_way": {}, "fronts": []},
    3: {"as_added": [], "ended": [], "outcomes": [], "has_forgotten": False, "paused": []}
    | {"failed": {}, "closed": [], "halted": {}, "agenda": [], "loaded": [], "commands": []}
    | {"strayed": {}},
    4: {"down_since": {}, "closed_since": {}, "paused_at": None, "loadless": {}}
    | {"orders_added": 0, "histories": []},
    5: {"homing": [], "ways": {}, "unlocated": [], "unplaced": [], "locked_out": []}
    | {"stopped_at": None, "down_because": {}},
}
KEYS = (*_FIRST_KEYS, *(key for keys in _SINCE.values() for key in keys))
"""All of them, in the sequence in which they are written."""
LATER_SETTINGS = ("evaluations", "commands", "max_wait", "remember", "tolerance")
LATER_WEIGHTS = ("epsilon",)


def with_later_keys(document: dict[str, Any], version: int) -> dict[str, Any]:
    for since, keys in _SINCE.items():
        if version < since:
            document = keys | document
    return _with_spans(document) if version < FIRST_WITH_WAYS else document


def _with_spans(document: dict[str, Any]) -> dict[str, Any]:
    """Before format 5 a crane had strayed to one column, and spaces counted in a row's name."""
    strayed, slots = entry(document, "strayed", dict), entry(document, "fronts", list)
    rows = each(document, "fronts", lambda slot: entry(slot, "row", str))
    if any(row != row.strip() for row in rows):  # of two that are now one, the full one counts
        slots = sorted(slots, key=lambda slot: slot.get("is_full") is True)
    kept = {key: value for key, value in document.items() if key != "displaced"}
    return kept | {"strayed": {side: [own, own] for side, own in strayed.items()}, "fronts": slots}


def recall_ways(state: State, displaced: Any) -> None:
    """Before format 5, a command showed where its crane was, unless that was `displaced`."""
    if isinstance(commands := state.protocol, Commands):
        for side, command in commands.rail.commands.items():
            if side not in state.down and not (isinstance(displaced, list) and side in displaced):
                commands.rail.ways[command.id] = stretch(state, side)


def first_histories(state: State, open_ids: list[str]) -> dict[str, History]:
    """Before format 4 an order had none. They are numbered as they ended, and then as they came."""
    added = {name: ended.at for name, ended in state.book.ended.items()}
    added |= dict.fromkeys(open_ids, state.now)
    return {name: History(number, at) for number, (name, at) in enumerate(added.items())}


def recall_slots(state: State) -> None:
    """Before format 4, few slots were known, and none until its order was done.

    What the remembered orders and the cranes' reports have told of the others is added.
    """
    book, recalled = state.book, {}
    for name, ended in book.ended.items():
        if ended.order and ended.state == "done":
            for slot, handling in slot_handlings(ended.order):
                recalled[slot] = SlotContent(not handling.picks_up, at=ended.at, last_order=name)
    book.slots.update({slot: own for slot, own in recalled.items() if slot not in book.slots})
    told = [(source_slot(book.open[name]), False) for name in state.protocol.loads()]
    for name, result in book.failed.items():
        if result == "slot-empty":
            told.append((source_slot(book.open[name]), False))
        elif result == "slot-full":
            told.append((target_slot(book.open[name]), True))
    for own, is_full in told:
        if own:
            book.note_slot(own, is_full=is_full, at=state.now)
    for name, side in state.protocol.taken.items():
        if name in state.protocol.begun:
            book.note(name, crane=side)
