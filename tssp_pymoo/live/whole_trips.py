"""Cranes that take whole trips, and keep apart by their holds."""

import math
from collections.abc import Sequence

from tssp_pymoo.live.dispatch import Dispatch
from tssp_pymoo.live.giving_trips import give_trip, steps_on, yielding
from tssp_pymoo.live.state import State
from tssp_pymoo.live.whereabouts import out_of_the_way, room
from tssp_pymoo.model.errors import InputError, OutOfSequence
from tssp_pymoo.model.links import firsts_of
from tssp_pymoo.model.objective import pallet_deliveries
from tssp_pymoo.model.rack import Point, Side, opposite
from tssp_pymoo.model.right_of_way import Hold, idle_holds
from tssp_pymoo.model.shift_so_far import Stand
from tssp_pymoo.model.visits import services_of


def next_trip(state: State, crane: Side, at: float) -> Dispatch | None:
    _require_no_trip(state, crane)
    if crane in state.down:
        raise OutOfSequence(f"the {crane} crane is down: report it repaired first")
    if given := give_trip(state, crane, at):
        _make_way_for(state, crane, at)
    return given


def _make_way_for(state: State, crane: Side, at: float) -> None:
    if state.book.rack.stays and state.book.rack.cranes == 2:
        state.making_way = {opposite(crane): at}


def _require_no_trip(state: State, crane: Side) -> None:
    if crane in state.under_way:
        raise OutOfSequence(f"the {crane} crane has not reported {state.under_way[crane].id} done")


def way_to_make(state: State, crane: Side) -> tuple[Hold, ...]:
    rack, other = state.book.rack, state.under_way.get(opposite(crane))
    if other is None or not rack.stays or other.crane in state.down_mid_trip:
        return ()
    return idle_holds(rack, crane, math.inf, [s for s in steps_on(state, other) if s.halt.stop])


def locate(state: State, crane: Side, point: Point, at: float, is_down: bool) -> None:
    """Note where a crane is at rest. One that is down there holds no more rail than that."""
    if not is_down:
        if not state.book.rack.stays:
            raise InputError('a crane that works can be moved only on a rack with dwell = "stay"')
        _require_no_trip(state, crane)
    elif crane in state.under_way:
        state.down_mid_trip.setdefault(crane, state.trips_given[opposite(crane)])
    state.stands[crane], state.planned_at = Stand(point, at), None


def require_resumable(state: State, crane: Side, column: float | None) -> None:
    """Refuse a repair after which no hold would keep the cranes apart."""
    rack, other, given = state.book.rack, opposite(crane), state.under_way.get(crane)
    if not (given or rack.stays) and column not in (None, rack.io(crane)[0]):
        raise InputError(
            f"with no trip, the {crane} crane must be back at its I/O point, not at column {column}"
        )
    is_parked = other in state.down and (
        other in state.down_mid_trip or other not in state.under_way
    )
    depths = [rack.depth(crane, stop.point[0]) for stop in given.stops] if given else []
    if crane in state.down_mid_trip and is_parked and max(depths) > room(state, crane):
        raise OutOfSequence(
            f"the {crane} crane cannot go on with its trip, as the {other} one is down in its way. "
            "Move or repair that first, or report the trip done with what is undone"
        )


def resume(state: State, crane: Side, at: float) -> Dispatch | None:
    """A repaired crane's trip. It yields to one that was given out without regard to it."""
    given, other = state.under_way.get(crane), state.under_way.get(opposite(crane))
    count = state.down_mid_trip.pop(crane, math.inf)
    if given and state.trips_given[opposite(crane)] > count:
        if other:
            given = state.under_way[crane] = yielding(state, crane, given.number, given.trip, other)
        _make_way_for(state, crane, at)
    if not (state.book.rack.stays or given):
        state.stands.pop(crane, None)
    return given


def end_trip(state: State, name: str, undone: Sequence[str], at: float) -> None:
    given = next((own for own in state.under_way.values() if own.id == name), None)
    if given is None:
        known = " and ".join(own.id for own in state.under_way.values()) or "none"
        raise OutOfSequence(f"the trip {name!r} is not under way. Under way: {known}")
    served = _served(state, given, undone)
    instance, ran = state.book.instance(given.orders), given.trip.later_by(at - given.end)
    services = services_of(instance, {given.crane: [ran], opposite(given.crane): []})
    deliveries = pallet_deliveries(instance, {name: services[name] for name in served})
    _note_stands(state, given, served, at)
    state.book.finish(given.crane, served, deliveries, state.times, at)
    del state.under_way[given.crane]


def _note_stands(state: State, given: Dispatch, served: Sequence[str], at: float) -> None:
    """A crane that stays is at its last stop, and the other has made way for all of them."""
    crane, other = given.crane, opposite(given.crane)
    is_located = state.down_mid_trip.pop(crane, None) is not None
    if not is_located and not state.book.rack.stays:
        state.stands.pop(crane, None)
    elif not is_located:
        steps = steps_on(state, given)
        made = [s.halt for s in steps if any(m.order in served for m in s.halt.moments)]
        state.stands[crane] = Stand((made or [steps[0].halt])[-1].point, at)
        if other in state.making_way and len(served) == len(given.orders):
            state.stands[other] = Stand(out_of_the_way(state, other), at)
    state.making_way.pop(other, None)


def _served(state: State, given: Dispatch, undone: Sequence[str]) -> list[str]:
    """The trip's orders that are not undone. No link may be broken by that."""
    for name in undone:
        if name not in given.orders:
            raise InputError(f"order {name} is not on the trip {given.id}")
        if name in state.book.irrevocable:
            raise OutOfSequence(f"order {name} cannot be undone: one that waited for it is done")
    for name, firsts in firsts_of(state.taken, state.precedence().links).items():
        for first in undone:
            if first in firsts and name not in undone:
                raise OutOfSequence(
                    f"order {first} cannot be undone: {name} waits for it, and is under "
                    "way. Report that undone too, or first"
                )
    return [name for name in given.orders if name not in undone]
