"""The dispatcher that a control system embeds. A call checks all before it changes anything."""

import functools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Self, Unpack

from tssp_pymoo.files.racks import load_rack
from tssp_pymoo.files.writing import FilePath
from tssp_pymoo.live.book import Book
from tssp_pymoo.live.dispatch import Dispatch
from tssp_pymoo.live.policies import plan_ahead
from tssp_pymoo.live.state import Policy, Settings, State
from tssp_pymoo.live.storing import load_state, save_state
from tssp_pymoo.model.errors import InputError, number, one_of
from tssp_pymoo.model.instance import PriorityOrder
from tssp_pymoo.model.links import ids_in, with_ways_back
from tssp_pymoo.model.objective import Weighing, Weights, pallet_deliveries
from tssp_pymoo.model.orders import LATEST, Order
from tssp_pymoo.model.rack import SIDES, Rack, Side, opposite
from tssp_pymoo.model.right_of_way import holds_among, steps_of
from tssp_pymoo.model.trips import Trip
from tssp_pymoo.model.visits import services_of

_ON_TIME = 1e-6  # seconds
_GRACE = 10.0  # seconds that a trip may be overdue, before an idle crane looks at its crane's work


class Dispatcher:
    """Tell it what happens, and ask it for trips. `at` is in seconds, from any start of yours."""

    def __init__(
        self,
        rack: Rack | FilePath | None = None,
        *,
        policy: Policy = "rolling",
        seed: int = 1,
        time_limit: float | None = None,
        priority: PriorityOrder = "high-first",
        any_slot_order: bool = False,
        **weights: Unpack[Weighing],
    ) -> None:
        settings = Settings(
            policy=policy,
            seed=seed,
            time_limit=time_limit,
            priority=priority,
            any_slot_order=any_slot_order,
            weights=Weights(**weights),
        )
        self._state = State(settings, Book(load_rack(rack)))
        _load_compiled_code(policy)

    def add(self, orders: Order | Iterable[Order], at: float) -> None:
        """An order without a release is released at `at`."""
        state, at = self._state, self._time(at)
        given: list[Any] = [*orders] if isinstance(orders, Iterable) else [orders]
        for order in given:
            if not isinstance(order, Order):
                raise InputError(f"add takes an Order or a list of them, not {order!r:.60}")
        released = [order if order.release else replace(order, release=at) for order in given]
        state.book.add(released, by_slot=not state.settings.any_slot_order)
        self._happened(at)

    def cancel(self, ids: str | Iterable[str], at: float) -> tuple[str, ...]:
        """Gives the ids, with those of any stock count's way back."""
        state, at = self._state, self._time(at)
        names = with_ways_back(ids_in(ids), state.book.open)
        for name in names:
            if name in state.taken or name not in state.book.open:
                why = (
                    "it is done or under way"
                    if state.book.knows(name)
                    else "there is no such order"
                )
                raise InputError(f"cannot cancel {name}: {why}")
        state.book.cancel(names)
        self._happened(at)
        return names

    def next_trip(self, crane: Side, at: float) -> Dispatch | None:
        """A free crane's trip, to begin now. After None, see `ask_again`."""
        state, at = self._state, self._time(at)
        one_of("crane", crane, SIDES)
        if crane in state.under_way:
            raise InputError(f"the {crane} crane has not reported {state.under_way[crane].id} done")
        if crane in state.down:
            raise InputError(f"the {crane} crane is down: report it repaired first")
        overdue = any(at > trip.end + _ON_TIME for trip in state.under_way.values())
        if state.planned_at is None or (overdue and state.planned_at < at):
            state.plan = plan_ahead(replace(state, now=at))
            state.planned_at, state.plans_made = at, state.plans_made + 1
        state.now, trip = at, self._in_view(crane)
        if trip is None or trip.start > at + _ON_TIME:
            return None
        given = self._dispatch(crane, trip.later_by(at - trip.start))
        state.under_way[crane], state.trips_given[crane] = given, given.number
        state.plan[crane] = state.plan[crane][1:]
        self._happened(at)
        return given

    def ask_again(self, crane: Side) -> float | None:
        """When a crane that got no trip should ask again, if nothing happens before.

        None if only an event can give it work.
        """
        state = self._state
        one_of("crane", crane, SIDES)
        if crane in state.under_way or crane in state.down:
            return None
        if state.planned_at is None:
            return state.now
        if trip := self._in_view(crane):
            return max(trip.start, state.now)
        other = state.under_way.get(opposite(crane))
        return max(other.end, state.now) + _GRACE if other and state.plan[other.crane] else None

    def done(self, trip: Dispatch | str, at: float, *, undone: str | Iterable[str] = ()) -> None:
        """Its crane is back at its I/O point. `undone` orders, with loads unmoved, wait again."""
        state, at = self._state, self._time(at)
        name = trip.id if isinstance(trip, Dispatch) else trip
        given = next((own for own in state.under_way.values() if own.id == name), None)
        if given is None:
            known = " and ".join(own.id for own in state.under_way.values()) or "none"
            raise InputError(f"the trip {name!r} is not under way. Under way: {known}")
        served = self._served(given, ids_in(undone))
        instance, ran = state.book.instance(given.orders), given.trip.later_by(at - given.end)
        services = services_of(instance, {given.crane: [ran], opposite(given.crane): []})
        state.book.finish(served, pallet_deliveries(instance, {n: services[n] for n in served}))
        del state.under_way[given.crane]
        self._happened(at)

    def down(self, crane: Side, at: float) -> None:
        """It gets no more trips. One that it is on stays its own, with its part of the rail."""
        self._set_down(crane, at, True)

    def repaired(self, crane: Side, at: float) -> None:
        self._set_down(crane, at, False)

    @property
    def waiting(self) -> tuple[Order, ...]:
        """The orders that are on no trip yet."""
        return tuple(self._state.waiting)

    @property
    def under_way(self) -> Mapping[Side, Dispatch]:
        return dict(self._state.under_way)

    @property
    def planned(self) -> Mapping[Side, tuple[Trip, ...]]:
        """Each crane's next trips, as of the last time that one asked."""
        return dict(self._state.plan)

    def save(self, path: FilePath) -> None:
        """Write its state as JSON. A failed write leaves an existing file whole."""
        save_state(self._state, path)

    @classmethod
    def load(cls, path: FilePath) -> Self:
        """One that goes on exactly as the saved one would."""
        dispatcher = cls.__new__(cls)
        dispatcher._state = load_state(path)
        _load_compiled_code(dispatcher._state.settings.policy)
        return dispatcher

    def _time(self, at: float) -> float:
        if number("at", at, least=0) > LATEST:
            raise InputError(f"at must count from the start of the shift, and not be {at}")
        if at < self._state.now:
            raise InputError(f"time runs backwards: {at} s is before {self._state.now} s")
        return float(at)

    def _happened(self, at: float) -> None:
        self._state.now, self._state.planned_at = at, None

    def _set_down(self, crane: Side, at: float, down: bool) -> None:
        at = self._time(at)
        one_of("crane", crane, SIDES)
        if (crane in self._state.down) == down:
            raise InputError(f"the {crane} crane is {'down already' if down else 'not down'}")
        self._state.down ^= {crane}
        self._happened(at)

    def _in_view(self, crane: Side) -> Trip | None:
        """Its next trip, once all that this waits for is on its way, so that none deadlock."""
        state = self._state
        for trip in state.plan[crane][:1]:
            own = [stop.order for stop in trip.stops]
            firsts = {first for name in own for first in state.book.open[name].after}
            if not any(name in state.book.open for name in firsts.difference(own, state.taken)):
                return trip
        return None

    def _served(self, given: Dispatch, undone: Sequence[str]) -> list[str]:
        """The trip's other orders. No link may be broken by that."""
        book, taken = self._state.book, self._state.taken
        for name in undone:
            if name not in given.orders:
                raise InputError(f"order {name} is not on the trip {given.id}")
            if name in book.finished:
                raise InputError(f"order {name} cannot be undone: one that waited for it is done")
        for name in taken:
            for first in undone:
                if first in book.open[name].after and name not in undone:
                    raise InputError(
                        f"order {first} cannot be undone: {name} waits for it, and is under "
                        "way. Report that undone too, or first"
                    )
        return [name for name in given.orders if name not in undone]

    def _dispatch(self, crane: Side, trip: Trip) -> Dispatch:
        """It yields to the other crane's trip, which was given out first."""
        state, number = self._state, self._state.trips_given[crane] + 1
        instance = state.book.instance([*state.taken, *(stop.order for stop in trip.stops)])
        other = state.under_way.get(opposite(crane))
        steps = steps_of(instance, other.crane, other.number, other.trip) if other else []
        holds = holds_among(instance.rack, steps + steps_of(instance, crane, number, trip))
        return state.book.dispatch(crane, number, trip, holds.get((crane, number), ()))


@functools.cache
def _load_compiled_code(policy: Policy) -> None:
    """So that no crane waits for it."""
    book = Book(Rack())
    book.add([Order("S", "storage", 30, 1), Order("R", "retrieval", 20, 1, after="S")], False)
    plan_ahead(State(Settings(policy=policy), book))
