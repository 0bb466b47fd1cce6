"""Operators that evaluate, learn or vary, and settings that change during a run."""

import pickle
from dataclasses import dataclass, field

import numpy as np
import pytest
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.problem import Problem
from pymoo.core.repair import Repair
from pymoo.operators.mutation.bitflip import BitflipMutation
from pymoo.operators.mutation.pm import PM
from pymoo.operators.sampling.lhs import LHS
from pymoo.optimize import minimize

from tssp_pymoo import IDBO, TSSP, InputError, Layers, load_instance
from tssp_pymoo import operators as ops
from tssp_pymoo.algorithms import ALGORITHMS, GWO, ArrayAlgorithm, Diagnostics, get_algorithm
from tssp_pymoo.algorithms.driver import drive
from tssp_pymoo.solver.search.starts.rules import RULES
from tssp_pymoo.studies import Budget

U20 = load_instance("U20")
STOCK = "ga", "ga-default", "pso", "cmaes"


class Counting(Problem):
    def __init__(self, constraints=0):
        super().__init__(4, n_ieq_constr=constraints, xl=-1, xu=1)
        self.count = 0

    def _evaluate(self, x, out, *args, **kwargs):
        self.count += len(x)
        out["F"] = ((x - 0.3) ** 2).sum(axis=1)
        if self.n_ieq_constr:
            out["G"] = x[:, 0]


def probing(genomes, swarm, rng):
    """The better of two neighbours, which it evaluates: one batch and one single genome."""
    a, b = genomes + 0.1 * rng.standard_normal((2, *genomes.shape))
    first, second = (swarm.problem.evaluate(own, return_values_of=["F"]) for own in (a, b))
    swarm.problem.evaluate(a[0], return_as_dictionary=True)
    return np.where(first < second, a, b)


def searching(problem, genome, budget, swarm, rng):
    problem.evaluate(np.tile(genome, (7, 1)))
    return genome, 0  # which is not true


class Looking(Repair):
    def _do(self, problem, X, **kwargs):
        problem.evaluate(X)
        return X


@pytest.mark.parametrize("budget", [7, 333, 400])
@pytest.mark.parametrize(
    "name", [name for name in ALGORITHMS if name not in (*RULES, "ls", "construction")]
)
def test_every_algorithm_makes_exactly_its_budget_whatever_its_operators_evaluate(name, budget):
    parts = {"repair": Looking()} if name in STOCK or budget == 400 else {}
    if not name.startswith("ga"):
        parts |= {"neighbourhood": probing, "local_search": searching}
    if name not in STOCK:
        parts["sampling"] = lambda problem, size, rng: probing(
            np.zeros((size, 4)), ops.Swarm(**dict.fromkeys(FIELDS), problem=problem), rng
        )
    problem = Counting(constraints=int(budget == 333))
    run = drive(problem, get_algorithm(name, pop_size=10, **parts), Budget(evaluations=budget), 0)
    assert problem.count == run.evaluations == budget
    if name not in STOCK:
        problem = Counting()
        found = minimize(problem, get_algorithm(name, pop_size=10, **parts), ("n_eval", budget))
        assert problem.count == found.algorithm.evaluator.n_eval == budget
        assert found.problem is problem and problem.evaluate(found.X) == found.F


FIELDS = [
    "genomes",
    "previous",
    "best",
    "latest_best",
    "worst",
    "lower",
    "upper",
    "progress",
    "keys_are_sorted",
]


def test_an_algorithms_own_hooks_are_counted_once():
    class Peeking(ArrayAlgorithm):
        def _propose(self):
            self.problem.evaluate(self.X)
            self.evaluator.eval(self.problem, self.pop[:2], skip_already_evaluated=False)
            return self.X

    found = minimize(problem := Counting(), Peeking(10), ("n_gen", 3))
    assert problem.count == found.algorithm.evaluator.n_eval == 10 + 2 * 22


def test_operators_see_the_problem_as_it_is(c30):
    def look(keys, swarm, rng):
        assert isinstance(swarm.problem, TSSP) and swarm.problem.instance is c30.instance
        assert len(swarm.problem.decode(swarm.best)) == 1
        return keys

    assert minimize(c30, IDBO(10, stealing=look), ("n_gen", 2)).algorithm.evaluator.n_eval == 42


def test_of_a_larger_sample_the_best_stay():
    sample = np.linspace([-1] * 4, [1] * 4, 21)
    found = minimize(problem := Counting(), IDBO(3, sampling=lambda *_: sample), ("n_gen", 1))
    assert problem.count == 21
    assert found.pop.get("X")[:, 0] == pytest.approx([0.2, 0.3, 0.4])


@dataclass
class Listener:
    """A step that halves the way to the optimum for even members, and doubles it for the others."""

    heard: list = field(default_factory=list)

    def __call__(self, keys, swarm, rng):
        return 0.3 + (keys - 0.3) * np.where(swarm.members % 2, 2, 0.5)[:, None]

    def feedback(self, feedback):
        self.heard.append(feedback)


