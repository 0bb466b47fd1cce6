"""What works with pymoo's GA works with each of our population algorithms, or is refused."""

import functools
import pickle
import warnings

import numpy as np
import pytest
from numpy.random import default_rng
from pymoo.algorithms.hyperparameters import HyperparameterProblem, SingleObjectiveSingleRun
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.constraints.as_penalty import ConstraintsAsPenalty
from pymoo.core.evaluator import Evaluator
from pymoo.core.mixed import MixedVariableGA
from pymoo.core.parameters import flatten, get_params
from pymoo.core.population import Population
from pymoo.core.repair import NoRepair, Repair
from pymoo.core.variable import Real
from pymoo.operators.repair.bounce_back import BounceBackOutOfBoundsRepair
from pymoo.optimize import minimize
from pymoo.problems.functional import FunctionalProblem

from tssp_pymoo import IDBO, TSSP, InputError, InputWarning, load_instance, solve
from tssp_pymoo.algorithms import ALGORITHMS, get_algorithm
from tssp_pymoo.operators import Annealing
from tssp_pymoo.solver.search.starts.rules import RULES

U10, SIZE, SHORT = load_instance("U10"), 12, ("n_gen", 5)
OURS = [name for name in ALGORITHMS if name not in (*RULES, "ls", "construction")]
ARRAYS = [name for name in OURS if name not in ("ga", "ga-default", "pso", "cmaes")]


@functools.cache
def best_genome():
    """Not at import, where every worker would compile the search for it."""
    return TSSP(U10).encode(solve(U10, algorithm="idbo-ls", jobs=1).schedule)


each = pytest.mark.parametrize("name", ["pymoo's GA", *OURS])


def build(name, **options):
    if name == "pymoo's GA":
        return GA(pop_size=SIZE, **options)
    if name == "idbo-ls":
        options["local_search"] = Annealing(20)
    return get_algorithm(name, pop_size=SIZE, **options)


def watched(kind=TSSP, **options):
    problem, seen = kind(U10, **options), []
    problem.callback = lambda genomes, out: seen.extend(genomes.copy())
    return problem, seen


def total(x):
    return TSSP(U10).evaluate(x)[0]


class WithExtra(TSSP):
    def _evaluate(self, x, out, *args, **kwargs):
        super()._evaluate(x, out)
        out["first_key"] = x[0]


class FewOnTheRight(TSSP):
    """At most two orders for the right crane, which 5 % of random genomes keep."""

    def __init__(self, instance):
        super().__init__(instance, n_ieq_constr=1)

    def _evaluate(self, x, out, *args, **kwargs):
        super()._evaluate(x, out)
        out["G"] = (x[10:] >= 0.5).sum() - 2


@each
@pytest.mark.parametrize("form", ["array", "population", "evaluated"])
def test_a_first_population_is_used(name, form):
    (problem, seen), genomes = watched(), default_rng(0).random((SIZE, 20))
    genomes[5] = best_genome()
    given = genomes if form == "array" else Population.new(X=genomes)
    if form == "evaluated":
        Evaluator().eval(TSSP(U10), given)
    result = minimize(problem, build(name, sampling=given), ("n_gen", 1), seed=0)
    assert (result.pop.get("X") == genomes).all() or name == "eho"  # which sorts its herd
    assert (best_genome() == result.X).all()
    assert len(seen) == result.algorithm.evaluator.n_eval == (0 if form == "evaluated" else SIZE)
    assert minimize(problem, build(name, sampling=given), SHORT, seed=0).F[0] <= total(
        best_genome()
    )


@pytest.mark.parametrize("rows", [1, 5, 30])
def test_a_first_population_of_another_size_is_filled_or_cut(rows):
    genomes = default_rng(0).random((rows, 20))
    genomes[-1] = best_genome()
    result = minimize(TSSP(U10), build("idbo", sampling=genomes), ("n_gen", 1), seed=0)
    assert (len(result.pop), result.algorithm.evaluator.n_eval) == (SIZE, max(rows, SIZE))
    assert total(best_genome()) in result.pop.get("F")


