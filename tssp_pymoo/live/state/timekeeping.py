"""The dispatcher's time: what expires with it, and how it is put right."""

import math
from collections.abc import Callable
from dataclasses import replace

from tssp_pymoo.live.state.state import State
from tssp_pymoo.model.orders import LATEST, Order
from tssp_pymoo.model.rack import SIDES

EARLIEST = 0.001  # seconds. A release of 0 means that none is stated


def expiry(state: State, now: float) -> float:
    """What ended by this time need not be remembered."""
    return now - (state.settings.remember or math.inf)


def forget(state: State, now: float) -> None:
    state.book.forget(expiry(state, now))
    state.protocol.forget(expiry(state, now))


def put_back(state: State, at: float) -> None:
    """All that seems to have happened after `at` has happened then."""
    book, wrong = state.book, state.now
    for name, order in list(book.open.items()):
        is_stated = name in book.as_added and book.as_added[name].release
        if at < order.release <= wrong and not is_stated:
            book.put(replace(order, release=at))
    _restamp(state, lambda time: min(time, at))


def count_from(state: State, zero: float) -> None:
    """Make this time the new second 0, since times are exact enough only up to `LATEST`."""

    def counted(time: float) -> float:
        return time if time in (0, LATEST) else max(round(time - zero, 3), EARLIEST)

    def recounted(order: Order) -> Order:
        due = None if order.due is None else counted(order.due)
        return replace(order, release=counted(order.release), due=due)

    book = state.book
    for order in list(book.open.values()):
        book.put(recounted(order))
    for name, order in book.as_added.items():
        book.as_added[name] = recounted(order)
    for name, ended in book.ended.items():
        latest, as_added = (own and recounted(own) for own in (ended.order, ended.as_added))
        book.ended[name] = ended._replace(order=latest, as_added=as_added)
    _restamp(state, lambda time: max(time - zero, 0))


def _restamp(state: State, new: Callable[[float], float]) -> None:
    """Change the times at which things happened."""

    def if_any(time: float | None) -> float | None:
        return None if time is None else new(time)

    book, state.now, state.paused_at = state.book, new(state.now), if_any(state.paused_at)
    for name, ended in book.ended.items():
        book.ended[name] = ended._replace(at=new(ended.at))
    for name, own in book.histories.items():
        began, held = if_any(own.began_at), if_any(own.held_at)
        book.note(name, added_at=new(own.added_at), began_at=began, held_at=held)
    for name, pallet in book.pallets.items():
        book.pallets[name] = pallet._replace(first=new(pallet.first), last=new(pallet.last))
    for slot, content in book.slots.items():
        book.note_slot(slot, at=new(content.at))
    state.down = {side: new(time) for side, time in state.down.items()}
    state.closed = {name: new(time) for name, time in state.closed.items()}
    state.stands = {side: own._replace(time=new(own.time)) for side, own in state.stands.items()}
    state.protocol.restamp(new)
    # Lanes follow the trips' times, so the later trip must not overtake the earlier one.
    ahead = 0.0
    for given in sorted(state.under_way.values(), key=lambda given: given.start):
        start = max(new(given.start), ahead) if new(given.start) < given.start else given.start
        trip = given.trip.later_by(min(start, given.start) - given.start)
        state.under_way[given.crane] = book.dispatch(given.crane, given.number, trip, given.holds)
        ahead = trip.end
    state.plan, state.planned_at = dict.fromkeys(SIDES, ()), None
