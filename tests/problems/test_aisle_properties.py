"""What holds on any rack: one crane or two, at home or staying, with queues and lanes."""

import re
import warnings
from dataclasses import replace

import numpy as np
import pytest
from enumeration import assert_bounds_below_enumeration
from helpers import aisle_schedule, left_at, random_aisle, random_weights
from judges import least_distance, least_room
from pymoo.optimize import minimize

from tssp_pymoo import (
    TSSP,
    InputError,
    Schedule,
    check_schedule,
    load_schedule,
    replan,
    simulate,
    solve,
)
from tssp_pymoo.algorithms import ALGORITHMS, get_algorithm
from tssp_pymoo.solver.exact.bound import lower_bound
from tssp_pymoo.solver.exact.branch_and_bound import Tree
from tssp_pymoo.solver.exact.trip_program import can_be_built

POLICIES = "rolling", "nearest", "oldest", "zones", "priority"


@pytest.mark.parametrize("seed", range(150))
def test_every_genome_decodes_to_a_valid_schedule_with_its_own_total(seed):
    rng = np.random.default_rng(seed)
    problem = TSSP(random_aisle(rng), **random_weights(rng))
    genomes = rng.random((6, problem.n_var))
    for genome, (total,) in zip(genomes, problem.evaluate(genomes), strict=True):
        check_schedule(schedule := problem.schedule(genome))
        assert schedule.objective.total == pytest.approx(total)
    if (rack := problem.instance.rack).cranes == 2:
        # The drawn ramps are straight lines between a few points.
        ramps = rack.horizontal_speed**2 / (rack.horizontal_acceleration or np.inf)
        assert least_distance(schedule) >= rack.safety_gap - 1e-6 - ramps / 64


@pytest.mark.parametrize("name", ALGORITHMS)
@pytest.mark.parametrize("seed", range(3))
def test_every_algorithm_reports_the_total_of_its_genome(name, seed):
    rng = np.random.default_rng([seed, len(name)])
    problem = TSSP(random_aisle(rng, 14, 6, "stay"), **random_weights(rng))
    found = minimize(problem, get_algorithm(name), ("n_eval", 400), seed=seed)
    check_schedule(schedule := problem.schedule(found.X))
    assert schedule.objective.total == pytest.approx(found.F[0])


@pytest.mark.parametrize("seed", range(40))
def test_what_is_valid_for_cranes_that_go_home_is_valid_for_those_that_stay(seed):
    home = aisle_schedule(seed, dwell="home")
    instance = replace(home.instance, rack=replace(home.instance.rack, dwell="stay"))
    check_schedule(stay := Schedule.from_trips(instance, home.cranes, home.weights))
    assert solve(instance, algorithm="nearest", **vars(home.weights)).lower_bound <= (
        stay.objective.total + 1e-6
    )


@pytest.mark.parametrize("seed", range(120))
def test_the_bound_is_never_above_the_optimum(seed):
    rng = np.random.default_rng([seed, 2])
    instance = random_aisle(rng, 5, 1 + seed % 5, "stay" if seed % 6 else "home")
    assert_bounds_below_enumeration(TSSP(instance, **random_weights(rng)))


@pytest.mark.parametrize("seed", range(60))
def test_nor_above_what_the_search_finds_in_a_half_done_shift(seed):
    plan = aisle_schedule(seed, 12, 6, "stay")
    at = plan.objective.makespan * (seed % 4) / 6
    problem = TSSP(left_at(plan, at), **vars(plan.weights))
    if len(problem.tables.orders):
        found = minimize(problem, get_algorithm("ls"), ("n_eval", 20_000), seed=0).F[0]
        assert lower_bound(problem.tables, 1.2 * found + 1) <= found + 1e-6
        if can_be_built(problem.tables):
            (tree := Tree(problem.tables, 1.2 * found + 1)).grow(2e5, bool)
            assert tree.bound <= found + 1e-6


@pytest.mark.parametrize("seed", range(120))
def test_whatever_the_delays_no_gap_is_broken_and_the_shift_ends(seed, unchecked):
    rng = np.random.default_rng([seed, 3])
    delays = {"jitter": rng.choice([0, 2, 20]), "stalls": rng.choice([0, 0.3, 1]), "seed": seed}
    if seed % 2:
        ran = simulate(aisle_schedule(seed, 20, 4), **delays).schedule
    else:
        ran = simulate(random_aisle(rng, 14, 4), policy=POLICIES[seed // 2 % 5], **delays).schedule
    assert least_room(ran) > -1e-4
    check_schedule(ran)


@pytest.mark.parametrize("seed", range(60))
def test_without_delays_a_plan_is_kept_but_for_a_moment_of_braking(seed):
    plan = aisle_schedule(seed, dwell="stay")
    ran = simulate(plan).schedule
    leeway = 0.5 if plan.instance.rack.horizontal_acceleration else 1e-3
    for name, service in plan.services.items():
        assert ran.services[name].done == pytest.approx(service.done, abs=leeway)


@pytest.mark.parametrize("seed", range(50))
def test_replans_start_from_where_the_cranes_are_and_are_stored_whole(seed, tmp_path):
    rng, plan, at = np.random.default_rng(seed), aisle_schedule(seed, 12, 5), 0
    for step in range(3):
        at = round(at + rng.uniform(0, 0.5) * max(plan.objective.makespan - at, 0), 3)
        down = plan.instance.shift.down
        event = {"repaired": down} if down else {"down": "right"} if rng.random() < 0.5 else {}
        algorithm = ["nearest", "ls", "zones"][(seed + step) % 3]
        try:
            new = replan(plan, at, algorithm=algorithm, **event).schedule
        except InputError as error:
            assert "down" in event and re.search("down|one of left, not 'right'", str(error))
            continue
        check_schedule(new)
        assert event or new.objective.total <= plan.objective.total + 1e-6
        for side, trips in plan.cranes.items():
            begun = tuple(trip for trip in trips if trip.start < at)
            assert new.cranes[side][: len(begun)] == begun
        new.save(tmp_path / "plan.json")
        with warnings.catch_warnings(action="error"):
            plan = load_schedule(tmp_path / "plan.json")
        assert plan == new
    assert least_room(simulate(plan, jitter=3, stalls=0.2).schedule) > -1e-4
