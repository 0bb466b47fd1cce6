"""When a free crane gets its next trip, and whom that yields to."""

from dataclasses import replace
from itertools import chain

from tssp_pymoo.live.dispatch import Dispatch
from tssp_pymoo.live.policies import plan_ahead
from tssp_pymoo.live.state import State
from tssp_pymoo.live.whereabouts import position
from tssp_pymoo.model.links import firsts_of
from tssp_pymoo.model.rack import Side, opposite
from tssp_pymoo.model.right_of_way import Step, holds_among, steps_of
from tssp_pymoo.model.trips import Trip, halts_on

_ON_TIME = 1e-6  # seconds
_GRACE = 10.0  # seconds that a trip may be overdue, before an idle crane looks at its crane's work


def give_trip(state: State, crane: Side, at: float) -> Dispatch | None:
    """Plan again if need be, and put the crane's next trip under way if that is due."""
    if _is_outdated(state, at):
        state.plan = plan_ahead(replace(state, now=at), crane)
        state.planned_at, state.plans_made = at, state.plans_made + 1
    trip = _in_view(state, crane)
    if trip is None or _due(state, crane, trip) > at + _ON_TIME:
        return None
    trip = trip.later_by(max(at - _sets_off(state, crane, trip), 0))
    other = None if opposite(crane) in state.down_mid_trip else state.under_way.get(opposite(crane))
    given = yielding(state, crane, state.trips_given[crane] + 1, trip, other)
    state.under_way[crane], state.trips_given[crane] = given, given.number
    state.plan[crane], state.planned_at = state.plan[crane][1:], None
    return given


def _is_outdated(state: State, at: float) -> bool:
    if state.planned_at is None:
        return True
    # Under commands a crane asks at every report of the other, and each plan takes a while.
    is_fresh = at <= state.planned_at + _GRACE / 2 * state.settings.commands
    overdue = any(at > trip.end + _ON_TIME for trip in state.under_way.values())
    return (overdue and not is_fresh) or ((offer := state.next_offer) is not None and offer <= at)


def when_to_ask(state: State, crane: Side) -> float | None:
    """The time at which a free crane may get a trip, if no event comes before."""
    if state.planned_at is None:
        return state.now
    if trip := _in_view(state, crane):
        return max(_due(state, crane, trip), state.now)
    other = state.under_way.get(opposite(crane))
    if other and state.plan[other.crane]:
        return max(other.end, state.now) + _GRACE
    return state.next_offer


def _in_view(state: State, crane: Side) -> Trip | None:
    """Its next trip, once all that this waits for is on its way, so that none deadlock."""
    for trip in state.plan[crane][:1]:
        own = [stop.order for stop in trip.stops]
        firsts = chain.from_iterable(firsts_of(own, state.precedence().links).values())
        if not set(firsts).difference(own, state.taken):
            return trip
    return None


def _sets_off(state: State, crane: Side, trip: Trip) -> float:
    """When the crane would have to leave, to keep the trip's times."""
    rack, planned = state.book.rack, state.now if state.planned_at is None else state.planned_at
    first = halts_on(rack, state.book.hauls, crane, trip)[0]
    here = position(state, crane, planned) if rack.stays else first.point
    return first.start - rack.travel_time(here, first.point)


def _due(state: State, crane: Side, trip: Trip) -> float:
    """When the trip is to be given out."""
    book, settings = state.book, state.settings
    release = max(book.open[stop.order].release for stop in trip.stops)
    # Given it early, a crane that stays drives up to its holds. But a rule with no zones would
    # so tie down orders that the other crane is nearer to.
    is_early = settings.commands or (
        book.rack.stays and settings.policy not in ("oldest", "fcfs", "priority")
    )
    return release if is_early else max(_sets_off(state, crane, trip), release)


def yielding(
    state: State, crane: Side, number: int, trip: Trip, other: Dispatch | None
) -> Dispatch:
    """The trip with the holds by which it yields to the other crane's. Commands need none."""
    steps = steps_on(state, other) if other and not state.settings.commands else []
    steps += steps_of(state.book.rack, state.book.hauls, crane, number, trip)
    holds = holds_among(state.book.rack, steps, state.precedence().links)
    return state.book.dispatch(crane, number, trip, holds.get((crane, number), ()))


def steps_on(state: State, given: Dispatch) -> list[Step]:
    return steps_of(state.book.rack, state.book.hauls, given.crane, given.number, given.trip)
