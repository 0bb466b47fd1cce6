from dataclasses import replace
from datetime import time

import numpy as np
import pytest
from helpers import aisle_schedule, example_schedule, random_schedule, served
from judges import is_valid

from tssp_pymoo import (
    TSSP,
    InputError,
    Instance,
    Order,
    Rack,
    check_schedule,
    generate_instance,
    load_instance,
    load_schedule,
    replan,
    solve,
)
from tssp_pymoo.model.orders import haul_of
from tssp_pymoo.model.shift_so_far import ShiftSoFar
from tssp_pymoo.solver.planning import default_search


@pytest.fixture(autouse=True)
def little_effort(monkeypatch):
    """Counted in work, so that these tests repeat."""
    monkeypatch.setattr(default_search, "default_effort", lambda orders: 200 * orders + 10)


def ids_on(trips):
    return [stop.order for trip in trips for stop in trip.stops]


@pytest.mark.filterwarnings("ignore::tssp_pymoo.InputWarning")
@pytest.mark.parametrize("seed", range(100))
def test_random_chains_of_events(seed, tmp_path):
    rng = np.random.default_rng(seed)
    plan = random_schedule(seed, *(160, 140) if seed < 4 else (20, 3))
    rack, live, at, down, urgent = plan.instance.rack, set(plan.instance.by_id), 0, None, set()
    shares = {"move_share": 0.3, "station_share": 0.3, "priorities": 2} if seed % 2 else {}
    for step in range(5):
        at += rng.choice([0, 0.1, 0.4, 1.2], p=[0.1, 0.5, 0.3, 0.1]) * max(
            plan.objective.makespan - at, 0
        )
        at = round(at, 3)
        started = {side: [t for t in trips if t.start < at] for side, trips in plan.cranes.items()}
        begun = ShiftSoFar.of(plan.cranes, at, None, (), plan.instance.links).begun
        waiting = sorted(live - {name for trips in begun.values() for name in ids_on(trips)})
        fresh = generate_instance(
            int(rng.choice([0, 0, 1, 4])), pallets=3, rack=rack, seed=step, **shares
        )
        added = [replace(order, id=f"{order.id}.{step}", after=()) for order in fresh.orders]
        if added and waiting and seed % 2:
            added[0] = replace(added[0], after=[str(rng.choice(waiting))])
        cancelled = {name for name in waiting if rng.random() < 0.05}
        breaks = None if down or rng.random() < 0.8 else str(rng.choice(["left", "right"]))
        breaks = breaks if breaks and len(started[breaks]) == len(begun[breaks]) else None
        repaired = down if down and rng.random() < 0.4 else None
        if down := None if repaired else down or breaks:
            working = "left" if down == "right" else "right"
            added = [order for order in added if working in haul_of(rack, order).sides]
            cancelled |= {n for n in waiting if working not in plan.instance.hauls[n].sides}
        rush = bool(added) and rng.random() < 0.5
        algorithm = str(rng.choice(["ls", "ls", "ls", "zones", "fcfs", "priority"]))
        events = {"add": added, "urgent": rush, "cancel": sorted(cancelled), "down": breaks}
        solution = replan(plan, at, algorithm=algorithm, repaired=repaired, **events)

        live = live - cancelled | {order.id for order in added}
        urgent |= {order.id for order in added if rush}
        new = solution.schedule
        check_schedule(new)
        assert set(ids_on(new.cranes["left"] + new.cranes["right"])) == live
        assert new.instance.urgent >= urgent.intersection(o.id for o in new.instance.waiting)
        for side, trips in new.cranes.items():
            assert [trip for trip in trips if trip.start < at] == started[side]
            assert trips[: len(begun[side])] == begun[side]
            later = [name in new.instance.urgent for name in ids_on(trips[len(begun[side]) :])]
            assert later == sorted(later, reverse=True)
            assert not (later and side == down)
        assert solution.lower_bound <= solution.total
        if not (added or cancelled or breaks or repaired):
            assert solution.total <= plan.objective.total
        new.save(tmp_path / "plan.json")
        plan = load_schedule(tmp_path / "plan.json")
        assert plan == new


def test_a_new_trip_keeps_clear_of_one_under_way_and_earlier_deliveries_count():
    # At 1 s only right's trip (0–82 s, reach 36) has begun, and right then breaks down. Left
    # fetches R1 alone in 90 s, from 82 − 61 = 21 s: the pallet is open 111 − 82 = 29 s.
    solution = replan(example_schedule(), 1, cancel="S1", down="right")
    assert [(trip.start, trip.end) for trip in solution.schedule.cranes["left"]] == [(21, 111)]
    assert solution.total == solution.schedule.search.rule_total == 111 + 29 + 12.2
    assert (solution.changes.cancelled, solution.changes.retimed) == (("S1",), ("R1",))


