"""The dispatcher that a control system embeds. A call checks all before it changes anything."""

import functools
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any, Self, Unpack

from tssp_pymoo.files.racks import load_rack
from tssp_pymoo.files.writing import FilePath
from tssp_pymoo.live.book import Book
from tssp_pymoo.live.dispatch import Dispatch
from tssp_pymoo.live.policies import plan_ahead
from tssp_pymoo.live.settings import Policy, Settings, is_algorithm
from tssp_pymoo.live.state import State
from tssp_pymoo.live.storing import load_state, save_state
from tssp_pymoo.live.whereabouts import last_stand, out_of_the_way, position
from tssp_pymoo.model.errors import InputError, number, one_of
from tssp_pymoo.model.instance import PriorityOrder
from tssp_pymoo.model.links import firsts_of, ids_in, with_ways_back
from tssp_pymoo.model.objective import Weighing, Weights, pallet_deliveries
from tssp_pymoo.model.orders import LATEST, Order
from tssp_pymoo.model.rack import Dwell, Rack, Side, opposite
from tssp_pymoo.model.right_of_way import Hold, Step, holds_among, idle_holds, steps_of
from tssp_pymoo.model.shift import Stand
from tssp_pymoo.model.trips import Trip, halts_on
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
        evaluations: int | None = None,
        **weights: Unpack[Weighing],
    ) -> None:
        settings = Settings(
            policy=policy,
            seed=seed,
            time_limit=time_limit,
            priority=priority,
            any_slot_order=any_slot_order,
            weights=Weights(**weights),
            evaluations=evaluations,
        )
        self._state = State(settings, Book(load_rack(rack)))
        _load_code_for(self._state)

    def add(self, orders: Order | Iterable[Order], at: float) -> None:
        """An order without a release is released at `at`."""
        state, at = self._state, self._time(at)
        given: list[Any] = [*orders] if isinstance(orders, Iterable) else [orders]
        for order in given:
            if not isinstance(order, Order):
                raise InputError(f"add takes an Order or a list of them, not {order!r:.60}")
        released = [order if order.release else replace(order, release=at) for order in given]
        state.book.add(released, not state.settings.any_slot_order, state.times)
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
        self._require_crane(crane)
        if crane in state.under_way:
            raise InputError(f"the {crane} crane has not reported {state.under_way[crane].id} done")
        if crane in state.down:
            raise InputError(f"the {crane} crane is down: report it repaired first")
        overdue = any(at > trip.end + _ON_TIME for trip in state.under_way.values())
        has_news = (offer := state.next_offer) is not None and offer <= at
        if state.planned_at is None or (overdue and state.planned_at < at) or has_news:
            state.plan = plan_ahead(replace(state, now=at), crane)
            state.planned_at, state.plans_made = at, state.plans_made + 1
        state.now, trip = at, self._in_view(crane)
        if trip is None or self._due(crane, trip) > at + _ON_TIME:
            return None
        given = self._dispatch(crane, trip.later_by(max(at - self._sets_off(crane, trip), 0)))
        if state.book.rack.stays and state.book.rack.cranes == 2:
            state.making_way = {opposite(crane): at}
        state.under_way[crane], state.trips_given[crane] = given, given.number
        state.plan[crane] = state.plan[crane][1:]
        self._happened(at)
        return given

    def ask_again(self, crane: Side) -> float | None:
        """When a crane that got no trip should ask again, if nothing happens before.

        None if only an event can give it work.
        """
        state = self._state
        self._require_crane(crane)
        if crane in state.under_way or crane in state.down:
            return None
        if state.planned_at is None:
            return state.now
        if trip := self._in_view(crane):
            return max(self._due(crane, trip), state.now)
        other = state.under_way.get(opposite(crane))
        if other and state.plan[other.crane]:
            return max(other.end, state.now) + _GRACE
        return state.next_offer

    def make_way(self, crane: Side) -> tuple[Hold, ...]:
        """The holds of a crane that stays, for the time that it has no trip.

        Ask when its own trip is done, and whenever the other crane is given one.

        Parameters
        ----------
        crane : "left" or "right"
        """
        self._require_crane(crane)
        rack, other = self._state.book.rack, self._state.under_way.get(opposite(crane))
        if other is None or not rack.stays:
            return ()
        steps = [s for s in self._steps(other.crane, other.number, other.trip) if s.halt.stop]
        return idle_holds(rack, crane, math.inf, steps)

    def moved(self, crane: Side, at: float, column: float, layer: float | None = None) -> None:
        """Say where a crane that stays is, if that is not where its last trip was to end.

        Parameters
        ----------
        crane : "left" or "right"
            It must have no trip. It may be down, and have been pushed aside.
        at : float
            The time, in seconds.
        column, layer : float
            Where it is at rest. By default its layer is unchanged.
        """
        state, rack, at = self._state, self._state.book.rack, self._time(at)
        self._require_crane(crane)
        if not rack.stays:
            raise InputError('a crane can be moved only on a rack with dwell = "stay"')
        if crane in state.under_way:
            raise InputError(f"the {crane} crane has not reported {state.under_way[crane].id} done")
        columns, layers = zip(*rack.corners, strict=True)
        column = number("column", column, least=min(columns), most=max(columns))
        if not rack.reaches(crane, column):
            raise InputError(f"the {crane} crane cannot reach column {column:g}")
        layer = last_stand(state, crane).point[1] if layer is None else layer
        layer = number("layer", layer, least=min(layers), most=max(layers))
        state.stands[crane] = Stand((column, layer), at)
        self._happened(at)

    def done(self, trip: Dispatch | str, at: float, *, undone: str | Iterable[str] = ()) -> None:
        """The trip has come to its end. `undone` orders, with loads unmoved, wait again."""
        state, at = self._state, self._time(at)
        name = trip.id if isinstance(trip, Dispatch) else trip
        given = next((own for own in state.under_way.values() if own.id == name), None)
        if given is None:
            known = " and ".join(own.id for own in state.under_way.values()) or "none"
            raise InputError(f"the trip {name!r} is not under way. Under way: {known}")
        served = self._served(given, ids_in(undone))
        instance, ran = state.book.instance(given.orders), given.trip.later_by(at - given.end)
        services = services_of(instance, {given.crane: [ran], opposite(given.crane): []})
        deliveries = pallet_deliveries(instance, {name: services[name] for name in served})
        self._note_stands(given, served, at)
        state.book.tie_ways_back(served, given.crane)
        state.book.finish(served, deliveries, state.times)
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
    def load(cls, path: FilePath, *, policy: Policy | None = None) -> Self:
        """One that goes on exactly as the saved one would."""
        dispatcher = cls.__new__(cls)
        dispatcher._state = load_state(path, policy)
        _load_code_for(dispatcher._state)
        return dispatcher

    def _time(self, at: float) -> float:
        if number("at", at, least=0) > LATEST:
            raise InputError(f"at must count from the start of the shift, and not be {at}")
        if at < self._state.now:
            raise InputError(f"time runs backwards: {at} s is before {self._state.now} s")
        return float(at)

    def _require_crane(self, crane: Side) -> None:
        one_of("crane", crane, self._state.book.rack.sides)

    def _happened(self, at: float) -> None:
        self._state.now, self._state.planned_at = at, None

    def _set_down(self, crane: Side, at: float, down: bool) -> None:
        at = self._time(at)
        self._require_crane(crane)
        if (crane in self._state.down) == down:
            raise InputError(f"the {crane} crane is {'down already' if down else 'not down'}")
        self._state.down ^= {crane}
        self._happened(at)

    def _in_view(self, crane: Side) -> Trip | None:
        """Its next trip, once all that this waits for is on its way, so that none deadlock."""
        state = self._state
        for trip in state.plan[crane][:1]:
            own = [stop.order for stop in trip.stops]
            firsts = chain.from_iterable(firsts_of(own, state.precedence().links).values())
            if not set(firsts).difference(own, state.taken):
                return trip
        return None

    def _sets_off(self, crane: Side, trip: Trip) -> float:
        """When the crane would have to leave, to keep the trip's times."""
        state, rack = self._state, self._state.book.rack
        first = halts_on(rack, state.book.hauls, crane, trip)[0]
        here = position(state, crane, state.now if state.planned_at is None else state.planned_at)
        return first.start - rack.travel_time(here, first.point)

    def _due(self, crane: Side, trip: Trip) -> float:
        """When the trip is to be given out."""
        book, policy = self._state.book, self._state.settings.policy
        release = max(book.open[stop.order].release for stop in trip.stops)
        # Given it early, a crane that stays drives up to its holds. But a rule with no zones would
        # so tie down orders that the other crane is nearer to.
        is_early = book.rack.stays and policy not in ("fcfs", "priority")
        return release if is_early else max(self._sets_off(crane, trip), release)

    def _note_stands(self, given: Dispatch, served: Sequence[str], at: float) -> None:
        """A crane that stays is at its last stop, and the other has made way for all of them."""
        state, other = self._state, opposite(given.crane)
        if state.book.rack.stays:
            steps = self._steps(given.crane, given.number, given.trip)
            made = [s.halt for s in steps if any(m.order in served for m in s.halt.moments)]
            state.stands[given.crane] = Stand((made or [steps[0].halt])[-1].point, at)
            if other in state.making_way and len(served) == len(given.orders):
                state.stands[other] = Stand(out_of_the_way(state, other), at)
            state.making_way.pop(other, None)

    def _served(self, given: Dispatch, undone: Sequence[str]) -> list[str]:
        """The trip's other orders. No link may be broken by that."""
        book, taken = self._state.book, self._state.taken
        for name in undone:
            if name not in given.orders:
                raise InputError(f"order {name} is not on the trip {given.id}")
            if name in book.finished:
                raise InputError(f"order {name} cannot be undone: one that waited for it is done")
        for name, firsts in firsts_of(taken, self._state.precedence().links).items():
            for first in undone:
                if first in firsts and name not in undone:
                    raise InputError(
                        f"order {first} cannot be undone: {name} waits for it, and is under "
                        "way. Report that undone too, or first"
                    )
        return [name for name in given.orders if name not in undone]

    def _dispatch(self, crane: Side, trip: Trip) -> Dispatch:
        """It yields to the other crane's trip, which was given out first."""
        state, number = self._state, self._state.trips_given[crane] + 1
        other = state.under_way.get(opposite(crane))
        steps = self._steps(other.crane, other.number, other.trip) if other else []
        steps += self._steps(crane, number, trip)
        holds = holds_among(state.book.rack, steps, state.precedence().links)
        return state.book.dispatch(crane, number, trip, holds.get((crane, number), ()))

    def _steps(self, crane: Side, number: int, trip: Trip) -> list[Step]:
        return steps_of(self._state.book.rack, self._state.book.hauls, crane, number, trip)


def _load_code_for(state: State) -> None:
    """Load the compiled code, so that no crane waits for that. A user's policy is not tried."""
    policy = state.settings.policy
    stand_in = "idbo" if is_algorithm(policy) else "rolling"
    _plan_a_trial(policy if isinstance(policy, str) else stand_in, state.book.rack.dwell)


@functools.cache
def _plan_a_trial(policy: str, dwell: Dwell) -> None:
    book = Book(Rack(dwell=dwell))
    book.add([Order("S", "storage", 30, 1), Order("R", "retrieval", 20, 1, after="S")], False)
    plan_ahead(State(Settings(policy=policy), book), "left")
