from dataclasses import replace

import pytest
from control import SIDES, fetch, served, work_off

from tssp_pymoo import Dispatcher, InputError, InputWarning, Order, Rack, generate_instance
from tssp_pymoo.live.policies import planning


def test_a_trip_says_what_to_do_and_the_later_one_yields():
    dispatcher = Dispatcher(Rack(safety_gap=2))
    dispatcher.add([Order("S", "storage", 10, 3, crane="left"), fetch("R", 40, crane="left")], 0)
    trip = dispatcher.next_trip("left", 0)
    assert (trip.id, trip.loads, trip.unloads, trip.end) == ("left-1", ("S",), ("R",), 100)
    assert [(s.order.id, s.point, s.start, s.picks_up) for s in trip.stops] == [
        ("S", (10, 3), 15, False),
        ("R", (40, 1), 50, True),
    ]
    dispatcher.add(fetch("Q", 30, crane="right"), 5)
    # The span of 59 columns takes 59 s to cross, so right may leave at 100 − 59 s.
    assert (dispatcher.next_trip("right", 5), dispatcher.ask_again("right")) == (None, 41)
    (hold,) = dispatcher.next_trip("right", 41).holds
    assert (hold.yields_to, hold.trip, hold.stop, hold.column) == ("left", 1, 2, 42)
    assert (dispatcher.waiting, set(dispatcher.under_way)) == ((), {"left", "right"})


def test_no_trip_slips_in_before_one_that_is_under_way():
    dispatcher = Dispatcher()
    dispatcher.add(fetch("FAR", 58, crane="left"), 0)
    end = dispatcher.next_trip("left", 0).end
    dispatcher.add(fetch("NEAR", 55, crane="right"), 1)
    assert (dispatcher.next_trip("right", 1), dispatcher.ask_again("right")) == (None, end - 61)


@pytest.fixture
def busy():
    dispatcher = Dispatcher()
    dispatcher.add(fetch("OLD", 3), 0)
    dispatcher.done(dispatcher.next_trip("left", 0), 20)
    dispatcher.add([fetch("A", 5, crane="left"), fetch("B", 20, crane="left", after="A")], 20)
    dispatcher.down("right", 20)
    assert list(dispatcher.next_trip("left", 30).orders) == ["A"]
    return dispatcher


@pytest.mark.parametrize(
    ("event", "message"),
    [
        (lambda d: d.done("left-1", 40), "'left-1' is not under way. Under way: left-2"),
        (lambda d: d.done("left-2", 29), "time runs backwards: 29 s is before 30"),
        (lambda d: d.done("left-2", 40, undone="B"), "order B is not on the trip left-2"),
        (lambda d: d.add([fetch("N", 1), fetch("B", 1)], 40), "cannot add B: that id exists"),
        (lambda d: d.add(fetch("OLD", 1), 40), "cannot add OLD: that id exists"),
        (lambda d: d.add([fetch("N", 1), fetch("N", 2)], 40), "id N is used 2 times"),
        (lambda d: d.add([fetch("N", 1), fetch("O", 99)], 40), "order O: column 99 is outside"),
        (lambda d: d.add(fetch("N", 1, after="Z"), 40), "N is after Z, which is not known"),
        (lambda d: d.add([fetch("N", 1, after="O"), fetch("O", 2, after="N")], 40), "cycle"),
        (lambda d: d.add({"id": "N"}, 40), "add takes an Order"),
        (lambda d: d.add(fetch("N", 1), float("nan")), "at must be a number, not nan"),
        (lambda d: d.add(fetch("N", 1), 1.8e9), "count from the start of the shift"),
        (lambda d: d.cancel(["B", "A"], 40), "cannot cancel A: it is under way"),
        (lambda d: d.cancel("Z", 40), "cannot cancel Z: there is no such order"),
        (lambda d: d.cancel(7, 40), "id must be text, not 7"),
        (lambda d: d.next_trip("left", 40), "has not reported left-2 done"),
        (lambda d: d.next_trip("right", 40), "the right crane is down"),
        (lambda d: d.next_trip("middle", 40), "crane must be one of left, right, not 'middle'"),
        (lambda d: d.down("right", 40), "the right crane is down already"),
        (lambda d: d.repaired("left", 40), "the left crane is not down"),
    ],
)
def test_an_event_out_of_sequence_is_named_and_changes_nothing(busy, event, message, tmp_path):
    busy.save(tmp_path / "before.json")
    with pytest.raises(InputError, match=message):
        event(busy)
    busy.save(tmp_path / "after.json")
    assert (tmp_path / "after.json").read_text() == (tmp_path / "before.json").read_text()


