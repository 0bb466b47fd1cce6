"""Which waiting orders a plan takes in, so that a long queue costs no more than a short one."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping
from graphlib import TopologicalSorter
from itertools import chain, islice, zip_longest

from tssp_pymoo.live.state import State
from tssp_pymoo.live.whereabouts import farthest_out
from tssp_pymoo.model.instance import claim_of, is_clear
from tssp_pymoo.model.lines import Precedence
from tssp_pymoo.model.links import Firsts, firsts_of, with_followers, with_forerunners
from tssp_pymoo.model.orders import Order
from tssp_pymoo.model.rack import opposite

_NOTICE = 600.0  # seconds before its due time, from when an order presses


def orders_to_plan(state: State, precedence: Precedence, most: int) -> list[Order]:
    """`most` of them, and at most as many again that those wait for. They stay as they came."""
    firsts = firsts_of(state.book.open, precedence.links)
    stuck = with_followers([*precedence.blocked, *_stranded(state)], firsts)
    waiting = {order.id: order for order in state.waiting if order.id not in stuck}
    if len(waiting) <= most:
        return list(waiting.values())
    firsts = {name: firsts[name] for name in waiting}
    in_turn = filter(None, chain.from_iterable(zip_longest(*_queues(state, waiting, firsts))))
    chosen = with_forerunners([*dict.fromkeys(order.id for order in in_turn)][:most], firsts)
    links = {n: [f for f in own if f in chosen] for n, own in firsts.items() if n in chosen}
    kept = set(islice(TopologicalSorter(links).static_order(), 2 * most))
    return [order for name, order in waiting.items() if name in kept]


def _queues(state: State, waiting: Mapping[str, Order], firsts: Firsts) -> list[list[Order]]:
    """Each gets its share of a plan. An order may stand in several."""
    book, priority = state.book, state.settings.priority
    unreleased = [name for name, order in waiting.items() if order.release > state.now]
    later = with_followers(unreleased, firsts)
    oldest = sorted(waiting.values(), key=lambda order: (order.id in later, order.release))
    pressing = [o for o in oldest if o.due is not None and o.due < state.now + _NOTICE]
    # So that both cranes have work, and can fill their forks.
    kinds = defaultdict[Hashable, list[Order]](list)
    for order in sorted(oldest, key=lambda o: (o.id in later, -claim_of(o, priority))):
        near = book.rack.nearer_side(order.column)
        kinds[order.type, book.hauls[order.id].sides, near].append(order)
    return [oldest, sorted(pressing, key=lambda order: order.due or 0), *kinds.values()]


def _stranded(state: State) -> Iterator[str]:
    """The orders that must wait for a repair."""
    book, rack = state.book, state.book.rack
    for down in state.down:
        side, parked = opposite(down), farthest_out(state, down)
        yield from state.under_way[down].orders if down in state.under_way else ()
        for order in state.waiting:
            haul = book.hauls[order.id]
            if (
                side in state.down
                or side not in haul.sides
                or not is_clear(rack, side, haul, parked)
            ):
                yield order.id
