"""Under commands, trips become an agenda of picks and drops, which exceptions may cut short."""

from collections.abc import Collection
from dataclasses import replace

from tssp_pymoo.live.command import Handling
from tssp_pymoo.live.giving_trips import give_trip, steps_on
from tssp_pymoo.live.outlook import Outlook
from tssp_pymoo.live.state import State
from tssp_pymoo.model.rack import Side


def take_trip(state: State, crane: Side, at: float) -> None:
    """Put the crane's next trip on the agenda, after all that the other crane has there."""
    if given := give_trip(state, crane, at):
        moments = (moment for step in steps_on(state, given) for moment in step.halt.moments)
        state.agenda += (Handling(crane, moment) for moment in moments)


def strike(state: State, names: Collection[str]) -> None:
    """Take these orders off the agenda."""
    state.agenda = [handling for handling in state.agenda if handling.moment.order not in names]
    state.loaded.difference_update(names)
    shorten_trips(state, names)


def shorten_trips(state: State, names: Collection[str]) -> None:
    """Plans count on the trips under way, so these keep only the stops that will be made."""
    for side, given in list(state.under_way.items()):
        if stops := tuple(stop for stop in given.stops if stop.order.id not in names):
            state.under_way[side] = replace(given, stops=stops)
        else:
            del state.under_way[side]
        if len(stops) < len(given.stops):
            state.planned_at = None


def reviewed(state: State) -> Outlook:
    """The outlook, once the orders that cannot be finished, and have not begun, wait again."""
    while names := (outlook := Outlook(state)).held_up - state.begun:
        strike(state, names)
        state.planned_at = None
    shorten_trips(state, outlook.held_up)
    return outlook