@pytest.mark.parametrize(
    ("sampling", "message"),
    [
        (np.zeros((3, 19)), "sampling must have 20 values a row"),
        (np.full((3, 20), 1.5), "gene 0 of row 0 is 1.5"),
        (np.full(20, np.nan), "gene 0 of row 0 is nan"),
        ([["a"] * 20], "vectors of numbers"),
    ],
)
def test_a_bad_first_population(sampling, message):
    with pytest.raises(InputError, match=message):
        minimize(TSSP(U10), IDBO(sampling=sampling), SHORT)


def assigned(algorithm):
    newcomer = algorithm.evaluator.eval(algorithm.problem, Population.new(X=best_genome()[None]))
    algorithm.pop = Population.merge(algorithm.pop[1:], newcomer)


def in_place(algorithm):
    algorithm.pop[3] = algorithm.evaluator.eval(
        algorithm.problem, Population.new(X=best_genome()[None])
    )[0]


def unevaluated(algorithm):
    algorithm.pop = Population.new(X=best_genome()[None])


def with_the_old_value(algorithm):
    algorithm.pop[3].X = best_genome().copy()


def run_changing(name, change, termination=("n_gen", 3)):
    problem, seen = watched()
    result = minimize(
        problem, build(name), termination, seed=0, callback=lambda a: a.n_gen == 2 and change(a)
    )
    return result, seen


@each
@pytest.mark.parametrize("change", [assigned, in_place])
def test_a_callback_replaces_the_population(name, change):
    if name == "cmaes":
        with pytest.raises(InputError, match="a changed pop cannot be used"):
            run_changing(name, change)
        return
    (result, seen), (plain, plain_seen) = run_changing(name, change), run_changing(name, id)
    assert result.F[0] <= total(best_genome()) < plain.F[0]
    assert len(seen) == result.algorithm.evaluator.n_eval or name == "idbo-ls"
    if name != "random":
        assert not np.array_equal(seen[-SIZE:], plain_seen[-SIZE:])


@pytest.mark.parametrize("name", ARRAYS)
@pytest.mark.parametrize("change", [unevaluated, with_the_old_value])
def test_newcomers_without_a_true_value_are_evaluated(name, change):
    result, _ = run_changing(name, change)
    assert result.F[0] <= total(best_genome())
    assert len(result.pop) == SIZE
    assert (result.pop.get("F") == TSSP(U10).evaluate(result.pop.get("X"))).all()


@pytest.mark.parametrize("name", ["pymoo's GA", "idbo", "eho", "gwo"])
def test_a_callback_changes_the_objective_and_evaluates_again(name):
    def dearer(algorithm):
        algorithm.problem.tables = TSSP(U10, alpha=5).tables
        algorithm.evaluator.eval(algorithm.problem, algorithm.pop, skip_already_evaluated=False)

    result, _ = run_changing(name, dearer)
    assert TSSP(U10, alpha=5).evaluate(result.X) == result.F


@pytest.mark.parametrize("name", ["pymoo's GA", "idbo", "eho"])
def test_what_a_callback_notes_on_a_member_stays_with_it(name):
    def older(algorithm):
        for member in algorithm.pop:
            member.set("age", (member.get("age") or 0) + 1)

    noted, plain = (
        minimize(TSSP(U10), build(name), SHORT, seed=0, callback=c) for c in (older, id)
    )
    assert noted.pop.get("age").max() > 1
    assert (noted.pop.get("X") == plain.pop.get("X")).all()


@pytest.mark.parametrize("name", ARRAYS)
def test_a_budget_that_ends_within_a_generation_leaves_only_evaluated_members(name):
    members = minimize(FewOnTheRight(U10), build(name), ("n_eval", 2 * SIZE + 5), seed=0).pop
    assert (
        np.hstack(members.get("F", "G")) == np.hstack(FewOnTheRight(U10).evaluate(members.get("X")))
    ).all()


@pytest.mark.parametrize("name", ["idbo", "pso", "cmaes"])
def test_a_nan_is_never_the_result(name):
    problem = FunctionalProblem(3, lambda x: np.nan if x[0] > 0 else x @ x, xl=-1, xu=1)
    assert minimize(problem, build(name), SHORT, seed=0).F[0] < 1


@pytest.mark.parametrize("name", ["pymoo's GA", *ARRAYS])
@pytest.mark.parametrize("size", [5, 20])
def test_a_callback_changes_the_size_of_the_population(name, size):
    result, seen = run_changing(name, lambda algorithm: setattr(algorithm, "pop_size", size))
    assert len(result.pop) == size
    assert (result.pop.get("F") == TSSP(U10).evaluate(result.pop.get("X"))).all()
    assert len(seen) == result.algorithm.evaluator.n_eval or name == "idbo-ls"


