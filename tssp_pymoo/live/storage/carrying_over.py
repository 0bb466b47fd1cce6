"""Carrying a dispatcher's state over to other settings, or to a changed rack."""

import json
from dataclasses import replace
from typing import Any

from tssp_pymoo.files.documents import layout
from tssp_pymoo.files.racks import rack_table
from tssp_pymoo.live.protocols.commands import Commands
from tssp_pymoo.live.settings import Settings
from tssp_pymoo.live.state.positions import last_stand, reported_point
from tssp_pymoo.live.state.state import State
from tssp_pymoo.live.storage.document import document_of, settings_table, state_from
from tssp_pymoo.model.errors import InputError, within
from tssp_pymoo.model.rack import SIDES, Rack


def with_settings(state: State, settings: Settings) -> State:
    """The state under other settings, which have the same protocol."""
    changed = _read_again(state, settings=settings_table(settings), planned_at=None)
    changed.protocol.review()
    return changed


def on_rack(state: State, rack: Rack) -> State:
    """The state on a changed rack, if its orders and its cranes' places fit that.

    While the cranes have work in hand, only the safety gap can change. The state that is given is
    of no further use.
    """
    has_work = state.protocol.taken or any(map(state.protocol.command_of, SIDES))
    if has_work and replace(state.rack, safety_gap=rack.safety_gap) != rack:
        raise InputError("its cranes have work in hand. Let them finish that on the old rack")
    if isinstance(commands := state.protocol, Commands):
        for drive in list(commands.rail.homing.values()):  # home may now be somewhere else
            commands.rail.withdraw(drive, state.now)
        commands.rail.forget_cranes_but(rack.sides)
    state.plan, state.planned_at = dict.fromkeys(SIDES, ()), None
    state.down = {side: own for side, own in state.down.items() if side in rack.sides}
    # Once they have worked, cranes stay where they were taken to be, wherever the I/O points go.
    sides = state.rack.sides if any(state.trips_given.values()) else state.stands
    state.stands = {side: last_stand(state, side) for side in sides if side in rack.sides}
    moved = _read_again(state, rack=rack_table(rack))
    for fault in moved.links().faults:
        raise InputError(fault)
    for side, stand in moved.stands.items():
        with within(f"the {side} crane's place"):
            reported_point(moved, side, *stand.point)
    for name, side in moved.protocol.taken.items():
        if side not in moved.book.hauls[name].sides:
            raise InputError(f"the {side} crane has order {name} in hand, and could not reach it")
    return moved


def _read_again(state: State, **changes: Any) -> State:
    """By way of its document, so that all is checked and indexed as at any start."""
    return state_from(json.loads(layout(document_of(state) | changes)))
