"""A crane waits empty, and an added order's wait begins when it is added."""

from dataclasses import replace

import pytest
from helpers import DATA, aisle_schedule

from tssp_pymoo import (
    Instance,
    Order,
    Rack,
    Schedule,
    check_schedule,
    load_aisles,
    replan,
    replan_aisles,
    solve,
    solve_aisles,
)
from tssp_pymoo.model.objective import Weights, objective_of
from tssp_pymoo.model.trips import Stop, Trip
from tssp_pymoo.solver.core.tables import build_tables
from tssp_pymoo.solver.core.timing.late_picks import with_late_picks

CASES = DATA / "lists/cases"


def put_off(schedule):
    return with_late_picks(schedule, build_tables(schedule.instance, schedule.weights))


def test_a_load_that_waits_for_its_pallet_stays_in_its_slot_and_lets_a_rush_by():
    aisles = load_aisles(CASES / "parked-load.csv", CASES / "parked-load.toml")
    plans = [own.schedule for own in solve_aisles(aisles)]
    _, picked, done, _ = plans[0].services["A"]
    assert done == plans[1].services["B"].done and done - picked == 15
    later, _ = replan_aisles(plans, 60, add=CASES / "parked-load-rush.csv", urgent=True)
    assert later.schedule.services["X"].done < 100


def test_a_pick_passes_the_other_cranes_stops_but_keeps_clear_of_them():
    rack = Rack(dwell="stay", safety_gap=2, stations={"out": (10, 1)})
    orders = [
        Order("M", "move", 1, 1, to_column=2, to_layer=1),
        Order("A", "retrieval", 30, 1, station="out"),
        Order("B", "retrieval", 20, 1),
        Order("C", "retrieval", 31, 1),
    ]
    left = [Trip(0, 505, (Stop("M", 1), Stop("M", 7), Stop("A", 40), Stop("A", 500)))]
    right = [Trip(59, 151, (Stop("B", 100),)), Trip(445, 515, (Stop("C", 475),))]
    cranes = {"left": left, "right": right}
    later = put_off(Schedule.from_trips(Instance(orders, rack), cranes, Weights()))
    check_schedule(later)
    assert later.cranes["left"] == (
        Trip(0, 12, (Stop("M", 1), Stop("M", 7))),
        Trip(441, 505, (Stop("A", 469), Stop("A", 500))),
    )


def test_any_plan_stays_valid_and_keeps_its_total():
    moved = 0
    for seed in range(150):
        plan = aisle_schedule(seed)
        check_schedule(later := put_off(plan))
        objective = objective_of(plan.instance, later.cranes, plan.weights)
        assert vars(objective) == pytest.approx(vars(plan.objective))
        assert all(later.services[name].picked >= own.picked for name, own in plan.services.items())
        moved += later.cranes != plan.cranes
    assert moved > 15


def test_an_added_order_waits_from_when_it_is_added_unless_it_says():
    plan = solve(Instance([Order("R", "retrieval", 5, 1)])).schedule
    new = Order("X", "retrieval", 5, 1)
    assert replan(plan, 3600, add=[new]).schedule.objective.mean_wait == 20
    assert replan(plan, 3600, add=[replace(new, release=3500)]).schedule.objective.mean_wait == 70
