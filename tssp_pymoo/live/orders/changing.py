"""Changing an open order, which keeps its links and its place at its slot."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from tssp_pymoo.live.command import handling_of
from tssp_pymoo.live.orders import stock
from tssp_pymoo.live.state.backlog import points_of
from tssp_pymoo.live.state.events import Event
from tssp_pymoo.live.state.positions import source_slot, target_slot
from tssp_pymoo.live.state.state import State
from tssp_pymoo.model.errors import InputError, OutOfSequence, listing, within
from tssp_pymoo.model.lines import slot_in_words
from tssp_pymoo.model.links import Handling, in_slot_order, slots_of
from tssp_pymoo.model.orders import Order, haul_of
from tssp_pymoo.model.values.checks import yes_or_no

_SLOT = ("column", "layer", "row", "depth")
_TARGETS = {
    "storage": _SLOT,
    "retrieval": ("station",),
    "move": tuple(f"to_{name}" for name in _SLOT),
}
_URGENCY = ("priority", "due")


def change_order(state: State, name: str, changes: Mapping[str, Any], at: float) -> list[str]:
    """Change an order's fields, or whether it is `paused`. Gives what is doubtful about that."""
    book, fields = state.book, dict(changes)
    book.situation([name], state.protocol.unchangeable).require_waiting("change", [name])
    was_paused, marks = name in book.paused, _marks(state, name)
    is_paused = yes_or_no("paused", fields.pop("paused", was_paused))
    old = book.open[name]
    new = replace(old, **fields)
    changed = [key for key in fields if vars(new)[key] != vars(old)[key]]
    warnings = []
    if rerouted := [key for key in changed if key not in _URGENCY]:
        _refuse_impossible_route(state, new, rerouted)
        warnings += _reroute(state, old, new, at)
    elif changed:
        book.put(new)
    if is_paused and not was_paused:
        book.paused[name] = None
        book.note(name, held_at=at)
    elif not is_paused:
        book.paused.pop(name, None)
    if changes.get("paused") is False and not was_paused:  # or it only ends the pause
        book.loadless.pop(name, None)
    if name in book.failed:
        warnings += _try_again(state, old, changes, changed)
    if "due" in changed:
        book.note(name, clipped=(book.histories[name].clipped[0], 0.0))
    book.revisions.touch("order", name)
    if changed or marks != _marks(state, name):
        stated = ", ".join(f"{key} {value!r}" for key, value in changes.items() if key != "due")
        message = f"order {name} is changed: {stated or 'due'}"
        state.tell(Event("order-changed", message, order=name))
    return warnings


def _marks(state: State, name: str) -> list[bool]:
    return [name in marks for marks in (state.book.paused, state.book.failed, state.book.loadless)]


def _try_again(
    state: State, old: Order, stated: Mapping[str, Any], changed: list[str]
) -> list[str]:
    """Lift an order's failure if the request asks for that. Gives a warning if it cannot."""
    book, name, target = state.book, old.id, target_slot(old)
    keys = keys_of_place(state, old)
    if keys.isdisjoint(changed):
        if stated.get("paused") is not False and keys.isdisjoint(stated.keys() - {"crane"}):
            return []
        refusal = f"order {name} is not tried again"
        if book.failed[name] == "slot-full" and target and book.is_full(target):
            remedy = "Give it another slot, or first correct that one"
            return [f"{refusal}, as {slot_in_words(target)} is known to be full. {remedy}"]
        if stated.get("paused") is not False:
            return [f"{refusal}, as it has that place already. To try again, set paused to false"]
    del book.failed[name]
    return []


def keys_of_place(state: State, order: Order) -> set[str]:
    """The fields that decide where a failed order's next command goes. A change tries it again."""
    if order.id in state.protocol.loads():
        return set(_TARGETS[order.type])
    return {"crane", "station"} if order.type == "storage" else {"crane"}


