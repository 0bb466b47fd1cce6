"""Carrying a dispatcher's state over to a changed rack."""

import json
from dataclasses import replace

from tssp_pymoo.files.documents import layout
from tssp_pymoo.files.racks import rack_table
from tssp_pymoo.live.state import State
from tssp_pymoo.live.storing import document_of, state_from
from tssp_pymoo.live.whereabouts import farthest_out, last_stand, reported_point, room
from tssp_pymoo.model.errors import InputError, within
from tssp_pymoo.model.rack import SIDES, Rack


def on_rack(state: State, rack: Rack) -> State:
    """The state on a changed rack, if its orders and its cranes' places fit that."""
    if state.commands or state.taken:
        raise InputError("its cranes have work in hand. Let them finish that on the old rack")
    state = replace(state, plan=dict.fromkeys(SIDES, ()), planned_at=None)
    state.down = state.down.intersection(rack.sides)
    # Once they have worked, cranes stay where they were taken to be, wherever the I/O points go.
    sides = state.book.rack.sides if any(state.trips_given.values()) else state.stands
    state.stands = {side: last_stand(state, side) for side in sides if side in rack.sides}
    moved = state_from(json.loads(layout(document_of(state))) | {"rack": rack_table(rack)})
    for fault in moved.precedence().faults:
        raise InputError(fault)
    for side, stand in moved.stands.items():
        with within(f"the {side} crane's place"):
            reported_point(moved, side, *stand.point)
        if rack.depth(side, farthest_out(moved, side)) > room(moved, side):
            raise InputError("its cranes stand within the new safety gap of each other")
    return moved