def test_an_operator_hears_how_each_of_its_trials_fared():
    swarm = IDBO(10, stealing=Listener(), neighbourhood=None, shares=(1, 0, 0, 1))
    first, last = minimize(Counting(), swarm, ("n_eval", 28), seed=0).algorithm.stealing.heard
    assert (first.swarm.generation, last.swarm.generation) == (2, 3)
    assert first.members.tolist() == [5, 6, 7, 8, 9] and last.rows.tolist() == [0, 1, 2]
    assert first.improved.tolist() == first.kept.tolist() == [False, True, False, True, False]
    assert first.values[first.kept] == pytest.approx(first.before[first.kept] / 4)
    assert (first.before == first.swarm.values[5:]).all()


@pytest.mark.parametrize("name", ["idbo", "idbo-moves", "gwo", "pso"])
def test_a_choice_gives_the_good_neighbourhood_most_rows(name):
    def useless(genomes, swarm, rng):
        return rng.random(genomes.shape)

    both, seen = ops.Choice([useless, ops.OrderMoves()]), Diagnostics()
    swarm = get_algorithm(name, pop_size=20, neighbourhood=both)
    found = minimize(TSSP(U20), swarm, ("n_gen", 40), seed=0, callback=seen)
    tried = found.algorithm.neighbourhood.tried
    assert tried["OrderMoves"] > 3 * tried["useless"] > 0
    assert {name: sum(own) for name, own in seen.choices["neighbourhood"].items()} == tried
    parts = (seen.success[f"neighbourhood: {name}"] for name in tried)
    assert tuple(np.sum(list(parts), axis=0)) == seen.success["neighbourhood"]


@pytest.mark.parametrize(
    "part",
    [
        "sampling",
        "rolling",
        "dance",
        "breeding",
        "foraging",
        "stealing",
        "binary_step",
        "bounds",
        "neighbourhood",
        "velocity_revision",
        "local_search",
        "roles",
        "acceptance",
    ],
)
def test_a_choice_stands_for_any_operator_and_resumes_from_a_pickle(part):
    own = ops.Annealing(20) if part == "local_search" else getattr(IDBO(), part)
    choice = ops.Choice([own, ops.Choice([own, own])])
    expected = minimize(TSSP(U20), IDBO(20, **{part: choice}), ("n_gen", 8), seed=0)
    learnt = getattr(expected.algorithm, part)
    assert part == "sampling" or min(learnt.tried.values()) > 0
    assert sum(learnt.options["Choice"].tried.values()) == learnt.tried["Choice"]
    resumed = IDBO(20, **{part: choice}).setup(TSSP(U20), termination=("n_gen", 8), seed=0)
    while resumed.has_next():
        resumed, trials = pickle.loads(pickle.dumps((resumed, resumed.ask())))
        resumed.tell(resumed.evaluator.eval(resumed.problem, trials))
    assert (resumed.X == expected.algorithm.X).all()


def test_a_policy_is_pluggable_and_an_option_hears_of_its_own_rows():
    class Alternating:
        def pick(self, options, rows, rng):
            return np.arange(rows) % options

        def update(self, picks, feedback):
            assert (picks == feedback.rows % 2).all()

    both = ops.Choice({"a": Listener(), "b": Listener()}, Alternating())
    swarm = IDBO(6, stealing=both, neighbourhood=None, shares=(0, 0, 0, 1))
    found = minimize(Counting(), swarm, ("n_gen", 2), seed=0).algorithm.stealing
    ((a,), (b,)) = (option.heard for option in found.options.values())
    assert (a.members.tolist(), b.members.tolist()) == ([0, 2, 4], [1, 3, 5])
    assert b.rows.tolist() == [0, 1, 2] and found.kept == {"a": 3, "b": 0}


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ops.Choice([]), "one or more operators"),
        (lambda: ops.Choice([None]), "cannot be None"),
        (lambda: ops.Choice([ops.OrderMoves]), r"write OrderMoves\(\)"),
        (lambda: ops.Choice([probing], ops.Bandit), "has pick and update"),
        (lambda: IDBO(neighbourhood=ops.Choice([lambda *_: [1]])), "<lambda> must return shape"),
        (lambda: IDBO(5, roles=lambda *_: [4] * 5), "roles must return 0, 1, 2 or 3"),
        (lambda: IDBO(s=lambda swarm: -1), "s must be at least 0"),
        (lambda: IDBO(dance_chance=2), "dance_chance must be"),
        (lambda: IDBO(shares=lambda swarm: (1, 2)), "four numbers"),
    ],
)
def test_what_is_wrong_is_named(make, message):
    with pytest.raises(InputError, match=message):
        minimize(Counting(), make(), ("n_gen", 2))


@pytest.mark.parametrize(
    ("name", "value"),
    [("k", 0.05), ("b", 0.9), ("s", 0.3), ("shares", (1, 0, 0, 1)), ("dance_chance", 0.8)],
)
def test_a_setting_may_be_a_function_or_be_changed_by_a_callback(name, value):
    def members(algorithm, callback=id):
        found = minimize(TSSP(U20), algorithm, ("n_gen", 8), seed=0, callback=callback)
        return found.pop.get("X").tolist()

    usual = getattr(IDBO(), name)
    varied = members(IDBO(20, **{name: lambda swarm: value if swarm.generation > 3 else usual}))
    assert varied == members(IDBO(20), lambda own: own.n_gen == 3 and setattr(own, name, value))
    assert varied not in (members(IDBO(20)), members(IDBO(20, **{name: value})))