@pytest.mark.parametrize("name", ["pymoo's GA", *ARRAYS])
def test_more_points_can_be_told_than_were_asked_for(name):
    algorithm = build(name).setup(TSSP(U10), termination=SHORT, seed=0)
    algorithm.next()
    told = Population.merge(algorithm.ask(), Population.new(X=best_genome()[None]))
    algorithm.tell(algorithm.evaluator.eval(algorithm.problem, told))
    assert (len(algorithm.pop), algorithm.pop.get("F").min()) == (SIZE, total(best_genome()))
    assert algorithm.run().F[0] <= total(best_genome())


@pytest.mark.parametrize("name", [name for name in OURS if name != "ga-default"])
def test_reversed_bounds_are_refused(name):
    problem = FunctionalProblem(2, sum, xl=np.array([0, 5]), xu=np.array([1, -5]))
    with pytest.raises(InputError, match="reversed bounds: variable 1 goes from 5 to -5"):
        minimize(problem, build(name), SHORT)


@pytest.mark.parametrize("name", ["idbo", "dbo", "gwo", "woa", "wso", "eho"])
def test_a_repair_sees_what_has_left_the_box(name):
    on_the_limits = []
    for repair in (NoRepair(), BounceBackOutOfBoundsRepair()):
        problem, seen = FunctionalProblem(6, lambda x: -x.sum(), xl=-1, xu=1), []
        problem.callback = lambda genomes, out, seen=seen: seen.extend(genomes.copy())
        minimize(problem, build(name, repair=repair), SHORT, seed=0)
        assert np.abs(seen).max() <= 1
        on_the_limits.append(np.mean(np.abs(seen) == 1))
    assert on_the_limits[1] < on_the_limits[0] / 3


def test_a_newcomer_has_no_past():
    seen = []

    def spy(keys, previous, swarm, rng):
        seen.append(swarm.previous[3])
        return keys

    for algorithm in (build("idbo", rolling=spy), build("wso")):
        algorithm.setup(TSSP(U10), termination=SHORT, seed=0)
        algorithm.next(), algorithm.next(), in_place(algorithm)
        algorithm._accelerated = lambda shark=algorithm: shark._velocity
        trials = algorithm.ask().get("X")
    assert (seen[-1] == best_genome()).all()
    assert (trials[3] == best_genome()).all()


@pytest.mark.parametrize("name", ["cmaes", "pso", "ga-default", "idbo", "gwo", "eho"])
def test_the_search_is_led_to_a_small_feasible_region(name):
    def excess(x):
        return (x - 0.8) @ (x - 0.8) - 0.003

    problem = FunctionalProblem(4, sum, constr_ieq=[excess], xl=0, xu=1)
    assert minimize(problem, build(name), ("n_eval", 1500), seed=0).X is not None


def test_newcomers_keep_to_the_budget():
    result, seen = run_changing("gwo", unevaluated, ("n_eval", 2 * SIZE + 5))
    assert len(seen) == result.algorithm.evaluator.n_eval == 2 * SIZE + 5


@pytest.mark.parametrize("name", ARRAYS)
def test_reading_the_population_changes_nothing(name):
    results = [
        minimize(TSSP(U10), build(name), SHORT, seed=0, callback=c) for c in (id, lambda a: a.pop)
    ]
    assert (results[0].pop.get("X") == results[1].pop.get("X")).all()


class FirstOnTheLeft(Repair):
    def _do(self, problem, X, **kwargs):
        X[:, 10:15] = 0
        return X


@pytest.mark.parametrize("name", ["pymoo's GA", *OURS, "ls"])
def test_a_repair_comes_before_every_evaluation(name):
    problem, seen = watched()
    algorithm = (
        get_algorithm(name, repair=FirstOnTheLeft())
        if name == "ls"
        else build(name, repair=FirstOnTheLeft())
    )
    result = minimize(problem, algorithm, SHORT, seed=0)
    assert len(seen) > 4 * SIZE
    assert not np.array([*seen, *result.pop.get("X"), result.X])[:, 10:15].any()
    assert result.F[0] == total(result.X)


