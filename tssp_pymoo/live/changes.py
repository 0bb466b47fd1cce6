"""Changing an open order, which keeps its links and its place at its slot."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from tssp_pymoo.live.agenda import shorten_trips, strike
from tssp_pymoo.live.command import Handling, moment_of
from tssp_pymoo.live.state import State
from tssp_pymoo.model.errors import InputError, OutOfSequence, within, yes_or_no
from tssp_pymoo.model.lines import Times
from tssp_pymoo.model.links import Moment, firsts_of, in_slot_order, slots_of, with_followers
from tssp_pymoo.model.orders import Order, haul_of

_SLOT = ("column", "layer", "row", "depth")
_TARGETS = {
    "storage": _SLOT,
    "retrieval": ("station",),
    "move": tuple(f"to_{name}" for name in _SLOT),
}


def change_order(state: State, name: str, changes: Mapping[str, Any]) -> list[str]:
    """Gives what is doubtful about the changed order."""
    book, values = state.book, dict(changes)
    on_a_whole_trip = () if state.settings.commands else state.begun
    book.situation(on_a_whole_trip, [name]).require_waiting("change", [name])
    paused = yes_or_no("paused", values.pop("paused", name in book.paused))
    old = book.open[name]
    new = replace(old, **values)
    moved = [k for k in values if k not in ("priority", "due") and vars(new)[k] != vars(old)[k]]
    doubts = []
    if moved:
        new = _relocated(state, old, new, moved)
        times = {moment: turn for moment, turn in state.times.items() if moment.order != name}
        if name in state.begun:
            times |= {Moment(name, True): -1}
            _refuse_new_waits(state, old, new, times)
        doubts = book.fit_in_line(f"Order {name} cannot be changed so:", [new], times)
        _reschedule(state, name)
    book.open[name], book.hauls[name] = new, haul_of(book.rack, new)
    book.paused = book.paused | {name} if paused else book.paused - {name}
    place = _TARGETS[old.type] if name in state.loaded else ("station",) * (old.type == "storage")
    if changes.get("paused") is False or changes.keys() & place:
        book.failed.pop(name, None)
    return doubts


def _relocated(state: State, old: Order, new: Order, moved: list[str]) -> Order:
    """The order with its new target or station, after the open orders at a new slot."""
    name, targets = old.id, _TARGETS[old.type]
    commanded = {moment_of(command) for command in state.commands.values()}
    for key in moved:
        refusal = f"cannot change the {key} of {name} to {vars(new)[key]!r}"
        if key not in (*targets, "station"):
            raise InputError(f"{refusal}: a {old.type}'s target is its {', '.join(targets)}")
        if Moment(name, False) in commanded or (key not in targets and name in state.begun):
            raise OutOfSequence(f"{refusal}: a crane has been sent there. Report its result first")
    with within(f"order {name}"):
        sides = haul_of(state.book.rack, new).sides
    if name in state.begun and (side := state.taken[name]) not in sides:
        raise InputError(
            f"order {name}: the {side} crane has its load, and cannot reach "
            + ", ".join(f"{key} {vars(new)[key]}" for key in moved)
        )
    return new if state.settings.any_slot_order else _last_at_its_slot(state, old, new)


def _last_at_its_slot(state: State, old: Order, new: Order) -> Order:
    """Those that wait for the order stay behind it."""
    book, slots = state.book, [slot for slot in slots_of(new) if slot not in slots_of(old)]
    behind = with_followers([old.id], firsts_of(book.open, state.precedence().links))
    others = [order for order in book.open.values() if order.id not in behind]
    return in_slot_order([*others, new], [*map(slots_of, others), slots])[-1]


def _refuse_new_waits(state: State, old: Order, new: Order, times: Times) -> None:
    """A load on a fork must not wait for an order, which may need that very fork."""
    links = state.book.precedence(times, [new]).links
    before = firsts_of([old.id], state.book.precedence(times).links)[old.id]
    for first in firsts_of([old.id], links)[old.id]:
        if first not in before:
            raise OutOfSequence(
                f"cannot send {old.id} to that slot: its load is on its way, and the open order "
                f"{first} must be there first"
            )


def _reschedule(state: State, name: str) -> None:
    """A begun order's drop comes last, as a new one would. Any other is planned again."""
    if name not in state.begun:
        return strike(state, [name])
    drop = Handling(state.taken[name], Moment(name, False))
    state.agenda = [*(handling for handling in state.agenda if handling != drop), drop]
    shorten_trips(state, [name])
