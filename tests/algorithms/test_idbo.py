import pickle

import numpy as np
import pytest
from pymoo.core.evaluator import Evaluator
from pymoo.core.termination import NoTermination, TerminateIfAll
from pymoo.operators.sampling.lhs import LHS
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from pymoo.problems.functional import FunctionalProblem
from pymoo.termination import get_termination
from pymoo.termination.collection import TerminationCollection

from tssp_pymoo import DBO, IDBO, TSSP, InputError, Instance, operators

SHORT = ("n_gen", 12)


def test_the_published_algorithm_averages_at_most_775_on_c30(c30):
    results = [minimize(c30, IDBO(), seed=seed) for seed in range(30)]
    assert np.mean([result.F for result in results]) <= 775
    last = results[-1]
    assert last.algorithm.evaluator.n_eval == 80 + 299 * (3 * 80 + 2)
    assert c30.schedule(last.X).objective.total == pytest.approx(last.F[0])
    assert np.isin(last.pop.get("X")[:, 30:], (0, 1)).all()


def test_seeded_runs_are_those_of_the_first_release(c30):
    totals = [minimize(c30, algorithm(), seed=1).F[0] for algorithm in (IDBO, DBO)]
    assert totals == pytest.approx([771.3, 911.4])


def test_the_defaults_are_the_papers():
    idbo, dbo = IDBO(), DBO()
    assert (idbo.k, idbo.b, idbo.s, dbo.k, dbo.b, dbo.s) == (0.16, 0.1, 2, 0.1, 0.3, 0.5)
    assert idbo.local_search is dbo.neighbourhood is dbo.velocity_revision is None
    for swarm, counts in (idbo, [16, 16, 19, 29]), (IDBO(10, shares=(1, 0, 0, 4)), [2, 0, 0, 8]):
        groups = minimize(get_problem("sphere"), swarm, ("n_gen", 2)).algorithm.groups
        assert np.bincount(groups).tolist() == counts


@pytest.mark.parametrize("options", [{}, {"local_search": operators.Annealing(200)}])
def test_ask_and_tell_an_evaluator_and_a_pickle_all_give_the_same_run(c30, options):
    expected = minimize(c30, IDBO(**options), SHORT, seed=0)
    asked = IDBO(**options).setup(c30, termination=SHORT, seed=0)
    while asked.has_next():
        asked.tell(infills=asked.evaluator.eval(c30, asked.ask()))
    batches = []
    watched = minimize(
        c30, IDBO(**options), SHORT, seed=0, evaluator=Evaluator(callback=batches.append)
    )
    resumed = IDBO(**options).setup(c30, termination=SHORT, seed=0)
    while resumed.has_next():
        resumed.next()
        resumed = pickle.loads(pickle.dumps(resumed))
    for other in (asked, watched.algorithm, resumed):
        assert (other.pop.get("X") == expected.pop.get("X")).all()
        assert other.evaluator.n_eval == expected.algorithm.evaluator.n_eval
    assert len(batches) == 12 + 11 * len(options)
    assert (minimize(c30, IDBO(**options), SHORT, seed=1).X != expected.X).any()


def progress_under(termination, problem, stop_at=None):
    seen = []

    def spy(centre, swarm, rng):
        seen.append(swarm.progress)
        return swarm.lower, swarm.upper

    def stop(algorithm):
        if algorithm.n_gen == stop_at:
            algorithm.termination.terminate()

    result = minimize(problem, IDBO(10, bounds=spy), termination, seed=0, callback=stop)
    return seen[::2], result


def test_progress_follows_the_budget_under_every_termination(c30):
    generations, evaluations = get_termination("n_gen", 5), get_termination("n_eval", 100)
    assert progress_under(generations, c30)[0] == [0.2, 0.4, 0.6, 0.8]
    assert progress_under(evaluations, c30)[0] == [0.1, 0.42, 0.74]
    assert progress_under(TerminationCollection(generations, evaluations), c30)[0] == [
        0.2,
        0.42,
        0.74,
    ]
    assert progress_under(TerminateIfAll(generations, evaluations), c30)[0] == [0.1, 0.4, 0.6, 0.8]
    assert progress_under(NoTermination(), c30, stop_at=2)[0] == [1 / 300, 2 / 300]
    for termination in (("time", 0.2), ("soo",)):
        seen, _ = progress_under(termination, c30)
        assert seen == sorted(seen)
    assert progress_under(("fmin", 1200), c30)[1].F <= 1200


def test_callback_history_and_verbose(c30, capsys):
    seen = []
    result = minimize(
        c30,
        IDBO(),
        SHORT,
        seed=0,
        verbose=True,
        save_history=True,
        callback=lambda a: seen.append(a.opt[0].f),
    )
    assert [entry.pop.get("F").min() for entry in result.history] == seen == sorted(seen)[::-1]
    assert len(seen) == 12
    assert f"{result.F[0]:.6E}" in capsys.readouterr().out


