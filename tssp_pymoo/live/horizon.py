"""Which waiting orders a plan takes in, so that a long queue costs no more than a short one."""

from collections import defaultdict
from collections.abc import Hashable, Mapping
from graphlib import TopologicalSorter
from itertools import chain, islice, zip_longest

from tssp_pymoo.live.state import State
from tssp_pymoo.model.instance import claim_of
from tssp_pymoo.model.links import with_followers, with_forerunners
from tssp_pymoo.model.orders import Order
from tssp_pymoo.model.rack import SIDES

_NOTICE = 600.0  # seconds before its due time, from when an order presses


def orders_to_plan(state: State, most: int) -> list[Order]:
    """`most` of them, and at most as many again that those wait for. They stay as they came."""
    waiting = {order.id: order for order in state.waiting}
    if state.down:
        stuck = _stuck(state)
        waiting = {name: order for name, order in waiting.items() if name not in stuck}
    if len(waiting) <= most:
        return list(waiting.values())
    in_turn = filter(None, chain.from_iterable(zip_longest(*_queues(state, waiting))))
    chosen = with_forerunners([*dict.fromkeys(order.id for order in in_turn)][:most], waiting)
    links = {n: [f for f in o.after if f in chosen] for n, o in waiting.items() if n in chosen}
    kept = set(islice(TopologicalSorter(links).static_order(), 2 * most))
    return [order for name, order in waiting.items() if name in kept]


def _queues(state: State, waiting: Mapping[str, Order]) -> list[list[Order]]:
    """Each gets its share of a plan. An order may stand in several."""
    book, priority = state.book, state.settings.priority
    unreleased = [name for name, order in waiting.items() if order.release > state.now]
    later = with_followers(unreleased, waiting.values())
    oldest = sorted(waiting.values(), key=lambda order: (order.id in later, order.release))
    pressing = [o for o in oldest if o.due is not None and o.due < state.now + _NOTICE]
    # So that both cranes have work, and can fill their forks.
    kinds = defaultdict[Hashable, list[Order]](list)
    for order in sorted(oldest, key=lambda o: (o.id in later, -claim_of(o, priority))):
        near = book.rack.nearer_side(order.column)
        kinds[order.type, book.hauls[order.id].sides, near].append(order)
    return [oldest, sorted(pressing, key=lambda order: order.due or 0), *kinds.values()]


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
