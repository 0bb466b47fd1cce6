"""What keeps orders from being served, as things stand."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

from tssp_pymoo.live.command import AgendaItem, Why
from tssp_pymoo.live.state.positions import farthest_out, last_stand, place_of, target_slot
from tssp_pymoo.live.state.state import State
from tssp_pymoo.model.instance import is_clear
from tssp_pymoo.model.lines import RowSlot, slot_in_words
from tssp_pymoo.model.links import Handling, counts_at_an_end, way_back
from tssp_pymoo.model.orders import Order
from tssp_pymoo.model.rack import Side, opposite


class Hindrances:
    """A view of one state. After any change, take a new one."""

    def __init__(self, state: State) -> None:
        self.state, self.links, self.taken = state, state.links(), state.protocol.taken
        self._out_of_action, self._loaded = state.out_of_action, state.protocol.loads()

    def of(self, name: str) -> Why | None:
        """What keeps this order from going on, its links and its release aside."""
        if own := self.own(name):
            return own
        book = self.state.book
        if self.state.paused_at is not None and name not in self.state.protocol.begun:
            return Why("aisle-paused", "the aisle is paused")
        sides = [self.taken[name]] if name in self.taken else book.hauls[name].sides
        reasons = []
        for side in sides:
            if (reason := self._keeps_from(side, book.open[name])) is None:
                return None
            reasons.append(reason)
        # That a crane blocks the rail says too that it is out of action.
        longest = max(reasons, key=lambda own: len(own.words))
        if all(longest.words.startswith(own.words) for own in reasons):
            return longest
        return Why(reasons[0].code, ", and ".join(own.words for own in reasons))

    def own(self, name: str) -> Why | None:
        """What is wrong with this very order, whatever the cranes and stations do."""
        book, links = self.state.book, self.links
        if name in book.failed:
            return Why(book.failed[name], self._failure(name))
        if name in book.paused:
            return Why("paused", "it is paused")
        if name in book.loadless:
            return Why("no-load", f"{book.loadless[name]} was to bring its load, and now will not")
        if name in links.cycles:
            cycle = " waits for ".join(links.cycles[name])
            return Why("cycle", f"{cycle}: cancel or change one of them")
        if name in links.blocked:
            return self._blockage(name, links.blocked[name])
        return None

    def _blockage(self, name: str, slot: RowSlot) -> Why:
        book, where = self.state.book, slot_in_words(slot)
        is_its_own = slot == target_slot(book.open[name])
        code = "target-full" if is_its_own else "lane-blocked"
        if not book.is_full(slot):
            others = (own for own in book.backlog.at([slot[1]]) if own.id != name)
            for other in (own.id for own in others if target_slot(own) == slot):
                place = f"its slot {where}" if is_its_own else f"the slot {where} in front of it"
                return Why(code, f"{other} will fill {place}, and no order empties that in time")
        if is_its_own:
            return Why(code, f"its slot {where} is full, until an order empties it")
        return Why(code, f"a load stands in front of it, at {where}, until an order takes that out")

    @property
    def in_trouble(self) -> set[str]:
        """The orders that have a hindrance of their own."""
        book, links = self.state.book, self.links
        return {*book.failed, *book.paused, *book.loadless, *links.cycles, *links.blocked}

    @cached_property
    def held_up(self) -> set[str]:
        """The orders that are given out, and cannot be finished for now."""
        return self.state.protocol.held_up(self.of)

    @cached_property
    def stuck(self) -> set[str]:
        """All orders that must wait for an event, such as a repair or a new target."""
        state, stuck = self.state, self.links.with_followers(self.held_up)
        hindered = [name for name in self.in_trouble | self._counted_by.keys() if self.of(name)]
        if self._out_of_action or state.closed or self._full or state.paused_at is not None:
            hindered += self._cut_off()
        for name in hindered:
            if name not in stuck and name not in self.taken:
                self.links.gather_followers(name, stuck)
        return stuck

    def _cut_off(self) -> Iterator[str]:
        """The orders that an outage keeps from every crane. One of each route is asked for all."""
        special = self.in_trouble.union(self.taken, self._counted_by)
        for names in self.state.book.backlog.by_route():
            ordinary = next((name for name in names if name not in special), None)
            if ordinary and self.of(ordinary):
                yield from (name for name in names if name not in self._counted_by)

    @cached_property
    def keeps_no_crane_away(self) -> bool:
        """Whether `cranes_for` is simply all cranes that reach an order, as it mostly is."""
        return not (self._out_of_action or self._counted_by or self.state.closed or self._full)

    def cranes_for(self, order: Order) -> list[Side]:
        """Those that could begin this waiting order now."""
        return [s for s in self.state.book.hauls[order.id].sides if not self._keeps_from(s, order)]

    def _failure(self, name: str) -> str:
        book, is_loaded = self.state.book, name in self._loaded
        side = self.taken.get(name) or book.hauls[name].sides[0]
        place = place_of(self.state, AgendaItem(side, Handling(name, not is_loaded)))
        at = "the I/O point" if place.station and not book.open[name].station else place
        return f"{book.failed[name]}: the {'drop' if is_loaded else 'pick'} at {at} failed"

    def _keeps_from(self, side: Side, order: Order) -> Why | None:
        state, other, is_loaded = self.state, opposite(side), order.id in self._loaded
        if side in self._out_of_action:
            return Why(f"crane-{self._ailment(side)}", f"the {side} crane is {self._ailment(side)}")
        if self._counted_by.get(order.id, side) != side:
            return Why("stock-count", f"its load comes out at the {other} end")
        has_left_its_station = order.type == "move" or (is_loaded and order.type == "storage")
        if (station := order.station or side) in state.closed and not has_left_its_station:
            return Why("station-closed", f"station {station} is closed")
        if other in self._out_of_action:
            haul, column = state.book.hauls[order.id], self._reaches[other]
            still_to_go = replace(haul, source=None) if is_loaded else haul
            if not is_clear(state.rack, side, still_to_go, column):
                ailing = f"the {other} crane is {self._ailment(other)}"
                reach = "at" if column == last_stand(state, other).point[0] else "up to"
                words = f"{ailing}, and blocks the rail {reach} column {column:g}"
                return Why("rail-blocked", words)
        if order.id not in self.taken and side in self._full:
            return Why("forks-full", f"the {side} crane cannot set its load down")
        return None

    def _ailment(self, side: Side) -> str:
        return "down" if side in self.state.down else "silent"

    @cached_property
    def _reaches(self) -> dict[Side, float]:
        return {side: farthest_out(self.state, side) for side in self._out_of_action}

    @cached_property
    def _counted_by(self) -> dict[str, Side]:
        """By the id of a stock count's way back: the crane that takes its load out."""
        orders = self.state.book.situation([*self.taken, *map(way_back, self.taken)]).open
        return {
            back.id: self.taken[out.id]
            for out, back in counts_at_an_end(orders).values()
            if out.id in self.taken and not back.crane
        }

    @cached_property
    def _full(self) -> set[Side]:
        """The cranes that have a load on every fork, and can set down none."""
        rack, loads = self.state.rack, self.state.protocol.loads
        return {s for s in rack.sides if len(self.held_up.intersection(loads(s))) >= rack.shuttles}
