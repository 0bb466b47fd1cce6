"""Which waiting orders a plan takes in, so that a long queue costs no more than a short one."""

from collections import defaultdict
from collections.abc import Hashable, Mapping
from dataclasses import replace
from graphlib import TopologicalSorter
from itertools import chain, islice, zip_longest

from tssp_pymoo.live.outlook import Outlook
from tssp_pymoo.live.state import State
from tssp_pymoo.model.instance import claim_of
from tssp_pymoo.model.links import Firsts, with_followers, with_forerunners
from tssp_pymoo.model.orders import Order

_NOTICE = 600.0  # seconds before its due time, from when an order presses
_BATCH = 0.25  # of the wait limit. Strictly by age, an overloaded aisle would fall ever more behind


def orders_to_plan(outlook: Outlook, most: int) -> list[Order]:
    """`most` of them, and at most as many again that those wait for. They stay as they came."""
    waiting = {order.id: order for order in outlook.state.waiting if order.id not in outlook.stuck}
    if overdue := _overdue(outlook, waiting):
        waiting = {name: order for name, order in waiting.items() if name in overdue}
    chosen = _share_of(outlook.state, waiting, outlook.firsts, most)
    return [_tied(outlook, order) for order in chosen]


def _share_of(state: State, waiting: Mapping[str, Order], firsts: Firsts, most: int) -> list[Order]:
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


def _overdue(outlook: Outlook, waiting: Mapping[str, Order]) -> frozenset[str]:
    """Once an order has waited too long: those that may go before it. Else none."""
    state, limit = outlook.state, outlook.state.settings.wait_limit
    oldest = min((order.release for order in waiting.values()), default=state.now)
    if limit is None or state.now - oldest < limit:
        return frozenset()
    firsts = {name: outlook.firsts[name] for name in waiting}
    later = with_followers((n for n, o in waiting.items() if o.release > state.now), firsts)
    ready = {name: order.release for name, order in waiting.items() if name not in later}
    if state.now - (oldest := min(ready.values(), default=state.now)) < limit:
        return frozenset()
    batch = [name for name, release in ready.items() if release <= oldest + _BATCH * limit]
    sides = {name: outlook.cranes_for(order) for name, order in waiting.items()}
    needed = {side for name in with_forerunners(batch, firsts) for side in sides[name]}
    # A crane that can serve none of them need not stand idle.
    elsewhere = waiting.keys() - with_followers(
        (name for name in waiting if needed.intersection(sides[name])), firsts
    )
    return with_forerunners(batch, firsts) | elsewhere


def _tied(outlook: Outlook, order: Order) -> Order:
    """Tied to a crane, if the other cannot serve it for now."""
    sides = outlook.cranes_for(order)
    is_free = len(sides) == len(outlook.state.book.hauls[order.id].sides)
    return order if is_free else replace(order, crane=sides[0])
