"""The mean wait: as a term of the total, and as what decides between equal totals."""

import json

import numpy as np
import pytest
from helpers import ROOT, served
from pymoo.optimize import minimize

from tssp_pymoo import (
    TSSP,
    Dispatcher,
    InputError,
    Instance,
    Order,
    Rack,
    generate_instance,
    load_instance,
    replan,
    simulate,
    solve,
)
from tssp_pymoo.algorithms import ALGORITHMS, get_algorithm
from tssp_pymoo.solver.planning import default_search
from tssp_pymoo.studies import Budget, Study, load_results, run_study

NEEDLESS = load_instance(ROOT / "problems/needless-waits.csv", Rack(cranes=1, dwell="stay"))


def mean_wait(schedule):
    orders = schedule.instance.orders
    return np.mean([schedule.services[order.id].done - order.release for order in orders])


def test_with_a_weight_loads_wait_no_longer_than_under_the_rule():
    found, rule = (solve(NEEDLESS, epsilon=1, algorithm=name) for name in ("ls", "fcfs"))
    assert rule.schedule.objective.mean_wait == mean_wait(rule.schedule) == 100
    # The last load is down at 3,650 s, and the pallet is open for 50 s.
    assert (mean_wait(found.schedule), found.total) == (84, 3650 + 50 + 84)
    assert replan(found.schedule, at=130).total == found.total


@pytest.mark.parametrize("name", ALGORITHMS)
def test_every_algorithm_is_charged_for_it(name):
    run = minimize(TSSP(NEEDLESS, epsilon=2), get_algorithm(name), ("n_eval", 300), seed=1)
    plain = TSSP(NEEDLESS).schedule(run.X)
    assert run.F[0] == pytest.approx(plain.objective.total + 2 * mean_wait(plain))


def test_the_exact_method_proves_it():
    instance = load_instance(NEEDLESS.orders)
    exact, found = (solve(instance, epsilon=1, algorithm=name) for name in ("exact", "ls"))
    # At the optimum a crane waits, since the pallet's open time costs more than one load's wait.
    assert (exact.status, exact.total) == ("optimal", pytest.approx(found.total))


@pytest.mark.parametrize("algorithm", ["ls", "exact"])
@pytest.mark.parametrize("last", [0, 900])
def test_of_equal_totals_the_plan_with_less_waiting_is_chosen(algorithm, last):
    orders = [Order(f"R{column}", "retrieval", column, 1) for column in (50, 10, 40, 20, 30)]
    orders.append(Order("LAST", "retrieval", 60, 1, release=last))
    for seed in range(3):
        plan = solve(Instance(orders, Rack(cranes=1)), algorithm=algorithm, seed=seed).schedule
        assert served(plan)[0] == [["R10"], ["R20"], ["R30"], ["R40"], ["R50"], ["LAST"]]


def test_that_holds_on_a_long_list_too(monkeypatch):
    instance = generate_instance(150, pallets=0, arrival_rate=70)
    for module in (default_search, default_search):
        monkeypatch.setattr(module, "default_effort", lambda orders: 300_000)
    tied = solve(instance, jobs=1).schedule.objective
    monkeypatch.setattr(default_search, "less_waiting", lambda tables, plan, *_: plan)
    plain = solve(instance, jobs=1).schedule.objective
    assert tied.total <= plain.total and tied.mean_wait < 0.95 * plain.mean_wait


def test_a_batch_has_it_and_it_is_an_objective_only_once_it_has_a_weight():
    plain, weighted = (TSSP(NEEDLESS, objectives="terms", epsilon=e) for e in (0, 3))
    genome = np.random.default_rng(0).random(plain.n_var)
    wait = pytest.approx(mean_wait(plain.schedule(genome)))
    assert weighted.objective_names == [*plain.objective_names, "mean_wait"]
    assert plain.decode(genome).objective["mean_wait"][0] == wait
    assert weighted.evaluate(genome)[-1] == wait


def test_no_own_term_may_have_its_name():
    with pytest.raises(InputError, match="a name of its own, not 'mean_wait'"):
        TSSP(NEEDLESS, terms={"mean_wait": lambda batch: np.ones(len(batch))})


def test_the_command_shows_it_and_a_dispatcher_keeps_its_weight(tssp, tmp_path):
    orders = ROOT / "problems/needless-waits.csv"
    assert "Mean wait" in tssp("solve", orders, "--epsilon", 1)[1]
    assert tssp("simulate", orders, "--epsilon", 1, "-o", "run.json")[0] == 0
    assert tssp("report", "run.json", "-o", "run.html")[0] == 0
    assert (tmp_path / "run.html").read_text("utf-8").count("Mean wait") == 1
    assert "epsilon must be at least 0, not -1" in tssp("solve", orders, "--epsilon", -1)[2]
    ran = simulate(NEEDLESS, epsilon=2)
    assert ran.schedule.objective.mean_wait == pytest.approx(ran.mean_wait)
    Dispatcher(epsilon=2).save("state.json")
    Dispatcher.load("state.json").save("state.json")
    assert json.loads((tmp_path / "state.json").read_bytes())["settings"]["weights"]["epsilon"] == 2


def test_a_study_tells_its_runs_apart_by_it_and_adds_a_column(tmp_path):
    headers = []
    for weights in ({}, {"epsilon": 1}):
        study = Study("s", [NEEDLESS], ["fcfs"], runs=1, budget=Budget(evaluations=1), **weights)
        run_study(study, tmp_path, jobs=1)
        headers.append((tmp_path / "runs.csv").read_text("utf-8").splitlines()[0])
    assert headers[1] == f"{headers[0]},mean_wait"
    assert load_results(tmp_path).values(NEEDLESS.name, "fcfs", "mean_wait") == [100]
