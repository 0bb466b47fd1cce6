"""Who yields is a choice, where cranes stay."""

import numpy as np
import pytest
from helpers import ROOT, random_aisle, random_weights
from judges import least_room

from tssp_pymoo import TSSP, check_schedule, load_instance, replan, simulate, solve
from tssp_pymoo.solver.core.decoder import plan_of
from tssp_pymoo.solver.core.plans import laid_out, routes_of, schedule_of
from tssp_pymoo.solver.core.timing.retiming import retime

FILES = ROOT / "problems/who-yields.csv", ROOT / "problems/who-yields.toml"


@pytest.mark.parametrize("seed", range(4))
def test_a_crane_hangs_back_so_that_the_other_can_make_several_stops(seed):
    instance = load_instance(*FILES, any_slot_order=True)
    # Cranes and sequences are fixed. 103 s is the optimum of Zey, Briskorn and Boysen's method.
    assert TSSP(instance).evaluate(np.zeros(12)) == 141
    plan = solve(instance, seed=seed).schedule
    assert plan.objective.total == replan(plan, at=10).total == 103
    assert simulate(plan).latest_end == pytest.approx(103)


@pytest.mark.parametrize("seed", range(60))
def test_whoever_yields_the_plan_is_safe_and_can_be_retimed_and_run_late(seed):
    rng = np.random.default_rng([seed, 9])
    problem = TSSP(random_aisle(rng, 14, 4, "stay"), **random_weights(rng))
    tables = problem.tables
    plan, _ = plan_of(tables, problem.read(rng.random(problem.n_var)))
    tables.places["yields"] = rng.choice([0, 0, 20, 300], len(tables.places))
    plan, total = laid_out(tables, routes_of(plan))
    schedules = [
        schedule_of(problem.instance, problem.weights, tables, own)
        for own in (plan, retime(tables, plan))
    ]
    for schedule in schedules:
        check_schedule(schedule)
    assert (
        schedules[1].objective.total - 1e-3 <= schedules[0].objective.total == pytest.approx(total)
    )
    assert least_room(simulate(schedules[0], jitter=5, stalls=0.2, seed=seed).schedule) > -1e-4