def test_retiming_keeps_a_new_stop_clear_of_one_under_way():
    # The right crane was at column 10 before the left one set off for 40. That it has been farther
    # out than column 35 does not mean that it has waited for the left crane.
    orders = [
        Order("EARLY", "move", 10, 1, to_column=50, to_layer=1, crane="right"),
        Order("UNDER-WAY", "storage", 40, 1, crane="left", release=110),
    ]
    plan = solve(Instance(orders, Rack(dwell="stay"))).schedule
    new = [Order("NEW", "retrieval", 35, 1, crane="right")]
    problem = TSSP(replan(plan, 111, add=new).schedule.instance)
    genome = np.zeros(problem.n_var)
    assert problem.schedule(genome, retime=True) == problem.schedule(genome)


@pytest.mark.parametrize("seed", range(45))
def test_the_rest_of_any_plan_can_be_retimed(seed):
    rng, plan = np.random.default_rng([seed, 7]), aisle_schedule(seed, 12, 6, "stay")
    rest = replan(plan, rng.uniform(0, 0.6) * plan.objective.makespan, algorithm="zones")
    problem = TSSP(rest.schedule.instance, alpha=4)
    for genome in rng.random((4, problem.n_var)):
        assert is_valid(problem.schedule(genome, retime=True))


def test_a_plan_can_be_changed_twice_at_one_time():
    once = replan(example_schedule(), 2 / 3).schedule
    assert replan(once, 2 / 3, cancel="S1").schedule.instance.shift.at == once.instance.shift.at


def test_added_orders_without_ids_get_unused_ones():
    added = [{"type": "in", "column": 3, "layer": 3}]
    assert replan(example_schedule(), 30, add=added).changes.added == ("S2",)


@pytest.mark.parametrize(
    ("at", "events", "message"),
    [
        (-1, {}, "-1 s is outside the shift"),
        (10, {"repaired": "left"}, "the left crane is not down, so it cannot be repaired"),
        (10, {"repaired": "left", "down": "left"}, "cannot be both down and repaired"),
        (float("nan"), {}, "not nan"),
        (10, {"cancel": ["Z"]}, "cannot cancel Z: there is no such order"),
        (10, {"cancel": ["R2"]}, "cannot cancel R2: it is under way"),
        (10, {"add": [Order("R1", "storage", 1, 1)]}, "cannot add R1: that id exists"),
        (10, {"urgent": True}, "none are added"),
    ],
)
def test_impossible_events_are_named(at, events, message):
    with pytest.raises(InputError, match=message):
        replan(example_schedule(), at, **events)


def test_the_past_and_a_breakdown_stand():
    plan = replan(example_schedule(), 10, down="left").schedule
    with pytest.raises(InputError, match="last replanned at 10 s"):
        replan(plan, 5)
    with pytest.raises(InputError, match="the left one already is"):
        replan(plan, 20, down="right")


def test_orders_can_be_added_after_the_last_trip_has_ended():
    idle = replan(example_schedule(), 500)
    assert (idle.schedule.cranes, idle.total) == (example_schedule().cranes, 172.2)
    assert idle.schedule.saving == 0
    later = replan(idle.schedule, 900, add=[Order("X", "storage", 5, 1)])
    assert (later.schedule.cranes["left"][-1].start, later.status) == (900, "optimal")


def test_a_repaired_crane_works_again_and_the_other_may_fail_as_it_returns():
    plan = replan(solve(load_instance("U20")).schedule, 10, down="left").schedule
    both = replan(plan, 200, repaired="left").schedule
    assert both.instance.shift.down is None
    assert both.new_trips("left")[0].start >= 200
    assert both.objective.total < plan.objective.total
    swapped = replan(plan, 200, repaired="left", down="right").schedule
    assert (bool(swapped.new_trips("left")), swapped.new_trips("right")) == (True, ())


def test_an_urgent_order_goes_to_the_crane_that_has_it_done_first_and_stays_there():
    # Right is free at 20 s, but has the most to do, so the total would give X to left, at 65 s.
    orders = [Order("L", "storage", 2, 12, crane="left")]
    orders += [Order(f"R{n}", "storage", 56, 1, crane="right") for n in range(20)]
    plan, rush = solve(Instance(orders)).schedule, [Order("X", "retrieval", 30, 1)]
    assert replan(plan, 1, add=rush).schedule.services["X"].side == "left"
    plan = replan(plan, 1, add=rush, urgent=True).schedule
    assert (plan.services["X"].side, plan.services["X"].done) == ("right", 20 + 72)
    assert replan(plan, 2).schedule.services["X"].side == "right"
    assert (
        replan(
            plan,
            2,
            down="right",
            cancel=[f"R{n}" for n in range(20) if plan.services[f"R{n}"].picked],
        )
        .schedule.services["X"]
        .side
        == "left"
    )


