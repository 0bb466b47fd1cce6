"""A crane that leaves a stop out, as after a full slot, must still be safe."""

from random import Random

import numpy as np
import pytest
from helpers import aisle_schedule, random_aisle
from judges import sampled

from tssp_pymoo import Dispatcher, Order, Rack, simulate
from tssp_pymoo.live.simulation import shift
from tssp_pymoo.live.simulation.trip_crane import TripCrane
from tssp_pymoo.model.rail import right_of_way
from tssp_pymoo.model.rail.recording import state_at


class Ended(Exception):
    """It holds the tracks, since trips with stops missing make no schedule."""


@pytest.fixture
def skipping(monkeypatch):
    serve = TripCrane._serve

    def serve_or_skip(self, trip, count, made):
        if Random(f"{trip.id} {count}").random() < 0.6:
            yield from serve(self, trip, count, made)
        elif state_at(self._track, self._clock.now).speed > 0:
            self._steer(None)  # it reports a skipped stop only once it comes no nearer
            yield from self._until(self._track[-1].time)

    def ended(*, tracks, **_):
        raise Ended(tracks)

    monkeypatch.setattr(TripCrane, "_serve", serve_or_skip)
    monkeypatch.setattr(shift, "Recording", ended)


def least_room(seed):
    rng, dwell = np.random.default_rng([seed, 4]), "stay" if seed % 4 < 3 else "home"
    options = {"jitter": rng.choice([0, 5]), "stalls": rng.choice([0, 0.5]), "seed": seed}
    if seed % 2:
        source = aisle_schedule(seed, 20, 8, dwell)
        rack = source.instance.rack
    else:
        source, options["policy"] = (
            random_aisle(rng, 14, 6, dwell),
            ["rolling", "fcfs"][seed % 3 > 0],
        )
        rack = source.rack
    with pytest.raises(Ended) as end:
        simulate(source, **options)
    left, right = end.value.args[0].values()
    times = np.arange(0, max(left[-1].time, right[-1].time) + 1, 0.05)
    room = (sampled(right, times) - sampled(left, times)).min() - rack.safety_gap
    return room if rack.cranes == 2 else np.inf


@pytest.mark.parametrize("seed", range(120))
def test_with_skipped_stops_no_gap_is_broken_and_the_shift_ends(seed, skipping):
    assert least_room(seed) > -1e-4


def test_holds_for_the_first_stop_alone_would_not_do(skipping, monkeypatch):
    holds_of = right_of_way.holds_of
    monkeypatch.setattr(
        "tssp_pymoo.model.schedule.holds_of", lambda *a: holds_of(*a, repeated=False)
    )
    failures = 0
    for seed in range(1, 120, 2):
        try:
            failures += least_room(seed) < -0.1
        except RuntimeError as error:
            failures += "wait for each other for ever" in str(error)
    assert failures >= 2


@pytest.mark.parametrize("dwell", ["home", "stay"])
def test_each_stop_has_its_own_hold(dwell):
    dispatcher = Dispatcher(Rack(safety_gap=4, dwell=dwell))
    dispatcher.add(Order("FAR", "retrieval", 12, 1, crane="right"), 0)
    assert dispatcher.next_trip("right", 0)
    orders = [Order("S", "storage", 40, 1), Order("R", "retrieval", 38, 1, after="S")]
    dispatcher.add([Order(**{**o.stated(), "crane": "left"}) for o in orders], 0)
    trips, now = [], 0
    while sum(len(trip.stops) for trip in trips) < 2:
        if trips:
            dispatcher.done(trips[-1], now)
        dispatcher.next_trip("left", now) or dispatcher.next_trip(
            "left", now := dispatcher.ask_again("left")
        )
        trips.append(dispatcher.under_way["left"])
    held = [(t.stops[h.before_stop - 1].point[0], h.column) for t in trips for h in t.holds]
    assert held == [(40, 8), (38, 8)]
