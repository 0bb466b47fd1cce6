"""The decoder in plain Python, step by step as the docs state it. The compiled one must agree."""

import math
from collections import defaultdict
from itertools import accumulate

SIDES = ("left", "right")


def plain_total(
    instance, genome, alpha=1.0, beta=0.2, gathering="minority", gamma=1.0, delta=1.0, epsilon=0.0
):
    rack, orders = instance.rack, instance.orders
    queues = ([], [])
    for index in sorted(range(len(orders)), key=lambda index: genome[index]):
        order, side = orders[index], int(genome[len(orders) + index] >= 0.5)
        side = side if SIDES[side] in instance.hauls[order.id].sides else 1 - side
        queues[side].append(((genome[index], index), order))
    trips = ([], [])
    for side, order in in_link_order(instance, queues):
        if trips[side] and (not order.release or order.release <= alone(instance, side, trips)):
            trips[side][-1].append(order)
            # Without links, only the forks can forbid it.
            if fits(instance, trips[side][-1]) and (not order.after or timed(instance, trips)):
                continue
            trips[side][-1].pop()
        trips[side].append([order])
    makespan, done = timed(instance, trips)

    deliveries, open_time, loads = defaultdict(list), 0, 0
    for order in orders:
        if order.is_retrieval and order.pallet:
            deliveries[order.pallet].append(done[order.id])
    for pallet in deliveries.values():
        times, columns = zip(*pallet, strict=True)
        right = sum(2 * column > rack.left_io[0] + rack.right_io[0] for column in columns)
        left = len(columns) - right
        open_time += (max(times) - min(times)) / len(deliveries)
        loads += abs(left - right) if gathering == "printed" else min(left, right)
    levels = sorted({order.priority or 0 for order in orders})
    total = makespan + alpha * open_time + beta * loads * rack.rail_length / rack.horizontal_speed
    for order in orders:
        time = done[order.id][0]
        total += gamma * max(time - (math.inf if order.due is None else order.due), 0)
        total += delta * levels.index(order.priority or 0) * (time - order.release)
        total += epsilon * (time - order.release) / len(orders)
    return total


def in_link_order(instance, queues):
    taken = set()
    while queues[0] or queues[1]:
        heads = sorted(queue[0] for queue in queues if queue)
        free = [order for _, order in heads if taken.issuperset(order.after)]
        order = free[0] if free else heads[0][1]
        while missing := [name for name in order.after if name not in taken]:
            order = instance.by_id[missing[0]]
        taken.add(order.id)
        for side, queue in enumerate(queues):
            if entry := next((entry for entry in queue if entry[1] is order), None):
                queue.remove(entry)
                yield side, order


def fits(instance, trip):
    hauls = [instance.hauls[order.id] for order in trip]
    changes = [step for h in hauls for step in [1] * bool(h.source) + [-1] * bool(h.target)]
    aboard = accumulate(changes, initial=sum(haul.source is None for haul in hauls))
    return max(aboard) <= instance.rack.shuttles


def walked(instance, side, trip):
    """Duration, reach, and for each order when it is picked up, when it is done and where."""
    rack, hauls = instance.rack, [instance.hauls[order.id] for order in trip]
    here = home = rack.io(SIDES[side])
    clock, reach = rack.handling_time * any(h.source is None for h in hauls), 0
    picked, done = dict.fromkeys((order.id for order in trip), 0), {}
    for order, haul in zip(trip, hauls, strict=True):
        source, target = haul.source, haul.target
        for point, is_source in ((source, True), (target, False)):
            if point:
                clock += rack.travel_time(here, point)
                if is_source:
                    picked[order.id] = clock
                else:
                    done[order.id] = clock + rack.handling_time, point[0]
                here, clock = point, clock + rack.handling_time
                reach = max(reach, abs(point[0] - home[0]))
    clock += rack.travel_time(here, home) + rack.handling_time * (len(done) < len(trip))
    return clock, reach, picked, {order.id: done.get(order.id, (clock, home[0])) for order in trip}


def alone(instance, side, trips):
    """When a crane's trips would end, were there no other crane."""
    clock = 0
    for trip in trips[side]:
        clock = max(clock, *(order.release for order in trip)) + walked(instance, side, trip)[0]
    return clock


def timed(instance, trips):
    """The makespan, and each order's time and column. None if the links cannot be kept."""
    rack, crossing = instance.rack, instance.rack.span / instance.rack.horizontal_speed
    queues = [[(trip, *walked(instance, side, trip)) for trip in trips[side]] for side in (0, 1)]
    placed, free, done = ([], []), [0.0, 0.0], {}

    def earliest(side):
        if not queues[side]:
            return math.inf, math.inf
        trip, length, _, picked, own = queues[side][0]
        start, ids = max(free[side], *(order.release for order in trip)), list(own)
        for order in trip:
            for name in order.after:
                if name in done:
                    start = max(start, done[name][0] - picked[order.id])
                elif name not in ids[: ids.index(order.id)] or not (
                    instance.hauls[name].target and instance.hauls[order.id].source
                ):
                    return math.inf, math.inf
        return start + length / 2, start

    while queues[0] or queues[1]:
        left, right = earliest(0), earliest(1)
        if min(left, right)[0] == math.inf:
            return None
        side = 0 if left[0] <= right[0] + 1e-9 else 1
        (_, length, reach, _, own), start = queues[side].pop(0), (left, right)[side][1]
        for other_start, other_end, other_reach in placed[1 - side]:
            shared = min(start + length - other_start, other_end - start)
            if reach + other_reach > rack.span + 1e-9 and shared > crossing + 1e-9:
                start = other_end - crossing
        free[side] = start + length
        placed[side].append((start, free[side], reach))
        done |= {name: (start + time, column) for name, (time, column) in own.items()}
    return max(free), done
