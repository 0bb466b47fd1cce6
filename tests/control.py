"""A control system whose cranes keep their times."""

from tssp_pymoo import Order

SIDES = "left", "right"


def fetch(name, column, layer=1, **fields):
    return Order(name, "retrieval", column, layer, **fields)


def work_off(dispatcher, now=0.0, cranes=SIDES):
    """Cranes that keep their times. Gives the trips as they were given out."""
    trips = []
    while True:
        for trip in dispatcher.under_way.values():
            if trip.end <= now and trip.crane in cranes:
                dispatcher.done(trip, now)
        free = [side for side in cranes if side not in dispatcher.under_way]
        trips += filter(None, [dispatcher.next_trip(side, now) for side in free])
        times = [trip.end for trip in dispatcher.under_way.values() if trip.crane in cranes]
        if not (times := times + [t for t in map(dispatcher.ask_again, cranes) if t is not None]):
            return trips
        now = min(times)


def served(trips):
    return [name for trip in trips for name in trip.orders]