def test_roles_and_acceptance_are_operators():
    def worst_steal(counts, swarm, rng):
        return np.where(swarm.values == swarm.values.max(), 3, 0)

    def thief(keys, swarm, rng):
        assert swarm.members.tolist() == [swarm.values.argmax()]
        return np.ones_like(keys)

    parts = {"rolling": None, "dance": None, "neighbourhood": None, "stealing": thief}
    start = np.outer([0.3, -0.2, 0.4], np.ones(4))
    for acceptance, expected in (ops.KeepBetter(), -0.2), (None, 1):
        swarm = IDBO(3, sampling=start, roles=worst_steal, acceptance=acceptance, **parts)
        assert minimize(Counting(), swarm, ("n_gen", 2)).pop.get("X")[1, 0] == expected
    found = minimize(Counting(), IDBO(5, acceptance=None), ("n_eval", 300), seed=0)
    assert found.F[0] < found.pop.get("F").min() < np.inf  # the best is kept, though none is there


@pytest.mark.parametrize("kind", [IDBO, GWO])
@pytest.mark.parametrize("neighbourhood", [PM(), ops.Choice([PM(), PM(eta=3)])])
def test_one_of_pymoos_mutations_is_a_neighbourhood(kind, neighbourhood):
    first, again, plain = (
        minimize(Counting(), kind(10, neighbourhood=own), ("n_gen", 5), seed=0).F
        for own in (neighbourhood, neighbourhood, None)
    )
    assert first == again != plain


@pytest.mark.parametrize("filling", ["zeros", "noise"])
def test_order_moves_keep_the_further_genes_of_an_own_encoding(filling):
    class WithSpeeds:
        """Keys, a speed that only a term reads, a turn of all keys, and bits."""

        def __init__(self, instance):
            self.layers, self.rng = Layers(22, 20), np.random.default_rng(0)

        def read(self, genomes):
            return np.argsort((genomes[:, :20] + genomes[:, [21]]) % 1), genomes[:, 22:] >= 0.5

        def write(self, sequences, sides):
            speed = self.rng.random((len(sides), 1)) * (filling == "noise")
            return np.hstack([(np.argsort(sequences) + 0.5) / 20, speed, 0 * speed, sides])

    problem, rng = TSSP(U20, encoding=WithSpeeds), np.random.default_rng(1)
    parents = rng.random((30, 42))
    swarm = ops.Swarm(
        **dict.fromkeys(FIELDS) | {"genomes": parents, "progress": 0},
        values=np.zeros(30),
        problem=problem,
    )
    children = ops.OrderMoves(again=0)(parents, swarm, rng)
    assert (children[:, 20] == parents[:, 20]).all()
    assert (children[:, 21] == 0).all()  # or the keys would not read as they were written


def test_the_problem_the_algorithms_and_a_batch_print_in_brief(c30):
    assert repr(IDBO()) == "IDBO()"
    assert repr(IDBO(20, s=0.5, dance=None, stealing=Listener())) == (
        "IDBO(pop_size=20, s=0.5, dance=None, stealing=Listener)"
    )
    assert repr(GWO(a=1)) == "GWO(a=1.0)"
    assert str(c30) == "<TSSP C30: 30 orders; 60 genes; minimises total>"
    assert repr(c30.decode(np.zeros((2, 60)))).startswith("<Batch: 2 genomes of 30 orders; least")


def test_a_choice_takes_pymoos_samplings_and_counts_a_choice_within_it(c30):
    inner = ops.Choice({"a": ops.OrderMoves(), "b": ops.TripMoves()})
    parts = {"sampling": ops.Choice([LHS(), ops.HybridSampling()])}
    parts["neighbourhood"] = ops.Choice({"moves": inner, "pm": PM()})
    minimize(c30, IDBO(20, **parts), ("n_gen", 4), seed=0, callback=(seen := Diagnostics()))
    assert set(seen.choices) == {"neighbourhood", "neighbourhood: moves"}
    within = np.sum(list(seen.choices["neighbourhood: moves"].values()), axis=0)
    assert within.tolist() == seen.choices["neighbourhood"]["moves"] != [0] * 4
    with pytest.raises(InputError, match="learns from feedback"):
        minimize(c30, GA(10, mutation=inner), ("n_gen", 2), seed=0)


def test_pymoos_mutation_of_bits_is_a_neighbourhood_on_a_problem_of_bits():
    class Ones(Problem):
        def _evaluate(self, x, out, *args, **kwargs):
            out["F"] = x.sum(axis=1)

    swarm = IDBO(10, neighbourhood=BitflipMutation(), binary_step=None)
    assert minimize(Ones(20, xl=0, xu=1, vtype=bool), swarm, ("n_gen", 60), seed=0).F[0] == 0