@pytest.mark.parametrize("policy", ["rolling", "fcfs", "zones", "priority"])
def test_with_both_cranes_down_orders_wait_and_each_repair_frees_some(policy):
    dispatcher = Dispatcher(policy=policy)
    for side in SIDES:
        dispatcher.down(side, 0)
    dispatcher.add([fetch("R", 9, crane="right"), fetch("F", 8, after="R"), fetch("ANY", 50)], 1)
    assert [dispatcher.ask_again(side) for side in SIDES] == [None, None]
    dispatcher.repaired("left", 10)
    assert served(work_off(dispatcher, 10, ["left"])) == ["ANY"]
    assert [order.id for order in dispatcher.waiting] == ["R", "F"]
    dispatcher.repaired("right", 500)
    assert served(work_off(dispatcher, 500)) == ["R", "F"]


def test_a_crane_that_is_down_on_a_trip_keeps_its_part_of_the_rail_and_gives_orders_back():
    dispatcher = Dispatcher(Rack(safety_gap=4))
    dispatcher.add(fetch("A", 30, crane="left"), 0)
    trip = dispatcher.next_trip("left", 0)
    dispatcher.down("left", 5)
    dispatcher.add([fetch("IN", 33), fetch("OUT", 34), fetch("LINKED", 50, after="A")], 5)
    assert served(work_off(dispatcher, 5, ["right"])) == ["OUT"]
    dispatcher.done(trip, 900, undone="A")
    assert served(work_off(dispatcher, 900, ["right"])) == ["IN"]
    dispatcher.repaired("left", 2000)
    assert sorted(served(work_off(dispatcher, 2000))) == ["A", "LINKED"]


def test_an_order_cannot_be_done_before_what_it_waits_for():
    dispatcher = Dispatcher()
    dispatcher.add([Order("S", "storage", 9, 1), fetch("R", 9)], 0)
    with pytest.raises(InputError, match="S cannot be undone: R waits for it"):
        dispatcher.done(dispatcher.next_trip("left", 0), 50, undone="S")


def test_an_idle_crane_takes_over_the_work_of_one_that_is_long_overdue():
    dispatcher = Dispatcher()
    dispatcher.add([fetch("A", 2), fetch("B", 3)], 0)
    assert (dispatcher.next_trip("left", 0).end, dispatcher.next_trip("right", 0)) == (14, None)
    (trip,) = work_off(dispatcher, 0, ["right"])
    assert (list(trip.orders), 14 < trip.start < 600) == (["B"], True)


def test_a_cancelled_order_is_not_served_and_its_follower_keeps_its_place():
    dispatcher = Dispatcher()
    dispatcher.add([fetch("A", 30), fetch("B", 29, after="A"), fetch("C", 2, after="B")], 0)
    with pytest.warns(InputWarning, match="order C was after B, and no longer waits for that"):
        dispatcher.cancel("B", 0)
    assert [(order.id, order.after) for order in dispatcher.waiting] == [("A", ()), ("C", ("A",))]
    assert sorted(served(work_off(dispatcher))) == ["A", "C"]


