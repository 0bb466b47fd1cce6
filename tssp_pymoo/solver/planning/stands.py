"""Where cranes that stay are, when a plan is changed."""

from tssp_pymoo.model.errors import InputError, within
from tssp_pymoo.model.rack import Side, opposite
from tssp_pymoo.model.rail.motion import stand_at
from tssp_pymoo.model.schedule import Schedule
from tssp_pymoo.model.shift_so_far import ShiftSoFar, Stand
from tssp_pymoo.model.trips import tidy
from tssp_pymoo.model.values.checks import number
from tssp_pymoo.model.visits import halts_of


def stands_at(schedule: Schedule, shift: ShiftSoFar, parked_at: float | None) -> dict[Side, Stand]:
    """Where and when each crane that stays comes to rest.

    Each crane ends its begun trips, and any drive that the schedule has it on by then.
    """
    rack = schedule.instance.rack
    if parked_at is not None and not (rack.stays and shift.down):
        raise InputError(
            f'--parked-at {parked_at} is for a crane that is down, on a rack with dwell = "stay"'
        )
    stands = {}
    for side in rack.sides if rack.stays else ():
        free = max([shift.at, *(trip.end for trip in shift.begun[side][-1:])])
        stands[side] = stand_at(schedule, side, free, goes_on=side != shift.down)
    if shift.down in stands:
        stands[shift.down] = _parked(schedule, shift, shift.down, stands, parked_at)
    return stands


def _parked(
    schedule: Schedule,
    shift: ShiftSoFar,
    side: Side,
    stands: dict[Side, Stand],
    column: float | None,
) -> Stand:
    """Where a crane that is down stands.

    It still makes way for the trips that the other crane has begun.
    """
    rack, other, ((here, layer), time) = schedule.instance.rack, opposite(side), stands[side]
    halts = halts_of(schedule.instance, other, shift.begun[other]) if other in stands else []
    needed = [halt.point[0] for halt in halts if halt.end >= time]
    needed += [stands[other].point[0]] if halts else []
    clear = rack.nearest_home(side, [here, *(rack.beside(side, at) for at in needed)])
    if column is not None:
        low, high = sorted([rack.io(side)[0], clear])
        with within(f"the {side} crane can only be pushed towards its I/O point"):
            clear = number("--parked-at", column, least=low, most=high)
    return Stand((clear, layer), tidy(time + rack.geometry.drive_time(clear - here)))
