"""Which orders are worth one trip, and where a trip begins and ends.

Compiled code is made for one timing, in which `stays` is a constant. So to ask costs nothing.
"""

from tssp_pymoo.solver.core.compiling.compiled import Record, by_dwell, helper
from tssp_pymoo.solver.core.geometry import travel
from tssp_pymoo.solver.core.records import THROUGH, Tables


@helper
def _no(tables: Tables) -> bool:
    return False


@helper
def _yes(tables: Tables) -> bool:
    return True


stays = by_dwell(_no, _yes)


@helper
def _looked_up(tables: Tables, a: Record, b: Record) -> float:
    drives = tables.timing.drives
    return drives[a.number, b.number] if len(drives) else travel(tables, a, b)


drive = by_dwell(travel, _looked_up)
"""The `travel` between two of the tables' own places, looked up where it is worked out."""


@helper
def calls_at_io(tables: Tables, loads: int) -> bool:
    """Whether a trip with so many loads to take or bring there begins or ends at the I/O point."""
    return loads > 0 or not stays(tables)


@helper
def length(tables: Tables, trip: Record) -> float:
    """The time from a timed trip's start until its end."""
    return trip.end - trip.start if stays(tables) else trip.duration


@helper
def shares_the_way(tables: Tables, trip: Record, kind: int) -> bool:
    """Whether an order of this kind saves any way by joining the trip.

    For a crane that stays, it must share a call at the I/O point, or lie on the way to one.
    """
    return not stays(tables) or trip.aboard > 0 or (trip.loaded > 0 and kind != THROUGH)


@helper
def works_order_by_order(tables: Tables) -> bool:
    """Whether cranes stay and have one fork. To join two orders is then only to write less."""
    return stays(tables) and tables.shuttles == 1


@helper
def worth_joining(tables: Tables, order: Record, trip: Record, free: float) -> bool:
    """Whether an order is released before the trip would be over, for a crane `free` then."""
    if not shares_the_way(tables, trip, order.kind):
        return False
    if works_order_by_order(tables):  # there is nothing to wait for
        return order.release <= trip.release
    return order.release <= max(free, trip.release) + trip.duration
