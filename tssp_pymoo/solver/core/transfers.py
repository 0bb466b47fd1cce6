"""Links between aisles, as where a load comes out of one aisle and goes into another.

Compiled code times one aisle at a time. So each is told when its loads are `ready`, all are timed,
and that is repeated until the times stand still.

They never do if aisles wait for each other. The remedy is `sequenced`, which gives the aisles that
are linked both ways further links, by one sequence of the whole wave: a load comes in only after
those that go out before it in that sequence. No plan that keeps those can be part of a deadlock.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from itertools import accumulate, pairwise

import numpy as np

from tssp_pymoo.model.instance import Instance
from tssp_pymoo.model.links import in_turn, reachable
from tssp_pymoo.model.visits import services_of
from tssp_pymoo.model.wave import firsts_in
from tssp_pymoo.solver.core.places import order_of, pick_up_of, place_of
from tssp_pymoo.solver.core.plans import done_times
from tssp_pymoo.solver.core.records import (
    HELD,
    INBOUND,
    ITEMISED,
    LINKED,
    Plan,
    Tables,
    trips_by,
)
from tssp_pymoo.solver.core.tables import set_links


class Transfers:
    """The links between a wave's aisles. Its waiting orders are numbered aisle after aisle."""

    def __init__(self, aisles: Sequence[Instance]) -> None:
        ids = [order.id for aisle in aisles for order in aisle.waiting]
        number = {name: at for at, name in enumerate(ids)}
        ends = list(accumulate((len(aisle.waiting) for aisle in aisles), initial=0))
        self.spans = [slice(*span) for span in pairwise(ends)]
        """By aisle: the numbers of its orders."""
        served = {n: s for own in aisles for n, s in services_of(own, own.shift.begun).items()}
        self._settled, pairs = np.zeros(len(ids)), []
        for first, second in (pair for aisle in aisles for pair in aisle.links_from_outside):
            if first in number:
                pairs.append((number[first], number[second]))
            elif second in number:
                self._settled[number[second]] = max(
                    self._settled[number[second]], served[first].done
                )
        self.firsts, self.seconds = np.array(pairs, np.int64).reshape(-1, 2).T
        """Each of the `seconds` is picked up only when its one of the `firsts` is done."""
        homes = np.repeat(range(len(aisles)), np.diff(ends))
        self._outgoing, self._incoming = self._both_ways(homes)
        self._ids, self._links = ids, firsts_in(aisles)

    def _both_ways(self, homes: np.ndarray) -> tuple[set[int], set[int]]:
        """The firsts and the seconds of those links from which others lead back to their aisle."""
        pairs, onward = homes[[self.firsts, self.seconds]].T.tolist(), defaultdict(set)
        for source, target in pairs:
            onward[source].add(target)
        reached = {aisle: set(reachable([aisle], onward.__getitem__)) for aisle in set(homes)}
        chosen = np.array([source in reached[target] for source, target in pairs], bool)
        return set(self.firsts[chosen].tolist()), set(self.seconds[chosen].tolist())

    def entered(self, aisles: Sequence[Tables]) -> list[Tables]:
        """The aisles' tables, with what is known of these links before any plan is made."""
        traits, found = np.where(self._settled > 0, LINKED, 0), []
        traits[self.seconds] |= LINKED
        traits[self.firsts] |= HELD | ITEMISED
        for tables, span in zip(aisles, self.spans, strict=True):
            orders = tables.orders.copy()
            orders["traits"] |= traits[span]
            found.append(with_ready(tables._replace(orders=orders), self._settled[span]))
        return found

    def sequences(self, aisles: Sequence[Tables], times: np.ndarray) -> list[np.ndarray]:
        """Each aisle's part of one sequence by these times, in which all follow what they await."""
        tiers = np.concatenate([tables.orders["tier"] for tables in aisles])
        wished = {self._ids[at]: at for at in np.lexsort((times, tiers)).tolist()}
        found = np.array([wished[n] for n in in_turn({name: self._links[name] for name in wished})])
        return [found[(s.start <= found) & (found < s.stop)] - s.start for s in self.spans]

    def sequenced(
        self, aisles: Sequence[Tables], sequences: Sequence[np.ndarray] = ()
    ) -> list[Tables]:
        """The aisles' tables, in which no plans can leave them waiting for each other.

        By default the `sequences` go by the releases and then by the lists.
        """
        if not sequences:
            shares = np.concatenate([np.linspace(0, 1, len(own.orders)) for own in aisles])
            shares[self.seconds] = 0  # each follows the load that it waits for at once
            releases = np.concatenate([own.orders["release"] for own in aisles])
            sequences = self.sequences(aisles, releases + shares)
        return list(map(self._in_sequence, aisles, sequences, self.spans))

    def _in_sequence(self, tables: Tables, sequence: np.ndarray, span: slice) -> Tables:
        orders, pairs, awaited = tables.orders.copy(), tables.links.tolist(), list[int]()
        for order in sequence.tolist():
            number = span.start + order
            if number in self._incoming:
                pairs += ((place, pick_up_of(order)) for place in awaited)
                awaited = [pick_up_of(order)]
                # A trip is put off whole, and so would hold up a load that it should let out first.
                orders["leads"][order] = orders["kind"][order] != INBOUND
            if number in self._outgoing:
                awaited.append(place_of(order, True))
        firsts, seconds = np.array(pairs, np.int64).reshape(-1, 2).T
        orders["traits"][order_of(seconds)] |= LINKED
        orders["traits"][order_of(firsts)] |= LINKED | HELD
        return tables._replace(orders=orders, links=set_links(orders, firsts, seconds))

    def ready(self, done: np.ndarray) -> np.ndarray:
        """When each order may be picked up, if all are done at these times. Rows are kept apart."""
        ready = np.broadcast_to(self._settled, done.shape).copy()
        np.maximum.at(ready.T, self.seconds, done.T[self.firsts])
        return ready

    def halfway(self, done: np.ndarray, free: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """By order: when it is ready, and when it is wanted, if its crane is `free` for it then.

        The two aisles of a link share any time to spare, so that both may change at once.
        """
        done, free = done[self.firsts], free[self.seconds]
        ready, wanted, between = (
            self._settled.copy(),
            np.full_like(self._settled, np.inf),
            (done + free) / 2,
        )
        np.maximum.at(ready, self.seconds, np.maximum(done, between))
        np.minimum.at(wanted, self.firsts, np.minimum(free, between))
        return ready, wanted

    def settle(
        self, done_if: Callable[[list[np.ndarray]], Sequence[np.ndarray]], rounds: int | None = None
    ) -> bool:
        """Call `done_if` until its times stand still. False if so many `rounds` are too few.

        It is given when each aisle's orders are ready, and says when they are done then. On
        `sequenced` tables, each round settles at least the first link that was not settled yet.
        """
        ready = self._settled
        for _ in range(rounds or len(self.firsts) + 1):
            done = np.concatenate(done_if([ready[..., span] for span in self.spans]), axis=-1)
            before, ready = ready, self.ready(done)
            if (before == ready).all():
                return True
        return False


def with_ready(tables: Tables, ready: np.ndarray) -> Tables:
    """The tables in which no order is picked up before these times."""
    places = tables.places.copy()
    places["ready"][::2] = np.maximum(places["ready"][::2], ready)
    return tables._replace(places=places)


def times_of(tables: Tables, plan: Plan) -> tuple[np.ndarray, np.ndarray]:
    """By order: when it is done, and when its crane is free for its trip."""
    trips = plan.trips.copy()
    trips["release"][:, 1:] = np.maximum(trips["release"][:, 1:], trips["end"][:, :-1])
    trips = trips_by(plan._replace(trips=trips), "turn")
    owners, done = done_times(tables, plan, trips)
    return done, trips["release"][owners]


class Handovers:
    """What the aisles tell each other while they are searched in turns, from these plans on.

    A load is ready when its aisle has it done, and wanted when the other's crane is free for it.
    """

    def __init__(
        self, transfers: Transfers, aisles: Sequence[Tables], plans: Sequence[Plan]
    ) -> None:
        self._transfers, self._aisles = transfers, aisles
        self._times = np.hstack([np.array(own) for own in map(times_of, aisles, plans)])

    def told(self, aisle: int) -> Tables:
        """A copy of an aisle's tables, with the others' times."""
        ready, wanted = self._transfers.halfway(*self._times)
        tables, span = self._aisles[aisle], self._transfers.spans[aisle]
        orders = tables.orders.copy()
        orders["wanted"] = wanted[span]
        return with_ready(tables._replace(orders=orders), ready[span])

    def tell(self, aisle: int, tables: Tables) -> None:
        """Bring such a copy up to date."""
        told = self.told(aisle)
        tables.orders["wanted"], tables.places["ready"] = (
            told.orders["wanted"],
            told.places["ready"],
        )

    def hear(self, aisle: int, plan: Plan) -> None:
        self._times[:, self._transfers.spans[aisle]] = times_of(self._aisles[aisle], plan)