@pytest.mark.parametrize(
    "options",
    [
        {"sampling": None},
        {"sampling": LHS()},
        {"sampling": lambda problem, size, rng: rng.random((size, problem.n_var)) ** 2},
        {"rolling": None},
        {"rolling": lambda keys, previous, swarm, rng: keys + swarm.k * (keys - previous)},
        {"breeding": None},
        {"breeding": lambda keys, region, swarm, rng: rng.uniform(*region, keys.shape)},
        {"foraging": None},
        {"foraging": operators.GaussianForaging(scalar=True)},
        {"stealing": None},
        {"stealing": lambda keys, swarm, rng: keys * 0 + swarm.best[: swarm.n_keys]},
        {"binary_step": None},
        {"binary_step": lambda bits, previous, groups, swarm, rng: bits ^ (groups == 3)[:, None]},
        {"dance": None},
        {"dance": lambda keys, previous, swarm, rng: keys[::-1]},
        {"bounds": None},
        {"bounds": lambda centre, swarm, rng: (centre - 0.1, centre + 0.1)},
        {"neighbourhood": None},
        {"neighbourhood": lambda genomes, swarm, rng: rng.permutation(genomes)},
        {"velocity_revision": None},
        {"velocity_revision": lambda keys, trials, rolling, swarm, rng: (keys + trials) / 2},
        {"local_search": lambda problem, genome, budget, swarm, rng: (rng.random(60), 0)},
        {"shares": (0, 1, 0, 0)},
    ],
    ids=lambda options: next(iter(options)),
)
def test_each_part_can_be_replaced_and_changes_the_run(c30, options):
    default, changed = (minimize(c30, IDBO(**o), SHORT, seed=0) for o in ({}, options))
    assert (default.pop.get("X") != changed.pop.get("X")).any()
    assert c30.schedule(changed.X).objective.total == pytest.approx(changed.F[0])


@pytest.mark.parametrize("part", ["neighbourhood", "local_search"])
def test_a_better_opposite_or_find_goes_to_the_best_beetle_and_a_worse_one_nowhere(part):
    def population_after(gift):
        def stay(genomes, swarm, rng):
            return genomes

        stay.opposites = lambda swarm: np.full((2, 2), gift)
        parts = {"neighbourhood": stay, "local_search": lambda *_: (np.full(2, gift), 0)}
        still = dict.fromkeys(
            ["rolling", "dance", "breeding", "foraging", "stealing", "neighbourhood"]
        )
        algorithm = IDBO(
            3, sampling=np.array([[0.5] * 2, [0.3] * 2, [0.7] * 2]), **still | {part: parts[part]}
        )
        return (
            minimize(FunctionalProblem(2, sum, xl=0, xu=1), algorithm, ("n_gen", 2))
            .pop.get("X")[:, 0]
            .tolist()
        )

    assert (population_after(0.1), population_after(0.4)) == ([0.5, 0.1, 0.7], [0.5, 0.3, 0.7])


def test_a_warm_start_is_never_lost(c30):
    start = minimize(c30, IDBO(), ("n_gen", 60), seed=0)
    assert minimize(c30, DBO(x0=start.X), ("n_gen", 2), seed=0).F <= start.F


def test_nan_is_never_the_optimum():
    problem = FunctionalProblem(3, lambda x: np.nan if x[0] > 0 else x @ x, xl=-1, xu=1)
    assert minimize(problem, IDBO(20), ("n_gen", 40), seed=0).F < 0.01


@pytest.mark.parametrize("encoding", ["double", "single"])
@pytest.mark.parametrize("size", [0, 1, 2])
def test_tiny_lists_and_swarms(c30, size, encoding):
    problem = TSSP(Instance(c30.instance.orders[:size]), encoding=encoding)
    result = minimize(problem, IDBO(size + 1, local_search=operators.Annealing()), SHORT, seed=0)
    assert problem.schedule(result.X).objective.total == result.F[0]


@pytest.mark.parametrize(
    ("problem", "options", "message"),
    [
        (get_problem("zdt1"), {}, "2 objectives"),
        (FunctionalProblem(2, sum), {}, "without finite bounds"),
        (FunctionalProblem(2, sum, xl=0, xu=5, vtype=int), {}, "not a vector of floats"),
        (get_problem("sphere"), {"local_search": operators.Annealing()}, "TSSP only"),
        (get_problem("sphere"), {"dance": operators.TangentDance}, r"write TangentDance\(\)"),
        (get_problem("sphere"), {"dance": lambda *_: [1]}, "dance must return shape"),
        (get_problem("sphere"), {"neighbourhood": lambda x, *_: x * np.nan}, "returned NaN"),
        (get_problem("sphere"), {"stealing": lambda *_: [1]}, "stealing must return shape"),
        (get_problem("sphere"), {"shares": (1, 2)}, "four numbers"),
    ],
)
def test_what_is_not_supported_is_said(problem, options, message):
    with pytest.raises(InputError, match=message):
        minimize(problem, IDBO(**options), SHORT, seed=0)
