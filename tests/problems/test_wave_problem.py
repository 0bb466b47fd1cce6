"""What the problem does for one aisle, it does for a wave."""

import numpy as np
import pytest
from helpers import ROOT
from own_problems import TiredCranes
from pymoo.core.mixed import MixedVariableGA
from pymoo.optimize import minimize

from tssp_pymoo import IDBO, TSSP, InputError, Instance, generate_wave, load_aisles, solve_aisles
from tssp_pymoo.studies import Budget, Study, run_study

AISLES = load_aisles(ROOT / "problems/wave.csv")
GENOMES = np.random.default_rng(0).random((6, 48))


def on_the_right(batch):
    return batch.side.sum(axis=1)


def test_a_wave_is_a_tssp_and_one_aisle_is_a_wave_of_one():
    assert type(TSSP(AISLES)) is TSSP
    alone, wave = TSSP(AISLES[0], epsilon=1), TSSP(AISLES[:1], epsilon=1)
    assert wave.evaluate(GENOMES[:, :16]).tolist() == alone.evaluate(GENOMES[:, :16]).tolist()
    assert wave.schedule(GENOMES[0, :16]).schedules[0] == alone.schedule(GENOMES[0, :16])


def test_a_term_of_one_aisle_counts_with_its_mean_over_the_wave():
    added = TSSP(AISLES, terms={"right": on_the_right}).evaluate(GENOMES)
    bits = (GENOMES[:, 24:] >= 0.5).sum(axis=1, keepdims=True)
    assert added == pytest.approx(TSSP(AISLES).evaluate(GENOMES) + bits / 3)


def test_each_aisle_must_keep_a_constraint():
    problem = TSSP(AISLES, constraints={"few": lambda batch: on_the_right(batch) - 3})
    _, excess = problem.evaluate(GENOMES)
    assert excess.tolist() == ((GENOMES[:, 24:] >= 0.5).reshape(6, 3, 8).sum(axis=2) - 3).tolist()


def test_decode_gives_the_schedules_as_arrays():
    problem = TSSP(AISLES)
    batch, wave = problem.decode(GENOMES), problem.schedule(GENOMES[2])
    assert batch.objective["total"][2] == pytest.approx(wave.objective.total)
    done = [own.services[o.id].done for own in wave.schedules for o in own.instance.waiting]
    assert batch.done[2] == pytest.approx(done)
    own_totals = [own.objective["total"][2] for own in batch.aisles]
    assert own_totals == pytest.approx([own.objective.total for own in wave.schedules])


@pytest.mark.parametrize("encoding", ["double", "single", "timed"])
def test_encode_undoes_schedule(encoding):
    problem = TSSP(AISLES, encoding=encoding)
    wave = problem.schedule(np.random.default_rng(1).random(problem.n_var))
    again = problem.schedule(problem.encode(wave))
    for before, after in zip(wave.schedules, again.schedules, strict=True):
        for side, trips in before.cranes.items():
            stops = [stop.order for trip in trips for stop in trip.stops]
            assert [stop.order for trip in after.cranes[side] for stop in trip.stops] == stops
    with pytest.raises(InputError, match="has 3 aisles, not 1"):
        problem.encode(wave.schedules[0])


def test_the_mixed_variable_ga_runs_on_a_wave():
    problem = TSSP(AISLES)
    best = minimize(problem, MixedVariableGA(pop_size=10), ("n_eval", 60), seed=1)
    assert best.F[0] == pytest.approx(problem.schedule(best.X).objective.total)


def test_delays_cost_a_wave_time_and_none_cost_nothing():
    planned = TSSP(AISLES, objectives=["makespan", "total"]).evaluate(GENOMES)

    def delayed(jitter):
        options = {"delays": {"jitter": jitter}, "scenarios": 8}
        return TSSP(AISLES, objectives=["makespan", "total"], **options).evaluate(GENOMES)

    assert delayed(1e-9) == pytest.approx(planned)
    assert (delayed(5)[:, 0] > planned[:, 0] + 1).all()


def test_a_subclass_with_a_term_and_delays_runs_on_a_wave_in_a_study(tmp_path, monkeypatch):
    monkeypatch.setattr("tssp_pymoo.studies.running.runner.write_output", lambda *_: None)
    wave = generate_wave(2, 5, pallets=2)
    study = Study(
        "w", {"wave": wave}, ["idbo"], runs=1, budget=Budget(evaluations=150), problem=TiredCranes
    )
    (run,) = run_study(study, tmp_path, jobs=1).runs["wave", "idbo"].values()
    genome = np.array(run.genome)
    judged = TiredCranes(wave).with_fresh_scenarios().evaluate(genome)[0]
    assert run.total == pytest.approx(judged)
    assert run.total > TSSP(wave).evaluate(genome)[0]


def test_a_named_algorithm_and_the_same_as_an_object_give_one_plan():
    aisles = generate_wave(2, 4, pallets=2)
    named, given = (solve_aisles(aisles, algorithm=own) for own in ("idbo", IDBO()))
    assert [own.schedule.cranes for own in named] == [own.schedule.cranes for own in given]
    assert named[0].evaluations == given[1].evaluations


def test_an_aisle_with_no_orders_has_no_cost_and_no_constraint():
    own = {"terms": {"last": lambda b: b.done.max(axis=1)}, "objectives": ["last"]}
    own["constraints"] = {"early": lambda batch: batch.done - 200}
    last, excess = TSSP(AISLES, **own).evaluate(GENOMES)
    with_empty = TSSP([*AISLES, Instance([], aisle="9")], **own).evaluate(GENOMES)
    assert with_empty[0] == pytest.approx(last * 3 / 4)
    assert with_empty[1].tolist() == excess.tolist()


def test_a_later_change_of_the_given_list_does_not_reach_the_problem():
    problem = TSSP(given := [*AISLES])
    before = problem.schedule(GENOMES[0])
    given.reverse()
    assert problem.schedule(GENOMES[0]) == before