def test_a_stock_count_is_cancelled_whole():
    dispatcher = Dispatcher()
    dispatcher.add([fetch("A", 3), Order("A-back", "storage", 3, 1)], 0)
    assert (dispatcher.cancel("A", 0), dispatcher.waiting) == (("A", "A-back"), ())


@pytest.mark.parametrize(("loose", "after"), [(False, ("A",)), (True, ())])
def test_orders_at_one_slot_keep_their_sequence(loose, after):
    dispatcher = Dispatcher(any_slot_order=loose)
    dispatcher.add(fetch("A", 5), 0)
    dispatcher.add(Order("B", "storage", 5, 1), 7)
    assert (dispatcher.waiting[1].after, dispatcher.waiting[1].release) == (after, 7)


@pytest.mark.parametrize(
    ("fields", "options", "first"),
    [
        ({}, {}, "NEAR"),
        ({"priority": 1}, {"delta": 3}, "FAR"),
        ({"priority": 1}, {"delta": 3, "priority": "low-first"}, "FAR"),
        ({"priority": -1}, {"delta": 3}, "NEAR"),
        ({"due": 50}, {"gamma": 3}, "FAR"),
        ({"due": 50}, {"gamma": 0}, "NEAR"),
    ],
)
def test_the_short_trip_goes_first_unless_the_long_one_matters_more(fields, options, first):
    dispatcher = Dispatcher(**options)
    dispatcher.add([fetch("FAR", 20, crane="left", **fields), fetch("NEAR", 10, crane="left")], 0)
    assert served(work_off(dispatcher))[0] == first


def test_an_order_that_has_waited_long_goes_before_a_shorter_one():
    dispatcher = Dispatcher()
    dispatcher.add(fetch("FAR", 20, crane="left"), 0)
    dispatcher.add(fetch("NEAR", 10, crane="left"), 3000)
    assert served(work_off(dispatcher, 3000))[0] == "FAR"


@pytest.mark.parametrize(("beta", "crane"), [(0, "right"), (2, "left")])
def test_a_pallets_finished_loads_draw_the_next_to_their_end(beta, crane):
    dispatcher = Dispatcher(beta=beta)
    dispatcher.add(fetch("A", 5, pallet="P"), 0)
    work_off(dispatcher)
    dispatcher.add(fetch("B", 33, pallet="P"), 100)
    assert [trip.crane for trip in work_off(dispatcher, 100)] == [crane]


def test_an_open_pallet_is_closed_first_however_many_others_wait():
    dispatcher = Dispatcher(alpha=2)
    dispatcher.down("right", 0)
    dispatcher.add(fetch("A", 5, pallet="P"), 0)
    work_off(dispatcher, 0, ["left"])
    others = [fetch(f"N{n}", 10, n + 1, pallet=f"Q{n}") for n in range(5)]
    dispatcher.add([*others, fetch("B", 20, pallet="P")], 30)
    assert served([dispatcher.next_trip("left", 30)]) == ["B"]


def test_no_crane_crosses_the_rail_to_save_a_few_seconds():
    # Right would have B done at 92 s, and left at 100 s for 42 s less of work.
    dispatcher = Dispatcher()
    dispatcher.add(fetch("A", 20, 2, crane="left"), 0)
    dispatcher.next_trip("left", 0)
    dispatcher.add(fetch("B", 20), 0)
    assert [trip.crane for trip in work_off(dispatcher)] == ["left"]


def test_the_search_starts_from_the_last_plan(monkeypatch):
    dispatcher = Dispatcher()
    dispatcher.add(generate_instance(20, pallets=0).orders, 0)
    dispatcher.next_trip("left", 0)
    later = dispatcher.planned["left"]
    monkeypatch.setattr(planning, "least_waits", lambda tables, start, *_, **__: start)
    dispatcher.next_trip("right", 0)
    assert dispatcher.planned["left"] == later != ()


