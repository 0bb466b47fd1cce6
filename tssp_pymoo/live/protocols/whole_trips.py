"""The protocol in which cranes take whole trips, and keep apart by their holds."""

import math
from collections.abc import Callable, Collection, Sequence

from tssp_pymoo.live.command import Report
from tssp_pymoo.live.dispatch import Dispatch
from tssp_pymoo.live.driving import driving
from tssp_pymoo.live.orders import stock
from tssp_pymoo.live.orders.ending import finish_orders
from tssp_pymoo.live.protocols.giving_trips import give_trip, halts_under_way
from tssp_pymoo.live.state.positions import last_stand, reported_point, room
from tssp_pymoo.live.state.protocol import CraneProtocol
from tssp_pymoo.live.state.state import State
from tssp_pymoo.model.errors import InputError, OutOfSequence
from tssp_pymoo.model.geometry import Point
from tssp_pymoo.model.lines import Times
from tssp_pymoo.model.objective import pallet_deliveries
from tssp_pymoo.model.rack import Side, opposite
from tssp_pymoo.model.rail.recording import Piece, state_at
from tssp_pymoo.model.rail.right_of_way import Hold, holds_among, idle_holds
from tssp_pymoo.model.shift_so_far import Stand
from tssp_pymoo.model.trips import Trip, halts_on, times_of
from tssp_pymoo.model.visits import services_of
from tssp_pymoo.model.warehouse_rules import WAREHOUSE_RULES

_RULES_WITHOUT_ZONES = (
    "oldest",
    *(name for name, own in WAREHOUSE_RULES.items() if not own.has_zones),
)


