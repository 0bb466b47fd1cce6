"""Which waiting orders a plan takes in, so that a long queue costs no more than a short one."""

from collections import defaultdict
from collections.abc import Hashable
from itertools import chain, islice, zip_longest

from tssp_pymoo.live.state import State
from tssp_pymoo.model.instance import claim_of
from tssp_pymoo.model.links import with_followers, with_forerunners
from tssp_pymoo.model.orders import Order
from tssp_pymoo.model.rack import SIDES

_NOTICE = 600.0  # seconds before its due time, from when an order is taken in before older ones


def orders_to_plan(state: State, most: int) -> list[Order]:
    """About `most` of them, as they came. Each kind gets its share, so that trips can be filled."""
    waiting = state.waiting
    if state.down:
        stuck = _stuck(state)
        waiting = [order for order in waiting if order.id not in stuck]
    if len(waiting) <= most:
        return waiting
    rack, kinds = state.book.rack, defaultdict[Hashable, list[tuple[bool, float, float, int]]](list)
    for position, order in enumerate(waiting):
        due = order.due if order.due is not None and order.due < state.now + _NOTICE else None
        kind = order.type, state.book.hauls[order.id].sides, rack.nearer_side(order.column)
        claim, since = (
            claim_of(order, state.settings.priority),
            order.release if due is None else due,
        )
        kinds[kind, due is None].append((order.release > state.now, -claim, since, position))
    in_turn = filter(None, chain.from_iterable(zip_longest(*map(sorted, kinds.values()))))
    first = (waiting[position].id for *_, position in islice(in_turn, most))
    chosen = with_forerunners(first, {order.id: order for order in waiting})
    return [order for order in waiting if order.id in chosen]


def _stuck(state: State) -> frozenset[str]:
    """What must wait for a repair. A crane that is down on a trip may stand anywhere on its way."""
    book, rack = state.book, state.book.rack
    working = [side for side in SIDES if side not in state.down]
    halted = [trip for side, trip in state.under_way.items() if side in state.down]
    room = rack.span - max(
        [0, *(rack.depth(trip.crane, stop.point[0]) for trip in halted for stop in trip.stops)]
    )
    stuck = [name for trip in halted for name in trip.orders]
    for order in state.waiting:
        *points, sides = book.hauls[order.id]
        columns = [point[0] for point in filter(None, points)]
        if not any(
            side in sides and (not halted or all(rack.depth(side, c) <= room for c in columns))
            for side in working
        ):
            stuck.append(order.id)
    return with_followers(stuck, book.open.values())
