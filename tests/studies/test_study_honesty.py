"""A study never reports one problem's runs for another's, and spends exactly its budget."""

import json
import shutil
from dataclasses import replace
from functools import cached_property, partial
from itertools import repeat

import numpy as np
import pytest
from helpers import DATA
from pymoo.core.problem import ElementwiseProblem
from pymoo.problems.functional import FunctionalProblem
from test_studies import no_plots, stored  # noqa: F401

from tssp_pymoo import TSSP, InputError, InputWarning
from tssp_pymoo.studies import Budget, Study, Variant, load_results, run_study
from tssp_pymoo.studies.running.fingerprint import fingerprint

pytestmark = pytest.mark.usefixtures("no_plots")
TINY = Study("tiny", ["U10"], ["gwo"], runs=2, budget=Budget(evaluations=30))


def sealed(value):
    """A generator keeps its state where nothing can read it, as a compiled object does."""
    values = (one for one in repeat(value))
    return FunctionalProblem(2, lambda x: next(values), xl=0, xu=1)


def test_problems_that_cannot_be_seen_into_get_their_own_runs_each_time(tmp_path):
    for first in (1, 5):
        study = replace(TINY, instances={"a": sealed(first), "b": sealed(2)})
        with pytest.warns(InputWarning, match=r"cannot see into builtins\.generator.* a version"):
            results = run_study(study, tmp_path, jobs=1)
        assert [results.values(name, "gwo").tolist() for name in "ab"] == [[first] * 2, [2, 2]]


def test_a_version_keeps_such_runs_until_it_is_raised(tmp_path):
    for version, value, reported, runs in ((1, 1, 1, 4), (1, 5, 1, 4), (2, 5, 5, 8)):
        study = replace(TINY, instances={"a": sealed(value), "b": sealed(2)}, version=version)
        results = run_study(study, tmp_path, jobs=1)
        assert (results.values("a", "gwo")[0], results.values("b", "gwo")[0]) == (reported, 2)
        assert stored(tmp_path) == runs


def test_variants_that_cannot_be_seen_into_are_told_apart_by_name(tmp_path):
    def starting_at(value):
        values = (one for one in repeat(value))
        return {"sampling": lambda problem, size, rng: np.full((size, 2), next(values))}

    variants = [Variant(name, "gwo", starting_at(v)) for name, v in (("low", 0.1), ("high", 0.9))]
    study = replace(TINY, instances=[FunctionalProblem(2, sum, xl=0, xu=1)], variants=variants)
    results = run_study(replace(study, version=1), tmp_path, jobs=1)
    assert [runs[0].total for runs in results.runs.values()] == [0.2, 1.8]


def test_a_module_that_is_imported_inside_a_function_is_not_trusted(tmp_path):
    def objective(x):
        import helpers

        return len(helpers.LAYOUTS)

    with pytest.warns(InputWarning, match="cannot see into the module helpers"):
        study = replace(TINY, instances=[FunctionalProblem(2, objective, xl=0, xu=1)])
        run_study(study, tmp_path, jobs=1)


def test_instances_of_different_names_never_share_a_run(tmp_path):
    run_study(replace(TINY, instances={"a": "U10", "b": "U10"}), tmp_path, jobs=1)
    assert stored(tmp_path) == 4


def test_an_older_folder_keeps_a_renamed_instances_runs_and_lends_none(tmp_path):
    manifest = shutil.copytree(DATA / "format-2/study", tmp_path / "study") / "study.json"
    document = json.loads(manifest.read_bytes())
    document["instances"][0]["name"] = "renamed"
    document["instances"][2]["digest"] = document["instances"][1]["digest"]
    manifest.write_text(json.dumps(document))
    runs = load_results(manifest.parent).runs
    assert [len(runs[name, "gwo"]) for name in ("renamed", "ball", "G1")] == [2, 2, 0]


class Holding(ElementwiseProblem):
    def __init__(self):
        super().__init__(n_var=2, xl=0, xu=1)
        self.values = (one for one in repeat(3))

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"] = next(self.values)


def test_a_problem_that_cannot_be_copied_or_sent_is_given_as_a_function(tmp_path):
    with pytest.raises(InputError, match=r"cannot be copied for each run .* give a function"):
        run_study(replace(TINY, instances=[Holding()]), tmp_path, jobs=1)
    with pytest.raises(InputError, match="cannot be sent to other processes"):
        run_study(replace(TINY, instances=[sealed(1)], version=1), tmp_path, jobs=2)
    results = run_study(replace(TINY, instances=[Holding]), tmp_path, jobs=1)
    assert results.values("Holding", "gwo").tolist() == [3, 3]


@pytest.mark.parametrize("name", ["idbo", "ls", "idbo-ls", "ga-default", "cmaes"])
def test_a_problem_sees_exactly_the_budget_and_its_terms_are_reported(name, tmp_path):
    rows, generations = [], []

    def wear(batch):
        rows.append(len(batch))
        return 7 * batch.side.sum(axis=1)

    variant = Variant(name, options={"callback": lambda own: generations.append(own.problem.terms)})
    problem = partial(TSSP, terms={"wear": wear})
    study = replace(TINY, variants=[variant], problem=problem, budget=Budget(evaluations=130))
    results = run_study(study, tmp_path, jobs=1)
    assert sum(rows) == 2 * 130
    assert {term for terms in generations for term in terms} == {"wear"}
    for seed, run in results.runs["U10", name].items():
        schedule = TSSP(study.instances[0]).schedule(results.genome("U10", name, seed))
        on_the_right = sum(service.side == "right" for service in schedule.services.values())
        assert run.terms == {"wear": 7 * on_the_right}
        assert run.total == pytest.approx(schedule.objective.total + 7 * on_the_right)


def first_done(batch):
    return getattr(first_done, "weight", 1) * batch.done[:, 0]


def test_a_functions_attributes_and_the_sequence_of_terms_decide_a_run(monkeypatch):
    def digest(**terms):
        return fingerprint(partial(TSSP, terms=terms)).digest

    plain = digest(a=first_done, b=len)
    assert digest(a=first_done, b=len) == plain != digest(b=len, a=first_done)
    monkeypatch.setattr(first_done, "weight", 100, raising=False)
    assert digest(a=first_done, b=len) != plain


def test_a_cached_property_is_seen_into():
    def problem(value):
        class Own(ElementwiseProblem):
            factor = cached_property(lambda self: value)

        return fingerprint(Own(n_var=1))

    assert problem(1) == problem(1) != problem(2)
    assert not problem(1).unseen
