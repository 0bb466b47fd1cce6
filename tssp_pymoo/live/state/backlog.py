"""The open orders, with the indexes that spare a call from going through them all."""

from bisect import bisect_left, bisect_right, insort
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator
from operator import itemgetter
from typing import Any

from tssp_pymoo.live.state.ledger import Ledger
from tssp_pymoo.model.geometry import Point
from tssp_pymoo.model.instance import PriorityOrder, claim_of
from tssp_pymoo.model.orders import Haul, Order, haul_of
from tssp_pymoo.model.rack import Rack


class Ranking:
    """Orders' ids, kept sorted by a key that each is given."""

    def __init__(self) -> None:
        self._rows: list[tuple[Any, ...]] = []
        self._row_of: dict[str, tuple[Any, ...]] = {}

    def add(self, name: str, key: tuple[Any, ...]) -> None:
        self._row_of[name] = row = (*key, name)
        insort(self._rows, row)

    def remove(self, name: str) -> None:
        del self._rows[self._position(name)]
        del self._row_of[name]

    def key_of(self, name: str) -> tuple[Any, ...]:
        return self._row_of[name][:-1]

    def before(self, name: str) -> str | None:
        position = self._position(name)
        return self._rows[position - 1][-1] if position else None

    def after(self, name: str) -> str | None:
        position = self._position(name) + 1
        return self._rows[position][-1] if position < len(self._rows) else None

    def count_up_to(self, value: float) -> int:
        """How many have a key that begins with at most this value."""
        return bisect_right(self._rows, value, key=itemgetter(0))

    def beyond(self, value: float) -> Iterator[str]:
        """Those whose keys begin with more than this value."""
        return (self._rows[row][-1] for row in range(self.count_up_to(value), len(self._rows)))

    def _position(self, name: str) -> int:
        return bisect_left(self._rows, self._row_of[name])

    def __contains__(self, name: str) -> bool:
        return name in self._row_of

    def __iter__(self) -> Iterator[str]:
        return map(itemgetter(-1), self._rows)


class _Groups:
    """Orders' ids, grouped by something that they have in common. No group stays when empty."""

    def __init__(self) -> None:
        self._members: dict[Hashable, dict[str, None]] = {}

    def add(self, name: str, keys: Iterable[Hashable]) -> None:
        for key in keys:
            self._members.setdefault(key, {})[name] = None

    def remove(self, name: str, keys: Iterable[Hashable]) -> None:
        for key in keys:
            del self._members[key][name]
            if not self._members[key]:
                del self._members[key]

    def all(self) -> Iterable[Iterable[str]]:
        return self._members.values()

    def __getitem__(self, key: Hashable) -> Iterable[str]:
        return self._members.get(key, ())


def points_of(order: Order) -> set[Point]:
    """The column and layer of each of its slots. All slots of a lane share one."""
    return {order.slot, order.to_slot or order.slot}


class Backlog:
    """The orders that wait or are under way. Only `put` and `remove` change them."""

    def __init__(self, rack: Rack, priority: PriorityOrder) -> None:
        self._rack, self._priority = rack, priority
        self.orders = Ledger[str, Order]()
        """As they came. Their `after` may name orders that have ended."""
        self.hauls: dict[str, Haul] = {}
        self.numbers: dict[str, int] = {}
        """An order that came later has a higher one."""
        self.by_release, self.by_due = Ranking(), Ranking()
        self.by_priority = defaultdict[Hashable, Ranking](Ranking)
        """One for each kind of work: by its type, its cranes and its half of the rail."""
        self._by_point, self._by_first = _Groups(), _Groups()
        self._by_pallet, self._by_route = _Groups(), _Groups()

    def put(self, order: Order, number: int) -> None:
        """Add an order, or replace the one with its id."""
        name, haul = order.id, haul_of(self._rack, order)
        if name in self.orders:
            self._leave_indexes(self.orders[name])
        self.orders[name], self.hauls[name], self.numbers[name] = order, haul, number
        age = order.release, number
        self.by_release.add(name, age)
        if order.due is not None:
            self.by_due.add(name, (order.due, *age))
        self.by_priority[self._kind(order)].add(name, (-claim_of(order, self._priority), *age))
        for groups, keys in self._groups_of(order):
            groups.add(name, keys)

    def remove(self, name: str) -> None:
        self._leave_indexes(self.orders[name])
        del self.orders[name], self.hauls[name], self.numbers[name]

    def at(self, points: Iterable[Point]) -> list[Order]:
        """The orders with a slot at any of these columns and layers."""
        return self.as_they_came(name for point in points for name in self._by_point[point])

    def after(self, names: Iterable[str]) -> list[Order]:
        """The orders whose `after` has any of these ids."""
        return self.as_they_came(name for first in names for name in self._by_first[first])

    def by_route(self) -> Iterable[Iterable[str]]:
        """The ids, in groups that need the same cranes, the same station and the same columns."""
        return self._by_route.all()

    def has_pallet(self, pallet: str) -> bool:
        return bool(self._by_pallet[pallet])

    def as_they_came(self, names: Iterable[str]) -> list[Order]:
        return [self.orders[name] for name in sorted(set(names), key=self.numbers.__getitem__)]

    def _leave_indexes(self, order: Order) -> None:
        self.by_release.remove(order.id)
        if order.due is not None:
            self.by_due.remove(order.id)
        self.by_priority[self._kind(order)].remove(order.id)
        for groups, keys in self._groups_of(order):
            groups.remove(order.id, keys)

    def _kind(self, order: Order) -> Hashable:
        return order.type, self.hauls[order.id].sides, self._rack.nearer_side(order.column)

    def _groups_of(self, order: Order) -> list[tuple[_Groups, Iterable[Hashable]]]:
        return [
            (self._by_point, points_of(order)),
            (self._by_first, order.after),
            (self._by_pallet, [order.pallet]),
            (self._by_route, [(self._kind(order), order.station, order.column, order.to_column)]),
        ]
