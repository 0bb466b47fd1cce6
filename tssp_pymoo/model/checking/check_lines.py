"""The part of the physical check that judges queues and deep lanes, from the times alone."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from math import inf
from typing import NamedTuple

from tssp_pymoo.model.lines import RowSlot, has_lanes, slot_handlings, slot_in_words, slots_in_front
from tssp_pymoo.model.rack import Side
from tssp_pymoo.model.schedule import Schedule
from tssp_pymoo.model.visits import visits_of


def line_faults(schedule: Schedule, tolerance: float) -> Iterator[str]:
    """The faults in queues and deep lanes. `tolerance` is in seconds."""
    instance, services = schedule.instance, schedule.services
    for station in instance.rack.queues:
        queue = [o for o in instance.orders if o.type == "storage" and o.station == station]
        for first, second in pairwise(sorted(queue, key=lambda order: order.release)):
            if services[second.id].picked < services[first.id].picked - tolerance:
                yield f"{second.id} overtakes {first.id} in the queue at station {station}"
    if has_lanes(instance.rack, instance.orders):
        yield from _lane_faults(schedule, tolerance)


class _TimedHandling(NamedTuple):
    time: float
    side: Side
    picks_up: bool
    order: str


def _lane_faults(schedule: Schedule, tolerance: float) -> Iterator[str]:
    instance, handlings = schedule.instance, defaultdict[RowSlot, list[_TimedHandling]](list)
    for side, trips in schedule.cranes.items():
        for order, _, time, picks_up in (v for trip in trips for v in visits_of(instance, trip)):
            for slot, handling in slot_handlings(order):
                if handling.picks_up == picks_up:
                    handlings[slot].append(_TimedHandling(time, side, picks_up, order.id))
    for slot, own in handlings.items():
        for front in slots_in_front(instance.rack, slot):
            empty = list(_empty_spells(handlings.get(front, []), tolerance))
            for time, _, _, name in own:
                if not any(a - tolerance <= time <= b + tolerance for a, b in empty):
                    yield f"a load at {slot_in_words(front)} is in front of {name} at {time:g} s"


def _empty_spells(
    handlings: list[_TimedHandling], tolerance: float
) -> Iterator[tuple[float, float]]:
    """From when to when a slot is empty.

    At first a slot is what its first handling needs it to be.
    """

    def either_way(a: _TimedHandling, b: _TimedHandling) -> bool:
        return a.side != b.side and b.time <= a.time + tolerance

    changes = sorted(handlings, key=lambda handling: handling.time)
    firsts = changes[:1] + [b for b in changes[1:] if either_way(changes[0], b)]
    if not (changes and all(first.picks_up for first in firsts)):
        yield -inf, changes[0].time if changes else inf
    for count, a in enumerate(changes, 1):
        if a.picks_up:
            yield a.time, next((b.time for b in changes[count:] if not either_way(a, b)), inf)
