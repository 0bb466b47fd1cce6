"""Cost terms and constraints of a user's own."""

import pickle
from dataclasses import fields

import numpy as np
import pytest
from helpers import EXAMPLE, EXAMPLE_GENOME, aisle_schedule, left_at, random_aisle, random_weights
from pymoo.optimize import minimize

from tssp_pymoo import IDBO, TSSP, InputError, generate_instance, load_instance
from tssp_pymoo.algorithms import get_algorithm
from tssp_pymoo.model.objective import TERMS, Objective
from tssp_pymoo.model.trips import halts_on

U10 = load_instance("U10")


def energy(batch):
    stops = batch.stops
    lifted = np.diff(stops.layer).clip(0) * (1 + stops.aboard[..., :-1])
    return (np.abs(np.diff(stops.column)) + lifted).sum(axis=(1, 2))


def on_the_right(batch):
    return batch.side.sum(axis=1)


def energy_of(schedule):
    instance, used = schedule.instance, 0
    for side in schedule.cranes:
        (column, layer), aboard = instance.stands[side].point, 0
        for trip in schedule.new_trips(side):
            for halt in halts_on(instance.rack, instance.hauls, side, trip):
                used += abs(halt.point[0] - column) + max(halt.point[1] - layer, 0) * (1 + aboard)
                column, layer = halt.point
                aboard += sum(1 if handling.picks_up else -1 for handling in halt.handlings)
    return used


@pytest.mark.parametrize("dwell", ["home", "stay"])
@pytest.mark.parametrize("seed", range(25))
def test_a_batch_agrees_with_each_genomes_schedule(seed, dwell):
    rng = np.random.default_rng(seed)
    instance = random_aisle(rng, 14, dwell=dwell)
    if seed % 4 == 0:
        plan = aisle_schedule(seed, 14, 8, dwell)
        instance = left_at(plan, plan.objective.makespan / 4)
    problem = TSSP(instance, terms={"energy": energy}, **random_weights(rng))
    genomes = rng.random((5, problem.n_var))
    batch, totals = problem.decode(genomes), problem.evaluate(genomes)
    for row, schedule in enumerate(map(problem.schedule, genomes)):
        assert totals[row, 0] == pytest.approx(schedule.objective.total + energy_of(schedule))
        assert {n: v[row] for n, v in batch.objective.items()} == pytest.approx(
            vars(schedule.objective)
        )
        for index, order in enumerate(instance.waiting):
            side, picked, done, _ = schedule.services[order.id]
            assert batch.side[row, index] == (side == "right")
            assert (batch.picked[row, index], batch.done[row, index]) == pytest.approx(
                (picked, done)
            )
        for crane, side in enumerate(schedule.cranes):
            trips, stops = schedule.new_trips(side), batch.stops
            made = stops.order[row, crane] >= 0
            assert [instance.waiting[i].id for i in stops.order[row, crane][made]] == [
                stop.order for trip in trips for stop in trip.stops
            ]
            starts = [stop.start for trip in trips for stop in trip.stops]
            assert stops.start[row, crane][made] == pytest.approx(starts)
            ends = stops.end[row, crane, stops.count[row, crane] - 1 :]
            assert ends == pytest.approx(trips[-1].end if trips else instance.stands[side].time)


def test_a_term_can_be_an_objective_of_its_own():
    problem, x = TSSP(U10, objectives="terms", terms={"energy": energy}), np.linspace(0, 1, 20)
    assert problem.objective_names == ["makespan", "pallet_open_time", "gathering_time", "energy"]
    plain = TSSP(U10, objectives="terms").evaluate(x)
    assert problem.evaluate(x).tolist() == [*plain, energy(problem.decode(x))[0]]


@pytest.mark.parametrize("name", ["idbo", "ls", "idbo-ls", "ga-default"])
def test_every_search_honours_terms_and_constraints(name):
    def run(**options):
        problem = TSSP(U10, **options)
        found = minimize(problem, get_algorithm(name), ("n_eval", 2500), seed=0)
        return on_the_right(problem.decode(found.X))[0]

    assert run(terms={"wear": lambda batch: 1000 * on_the_right(batch)}) <= 1
    assert run(constraints={"few": lambda batch: on_the_right(batch) - 2}) <= 2 < run()


def test_a_subclass_gets_them_for_one_genome_and_a_pickle_keeps_them():
    class Doubled(TSSP):
        def _evaluate(self, x, out, *args, **kwargs):
            super()._evaluate(x, out)
            out["F"] *= 2

    options, x = {"terms": {"energy": energy}, "constraints": {"few": on_the_right}}, np.ones(20)
    (f, g), doubled = (
        pickle.loads(pickle.dumps(TSSP(U10, **options))).evaluate(x),
        Doubled(U10, **options),
    )
    assert [value.tolist() for value in doubled.evaluate(x)] == [[2 * f[0]], [10]] and g == [10]


