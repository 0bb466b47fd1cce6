"""How an order ends: it is done, it is cancelled, or people deal with its load by hand."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import get_args

from tssp_pymoo.live.orders import stock
from tssp_pymoo.live.state.events import Event
from tssp_pymoo.live.state.positions import source_slot, target_slot
from tssp_pymoo.live.state.state import State
from tssp_pymoo.model.events import Ending
from tssp_pymoo.model.links import counts_at_an_end, stock_counts, way_back
from tssp_pymoo.model.objective import Deliveries
from tssp_pymoo.model.rack import Side
from tssp_pymoo.model.values.checks import one_of


def finish_orders(
    state: State,
    side: Side,
    names: Collection[str],
    deliveries: Mapping[str, Deliveries],
    at: float,
) -> None:
    """A crane has done these orders."""
    book = state.book
    for name in names:
        _tie_way_back(state, name, side)
    for name in names:
        _end(state, name, "done", at, f"is done by the {side} crane")
    for pallet, new in deliveries.items():
        book.pallets[pallet] = new.joined(book.pallets.pop(pallet, None))


def cancel_orders(state: State, ids: Sequence[str], at: float) -> tuple[tuple[str, ...], list[str]]:
    """Gives the cancelled ids, with any stock count's way back, and what comes of it for others."""
    return _cancel(state, ids, state.protocol.begun, at, "is cancelled")


def book_off(state: State, name: str, outcome: Ending, at: float) -> list[str]:
    """End an order whose load people have dealt with. Gives what comes of it for others."""
    book = state.book
    one_of("outcome", outcome, get_args(Ending))
    if name in book.ended and book.ended[name].state == outcome:
        return []
    book.situation([name]).require_waiting("book off", [name])
    state.protocol.give_up_load(name, at)
    if outcome == "cancelled":
        return _cancel(state, [name], (), at, "is cancelled by hand")[1]
    order, blocked, warnings = book.open[name], set(state.links().blocked), []
    if name in state.protocol.loads():
        _tie_way_back(state, name, state.protocol.taken[name])
    elif name not in book.loadless:  # or its load was found somewhere else
        warnings = stock.note_emptied(state, source_slot(order), name, at, last_order=name)
    stock.note_content(state, target_slot(order), True, at, last_order=name)
    _end(state, name, "done", at, "is done by hand")
    warnings += stock.stalled_among(state, stock.newly_blocked(state, blocked)).values()
    book.ended[name] = book.ended[name]._replace(warnings=tuple(warnings))
    return warnings


def _cancel(
    state: State, ids: Sequence[str], begun: Collection[str], at: float, how: str
) -> tuple[tuple[str, ...], list[str]]:
    """Gives the cancelled ids, and the warnings. `how` ends the sentence of their events."""
    book, concerned = state.book, [*ids, *map(way_back, ids)]
    followers = [order.id for order in book.backlog.after(concerned)]
    names, kept = book.situation([*concerned, *followers], begun).cancelled(ids)

    # What the orders stand for can be seen only while they are open.
    blocked, fetchers = set(state.links().blocked), _fetchers_of(state, names)
    released = [order for order in kept if order != book.open[order.id]]
    firsts = {order.id: [f for f in book.open[order.id].after if f in names] for order in released}
    for name in names:
        stock.leave_load(state, book.open[name], at)

    for order in released:
        book.put(order)
    for name in names:
        _end(state, name, "cancelled", at, how)
    for fetcher, bringer in fetchers.items():
        stock.deprive(state, fetcher, bringer, at)

    stalled = stock.stalled_among(state, [*firsts, *stock.newly_blocked(state, blocked)])
    warnings = list(stalled.values())
    for name in (name for name in firsts if name not in stalled):
        own = ", ".join(firsts[name])
        warnings.append(f"order {name} was after {own}, and no longer waits for that")
    ways_back = (f"order {name} is cancelled with it" for name in names if name not in ids)
    if ids:  # The service cancels one at a time, and tells a repeat these again
        book.ended[ids[0]] = book.ended[ids[0]]._replace(warnings=(*ways_back, *warnings))
    return names, warnings


def _fetchers_of(state: State, cancelled: Collection[str]) -> dict[str, str]:
    """By the id of each order that stays: the cancelled one that was to bring its load."""
    book, loaded = state.book, state.protocol.loads()
    # The load of a count that is cancelled whole never leaves, so no one will miss it.
    counts = stock_counts(book.situation(cancelled).open)
    unmoved = {back for out, back in counts.items() if out not in loaded}
    pairs = ((stock.fetcher_of(state, book.open[n]), n) for n in cancelled if n not in unmoved)
    return {fetcher: name for fetcher, name in pairs if fetcher and fetcher not in cancelled}


def _end(state: State, name: str, ending: Ending, at: float, how: str) -> None:
    stock.leave_slots(state, state.book.open[name])
    state.book.end(name, ending, at)
    state.protocol.call_back([name])
    crane, message = state.book.histories[name].crane, f"order {name} {how}"
    state.tell(Event("order-done" if ending == "done" else "order-cancelled", message, name, crane))


def _tie_way_back(state: State, name: str, side: Side) -> None:
    """A counted load waits at the end where it came out."""
    book = state.book
    if (back := book.open.get(way_back(name))) and not back.crane:
        is_a_count = counts_at_an_end({name: book.open[name], back.id: back})
        if is_a_count and side in book.hauls[back.id].sides:
            book.put(replace(back, crane=side))