@pytest.mark.parametrize("name", ["oldest", "fcfs"])
def test_oldest_pairs_the_oldest_storage_with_the_oldest_retrieval(name):
    dispatcher = Dispatcher(policy=name)
    for n, kind in enumerate(["retrieval", "retrieval", "storage", "storage"]):
        dispatcher.add(Order(str(n), kind, [25, 5, 6, 2][n], 1), n)
    assert served([dispatcher.next_trip("left", 3)]) == ["2", "0"]


def test_a_long_queue_is_planned_in_part_with_every_kind_and_what_presses():
    dispatcher = Dispatcher(any_slot_order=True)  # since the list fills some slots twice
    orders = list(generate_instance(600, pallets=0).orders)
    orders[-1], orders[-2] = replace(orders[-1], priority=1), replace(orders[-2], due=300)
    dispatcher.add(orders, 0)
    dispatcher.next_trip("left", 0)
    trips = [*dispatcher.under_way.values(), *sum(dispatcher.planned.values(), ())]
    ids = {getattr(stop.order, "id", stop.order) for trip in trips for stop in trip.stops}
    assert {orders[-1].id, orders[-2].id} < ids
    assert (40 <= len(ids) < 60, 15 < sum(name[0] == "S" for name in ids) < 40) == (True, True)


def test_a_long_queue_hides_neither_the_oldest_order_nor_the_one_that_is_ready():
    dispatcher = Dispatcher()
    dispatcher.add(fetch("LOW", 9), 0)
    dispatcher.add([fetch(f"H{n}", n % 25 + 1, n // 25 + 2, priority=1) for n in range(60)], 9000)
    assert served([dispatcher.next_trip("left", 9000)]) == ["LOW"]
    dispatcher = Dispatcher()
    followers = [fetch(f"F{n}", n % 25 + 1, n // 25 + 2, after="F") for n in range(45)]
    dispatcher.add([fetch("F", 5, release=3600), *followers, fetch("READY", 9)], 0)
    assert served([dispatcher.next_trip("left", 0)]) == ["READY"]


def test_only_the_head_of_a_long_chain_is_planned():
    chain = [fetch(f"C{n}", 5, after=[f"C{n + 1}"] * (n < 299)) for n in range(300)]
    dispatcher = Dispatcher(any_slot_order=True)
    dispatcher.add(chain, 0)
    assert served([dispatcher.next_trip("left", 0)]) == ["C299"]
    assert sum(map(len, dispatcher.planned.values())) == 79


def test_no_more_orders_are_taken_than_a_saved_state_can_hold():
    dispatcher = Dispatcher(any_slot_order=True)
    dispatcher.add([fetch(str(n), 5) for n in range(10_000)], 0)
    with pytest.raises(InputError, match="10,001 orders are more than the limit"):
        dispatcher.add(fetch("X", 5), 0)


def test_an_order_is_not_undone_once_its_follower_is_done(tmp_path):
    dispatcher = Dispatcher()
    first = Order("A", "storage", 5, 1, crane="left")
    dispatcher.add([first, fetch("B", 40, crane="right", after="A")], 0)
    left, right = (dispatcher.next_trip(side, 0) for side in SIDES)
    dispatcher.done(right, 60)
    dispatcher.save(tmp_path / "state.json")
    with pytest.raises(InputError, match="A cannot be undone: one that waited for it is done"):
        Dispatcher.load(tmp_path / "state.json").done(left, 61, undone="A")


def test_a_plan_knows_nothing_of_the_finished_orders(monkeypatch):
    sizes, build = [], planning.build_tables
    monkeypatch.setattr(
        planning, "build_tables", lambda i, *a: sizes.append(len(i.orders)) or build(i, *a)
    )
    dispatcher = Dispatcher()
    for hour in range(20):
        dispatcher.add([fetch(f"{hour}.{n}", 9 * n + 5, pallet="P") for n in range(3)], 3600 * hour)
        work_off(dispatcher, 3600 * hour)
    assert max(sizes) == 3
