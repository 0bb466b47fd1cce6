import csv
import signal
import subprocess
import sys
from importlib.resources import files
from itertools import product

import numpy as np
import pytest
from helpers import EXAMPLE, FIELDS, ROOT, example_schedule, random_instance, random_weights
from numba.core.event import install_recorder
from pymoo.optimize import minimize

import tssp_pymoo
from tssp_pymoo import InputError, Instance, Order, Rack, check_schedule, load_instance, solve
from tssp_pymoo.algorithms import ALGORITHMS, get_algorithm
from tssp_pymoo.solver.exact.bound import lower_bound

TABLE = files("tssp_pymoo.files").joinpath("data/best-known.csv").read_text()
BEST = {row["instance"]: float(row["total"]) for row in csv.DictReader(TABLE.splitlines())}


@pytest.mark.parametrize("name", BEST)
def test_each_best_known_schedule_is_valid_and_a_little_above_the_bound(name):
    instance = load_instance(name)
    schedule = tssp_pymoo.load_schedule(ROOT / f"problems/best-known/{name}.json", instance)
    check_schedule(schedule)
    assert schedule.instance == instance
    assert schedule.objective.total == pytest.approx(BEST[name], abs=1e-3)
    bound = lower_bound(tssp_pymoo.TSSP(instance).tables, 1.2 * BEST[name])
    assert 0.88 * BEST[name] < bound < BEST[name]


REFERENCES = list(csv.reader((ROOT / "problems/jobs/references.csv").read_text().splitlines()))[1:]


@pytest.mark.parametrize(("name", "rack", "total"), REFERENCES)
def test_each_task_lists_reference_is_valid_and_the_search_comes_near_it(name, rack, total):
    racks = {"default": None, "realistic": ROOT / "problems/realistic.toml"}
    path = racks.get(rack, ROOT / f"problems/racks/{rack}.toml")
    instance = load_instance(ROOT / f"problems/jobs/{name}.csv", path, priority="high-first")
    file = ROOT / f"problems/jobs/references/{name}{f'-{rack}' * bool(path)}.json"
    check_schedule(reference := tssp_pymoo.load_schedule(file, instance))
    assert reference.objective.total == pytest.approx(float(total), abs=1e-3)
    kept = solve(instance, algorithm="fcfs", start_from=reference)
    assert kept.total <= float(total) + 1e-3
    run = minimize(tssp_pymoo.TSSP(instance), get_algorithm("ls"), ("n_eval", 300_000), seed=0)
    assert 0.7 * float(total) < lower_bound(run.problem.tables, run.F[0]) < float(total)
    # With two forks, the decoder joins trips that the reference keeps apart.
    assert run.F[0] < min(1.2 * float(total), kept.schedule.search.rule_total)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_every_algorithm_solves_a_list_with_every_field(algorithm):
    instance = random_instance(np.random.default_rng(0), 12, 12, FIELDS)
    solution = solve(instance, algorithm=algorithm, time_limit=0.05)
    assert set(solution.schedule.services) == set(instance.by_id)
    assert solution.lower_bound <= solution.total


def test_an_unknown_option_raises():
    for call in (solve, tssp_pymoo.load_instance):
        with pytest.raises(TypeError, match="unexpected keyword argument 'gama'"):
            call(EXAMPLE, gama=1)


@pytest.mark.parametrize("name", ["U10", "LEFT30"])
def test_the_default_effort_comes_near_the_best_known(name):
    solution = solve(load_instance(name))
    assert 0.995 * BEST[name] < solution.lower_bound <= solution.total <= 1.005 * BEST[name]
    assert solution.schedule.saving > 0.15


def test_a_seed_gives_one_schedule_on_any_number_of_cores():
    one, two = (solve(tssp_pymoo.generate_instance(9), seed=0, jobs=jobs) for jobs in (1, 2))
    assert one.schedule == two.schedule


@pytest.mark.parametrize("algorithm", [*ALGORITHMS, "exact"])
def test_every_algorithm_solves_and_never_loses_a_warm_start(algorithm):
    best = ROOT / "problems/best-known/U10.json"
    assert solve(load_instance("U10"), algorithm=algorithm, time_limit=0.05).total >= 256.4
    assert (
        solve(load_instance("U10"), algorithm=algorithm, time_limit=0.05, start_from=best).total
        == 256.4
    )


