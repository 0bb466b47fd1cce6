"""What a dispatcher needs to run for months: changes, forgetting, a wrong clock and its files."""

import json
import os
import random
import stat

import pytest
from control import fetch, served, work_off
from helpers import DATA

from tssp_pymoo import Dispatcher, InputError, InputWarning, Order, Rack


def test_a_state_with_more_finished_ids_than_any_list_has_bytes_opens_and_shrinks(
    tmp_path, monkeypatch
):
    monkeypatch.setattr("tssp_pymoo.files.documents.MOST_BYTES", 100_000)
    document = json.loads((DATA / "format-2/dispatcher.json").read_bytes())
    document["finished"] += [f"{number:040}" for number in range(5000)]
    (path := tmp_path / "state.json").write_text(json.dumps(document))
    dispatcher = Dispatcher.load(path)
    assert dispatcher.status(f"{7:040}").state == "done"
    dispatcher.set_clock(document["now"] + 86_401)
    dispatcher.save(path)
    assert path.stat().st_size < 20_000


def test_old_ids_and_pallets_are_forgotten_and_an_after_that_names_one_is_met(tmp_path):
    dispatcher = Dispatcher(remember=100)
    dispatcher.add(fetch("OLD", 3, pallet="P-OLD"), 0)
    dispatcher.done(dispatcher.next_trip("left", 0), 20)
    dispatcher.add(fetch("LINKED", 4, after="OLD", release=500), 119)
    with pytest.raises(InputError, match="cannot add OLD"):
        dispatcher.add(fetch("OLD", 5), 119)
    dispatcher.set_clock(120)
    dispatcher.save(path := tmp_path / "state.json")
    document = json.loads(path.read_bytes())
    assert (document["finished"], document["ended"], document["pallets"]) == ([], [], {})
    dispatcher = Dispatcher.load(path)
    with pytest.warns(InputWarning, match="LATE is after OLD, .* forgotten"):
        dispatcher.add(Order("LATE", "storage", 3, 1, after="OLD"), 120)
    with pytest.raises(InputError, match=r"after OLD, which is not known\. Send that first or"):
        dispatcher.add(fetch("ELSEWHERE", 6, after="OLD"), 120)  # it may mean the next OLD
    dispatcher.add(fetch("OLD", 5, release=900), 121)  # which neither of them waits for
    assert served(work_off(dispatcher, 121)) == ["LATE", "LINKED", "OLD"]


@pytest.mark.parametrize("day", [1, 2])
def test_an_order_that_comes_before_the_one_it_is_after_is_refused_on_any_day(day):
    dispatcher = Dispatcher()
    dispatcher.add(fetch("OLD", 3), 0)
    dispatcher.done(dispatcher.next_trip("left", 0), 20)
    dispatcher.set_clock(now := 100 + 86_400 * (day - 1))
    with pytest.raises(InputError, match="order B is after A, which is not known"):
        dispatcher.add(fetch("B", 5, after="A"), now)


def test_with_no_limit_an_order_is_remembered_for_ever():
    dispatcher = Dispatcher(remember=None)
    dispatcher.add(fetch("OLD", 3), 0)
    dispatcher.done(dispatcher.next_trip("left", 0), 20)
    dispatcher.set_clock(9e7)
    assert dispatcher.status("OLD").state == "done"


def test_that_a_crane_is_down_on_its_trip_at_a_known_column_is_saved(tmp_path):
    dispatcher = Dispatcher(Rack(safety_gap=2))
    dispatcher.add(fetch("FAR", 55, crane="left"), 0)
    dispatcher.next_trip("left", 0)
    dispatcher.down("left", 2, column=2)
    dispatcher.add(fetch("R", 40), 2)
    assert dispatcher.next_trip("right", 2).holds == ()
    dispatcher.save(tmp_path / "state.json")
    assert [
        h.column for h in Dispatcher.load(tmp_path / "state.json").repaired("left", 3).holds
    ] == [38]


def test_a_higher_priority_keeps_an_orders_place_at_its_slot():
    dispatcher = Dispatcher()
    dispatcher.add([fetch("OTHER", 2), fetch("OUT", 30), Order("IN", "storage", 30, 1)], 0)
    for name in ("OUT", "IN"):
        dispatcher.change(name, 0, priority=50 if name == "OUT" else 99, due=200)
    assert [name for name in served(work_off(dispatcher)) if name != "OTHER"] == ["OUT", "IN"]
    assert (dispatcher.status("IN").order.priority, dispatcher.status("IN").as_added.priority) == (
        99,
        None,
    )


@pytest.mark.parametrize("dwell", ["home", "stay"])
def test_a_crane_that_fails_early_on_its_trip_leaves_the_rest_of_the_rail_free(dwell):
    dispatcher = Dispatcher(Rack(dwell=dwell, safety_gap=2))
    dispatcher.add(fetch("FAR", 55, crane="left"), 0)
    dispatcher.next_trip("left", 0)
    dispatcher.down("left", 2, column=2)
    dispatcher.add([fetch("R", 40), fetch("BEHIND", 3)], 2)
    trip = dispatcher.next_trip("right", 2)
    assert (list(trip.orders), trip.holds) == (["R"], ())
    assert "blocks the rail at column 2" in dispatcher.status("BEHIND").why
    # Right was given no hold, so now it is left that must yield.
    (hold,) = dispatcher.repaired("left", 3).holds
    assert (hold.yields_to, hold.trip, hold.column) == ("right", 1, 38)