@each
def test_extra_outputs_stay_with_their_genome(name):
    result = minimize(WithExtra(U10), build(name), SHORT, seed=0)
    for members in (result.pop, result.opt):
        assert (members.get("first_key") == members.get("X")[:, 0]).all()


@each
def test_constraints_put_the_feasible_first(name):
    problem, seen = watched(FewOnTheRight)
    result = minimize(problem, build(name), ("n_eval", 600), seed=1)
    feasible = [total(x) for x in seen if (x[10:] >= 0.5).sum() <= 2]
    assert result.F[0] == min(feasible) > min(map(total, seen))
    assert (result.CV[0], result.G[0]) == (0, (result.X[10:] >= 0.5).sum() - 2)
    assert (result.pop.get("F") == TSSP(U10).evaluate(result.pop.get("X"))).all()


@each
def test_with_nothing_feasible_there_is_no_result_but_the_least_infeasible(name):
    class Impossible(FewOnTheRight):
        def _evaluate(self, x, out, *args, **kwargs):
            super()._evaluate(x, out)
            out["G"] += 3

    problem, seen = watched(Impossible)
    assert minimize(Impossible(U10), build(name), SHORT, seed=0).X is None
    result = minimize(problem, build(name), SHORT, seed=0, return_least_infeasible=True)
    assert result.CV[0] == min((x[10:] >= 0.5).sum() + 1 for x in seen)


@each
def test_constraints_as_a_penalty(name):
    result = minimize(
        ConstraintsAsPenalty(FewOnTheRight(U10), penalty=7), build(name), SHORT, seed=0
    )
    excess = max((result.X[10:] >= 0.5).sum() - 2, 0)
    assert result.F[0] == pytest.approx(total(result.X) + 7 * excess)


@each
def test_a_hyperparameter_problem_tunes_what_matters(name):
    run = SingleObjectiveSingleRun(TSSP(load_instance("U20")), termination=("n_gen", 15), seed=0)
    if name == "random":
        with pytest.raises(AssertionError, match="No hyper-parameters"):
            HyperparameterProblem(build(name), run)
        return
    tuning = HyperparameterProblem(build(name), run)
    assert name != "idbo-moves" or set(tuning.vars) == {
        f"neighbourhood.{option}" for option in ("greed", "again", "slack", "unfiltered")
    }
    tuned = minimize(tuning, MixedVariableGA(pop_size=6), ("n_gen", 1), seed=0)
    assert len(set(tuned.pop.get("F").ravel())) > 1
    assert run(tuning.func_create(build(name), tuned.X))["F"] == tuned.F


def test_a_parameter_reads_as_a_number_and_may_bring_its_own_range():
    algorithm = IDBO(s=Real(0.5, bounds=(0.4, 0.6)))
    found = {name: v.bounds for name, v in flatten(get_params(algorithm)).items()}
    assert found == {"k": (0, 0.2), "b": (0, 1), "s": (0.4, 0.6)}
    assert (algorithm.k, algorithm.s) == (0.16, 0.5)
    with pytest.raises(InputError, match="k must be at least 0, not -1"):
        algorithm.k = -1


@pytest.mark.parametrize("name", [*ARRAYS, "pso"])
def test_a_pickle_resumes_exactly(name):
    algorithm = build(name).setup(FewOnTheRight(U10), termination=SHORT, seed=0)
    while algorithm.has_next():
        algorithm.next()
        algorithm = pickle.loads(pickle.dumps(algorithm))
    expected = minimize(FewOnTheRight(U10), build(name), SHORT, seed=0)
    assert (algorithm.pop.get("X") == expected.pop.get("X")).all()


def test_cma_es_says_at_once_that_it_cannot_resume():
    algorithm = build("cmaes").setup(TSSP(U10), termination=SHORT, seed=0)
    algorithm.next()
    with pytest.warns(InputWarning, match="cannot go on from a pickle"):
        restored = pickle.loads(pickle.dumps(algorithm))
    with pytest.raises(InputError, match="cannot go on from a pickle"):
        restored.next()
    with warnings.catch_warnings(action="error", category=InputWarning):
        finished = minimize(TSSP(U10), build("cmaes"), SHORT, seed=0, save_history=True)
        assert pickle.loads(pickle.dumps(finished)).F == finished.F