@pytest.mark.parametrize("algorithm", [*ALGORITHMS, "exact"])
@pytest.mark.parametrize(("orders", "total"), [([], 0), ([Order("A", "storage", 50, 1)], 32)])
def test_no_order_and_one_order(algorithm, orders, total):
    solution = solve(Instance(orders), algorithm=algorithm)
    assert solution.lower_bound == total
    assert solution.total == (110 if orders and algorithm in ("fcfs", "priority") else total)


def test_the_search_stops_when_it_meets_the_bound():
    orders = [Order(f"S{column}", "storage", column, 1) for column in (3, 4, 5, 56, 57, 58)]
    solution = solve(Instance(orders), time_limit=600)
    assert (solution.status, solution.total) == ("optimal", 54)
    assert solution.evaluations < 10_000


@pytest.mark.parametrize("seed", range(60))
def test_any_list_on_any_rack_gets_a_valid_schedule_no_worse_than_the_rules(seed):
    rng = np.random.default_rng(seed)
    instance = random_instance(rng, 300 if seed % 3 == 0 else 25)
    solution = solve(instance, time_limit=0.1, **random_weights(rng))
    check_schedule(solution.schedule)
    assert solution.lower_bound <= solution.total <= solution.schedule.search.rule_total + 1e-6


def test_a_start_that_would_collide_on_this_rack_lends_only_its_sequence():
    slower = Instance(EXAMPLE.orders, Rack(horizontal_speed=0.5))
    solution = solve(slower, algorithm="fcfs", start_from=example_schedule())
    check_schedule(solution.schedule)
    assert solution.total > 172.2


@pytest.mark.parametrize("algorithm", ["ls", "idbo", "cmaes", "exact"])
def test_ctrl_c_returns_the_best_so_far(c30, algorithm):
    presses = iter([signal.SIGINT])  # only one, since a second Ctrl-C ends the program

    def press_ctrl_c(share, total):
        for key in presses:
            signal.raise_signal(key)

    solution = solve(c30.instance, algorithm=algorithm, time_limit=600, progress=press_ctrl_c)
    assert solution.status == "interrupted"
    check_schedule(solution.schedule)
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_with_a_crane_down_the_other_does_everything():
    schedule = solve(load_instance("U10"), down="left").schedule
    assert not schedule.cranes["left"]
    assert sum(len(trip.stops) for trip in schedule.cranes["right"]) == 10


def test_every_slot_that_a_parked_crane_blocks_is_named():
    orders = [Order(f"S{n}", "storage", 1 + n % 3, 1) for n in range(30)]
    instance = Instance([*orders, Order("fine", "storage", 4, 1)], Rack(safety_gap=4))
    with pytest.raises(InputError) as error:
        solve(instance, down="left")
    assert all(f"order {order.id} at" in str(error.value) for order in orders)
    assert "fine" not in str(error.value)


def test_aisles_come_out_as_they_would_alone():
    aisles = [tssp_pymoo.generate_instance(7, seed=seed) for seed in range(3)]
    together = tssp_pymoo.solve_aisles(aisles)
    assert [s.schedule for s in together] == [solve(aisle).schedule for aisle in aisles]


@pytest.mark.parametrize("algorithm", ["ls", "idbo-ls", "exact"])
def test_a_solver_has_loaded_its_code_before_any_clock_starts(algorithm):
    script = (
        "import sys; from tssp_pymoo.solver.planning import pipeline, request;"
        "from tssp_pymoo.solver.search.chain import _anneal; from tssp_pymoo import load_instance;"
        f"pipeline.ready_solver(request.Request(algorithm={algorithm!r}), "
        "[load_instance('U10')]);"
        "print(len(_anneal.compiled.signatures), 'ortools' in sys.modules)"
    )
    printed = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout
    assert printed == f"1 {algorithm == 'exact'}\n"


def test_nothing_is_compiled_a_second_time_inside_a_time_limit():
    solve(load_instance("U10"), time_limit=0.01)
    solve(load_instance("U10"), time_limit=0.01, algorithm="idbo-ls")
    with install_recorder("numba:compiler_lock") as compiling:
        for name, algorithm in product(("G25", "U150"), ("ls", "idbo-ls")):
            plan = solve(load_instance(name), time_limit=0.1, algorithm=algorithm, alpha=2)
            tssp_pymoo.replan(plan.schedule, 50, down="left", time_limit=0.1, algorithm=algorithm)
            tasks = random_instance(
                np.random.default_rng(0), 150, 20 + 100 * (name == "U150"), FIELDS
            )
            solve(tasks, time_limit=0.1, algorithm=algorithm)
    assert not compiling.buffer
