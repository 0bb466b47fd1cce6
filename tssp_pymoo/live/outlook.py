"""What can be done as things stand, in which sequence, and what hinders the rest."""

from collections import defaultdict
from functools import cached_property
from typing import NamedTuple

from tssp_pymoo.live.command import Handling, moment_of
from tssp_pymoo.live.state import State
from tssp_pymoo.live.whereabouts import farthest_out
from tssp_pymoo.model.instance import is_clear
from tssp_pymoo.model.lines import slot_in_words
from tssp_pymoo.model.links import Moment, counts_at_an_end, cycle_among, firsts_of, with_followers
from tssp_pymoo.model.orders import Order
from tssp_pymoo.model.rack import Point, Side, opposite


class Place(NamedTuple):
    """Where a load is picked up or set down: at a slot, or at a station."""

    point: Point
    row: str | None = None
    depth: int | None = None
    station: str | None = None

    def __str__(self) -> str:
        if self.station is not None:
            return f"station {self.station}"
        return slot_in_words((self.row or "", self.point, 1 if self.depth is None else self.depth))


def place_of(state: State, handling: Handling) -> Place:
    side, (name, picks_up) = handling
    order = state.book.open[name]
    if order.to_slot and not picks_up:
        return Place(order.to_slot, order.to_row, order.to_depth)
    if picks_up != (order.type == "storage"):
        return Place(order.slot, order.row, order.depth)
    station = order.station or side
    return Place(state.book.rack.station(station) or (0, 0), station=station)


class Outlook:
    """A view of one state. After any change, take a new one."""

    def __init__(self, state: State) -> None:
        self.state, self.precedence, self.taken = state, state.precedence(), state.taken

    @cached_property
    def firsts(self) -> dict[str, list[str]]:
        return firsts_of(self.state.book.open, self.precedence.links)

    @cached_property
    def awaited(self) -> defaultdict[Moment, list[Moment]]:
        """For each handling, those that must be finished before it."""
        awaited = defaultdict[Moment, list[Moment]](list)
        for first, second, _ in self.precedence.links:
            awaited[second].append(first)
        return awaited

    @cached_property
    def sequence(self) -> list[Handling]:
        """The agenda's handlings that can be made, the commanded ones first.

        Each waits only for earlier ones. So the first can always be made, and no crane waits for
        ever.
        """
        state, shuttles = self.state, self.state.book.rack.shuttles
        made = {Moment(name, True) for name in state.loaded}
        loads = {side: len(state.loads(side)) for side in state.book.rack.sides}
        commanded = {moment_of(command) for command in state.commands.values()}
        pending = [h for h in state.agenda if h.moment not in made and h.side not in state.down]
        pending = [
            h for h in pending if h.moment in commanded or not self.hindrance(h.moment.order)
        ]
        pending.sort(key=lambda handling: handling.moment not in commanded)

        def is_ready(handling: Handling) -> bool:
            side, moment = handling
            fits = loads[side] < shuttles if moment.picks_up else Moment(moment.order, True) in made
            return moment in commanded or (fits and made.issuperset(self.awaited[moment]))

        sequence = []
        while handling := next(filter(is_ready, pending), None):
            pending.remove(handling)
            sequence.append(handling)
            made.add(handling.moment)
            loads[handling.side] += 1 if handling.moment.picks_up else -1
        return sequence

    @cached_property
    def held_up(self) -> set[str]:
        """The orders that are given out, and cannot be finished for now."""
        if not self.state.settings.commands:
            return {name for name, side in self.taken.items() if side in self.state.down}
        return set(self.taken) - {m.order for _, m in self.sequence if not m.picks_up}

    @cached_property
    def stuck(self) -> frozenset[str]:
        """All orders that must wait for an event, such as a repair or a new target."""
        hindered = (order.id for order in self.state.waiting if self.hindrance(order.id))
        return with_followers([*self.held_up, *hindered], self.firsts)

    def hindrance(self, name: str) -> str | None:
        """What keeps this order from going on, its links and its release aside."""
        book = self.state.book
        if name in book.failed:
            return self._failure(name)
        if name in book.paused:
            return "it is paused"
        if name in self._cycles:
            return f"{' waits for '.join(self._cycles[name])}: cancel or change one of them"
        if name in self.precedence.blocked:
            front = slot_in_words(self.precedence.blocked[name])
            return f"a load stands in front of it, at {front}, until an order takes that out"
        sides = [self.taken[name]] if name in self.taken else book.hauls[name].sides
        reasons = [self._keeps_from(side, book.open[name]) for side in sides]
        return ", and ".join(dict.fromkeys(map(str, reasons))) if all(reasons) else None

    @cached_property
    def _cycles(self) -> dict[str, list[str]]:
        """By id: orders that wait for each other. An exception can turn a queue or a lane so."""
        cycles = dict[str, list[str]]()
        firsts = {name: own for name, own in self.firsts.items() if name not in self.taken}
        while self.precedence.faults and (cycle := cycle_among(firsts)):
            cycles |= dict.fromkeys(cycle, cycle)
            firsts = {name: own for name, own in firsts.items() if name not in cycles}
        return cycles

    @cached_property
    def _counted_by(self) -> dict[str, Side]:
        """By the id of a stock count's way back: the crane that takes its load out."""
        pairs = counts_at_an_end(self.state.book.open).values()
        return {
            b.id: self.taken[out.id] for out, b in pairs if out.id in self.taken and not b.crane
        }

    def cranes_for(self, order: Order) -> list[Side]:
        """Those that could begin this waiting order now."""
        return [s for s in self.state.book.hauls[order.id].sides if not self._keeps_from(s, order)]

    def _failure(self, name: str) -> str:
        is_loaded = name in self.state.loaded
        side = self.taken.get(name) or self.state.book.hauls[name].sides[0]
        place = place_of(self.state, Handling(side, Moment(name, not is_loaded)))
        at = "the I/O point" if place.station and not self.state.book.open[name].station else place
        return (
            f"{self.state.book.failed[name]}: the {'drop' if is_loaded else 'pick'} at {at} failed"
        )

    def _keeps_from(self, side: Side, order: Order) -> str | None:
        state, other, haul = self.state, opposite(side), self.state.book.hauls[order.id]
        if side in state.down:
            return f"the {side} crane is down"
        if self._counted_by.get(order.id, side) != side:
            return f"its load comes out at the {other} end"
        if is_loaded := order.id in state.loaded:
            haul = haul._replace(source=None)
        has_left_its_station = order.type == "move" or (is_loaded and order.type == "storage")
        if (station := order.station or side) in state.closed and not has_left_its_station:
            return f"station {station} is closed"
        if other in state.down and not is_clear(
            state.book.rack, side, haul, column := farthest_out(state, other)
        ):
            return f"the {other} crane is down, and blocks the rail at column {column:g}"
        if order.id not in self.taken and side in self._full:
            return f"the {side} crane cannot set its load down"
        return None

    @cached_property
    def _full(self) -> set[Side]:
        """The cranes that have a load on every fork, and can set down none."""
        rack, loads = self.state.book.rack, self.state.loads
        return {s for s in rack.sides if len(self.held_up.intersection(loads(s))) >= rack.shuttles}
