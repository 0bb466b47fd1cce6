"""What the dispatcher learns of the slots from the orders, and the loads that will not come.

The warehouse system owns the stock. So a slot is unknown until something is told of it.
"""

from collections.abc import Collection, Iterable
from itertools import pairwise
from typing import Any

from tssp_pymoo.live.command import Command
from tssp_pymoo.live.state.backlog import points_of
from tssp_pymoo.live.state.events import Event
from tssp_pymoo.live.state.positions import slot_of, source_slot, target_slot
from tssp_pymoo.live.state.state import State
from tssp_pymoo.model.errors import InputError
from tssp_pymoo.model.lines import (
    RowSlot,
    has_lanes,
    row_slot,
    slot_handlings,
    slot_in_words,
    slots_in_front,
)
from tssp_pymoo.model.links import Handling
from tssp_pymoo.model.orders import DEEPEST, Order
from tssp_pymoo.model.values.checks import whole, yes_or_no


def note_content(state: State, slot: RowSlot | None, is_full: bool, at: float, **more: Any) -> None:
    """Note whether a slot is full. A station, which is None, has no content."""
    if slot:
        state.book.note_slot(slot, is_full=is_full, at=at, is_claimed=False, **more)


def note_emptied(
    state: State, slot: RowSlot | None, name: str, at: float, **more: Any
) -> list[str]:
    """Note that an order's load has left its slot. Gives a warning if that still counts as full.

    The news may be late, and with no row it may be of another slot than one that is full.
    """
    book, history = state.book, state.book.histories[name]
    if slot and book.is_full(slot):
        kept = f"{slot_in_words(slot)} still counts as full"
        if book.contents[slot].at > (history.began_at or history.added_at):
            return [f"{kept}, as it was reported so meanwhile"]
        if not slot[0] and any(book.slots[own].is_full for own in book.slots.other_names(slot)):
            return [f"{kept}, as it is so in some row, and order {name} names none"]
    note_content(state, slot, False, at, **more)
    return []


def checked_slot(state: State, column: Any, layer: Any, row: Any, depth: Any) -> RowSlot:
    if not isinstance(row, str | None):
        raise InputError(f"row must be text, not {row!r}")
    point = (
        whole("column", column, least=1, most=state.rack.columns),
        whole("layer", layer, least=1, most=state.rack.layers),
    )
    return row_slot(row, point, whole("depth", depth, least=0, most=DEEPEST))


def correct_slot(state: State, slot: RowSlot, full: Any, at: float) -> list[str]:
    """Take people's word for what is in a slot. Gives a warning for each order that now waits."""
    book, full = state.book, yes_or_no("full", full)
    known, blocked = book.contents.get(slot), set(state.links().blocked)
    if full and not book.is_full(slot):  # a load has come, and is what an order lacked
        for order in book.backlog.at([slot[1]]):
            if source_slot(order) == slot:
                book.loadless.pop(order.id, None)
    note_content(state, slot, full, at)
    if known is None or known.is_full != full:
        content = "full" if full else "empty"
        state.tell(Event("slot-corrected", f"the slot {slot_in_words(slot)} is {content}"))
    return list(stalled_among(state, newly_blocked(state, blocked)).values())


def note_claim(state: State, order: Order) -> None:
    """A new order for a load in a slot that was left empty says that one has come."""
    slot = source_slot(order)
    if slot and slot in state.book.slots and _is_first_at(state, order.id, slot):
        state.book.note_slot(slot, is_claimed=True)


def leave_load(state: State, order: Order, at: float) -> None:
    """An order is about to be cancelled. If its load is in its slot, it stays there."""
    slot = source_slot(order)
    if slot and order.id not in state.book.loadless and _is_first_at(state, order.id, slot):
        known = state.book.slots.get(slot)
        if known is None or (known.is_claimed and not known.is_full):
            note_content(state, slot, True, at)


