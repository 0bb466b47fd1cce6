"""The links are kept up to date piece by piece, so that no call's work grows with the backlog."""

import random
import sys
from contextlib import suppress
from dataclasses import replace

import pytest
from commanding import RACK, do, given, store
from control import fetch

from tssp_pymoo import Dispatcher, InputError, Order
from tssp_pymoo.model.lines import precedence_of

pytestmark = pytest.mark.filterwarnings("ignore::tssp_pymoo.InputWarning")
QUEUED = replace(RACK, queues=["in"], shuttles=2)


def random_order(rng, number, has_lanes):
    column, depth = rng.choice([5, 15, 30, 45]), rng.choice([1, 2] if has_lanes else [1])
    fields = {"depth": depth, "release": rng.choice([0, 0, 0, 500])}
    fields["after"] = [str(rng.randrange(number + 2))] * (rng.random() < 0.3)
    if (kind := rng.choice(["storage", "retrieval", "move"])) == "move":
        fields |= {"to_column": column + rng.choice([-1, 10]), "to_layer": 1}
    elif kind == "storage":
        fields["station"] = rng.choice(["in", None])
    return Order(str(number), kind, column, 1, **fields)


def something_happens(dispatcher, rng, number, has_lanes):
    name, draw = rng.choice([status.id for status in dispatcher.queue] or [""]), rng.random()
    with suppress(InputError):
        if draw < 0.35:
            dispatcher.add([random_order(rng, number + n, has_lanes) for n in range(2)], 0)
        elif draw < 0.42:
            dispatcher.cancel(name, 0)
        elif draw < 0.5:
            dispatcher.change(name, 0, column=rng.choice([5, 15, 16]), paused=False)
        elif draw < 0.56:
            dispatcher.set_slot(rng.choice([5, 15, 30]), 1, 0, full=rng.random() < 0.3)
        elif draw < 0.6:
            dispatcher.book_off(name, rng.choice(["done", "cancelled"]), 0)
        else:
            do(dispatcher, rng.choice(["left", "right"]), rng.choice(["done"] * 9 + ["refused"]))


@pytest.mark.parametrize("seed", range(16))
def test_after_any_event_the_links_are_those_of_a_fresh_start(seed, tmp_path):
    rng, dispatcher, has_lanes = random.Random(seed), given(rack=QUEUED, policy="nearest"), seed % 4
    for number in range(0, 160, 2):
        something_happens(dispatcher, rng, number, has_lanes)
        dispatcher.save(tmp_path / "state.json")
        state = dispatcher._state
        kept, fresh = state.links(), Dispatcher.load(tmp_path / "state.json")._state.links()
        assert (kept.into, kept.blocked, kept.faults) == (fresh.into, fresh.blocked, fresh.faults)
        whole = precedence_of(QUEUED, [*state.book.open.values()], kept._times, kept._known)
        assert bool(kept.cycles) <= bool(whole.faults)
        if not has_lanes:  # a lane by itself may well find another sequence than all together
            assert {link for own in kept.into.values() for link in own} == set(whole.links)
    assert state.book.ended


def test_a_lane_is_fitted_round_a_link_that_passes_through_another_lane():
    """Judged by itself, the lane at column 5 would put BACK before IN, which BACK waits for."""
    dispatcher = given(
        fetch("FRONT", 5), store("IN", 5), fetch("OUT", 5), fetch("VIA", 30, after="IN")
    )
    dispatcher.cancel("OUT", 0)
    with pytest.raises(InputError, match="BACK needs the slot"):
        dispatcher.add(fetch("BACK", 5, depth=2, after="VIA"), 0)
    assert [status.id for status in dispatcher.queue] == ["FRONT", "IN", "VIA"]


def test_the_orders_of_one_list_may_be_after_later_ones_at_their_own_slot():
    dispatcher = given(fetch("OUT", 5, after="IN"), store("IN", 5))
    assert [status.order.after for status in dispatcher.queue] == [("IN",), ()]


def calls_made_by(action):
    count = 0

    def note(frame, event, _):
        nonlocal count
        count += event in ("call", "c_call")

    sys.setprofile(note)
    try:
        action()
    finally:
        sys.setprofile(None)
    return count


@pytest.mark.parametrize("now", [0, 5000], ids=["new", "overdue"])
def test_no_call_goes_through_the_backlog(now):
    def work_with(size):
        rack, rng = replace(QUEUED, layers=100), random.Random(1)
        slots = rng.sample([(c, layer) for c in range(5, 57) for layer in range(1, 100)], size)
        orders = [
            store(str(n), *slot, station="in") if n % 2 else fetch(str(n), *slot, station="out")
            for n, slot in enumerate(slots)
        ]
        dispatcher = given(*orders, rack=rack)
        actions = [
            lambda: dispatcher.add(store("NEW", 9, 100, station="in"), now),
            lambda: dispatcher.status("NEW"),
            lambda: dispatcher.next_command("left", now),
            lambda: dispatcher.moved("left", now, 0.5),
            lambda: [do(dispatcher, side, at=now) for side in ("left", "right") * 4],
            lambda: dispatcher.cancel(str(size // 2 + 1), now),
        ]
        return [calls_made_by(action) for action in actions]

    assert all(
        long < 2 * short for short, long in zip(work_with(100), work_with(3000), strict=True)
    )