def _refuse_impossible_route(state: State, new: Order, rerouted: list[str]) -> None:
    name, targets, protocol = new.id, _TARGETS[new.type], state.protocol
    crane = protocol.taken[name] if name in protocol.begun else None
    command = protocol.command_of(crane) if crane else None
    is_being_dropped = command and handling_of(command) == Handling(name, False)
    for key in rerouted:
        refusal = f"cannot change the {key} of {name} to {vars(new)[key]!r}"
        if key == "crane":
            if crane and new.crane not in (None, crane):
                raise OutOfSequence(f"{refusal}: the {crane} crane has begun it", "order-begun")
        elif key not in (*targets, "station"):
            raise InputError(f"{refusal}: a {new.type}'s target is its {', '.join(targets)}")
        elif is_being_dropped or (crane and key not in targets):
            message = f"{refusal}: a crane has been sent there. Report its result first"
            raise OutOfSequence(message, "command-open")
    with within(f"order {name}"):
        sides = haul_of(state.rack, new).sides
    if crane and crane not in sides:
        raise InputError(
            f"order {name}: the {crane} crane has its load, and cannot reach "
            + ", ".join(f"{key} {vars(new)[key]}" for key in rerouted)
        )


def _reroute(state: State, old: Order, new: Order, at: float) -> list[str]:
    """Give an order its new crane, station or slot. Gives the warnings."""
    book, name = state.book, old.id
    has_begun, has_new_slot = name in state.protocol.begun, target_slot(new) != target_slot(old)
    if has_begun and replace(new, crane=old.crane) == old:
        book.put(new)  # it goes on as it was
        return []
    links = state.links()
    was_sound, blocked, firsts = not links.faults, set(links.blocked), set(links.firsts[name])
    fetcher = stock.fetcher_of(state, old) if has_new_slot else None
    if has_new_slot and not state.settings.any_slot_order:
        new = _last_at_its_slot(state, old, new)
    if has_begun:
        called_back, unsettled = [name], {Handling(name, False)}
    else:
        called_back = state.with_those_behind([name])
        unsettled = {Handling(own, picks_up) for own in called_back for picks_up in (True, False)}
    with book.trying([new]) as keep:
        links = state.links(unsettled)
        if has_begun and has_new_slot:
            new_firsts = [*links.firsts[name], *(f for f in new.after if f not in old.after)]
            _refuse_waits(state, name, [first for first in new_firsts if first not in firsts])
        if (faults := links.faults) and was_sound:
            raise InputError(listing(f"Order {name} cannot be changed so:", faults))
        keep()
    state.protocol.call_back(called_back)
    for other in book.backlog.after([name]):
        if book.loadless.get(other.id) == name and source_slot(other) == target_slot(new):
            del book.loadless[other.id]  # the load is to come after all
    if fetcher:
        stock.deprive(state, fetcher, name, at)
    stalled = [name, *filter(None, [fetcher]), *stock.newly_blocked(state, blocked)]
    return [*faults, *stock.stalled_among(state, stalled).values()]


def _last_at_its_slot(state: State, old: Order, new: Order) -> Order:
    """The order, after the open ones at its new slot. Those that wait for it stay behind it."""
    slots = [slot for slot in slots_of(new) if slot not in slots_of(old)]
    others = [order for order in state.book.backlog.at(points_of(new)) if order.id != old.id]
    if others:
        behind = state.links().with_followers([old.id])
        others = [order for order in others if order.id not in behind]
    return in_slot_order([*others, new], [*map(slots_of, others), slots])[-1]


def _refuse_waits(state: State, name: str, firsts: list[str]) -> None:
    """A load on a fork must not wait for another order, which may need that very fork."""
    refusal = f"cannot send {name} to that slot: its load is on its way"
    if firsts:
        message = f"{refusal}, and the open order {firsts[0]} must be there first"
        raise OutOfSequence(message, "slot-awaited")
    if slot := state.book.graph.blocked.get(name):
        raise OutOfSequence(f"{refusal}, and {slot_in_words(slot)} is full", "slot-full")