def test_a_crane_goes_on_with_its_trip_only_once_the_other_can_make_way():
    dispatcher = Dispatcher(Rack(dwell="stay", safety_gap=2))
    dispatcher.add(Order("L", "storage", 40, 1, crane="left"), 0)
    left = dispatcher.next_trip("left", 0)
    dispatcher.down("left", 0, column=10)
    dispatcher.add(Order("R", "storage", 20, 1, crane="right"), 0)
    dispatcher.done(dispatcher.next_trip("right", 0), 50)
    dispatcher.down("right", 50)
    with pytest.raises(InputError, match="the right one is down in its way"):
        dispatcher.repaired("left", 50)
    for side in ("right", "left"):
        dispatcher.repaired(side, 50)
    assert [hold.column for hold in dispatcher.make_way("right")] == [42]
    dispatcher.done(left, 90)
    assert [crane.column for crane in dispatcher.cranes.values()] == [40, 42]


def test_a_crane_that_goes_home_is_not_repaired_in_the_aisle_without_a_trip():
    dispatcher = Dispatcher()
    dispatcher.down("left", 0, column=30)
    with pytest.raises(InputError, match="must be back at its I/O point, not at column 30"):
        dispatcher.repaired("left", 1, column=30)


@pytest.mark.parametrize("dwell", ["home", "stay"])
def test_after_a_time_far_in_the_future_the_clock_is_set_back_and_no_order_is_lost(dwell):
    dispatcher = Dispatcher(Rack(dwell=dwell))
    dispatcher.add(fetch("DONE", 3), 0)
    dispatcher.done(dispatcher.next_trip("left", 0), 20)
    dispatcher.add([fetch("A", 5, after="DONE"), fetch("STATED", 50, release=300)], 20)
    dispatcher.add(fetch("B", 9), 9e7)
    with pytest.raises(InputError, match="call set_clock"):
        dispatcher.next_trip("left", 21)
    dispatcher.set_clock(21)
    trips = work_off(dispatcher, 21)
    assert sorted(served(trips)) == ["A", "B", "STATED"]
    assert 300 <= trips[-1].start < 320
    assert dispatcher.status("DONE").state == "done"


def test_a_trip_that_was_given_at_a_wrong_time_is_put_back_too():
    dispatcher = Dispatcher()
    dispatcher.add(fetch("A", 5), 0)
    dispatcher.next_trip("left", 9e7)
    dispatcher.set_clock(10)
    assert dispatcher.under_way["left"].start == 10


@pytest.mark.parametrize(("policy", "limit"), [("rolling", None), ("nearest", 600)])
def test_no_order_starves(policy, limit):
    """With one crane down, and 30 near orders of higher priority always waiting."""
    options = {"time_limit": 0.002} if policy == "rolling" else {"max_wait": limit}
    dispatcher, rng, now = Dispatcher(policy=policy, **options), random.Random(1), 0.0
    dispatcher.down("right", 0)
    dispatcher.add(fetch("FAR", 60, 12, priority=0), 0)
    ids, limit = iter(range(10**6)), limit or 1800
    while dispatcher.status("FAR").state != "done":
        # Those of the first quarter of the limit may go before it: 30, and a trip takes 18 s.
        assert now < limit + 30 * 18 + limit / 4 + 130
        for _ in range(31 - len(dispatcher.waiting)):
            near = fetch(f"N{next(ids)}", rng.randint(1, 4), priority=rng.randint(1, 100))
            dispatcher.add(near, now)
        trip = dispatcher.next_trip("left", now)
        dispatcher.done(trip, now := trip.end)
    assert now > limit


def test_while_an_order_is_overdue_only_a_crane_that_cannot_serve_it_takes_newer_ones():
    dispatcher = Dispatcher(max_wait=100)
    dispatcher.add(fetch("OLD", 20, crane="left"), 0)
    dispatcher.add([fetch("NEW", 2, priority=9, crane="left"), fetch("R", 59, crane="right")], 500)
    trips = [dispatcher.next_trip(side, 500) for side in ("right", "left")]
    assert served(trips) == ["R", "OLD"]


def test_a_late_repeat_of_add_does_not_revive_a_cancelled_order():
    dispatcher = Dispatcher()
    dispatcher.add(fetch("A", 5), 0)
    dispatcher.cancel("A", 1)
    with pytest.raises(InputError, match="cannot add A"):
        dispatcher.add(fetch("A", 5), 2)
    dispatcher.add(fetch("A", 5, priority=9), 3)
    assert dispatcher.status("A").state == "waiting"


def test_an_id_with_a_lone_surrogate_is_saved(tmp_path):
    dispatcher = Dispatcher()
    dispatcher.add(fetch("A\ud800", 5), 0)
    dispatcher.save(tmp_path / "state.json")
    assert Dispatcher.load(tmp_path / "state.json").waiting[0].id == "A\ud800"


def test_a_save_clears_the_draft_of_a_killed_one_and_syncs_the_folder(tmp_path, monkeypatch):
    dispatcher, synced = Dispatcher(), []
    with monkeypatch.context() as killed:
        killed.setattr(os, "replace", lambda draft, _: os.link(draft, f"{str(draft)[:-5]}x.tmp"))
        killed.setattr("pathlib.Path.glob", lambda *_: ())
        dispatcher.save(tmp_path / "state.json")
    assert [path.suffix for path in tmp_path.iterdir()] == [".tmp"]
    monkeypatch.setattr(os, "fsync", lambda fd: synced.append(stat.S_ISDIR(os.fstat(fd).st_mode)))
    dispatcher.save(tmp_path / "state.json")
    assert ([path.name for path in tmp_path.iterdir()], synced) == (["state.json"], [False, True])