def _is_first_at(state: State, name: str, slot: RowSlot) -> bool:
    return state.links().handlings_at(slot)[:1] == [Handling(name, True)]


def fetcher_of(state: State, order: Order) -> str | None:
    """The open order that is to take this one's load out of its slot again."""
    slot = target_slot(order)
    for first, second in pairwise(state.links().handlings_at(slot) if slot else ()):
        if first == Handling(order.id, False) and second.picks_up:
            is_linked = order.id in state.book.open[second.order].after
            return second.order if is_linked else None
    return None


def rerouted_bringer(state: State, order: Order) -> str | None:
    """The order in this one's `after` that was to bring its load, but has got another slot."""
    book, source, targets = state.book, source_slot(order), {}
    for name in order.after:
        if ended := book.ended.get(name):
            first, now = ended.as_added, ended.order
        else:
            first, now = book.as_added.get(name), book.open.get(name)
        if now and first:
            targets[name] = target_slot(first), target_slot(now)
    if source is None or any(now == source for _, now in targets.values()):
        return None
    return next((name for name, (first, _) in targets.items() if first == source), None)


def deprive(state: State, fetcher: str, bringer: str, at: float) -> None:
    """Hold an order back, since its load will not come. It would fetch whatever else is there."""
    state.book.loadless[fetcher] = bringer
    state.book.note(fetcher, held_at=at)


def note_trip(state: State, served: Collection[str], at: float) -> None:
    """Note what a whole trip has left in its slots.

    Two trips may end in another sequence than they came to a slot. So an order under way that was
    there before is noted as having passed, and its own end changes nothing there.
    """
    book, times = state.book, state.protocol.times
    in_turn = [
        (slot, handling)
        for handling in sorted(times, key=times.__getitem__)
        for slot, own in slot_handlings(book.open[handling.order])
        if own == handling
    ]
    for count, (slot, (name, picks_up)) in enumerate(in_turn):
        if name in served and not (slot in book.slots and name in book.slots[slot].passed):
            earlier = (handling.order for other, handling in in_turn[:count] if other == slot)
            passed = tuple(other for other in earlier if other not in served)
            note_content(state, slot, not picks_up, at, passed=passed, last_order=name)
            if passed and has_lanes(state.rack, book.backlog.at(points_of(book.open[name]))):
                book.irrevocable.update(passed)


def leave_slots(state: State, order: Order) -> None:
    """An order's trip is over, so it is no longer among those that have passed a slot."""
    for slot, _ in slot_handlings(order):
        if slot in state.book.slots and order.id in (passed := state.book.slots[slot].passed):
            state.book.note_slot(slot, passed=tuple(name for name in passed if name != order.id))


def is_obstructed(state: State, command: Command) -> bool:
    """Whether the command would take a fork into a known load, or past one."""
    if (slot := slot_of(command)) is None:
        return False
    needs_room = command.kind == "drop" and not state.settings.any_slot_order
    return any(map(state.book.is_full, [*slots_in_front(state.rack, slot), *[slot] * needs_room]))


def newly_blocked(state: State, before: Collection[str]) -> list[str]:
    return sorted(name for name in state.links().blocked if name not in before)


def stalled_among(state: State, names: Iterable[str]) -> dict[str, str]:
    """By id: a warning for each of these orders that waits for a slot's content to change."""
    blocked, warnings = state.links().blocked, {}
    commands = filter(None, map(state.protocol.command_of, state.rack.sides))
    commanded = [own.order for own in commands if own.crane not in state.down]
    for name in names:
        if name in state.book.loadless:
            warnings[name] = (
                f"order {name} waits, since {state.book.loadless[name]} was to bring its load. "
                "Cancel it, or set paused to false to fetch what is there"
            )
        elif name in blocked:
            slot = slot_in_words(blocked[name])
            warnings[name] = f"order {name} waits until an order empties {slot}"
            if name in commanded:
                warnings[name] += ". But its crane may be on its way there already"
    return warnings
