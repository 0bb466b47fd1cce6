"""Under commands, trips become an agenda of picks and drops, which exceptions may cut short."""

from collections.abc import Callable, Collection
from dataclasses import replace

from tssp_pymoo.live.command import AgendaItem
from tssp_pymoo.live.dispatch import Dispatch
from tssp_pymoo.live.protocols.giving_trips import halts_under_way
from tssp_pymoo.live.state.state import State
from tssp_pymoo.model.links import Handling
from tssp_pymoo.model.rack import Side


class Agenda:
    """The picks and drops of the orders that are given out, in their turn."""

    def __init__(self, state: State) -> None:
        self._state = state
        self.items: list[AgendaItem] = []
        """An order has both of its own here until it ends."""
        self.loaded = set[str]()
        """The orders whose picks are made."""

    @property
    def taken(self) -> dict[str, Side]:
        return {handling.order: side for side, handling in self.items}

    def add(self, given: Dispatch) -> None:
        """Put a trip on it, after all that the other crane has there."""
        handlings = (
            handling for halt in halts_under_way(self._state, given) for handling in halt.handlings
        )
        self.items += (AgendaItem(given.crane, handling) for handling in handlings)

    def strike(self, names: Collection[str]) -> None:
        """Take these orders off it."""
        self.items = [own for own in self.items if own.handling.order not in names]
        self.loaded.difference_update(names)
        self.shorten_trips(names)

    def put_pick_first(self, side: Side, name: str) -> None:
        """Give an order to a crane that has made its pick out of turn."""
        self.strike([name])
        pick, drop = (AgendaItem(side, Handling(name, picks_up)) for picks_up in (True, False))
        self.items = [pick, *self.items, drop]
        self._state.planned_at = None

    def put_drop_last(self, name: str) -> None:
        drop = AgendaItem(self.taken[name], Handling(name, False))
        self.items = [*(own for own in self.items if own != drop), drop]
        self.shorten_trips([name])

    def shorten_trips(self, names: Collection[str]) -> None:
        """Plans count on the trips under way, so these keep only the stops that will be made."""
        state = self._state
        for side, given in list(state.under_way.items()):
            if stops := tuple(stop for stop in given.stops if stop.order.id not in names):
                state.under_way[side] = replace(given, stops=stops)
            else:
                del state.under_way[side]
            if len(stops) < len(given.stops):
                state.planned_at = None

    def sequence(
        self, commanded: Collection[Handling | None], is_hindered: Callable[[str], object]
    ) -> list[AgendaItem]:
        """The handlings that can be made, the commanded ones first.

        Each waits only for earlier ones. So the first can always be made, and no crane waits for
        ever.
        """
        rack, absent = self._state.rack, self._state.out_of_action
        made = {Handling(name, True) for name in self.loaded}
        loads = {side: len(self.loads(side)) for side in rack.sides}
        pending = [
            AgendaItem(side, handling)
            for side, handling in self.items
            if handling not in made and side not in absent
            if handling in commanded or not is_hindered(handling.order)
        ]
        pending.sort(key=lambda item: item.handling not in commanded)
        awaited = {handling: self.awaited(handling) for _, handling in pending}

        def is_ready(item: AgendaItem) -> bool:
            side, handling = item
            if handling in commanded:
                return True
            if handling.picks_up:
                return loads[side] < rack.shuttles and made.issuperset(awaited[handling])
            return made.issuperset([Handling(handling.order, True), *awaited[handling]])

        sequence = []
        while item := next(filter(is_ready, pending), None):
            pending.remove(item)
            sequence.append(item)
            made.add(item.handling)
            loads[item.side] += 1 if item.handling.picks_up else -1
        return sequence

    def awaited(self, handling: Handling) -> list[Handling]:
        """The handlings that must be finished before this one."""
        links = self._state.links().into[handling.order]
        return [first for first, second, _ in links if second == handling]

    def loads(self, side: Side | None = None) -> list[str]:
        """The orders whose loads are on a fork of this crane, or of any."""
        return [n for n, own in self.taken.items() if n in self.loaded and side in (None, own)]