@pytest.mark.parametrize("kind", ["term", "constraint"])
@pytest.mark.parametrize(
    ("function", "message"),
    [
        (
            lambda batch: batch.done.T,
            r"wear must return .* shape \(8,\), .*not float64 in shape \(10, 8\)",
        ),
        (lambda batch: 3.0, r"wear must return .* not float64 in shape \(\)"),
        (lambda batch: [None] * len(batch), "wear must return a number"),
        (lambda batch: np.where(np.arange(8) == 5, np.nan, 0), "wear returned NaN in row 5"),
        ("energy", "wear must be a function of a batch, not 'energy'"),
    ],
)
def test_a_bad_one_is_named(kind, function, message):
    with pytest.raises(InputError, match=f"{kind} {message}"):
        minimize(TSSP(U10, **{f"{kind}s": {"wear": function}}), IDBO(8), ("n_gen", 2))


def test_one_term_cannot_spoil_the_batch_for_the_next():
    with pytest.raises(ValueError, match="read-only"):
        TSSP(U10, terms={"vandal": lambda batch: batch.done.sort()}).evaluate(np.ones(20))


def test_the_table_of_terms_is_the_objectives_and_their_names_are_taken():
    assert [field.name for field in fields(Objective)] == ["total", *TERMS]
    with pytest.raises(InputError, match="a term needs a name of its own, not 'makespan'"):
        TSSP(U10, terms={"makespan": energy})


def test_a_constraint_that_gives_truth_values_is_refused():
    problem = TSSP(EXAMPLE, constraints={"few": lambda batch: batch.side.sum(1) <= 2})
    with pytest.raises(InputError, match=r"few returned truth values.*write `a - b`"):
        problem.evaluate(np.zeros(6))


@pytest.mark.parametrize("name", ["idbo", "ls", "ga", "pso", "cmaes"])
def test_a_constraint_may_have_a_column_for_each_order(name):
    limits = {"left": lambda batch: batch.side, "soon": lambda batch: batch.done[:, 0] - 30}
    result = minimize(
        TSSP(EXAMPLE, constraints=limits), get_algorithm(name), ("n_eval", 900), seed=1
    )
    assert result.G.tolist() == [0, 0, 0, -10]
    assert result.problem.n_ieq_constr == 4


def test_a_terms_random_numbers_are_those_of_the_run():
    problem = TSSP(EXAMPLE, terms={"noise": lambda batch: batch.rng.normal(size=len(batch))})
    for name in ("idbo-ls", "ga"):
        runs = (minimize(problem, get_algorithm(name), ("n_eval", 900), seed=s) for s in (1, 2, 1))
        first, other, again = (run.F[0] for run in runs)
        assert first == again != other


def test_objectives_are_picked_by_name():
    terms = {"right": lambda batch: batch.side.sum(1), "ten": lambda batch: np.full(len(batch), 10)}
    for names, values in [
        (["right", "makespan", "ten"], [1, 121, 10]),
        (["total", "right"], [182.2, 1]),
        (["total"], [183.2]),
    ]:
        problem = TSSP(EXAMPLE, terms=terms, objectives=names)
        assert problem.objective_names == names
        assert problem.evaluate(np.array(EXAMPLE_GENOME)) == pytest.approx(values)


def test_the_local_search_minimises_a_lone_chosen_objective():
    problem = TSSP(load_instance("U10"), objectives=["gathering_time"])
    assert minimize(problem, get_algorithm("ls"), ("n_eval", 900), seed=1).F[0] == 0


@pytest.mark.parametrize(
    ("names", "words"),
    [
        (["makespan", "energy"], "not 'energy'"),
        (["makespan"], "term wear is in no objective"),
        (["wear", "wear"], "given twice"),
        ([], "a list of names"),
        ("makespan", "a list of names"),
    ],
)
def test_bad_objectives_are_named(names, words):
    with pytest.raises(InputError, match=words):
        TSSP(EXAMPLE, terms={"wear": len}, objectives=names)


def test_generated_lists_that_differ_have_their_own_names():
    options = {}, {"pallets": 3}, {"pallets": 10}, {"pallets": 3, "due_share": 0.5}
    names = [generate_instance(8, **own).name for own in options]
    assert names[:2] == ["uniform8-1", "uniform8-1-pallets3"]
    assert len(set(names)) == 4
