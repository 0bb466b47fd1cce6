"""Long lists whose cranes stay: the search past queues, its start, and the bound."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import AISLES, layout, random_aisle
from scipy.optimize import linear_sum_assignment

from tssp_pymoo import (
    TSSP,
    Instance,
    Order,
    Rack,
    check_schedule,
    generate_instance,
    load_instance,
    solve,
)
from tssp_pymoo.model.objective import Weights
from tssp_pymoo.solver.core.plans import schedule_of
from tssp_pymoo.solver.exact.makespan_bound import least_makespan
from tssp_pymoo.solver.planning import default_search, pipeline
from tssp_pymoo.solver.planning.job import AisleJob, Job
from tssp_pymoo.solver.planning.request import Request
from tssp_pymoo.solver.search.annealer import Annealer
from tssp_pymoo.solver.search.starts.chaining import chained, more_promising
from tssp_pymoo.solver.search.starts.construction import pallet_turns
from tssp_pymoo.solver.search.starts.rules import nearest_load


def test_windows_keep_cranes_in_step_that_a_queue_ties_together():
    """On this list the rule gives one crane far more work. To even that out at once only waits."""
    tables = TSSP(load_instance(AISLES / "side-long.csv", AISLES / "side.toml")).tables
    rule, total = nearest_load(tables)
    annealer = Annealer(tables, rule, np.random.default_rng(1), free=True, jobs=1)
    while annealer.evaluations < 900_000:
        annealer.step(None, 900_000 - annealer.evaluations)
    assert annealer.best_cost < 0.97 * total


def test_a_days_list_is_solved_from_its_chains(monkeypatch):
    monkeypatch.setattr(default_search, "default_effort", lambda orders: 400_000)
    assert solve(layout("single", "day")).schedule.gap < 0.001


@pytest.mark.parametrize("seed", range(30))
def test_chains_give_a_valid_plan_on_any_aisle(seed):
    problem = TSSP(random_aisle(np.random.default_rng([seed, 8]), 30, 1, "stay"))
    plan, total = chained(problem.tables, block_size=12)
    check_schedule(schedule := schedule_of(problem.instance, problem.weights, problem.tables, plan))
    assert schedule.objective.total == pytest.approx(total)


def test_chains_are_not_made_without_the_time_for_them():
    tables = TSSP(layout("side", "day")).tables
    rule, _ = nearest_load(tables)
    assert more_promising(tables, rule, seconds=0.01) is None
    assert more_promising(tables, rule, seconds=1) is not None


def by_one_assignment(instance):
    """The same bound, from a matrix of all orders and in plain Python."""
    rack, hauls = instance.rack, list(instance.hauls.values())

    def after(point, haul, side):
        source, target = (end or rack.io(side) for end in (haul.source, haul.target))
        drives = rack.travel_time(point or rack.io(side), source) + rack.travel_time(source, target)
        return drives + haul.pick_up_time + haul.set_down_time

    firsts = [(haul.target, haul.sides) for haul in hauls] + [(None, [s]) for s in rack.sides]
    costs = np.zeros((len(firsts), len(firsts)))
    for row, (point, sides) in enumerate(firsts):
        for column, haul in enumerate(hauls):
            times = [after(point, haul, side) for side in haul.sides if side in sides]
            costs[row, column] = min(times) if times and row != column else 1e9
    return costs[linear_sum_assignment(costs)].sum() / rack.cranes


@pytest.mark.parametrize("name", ["ends", "floors", "side", "middle", "cells", "single"])
def test_the_bound_is_that_of_the_assignment_problem(name):
    day = layout(name, "day")
    instance = Instance([replace(order, after=()) for order in day.orders[:130]], day.rack)
    tables = TSSP(instance).tables
    assert least_makespan(tables) == pytest.approx(by_one_assignment(instance))
    assert least_makespan(tables, is_over=lambda: True) == 0


def test_linked_pallets_take_turns_that_keep_them_closed():
    """A load of each pallet waits for one of the next, by way of a storage."""
    orders = []
    for pallet in range(12):
        after = [f"S{pallet + 1}"] if pallet < 11 else []
        for load in range(9):
            own = {"pallet": f"P{pallet}", "after": after if load == 0 else []}
            orders.append(Order(f"R{pallet}-{load}", "retrieval", 5 + 6 * load, 1 + pallet, **own))
        orders.append(Order(f"S{pallet}", "storage", 30, 1 + pallet, after=[f"R{pallet}-8"]))
    instance = Instance(orders, Rack(layers=12))
    tables, rng = TSSP(instance).tables, np.random.default_rng(0)
    assert pallet_turns(tables, rng, bool).tolist() == list(range(12))[::-1]
    assert pallet_turns(TSSP(generate_instance(20)).tables, rng, bool) is None
    job = Job([AisleJob(instance, Weights(), Request(), bool)], Request())
    at_random, in_turn = map(job.total_of, pipeline._constructed(job))
    assert in_turn < 0.9 * at_random
