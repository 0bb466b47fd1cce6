"""Under commands, trips become an agenda of picks and drops, which exceptions may cut short."""

from collections.abc import Callable, Collection
from dataclasses import replace

from tssp_pymoo.live.command import Handling
from tssp_pymoo.live.dispatch import Dispatch
from tssp_pymoo.live.protocols.giving_trips import steps_on
from tssp_pymoo.live.state.state import State
from tssp_pymoo.model.links import Moment
from tssp_pymoo.model.rack import Side


class Agenda:
    """The picks and drops of the orders that are given out, in their turn."""

    def __init__(self, state: State) -> None:
        self._state = state
        self.handlings: list[Handling] = []
        """An order has both of its own here until it ends."""
        self.loaded = set[str]()
        """The orders whose picks are made."""

    @property
    def taken(self) -> dict[str, Side]:
        return {moment.order: side for side, moment in self.handlings}

    def add(self, given: Dispatch) -> None:
        """Put a trip on it, after all that the other crane has there."""
        moments = (moment for step in steps_on(self._state, given) for moment in step.halt.moments)
        self.handlings += (Handling(given.crane, moment) for moment in moments)

    def strike(self, names: Collection[str]) -> None:
        """Take these orders off it."""
        self.handlings = [own for own in self.handlings if own.moment.order not in names]
        self.loaded.difference_update(names)
        self.shorten_trips(names)

    def put_drop_last(self, name: str) -> None:
        drop = Handling(self.taken[name], Moment(name, False))
        self.handlings = [*(own for own in self.handlings if own != drop), drop]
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
        self, commanded: Collection[Moment | None], is_hindered: Callable[[str], object]
    ) -> list[Handling]:
        """The handlings that can be made, the commanded ones first.

        Each waits only for earlier ones. So the first can always be made, and no crane waits for
        ever.
        """
        rack, absent = self._state.rack, self._state.out_of_action
        made = {Moment(name, True) for name in self.loaded}
        loads = {side: len(self.loads(side)) for side in rack.sides}
        pending = [
            Handling(side, moment)
            for side, moment in self.handlings
            if moment not in made and side not in absent
            if moment in commanded or not is_hindered(moment.order)
        ]
        pending.sort(key=lambda handling: handling.moment not in commanded)
        awaited = {moment: self.awaited(moment) for _, moment in pending}

        def is_ready(handling: Handling) -> bool:
            side, moment = handling
            if moment in commanded:
                return True
            if moment.picks_up:
                return loads[side] < rack.shuttles and made.issuperset(awaited[moment])
            return made.issuperset([Moment(moment.order, True), *awaited[moment]])

        sequence = []
        while handling := next(filter(is_ready, pending), None):
            pending.remove(handling)
            sequence.append(handling)
            made.add(handling.moment)
            loads[handling.side] += 1 if handling.moment.picks_up else -1
        return sequence

    def awaited(self, moment: Moment) -> list[Moment]:
        """The handlings that must be finished before this one."""
        links = self._state.links().into[moment.order]
        return [first for first, second, _ in links if second == moment]

    def loads(self, side: Side | None = None) -> list[str]:
        """The orders whose loads are on a fork of this crane, or of any."""
        return [n for n, own in self.taken.items() if n in self.loaded and side in (None, own)]
