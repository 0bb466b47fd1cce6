"""When a free crane gets its next trip, under either protocol."""

from tssp_pymoo.live.dispatch import Dispatch
from tssp_pymoo.live.policies.planning import plan_ahead
from tssp_pymoo.live.state.state import State
from tssp_pymoo.model.rack import Side, opposite
from tssp_pymoo.model.trips import Halt, Trip, halts_on

_ON_TIME = 1e-6  # seconds
GRACE = 10.0  # seconds that a trip may be overdue, before an idle crane looks at its crane's work


def give_trip(state: State, crane: Side, at: float) -> Dispatch | None:
    """Plan again if need be, and put the crane's next trip under way if that is due."""
    if is_outdated := _is_outdated(state, at):
        state.declined.clear()
    if is_outdated or _is_unasked(state, crane):
        state.plan = plan_ahead(state, crane, at)
        state.planned_at, state.plans_made = at, state.plans_made + 1
        state.declined.add(crane)
    trip = _in_view(state, crane)
    if trip is None or _due(state, crane, trip) > at + _ON_TIME:
        return None
    trip = trip.later_by(max(at - _sets_off(state, crane, trip), 0))
    number = state.trips_given[crane] + 1
    given = state.book.dispatch(crane, number, trip, state.protocol.holds_for(crane, number, trip))
    state.under_way[crane], state.trips_given[crane] = given, number
    state.plan[crane], state.planned_at = state.plan[crane][1:], None
    return given


def when_to_ask(state: State, crane: Side) -> float | None:
    """The time at which a crane may get a trip, if no event comes before."""
    if crane in state.under_way or crane in state.down or state.protocol.command_of(crane):
        return None
    if state.protocol.stop:
        return None
    if state.planned_at is None or _is_unasked(state, crane):
        return state.now
    if trip := _in_view(state, crane):
        return max(_due(state, crane, trip), state.now)
    other = state.under_way.get(opposite(crane))
    if other and state.plan[other.crane]:
        return max(other.end, state.now) + GRACE
    return _next_offer(state)


def halts_under_way(state: State, given: Dispatch) -> list[Halt]:
    return halts_on(state.rack, state.book.hauls, given.crane, given.trip, given.number)


def _is_unasked(state: State, crane: Side) -> bool:
    """A rule that commits is asked for one crane at a time, and once until something happens."""
    return state.settings.commits and crane not in state.declined


def _is_outdated(state: State, at: float) -> bool:
    if state.planned_at is None:
        return True
    is_fresh = state.settings.commits or at <= state.planned_at + state.protocol.plan_stays_fresh
    overdue = any(at > trip.end + _ON_TIME for trip in state.under_way.values())
    return (overdue and not is_fresh) or ((offer := _next_offer(state)) is not None and offer <= at)


def _next_offer(state: State) -> float | None:
    """When a rule of the user's has more to choose from than it had for the plan."""
    if not state.settings.has_own_rule or state.planned_at is None:
        return None
    coming, taken = state.book.backlog.by_release.beyond(state.planned_at), state.protocol.taken
    return next((state.book.open[name].release for name in coming if name not in taken), None)


def _in_view(state: State, crane: Side) -> Trip | None:
    """Its next trip, once all that this waits for is on its way, so that none deadlock."""
    for trip in state.plan[crane][:1]:
        own, firsts = [stop.order for stop in trip.stops], state.links().firsts
        awaited = {first for name in own for first in firsts.get(name, ())}
        if not awaited.difference(own, state.protocol.taken):
            return trip
    return None


def _sets_off(state: State, crane: Side, trip: Trip) -> float:
    """When the crane would have to leave, to keep the trip's times."""
    rack, planned = state.rack, state.now if state.planned_at is None else state.planned_at
    first = halts_on(rack, state.book.hauls, crane, trip)[0]
    here = state.protocol.expected_point(crane, planned) if rack.stays else first.point
    return first.start - rack.travel_time(here, first.point)


def _due(state: State, crane: Side, trip: Trip) -> float:
    """When the trip is to be given out."""
    release = max(state.book.open[stop.order].release for stop in trip.stops)
    if state.protocol.gives_trips_early or state.settings.commits:
        return release
    return max(_sets_off(state, crane, trip), release)
