"""The decoder in plain Python, step by step as the docs state it. The compiled one must agree."""

from collections import defaultdict


def plain_total(instance, genome, alpha=1.0, beta=0.2, gathering="minority"):
    rack, orders = instance.rack, instance.orders
    homes, crossing = (rack.left_io, rack.right_io), rack.span / rack.horizontal_speed
    queues = ([], [])
    for index in sorted(range(len(orders)), key=lambda index: genome[index]):
        order, side = orders[index], int(genome[len(orders) + index] >= 0.5)
        if not rack.reaches(("left", "right")[side], order.column):
            side = 1 - side
        if order.is_retrieval and queues[side] and not queues[side][-1][-1].is_retrieval:
            queues[side][-1].append(order)
        else:
            queues[side].append([order])

    def duration(side, trip):
        points = [homes[side], *(order.slot for order in trip), homes[side]]
        return sum(map(rack.travel_time, points, points[1:])) + 2 * len(trip) * rack.handling_time

    lengths = [[duration(side, trip) for trip in queues[side]] for side in (0, 1)]
    placed, free, deliveries = ([], []), [0.0, 0.0], defaultdict(list)
    while queues[0] or queues[1]:
        left, right = (free[s] + lengths[s][0] / 2 if queues[s] else float("inf") for s in (0, 1))
        side = 0 if left <= right + 1e-9 else 1
        trip, length, start = queues[side].pop(0), lengths[side].pop(0), free[side]
        reach = max(abs(order.column - homes[side][0]) for order in trip)
        for other_start, other_end, other_reach in placed[1 - side]:
            shared = min(start + length - other_start, other_end - start)
            if reach + other_reach > rack.span + 1e-9 and shared > crossing + 1e-9:
                start = other_end - crossing
        free[side] = start + length
        placed[side].append((start, free[side], reach))
        if trip[-1].is_retrieval and trip[-1].pallet:
            deliveries[trip[-1].pallet].append((free[side], side))

    open_time = loads = 0
    for pallet in deliveries.values():
        times, sides = zip(*pallet, strict=True)
        left, right = sides.count(0), sides.count(1)
        open_time += (max(times) - min(times)) / len(deliveries)
        loads += abs(left - right) if gathering == "printed" else min(left, right)
    return max(free) + alpha * open_time + beta * loads * rack.rail_length / rack.horizontal_speed