def test_an_urgent_trip_is_not_held_back_for_its_pallet():
    storages = [Order(f"S{n}", "storage", 2, n) for n in range(1, 9)]
    plan = solve(Instance(storages, Rack(safety_gap=5))).schedule
    slots = [(59, 1), (1, 12), (1, 11), (1, 10)]
    added = [Order(f"R{n}", "retrieval", *slot, "Q") for n, slot in enumerate(slots)]
    assert replan(plan, 1, add=added, urgent=True).schedule.cranes["right"][0].start == 1


def test_a_new_order_follows_a_waiting_one_at_its_slot_even_if_it_is_urgent():
    added = [Order("X", "retrieval", 10, 3)]
    plan = replan(example_schedule(), 1, add=added, urgent=True, down="right").schedule
    assert (plan.instance.by_id["X"].after, served(plan)[0]) == (("S1",), [["S1", "X"], ["R1"]])
    loose = replan(example_schedule(), 1, add=added, any_slot_order=True).schedule
    assert loose.instance.by_id["X"].after == ()


def test_a_trip_that_a_begun_one_waits_for_stands():
    # Left leaves at 0 s for R, which it reaches at 50 s. Right stores S from 20 to 31 s.
    orders = [
        Order("S", "storage", 60, 1, crane="right", release=20),
        Order("R", "retrieval", 50, 1, crane="left", after="S"),
    ]
    plan = solve(Instance(orders)).schedule
    rush = [Order("X", "storage", 55, 12, crane="right")]
    assert served(replan(plan, 10, add=rush, urgent=True).schedule)[1] == [["S"], ["X"]]
    with pytest.raises(
        InputError, match="cannot cancel S: it is under way, or a trip under way waits"
    ):
        replan(plan, 10, cancel="S", down="right")


def test_orders_that_waited_for_a_cancelled_one_keep_their_place_and_are_named():
    chain = [Order(n, "storage", 5, 1, after=a) for n, a in zip("ABCD", ["", *"ABC"], strict=True)]
    solution = replan(solve(Instance(chain)).schedule, 0, cancel=["B", "C"])
    assert solution.changes.unlinked == ("D",)
    assert solution.schedule.instance.by_id["D"].after == ("A",)


def test_a_replan_keeps_the_plans_clock_and_the_order_of_its_priorities():
    orders = [Order(f"S{n}", "storage", 30, n, priority=n) for n in (1, 2, 3)]
    plan = solve(Instance(orders, start=time(6), priority="low-first")).schedule
    added = [{"id": "X", "type": "in", "x": 3, "y": 3, "due": "06:05", "prio": 0, "after": "S1"}]
    instance = replan(plan, "06:00:30", add=added).schedule.instance
    assert (instance.shift.at, instance.by_id["X"].due, instance.ranks["X"]) == (30, 300, 3)
    assert instance.by_id["X"].after == ("S1",)
    with pytest.raises(InputError, match="count from 07:00:00, but the plan from 06:00:00"):
        replan(plan, 30, add=added, start="7:00")
    with pytest.raises(InputError, match="are high-first, but the plan's are low-first"):
        replan(plan, 30, add=added, priority="high-first")


def test_a_stock_count_is_cancelled_and_waited_for_as_a_whole():
    count = [{"id": "A", "from": "3-3", "to": "3-3"}]
    plan = solve(load_instance(count, location_format="{column}-{layer}")).schedule
    assert replan(plan, 0, cancel="A").changes.cancelled == ("A", "A-back")
    added = [{"id": "B", "type": "in", "x": 9, "y": 1, "after": "A"}]
    assert replan(plan, 0, add=added).schedule.instance.by_id["B"].after == ("A-back",)


def test_first_come_first_served_puts_urgent_orders_first_while_one_waits_for_a_link():
    orders = [
        Order("A", "storage", 4, 5, release=1000),
        Order("B", "retrieval", 4, 6, crane="right"),
    ]
    added = [Order("C", "retrieval", 4, 5, crane="left")]
    added += [Order("D", "storage", 2, 7, crane="right", release=16)]
    solution = replan(solve(Instance(orders)).schedule, 0, add=added, urgent=True, algorithm="fcfs")
    assert served(solution.schedule)[1] == [["D", "B"]]
