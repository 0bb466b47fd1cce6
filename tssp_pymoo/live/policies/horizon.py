"""Which waiting orders a plan takes in, so that a long queue costs no more than a short one."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from graphlib import TopologicalSorter
from itertools import chain, islice, takewhile, zip_longest

from tssp_pymoo.live.state.hindrances import Hindrances
from tssp_pymoo.model.links import reachable
from tssp_pymoo.model.orders import Order
from tssp_pymoo.model.rack import Side

_NOTICE = 600.0  # seconds before its due time, from when an order presses
_BATCH = 0.25  # of the wait limit. Strictly by age, an overloaded aisle would fall ever more behind


class Horizon:
    """The choice of orders for one plan. It reads the backlog's rankings only as far as it must."""

    def __init__(self, hindrances: Hindrances, now: float) -> None:
        self._hindrances, self._state, self._now = hindrances, hindrances.state, now
        self._backlog, self._links = hindrances.state.book.backlog, hindrances.links
        self._left_out = hindrances.stuck.union(hindrances.taken)
        unreleased = self._waiting(self._backlog.by_release.beyond(now))
        self._later = self._links.with_followers(unreleased)
        """The orders that cannot begin before some release."""

    def orders(self, most: int) -> list[Order]:
        """`most` of them, and at most as many again that those wait for. They stay as they came."""
        if len(self._backlog.orders) <= most and self._state.settings.wait_limit is None:
            every = self._backlog.as_they_came(self._waiting(self._backlog.orders))
            return [self._tied(order) for order in every]
        in_turn = filter(None, chain.from_iterable(zip_longest(*self._queues(most))))
        chosen = list(reachable(islice(dict.fromkeys(in_turn), most), self._waiting_firsts))
        if len(chosen) > 2 * most:
            chosen.sort(key=self._backlog.numbers.__getitem__)
            firsts = {name: self._waiting_firsts(name) for name in chosen}
            chosen = list(islice(TopologicalSorter(firsts).static_order(), 2 * most))
        return [self._tied(order) for order in self._backlog.as_they_came(chosen)]

    def _queues(self, most: int) -> list[list[str]]:
        """Each gets its share of a plan. An order may stand in several."""
        backlog, may_go = self._backlog, self._overdue_filter()

        def head(names: Iterable[str]) -> list[str]:
            """The first that may go. Those that wait for a release come last."""
            ready, later = list[str](), list[str]()
            for name in filter(may_go, self._waiting(names)):
                (later if name in self._later else ready).append(name)
                if len(ready) == most:
                    break
            return [*ready, *later][:most]

        pressing = islice(backlog.by_due, backlog.by_due.count_up_to(self._now + _NOTICE))
        # So that both cranes have work, and can fill their forks.
        kinds = [(head(ranking), ranking) for ranking in backlog.by_priority.values()]
        ranked = sorted((own[0] in self._later, r.key_of(own[0]), own) for own, r in kinds if own)
        return [
            head(backlog.by_release),
            list(islice(filter(may_go, self._waiting(pressing)), most)),
            *(own for *_, own in ranked),
        ]

    def _overdue_filter(self) -> Callable[[str], bool]:
        """Whether an order may go. Once one has waited too long, only about as old ones may."""
        limit, by_release = self._state.settings.wait_limit, self._backlog.by_release

        def release(name: str) -> float:
            return by_release.key_of(name)[0]

        def ready() -> Iterator[str]:
            released = islice(by_release, by_release.count_up_to(self._now))
            return (name for name in self._waiting(released) if name not in self._later)

        oldest = next(map(release, ready()), self._now)
        if limit is None or self._now - oldest < limit:
            return lambda name: True
        last = oldest + _BATCH * limit
        elsewhere = self._for_spare_cranes(takewhile(lambda name: release(name) <= last, ready()))
        return lambda name: (release(name) <= last and name not in self._later) or name in elsewhere

    def _for_spare_cranes(self, overdue: Iterable[str]) -> set[str]:
        """The orders for a crane that can serve no overdue one, and so need not stand idle."""
        spare = set(self._state.rack.sides).difference(self._state.out_of_action)
        for name in reachable(overdue, self._waiting_firsts):
            if not (spare := spare.difference(self._cranes_for(name))):
                return set()
        waiting = set(self._waiting(self._backlog.by_release))
        in_the_way = (name for name in waiting if not spare.issuperset(self._cranes_for(name)))
        return waiting - self._links.with_followers(in_the_way)

    def _waiting(self, names: Iterable[str]) -> Iterator[str]:
        return (name for name in names if name not in self._left_out)

    def _waiting_firsts(self, name: str) -> list[str]:
        return [first for first in self._links.firsts[name] if first not in self._left_out]

    def _cranes_for(self, name: str) -> list[Side]:
        return self._hindrances.cranes_for(self._backlog.orders[name])

    def _tied(self, order: Order) -> Order:
        """Tied to a crane, if the other cannot serve it for now."""
        if self._hindrances.keeps_no_crane_away:
            return order
        sides = self._cranes_for(order.id)
        is_free = len(sides) == len(self._backlog.hauls[order.id].sides)
        return order if is_free else replace(order, crane=sides[0])
