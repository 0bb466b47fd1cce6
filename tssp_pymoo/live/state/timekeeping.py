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
    return -math.inf if state.keeps_all else now - (state.settings.remember or math.inf)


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
    """Make this time the new second 0, since times are exact enough only up to `LATEST`.

    What is cut off an open order's times is kept, as `zero` may come from a wrong clock.
    """
    book = state.book
    for order in list(book.open.values()):
        clipped = book.histories[order.id].clipped
        if as_added := book.as_added.get(order.id):
            book.as_added[order.id], _ = _recounted(as_added, zero, clipped)
        recounted, clipped = _recounted(order, zero, clipped)
        book.put(recounted)
        book.note(order.id, clipped=clipped)
    for name, ended in book.ended.items():
        orders = ended.order, ended.as_added
        latest, as_added = (own and _recounted(own, zero, (0, 0))[0] for own in orders)
        book.ended[name] = ended._replace(order=latest, as_added=as_added)
    _restamp(state, lambda time: max(time - zero, 0))


def _recounted(
    order: Order, zero: float, clipped: tuple[float, float]
) -> tuple[Order, tuple[float, float]]:
    """The order with its times from a new second 0, and what does not fit of them."""

    def counted(time: float, cut: float) -> tuple[float, float]:
        is_at_an_end = time in (EARLIEST, LATEST)
        if time == 0 or (is_at_an_end and not cut):  # it is not stated, or was never near
            return time, 0.0
        whole = round(time + (cut if is_at_an_end else 0) - zero, 3)
        held = min(max(whole, EARLIEST), LATEST)
        return held, round(whole - held, 3)

    release, release_cut = counted(order.release, clipped[0])
    due, due_cut = (None, 0.0) if order.due is None else counted(order.due, clipped[1])
    return replace(order, release=release, due=due), (release_cut, due_cut)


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
    state.down = {side: own._replace(since=new(own.since)) for side, own in state.down.items()}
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
