"""Which open order waits for which, kept up to date as they change.

The rules are those of `model/lines.py`. Applied to all orders at once they would take ever longer
as the backlog grows, so here they are applied only to the orders and lanes that an event touches.
"""

from collections.abc import Collection, Iterable, Mapping
from itertools import chain

from tssp_pymoo.live.state.backlog import Backlog, Ranking, points_of
from tssp_pymoo.model.geometry import Point
from tssp_pymoo.model.lines import (
    Hindsight,
    Precedence,
    RowSlot,
    SlotContent,
    Times,
    handlings_by_slot,
    place_in_queue,
    precedence_of,
    queue_link,
    queued_at,
)
from tssp_pymoo.model.links import Handling, Link, after_link, cycle_among, reachable
from tssp_pymoo.model.orders import Order
from tssp_pymoo.model.rack import Rack

_NONE: frozenset[str] = frozenset()


class LinkGraph:
    """The links among a backlog's orders. Tell it of each change, and `update` it before use.

    Each lane is judged by itself. Seldom, the links so found go round in a circle. The graph is
    then *tangled*, and all orders are judged together at each update until it is so no longer.
    """

    def __init__(
        self,
        rack: Rack,
        backlog: Backlog,
        slots: Mapping[RowSlot, SlotContent],
        one_load_each: bool,
    ) -> None:
        self._rack, self._backlog = rack, backlog
        self._times: Times = {}
        self._known = Hindsight(slots, frozenset(), one_load_each)
        self._touched, self._touched_points = set[str](), set[Point]()
        self._is_tangled = False
        self._clear()

    def _clear(self) -> None:
        self.into: dict[str, list[Link]] = {}
        """By id: the links by which that order waits."""
        self.firsts: dict[str, list[str]] = {}
        self.blocked: dict[str, RowSlot] = {}
        """By id: the full slot that no order empties for it."""
        self.cycles: dict[str, list[str]] = {}
        """By id: the orders that wait for each other, if it is among them."""
        self._followers: dict[str, set[str]] = {}
        self._queues = {station: Ranking() for station in self._rack.queues}
        self._lanes: dict[Point, Precedence] = {}
        self._faults: dict[Point | None, list[str]] = {}
        self._out_of_turn = set[str]()
        """The orders that wait for one that came later. Any cycle has such an order."""

    @property
    def faults(self) -> list[str]:
        """Where the links, queues and lanes contradict each other."""
        return sorted(chain.from_iterable(self._faults.values()))

    def followers(self, name: str) -> Collection[str]:
        """The orders that wait for this one directly."""
        return self._followers.get(name, ())

    def with_followers(self, names: Iterable[str]) -> set[str]:
        """These orders, and all that wait for them, directly or not."""
        return set(reachable(names, self.followers))

    def gather_followers(self, name: str, found: set[str]) -> None:
        """Add this order and all that wait for it to `found`, which has its members' followers."""
        found.update(reachable([name], lambda own: self._followers.get(own, _NONE) - found))

    def handlings_at(self, slot: RowSlot) -> list[Handling]:
        """Those that the open orders have yet to make there, in their sequence."""
        orders = self._backlog.at([slot[1]])
        return handlings_by_slot(self._rack, orders, self._times, self._known).get(slot, [])

    def touch(self, order: Order) -> None:
        """Note that this order has come or gone. A change is one of each."""
        self._touched.add(order.id)
        self._touched_points |= points_of(order)

    def touch_slot(self, slot: RowSlot) -> None:
        """Note that something else is known of this slot."""
        self._touched_points.add(slot[1])

    def update(self, times: Times, made: frozenset[Handling]) -> None:
        """`times` are those of the handlings that are given out, and `made` the finished ones."""
        orders = self._backlog.orders
        if (times, made) != (self._times, self._known.made):
            changed = {handling for handling, _ in times.items() ^ self._times.items()}
            for name in {handling.order for handling in changed | (made ^ {*self._known.made})}:
                if name in orders:
                    self.touch(orders[name])
            self._times, self._known = times, self._known._replace(made=made)
        if not (self._touched or self._touched_points):
            return
        if self._is_tangled:
            self._clear()
            for order in orders.values():
                self.touch(order)
        self._is_tangled = self._has_a_cycle(self._relink())
        if self._is_tangled:
            self._judge_all_together()

    def _relink(self) -> set[str]:
        """Bring the touched orders and lanes up to date. Gives the orders that may wait anew."""
        touched, points, backlog = self._touched, self._touched_points, self._backlog
        self._touched, self._touched_points = set(), set()
        outdated = touched | {order.id for order in backlog.after(touched)}
        for name in touched:
            outdated.update(self._requeue(name))
        for point in points:
            outdated.update(self._judge_lane(point))
        suspects = {name for name in touched if name in backlog.orders}
        for name in outdated:
            before = set(self.firsts.get(name, ()))
            self._unlink(name)
            if name in backlog.orders:
                self._link(backlog.orders[name])
                if not before.issuperset(self.firsts[name]):
                    suspects.add(name)
        return suspects

    def _requeue(self, name: str) -> list[str]:
        """Put an order in its place in its queue. Gives those that stood or stand behind it."""
        behind = []
        for queue in self._queues.values():
            if name in queue:
                behind.append(queue.after(name))
                queue.remove(name)
        order = self._backlog.orders.get(name)
        if order and (station := queued_at(self._rack, order, self._known.made)):
            key = *place_in_queue(order, self._times), self._backlog.numbers[name]
            self._queues[station].add(name, key)
            behind.append(self._queues[station].after(name))
        return [other for other in behind if other]

    def _judge_lane(self, point: Point) -> list[str]:
        """Find the links at one column and layer anew. Gives the orders there."""
        self._lanes.pop(point, None)
        self._faults.pop(point, None)
        if orders := self._backlog.at([point]):
            lane = precedence_of(self._rack, orders, self._times, self._known, only_at=point)
            own_links = [link for link in lane.links if link.reason == "lane"]
            self._lanes[point] = lane._replace(links=own_links)
            if lane.faults:
                self._faults[point] = lane.faults
        return [order.id for order in orders]

    def _link(self, order: Order) -> None:
        name, links = order.id, list[Link]()
        if Handling(name, True) not in self._known.made:
            links += (after_link(f, name) for f in order.after if f in self._backlog.orders)
        station = queued_at(self._rack, order, self._known.made)
        if station and (ahead := self._queues[station].before(name)):
            links.append(queue_link(ahead, name))
        for lane in (self._lanes[point] for point in sorted(points_of(order))):
            links += (link for link in lane.links if link.second.order == name)
            if name in lane.blocked:
                self.blocked[name] = lane.blocked[name]
        self._enter(name, links)

    def _enter(self, name: str, links: list[Link]) -> None:
        numbers = self._backlog.numbers
        self.into[name], self.firsts[name] = links, [link.first.order for link in links]
        for first in self.firsts[name]:
            self._followers.setdefault(first, set()).add(name)
            if numbers[first] >= numbers[name]:
                self._out_of_turn.add(name)

    def _unlink(self, name: str) -> None:
        for first in set(self.firsts.pop(name, ())):
            self._followers[first].remove(name)
            if not self._followers[first]:
                del self._followers[first]
        self.into.pop(name, None)
        self.blocked.pop(name, None)
        self._out_of_turn.discard(name)

    def _has_a_cycle(self, suspects: Collection[str]) -> bool:
        """Whether there is a cycle through any of these orders.

        It would lie both among what they wait for and among what waits for them. So both are
        gathered in step, and the one that runs out first is searched.
        """
        if not self._out_of_turn:
            return False
        searches = [reachable(suspects, way) for way in (self.firsts.__getitem__, self.followers)]
        found: list[list[str]] = [[], []]
        while True:
            for search, names in zip(searches, found, strict=True):
                if (name := next(search, None)) is None:
                    return bool(cycle_among(self._firsts_of_unsettled(names)))
                names.append(name)

    def _firsts_of_unsettled(self, names: Iterable[str]) -> dict[str, list[str]]:
        return {
            name: self.firsts[name] for name in names if Handling(name, True) not in self._times
        }

    def _judge_all_together(self) -> None:
        orders = self._backlog.orders
        links, blocked, faults = precedence_of(
            self._rack, list(orders.values()), self._times, self._known
        )
        self._clear()
        self.blocked, self._faults = blocked, {None: faults}
        into: dict[str, list[Link]] = {name: [] for name in orders}
        for link in links:
            into[link.second.order].append(link)
        for name, own in into.items():
            self._enter(name, own)
        firsts = self._firsts_of_unsettled(orders)
        while faults and (cycle := cycle_among(firsts)):
            self.cycles |= dict.fromkeys(cycle, cycle)
            firsts = {name: own for name, own in firsts.items() if name not in self.cycles}