class WholeTrips(CraneProtocol):
    """A crane gets a trip, and is next heard of when that has ended."""

    plan_stays_fresh = 0.0

    def __init__(self, state: State) -> None:
        self._state = state
        self._latest_times: tuple[dict[Side, Dispatch], Times] = {}, {}
        self.making_way: dict[Side, float] = {}
        """The crane that has to fall back for the other's trip once it has none, and since when."""
        self.down_mid_trip: dict[Side, int] = {}
        """The cranes that are down on a trip at a known column, and the other's trips till then."""

    # The cranes' calls.

    def next_trip(self, side: Side, at: float) -> Dispatch | None:
        state = self._state
        self._require_no_trip(side)
        if side in state.down:
            raise OutOfSequence(f"the {side} crane is down: report it repaired first")
        if given := give_trip(state, side, at):
            self._make_way_for(side, at)
            for name in given.orders:
                state.book.note(name, began_at=at, crane=side)
        return given

    def way_to_make(self, side: Side) -> tuple[Hold, ...]:
        state, other = self._state, self.trips_in_force.get(opposite(side))
        if other is None or not state.rack.stays:
            return ()
        stops = [halt for halt in halts_under_way(state, other) if halt.stop]
        return idle_holds(state.rack, side, math.inf, stops)

    def end_trip(self, name: str, undone: Sequence[str], at: float) -> None:
        state, book = self._state, self._state.book
        given = next((own for own in state.under_way.values() if own.id == name), None)
        if given is None:
            known = " and ".join(own.id for own in state.under_way.values()) or "none"
            raise OutOfSequence(f"the trip {name!r} is not under way. Under way: {known}")
        served = self._served(given, undone)
        instance = book.instance([book.open[own] for own in given.orders])
        ran = given.trip.later_by(at - given.end)
        services = services_of(instance, {given.crane: [ran], opposite(given.crane): []})
        deliveries = pallet_deliveries(instance, {own: services[own] for own in served})
        self._note_stands(given, served, at)
        stock.note_trip(state, served, at)
        book.irrevocable.update(f for own in served for f in book.open[own].after if f in book.open)
        del state.under_way[given.crane]
        finish_orders(state, given.crane, served, deliveries, at)
        for own in undone:
            stock.leave_slots(state, book.open[own])
            book.note(own, began_at=None, crane=None)

    def _served(self, given: Dispatch, undone: Sequence[str]) -> list[str]:
        """The trip's orders that are not undone. No link may be broken by that."""
        for name in undone:
            if name not in given.orders:
                raise InputError(f"order {name} is not on the trip {given.id}")
            if name in self._state.book.irrevocable:
                raise OutOfSequence(
                    f"order {name} cannot be undone: one that waited for it is done"
                )
        for first in undone:
            for name in self.taken:
                if name not in undone and first in self._state.links().firsts[name]:
                    raise OutOfSequence(
                        f"order {first} cannot be undone: {name} waits for it, and is under "
                        "way. Report that undone too, or first"
                    )
        return [name for name in given.orders if name not in undone]

    def _note_stands(self, given: Dispatch, served: Sequence[str], at: float) -> None:
        """A crane that stays is at its last stop, and the other has made way for all of them."""
        state, side, other = self._state, given.crane, opposite(given.crane)
        is_located = self.down_mid_trip.pop(side, None) is not None
        if not is_located and not state.rack.stays:
            state.stands.pop(side, None)
        elif not is_located:
            halts = halts_under_way(state, given)
            made = [halt for halt in halts if any(own.order in served for own in halt.handlings)]
            state.stands[side] = Stand((made or halts[:1])[-1].point, at)
            if other in self.making_way and len(served) == len(given.orders):
                state.stands[other] = Stand(self._out_of_the_way(other), at)
        self.making_way.pop(other, None)

    def _make_way_for(self, side: Side, at: float) -> None:
        if self._state.rack.stays and self._state.rack.cranes == 2:
            self.making_way = {opposite(side): at}

    def _require_no_trip(self, side: Side) -> None:
        if given := self._state.under_way.get(side):
            raise OutOfSequence(f"the {side} crane has not reported {given.id} done")

    # The work in hand. All of a trip has begun, and nothing of it is known until its end.

    @property
    def taken(self) -> dict[str, Side]:
        return {name: side for side, trip in self._state.under_way.items() for name in trip.orders}

    @property
    def begun(self) -> Collection[str]:
        return self.taken

    @property
    def unchangeable(self) -> Collection[str]:
        return self.taken

    @property
    def times(self) -> Times:
        state, (trips, times) = self._state, self._latest_times
        if trips != state.under_way:
            cranes = {side: [given.trip] for side, given in state.under_way.items()}
            times = times_of(state.rack, state.book.hauls, cranes)
            self._latest_times = dict(state.under_way), times
        return times

    def held_up(self, is_hindered: Callable[[str], object]) -> set[str]:
        return {name for name, side in self.taken.items() if side in self._state.down}

    def give_up_load(self, name: str, at: float) -> None:
        if side := self.taken.get(name):
            trip = self._state.under_way[side].id
            raise OutOfSequence(f"cannot book off {name}: first report the trip {trip} as done")

    # Where the cranes are.

    def columns_ahead(self, side: Side) -> list[float]:
        given = self.trips_in_force.get(side)
        return [stop.point[0] for stop in given.stops] if given else []

    def expected_point(self, side: Side, time: float) -> Point:
        state, (point, rested) = self._state, last_stand(self._state, side)
        if side in state.down or side not in self.making_way:
            return point
        start = Piece(min(max(rested, self.making_way[side]), time), point[0])
        way = driving(state.rack, start, self._out_of_the_way(side)[0])
        return state_at(way, time).column, point[1]

    def _out_of_the_way(self, side: Side) -> Point:
        """Where a crane that makes way for the other's trip ends up."""
        state, (column, layer) = self._state, last_stand(self._state, side).point
        stops = state.under_way[opposite(side)].stops
        beside = (state.rack.beside(side, stop.point[0]) for stop in stops)
        return state.rack.nearest_home(side, [column, *beside]), layer

    def take_report(self, report: Report, at: float) -> list[str]:
        state, side = self._state, report.side
        if report.command is not None:
            raise InputError("command is for a Dispatcher with commands=True")
        point = reported_point(state, side, report.column, report.layer)
        if report.column is not None and not state.rack.reaches(side, point[0]):
            raise InputError(f"the {side} crane cannot reach column {report.column:g}")
        if report.state == "up":
            self._repair(side, None if report.column is None else point, at)
            state.set_up(side)
        elif report.column is not None:
            self._locate(side, point, at, is_down=report.state == "down" or side in state.down)
        says_only_its_layer = report.column is None and report.layer is not None
        if says_only_its_layer and (report.state != "up" or side in state.stands):
            state.stands[side] = Stand(point, at)
        if report.state == "down":
            state.set_down(side, at, "it was reported so")
        return []

    def _locate(self, side: Side, point: Point, at: float, is_down: bool) -> None:
        state = self._state
        if not is_down:
            if not state.rack.stays:
                raise InputError(
                    'a crane that works can be moved only on a rack with dwell = "stay"'
                )
            self._require_no_trip(side)
        elif side in state.under_way:
            self.down_mid_trip.setdefault(side, state.trips_given[opposite(side)])
        state.stands[side], state.planned_at = Stand(point, at), None

    def _repair(self, side: Side, point: Point | None, at: float) -> None:
        """Its trip yields to one that was given out without regard to it."""
        state = self._state
        self._require_resumable(side, point)
        if point:
            self._locate(side, point, at, is_down=True)
        given, other = state.under_way.get(side), state.under_way.get(opposite(side))
        count = self.down_mid_trip.pop(side, math.inf)
        if given and state.trips_given[opposite(side)] > count:
            if other:
                holds = self._yielding(side, given.number, given.trip, other)
                given = state.book.dispatch(side, given.number, given.trip, holds)
                state.under_way[side] = given
            self._make_way_for(side, at)
        if not (state.rack.stays or given):
            state.stands.pop(side, None)

    def _require_resumable(self, side: Side, point: Point | None) -> None:
        """Refuse a repair after which no hold would keep the cranes apart."""
        state, rack, other = self._state, self._state.rack, opposite(side)
        given = state.under_way.get(side)
        if point and not (given or rack.stays) and point[0] != rack.io(side)[0]:
            raise InputError(
                f"with no trip, the {side} crane must be back at its I/O point, not at column "
                f"{point[0]:g}"
            )
        is_parked = other in state.down and other not in self.trips_in_force
        reaches = [rack.reach(side, stop.point[0]) for stop in given.stops] if given else []
        if side in self.down_mid_trip and is_parked and max(reaches) > room(state, side):
            raise OutOfSequence(
                f"the {side} crane cannot go on with its trip, as the {other} one is down in its "
                "way. Move or repair that first, or report the trip done with what is undone"
            )

    # Giving out trips.

    @property
    def trips_in_force(self) -> dict[Side, Dispatch]:
        trips = self._state.under_way.items()
        return {side: given for side, given in trips if side not in self.down_mid_trip}

    @property
    def gives_trips_early(self) -> bool:
        # Given it early, a crane that stays drives up to its holds. But a rule with no zones would
        # so tie down orders that the other crane is nearer to.
        return self._state.rack.stays and self._state.settings.policy not in _RULES_WITHOUT_ZONES

    def holds_for(self, side: Side, number: int, trip: Trip) -> tuple[Hold, ...]:
        return self._yielding(side, number, trip, self.trips_in_force.get(opposite(side)))

    def _yielding(
        self, side: Side, number: int, trip: Trip, other: Dispatch | None
    ) -> tuple[Hold, ...]:
        state = self._state
        halts = halts_under_way(state, other) if other else []
        halts += halts_on(state.rack, state.book.hauls, side, trip, number)
        into = state.links().into
        links = [link for name in dict.fromkeys(s.order for s in trip.stops) for link in into[name]]
        return holds_among(state.rack, halts, links).get((side, number), ())

    def restamp(self, new: Callable[[float], float]) -> None:
        self.making_way = {side: new(time) for side, time in self.making_way.items()}
