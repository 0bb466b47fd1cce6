"""The part of the physical check that judges queues and deep lanes, from the times alone."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from math import inf

from tssp_pymoo.model.lines import RowSlot, slot_handlings, slot_in_words
from tssp_pymoo.model.schedule import Schedule


def line_faults(schedule: Schedule, tolerance: float) -> Iterator[str]:
    """`tolerance` is in seconds."""
    instance, services = schedule.instance, schedule.services
    for station in instance.rack.queues:
        queue = [o for o in instance.orders if o.type == "storage" and o.station == station]
        for first, second in pairwise(sorted(queue, key=lambda order: order.release)):
            if services[second.id].picked < services[first.id].picked - tolerance:
                yield f"{second.id} overtakes {first.id} in the queue at station {station}"
    if instance.rack.behind:
        yield from _lane_faults(schedule, tolerance)


def _lane_faults(schedule: Schedule, tolerance: float) -> Iterator[str]:
    rack, handlings = schedule.instance.rack, defaultdict[RowSlot, list](list)
    for order in schedule.instance.orders:
        _, picked, done, _ = schedule.services[order.id]
        for slot, (name, picks_up) in slot_handlings(order):
            handlings[slot].append(
                (picked if picks_up else done - rack.handling_time, picks_up, name)
            )
    for (row, point), own in handlings.items():
        for front in ((name, point) for name in rack.rows_in_front(row)):
            # Each entry says from when the slot is empty, or full. At first it is what it must be.
            changes = sorted(handlings.get(front, []), key=lambda change: change[0])
            states = [
                (-inf, not (changes and changes[0][1])),
                *(c[:2] for c in changes),
                (inf, False),
            ]
            empty = [(a, b) for (a, is_empty), (b, _) in pairwise(states) if is_empty]
            for time, _, name in own:
                if not any(a - tolerance <= time <= b + tolerance for a, b in empty):
                    yield f"a load at {slot_in_words(front)} is in front of {name} at {time:g} s"
