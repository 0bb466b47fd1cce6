"""Studies of other problems, with chosen seeds, in parts, and from older releases."""

import shutil
from collections import deque
from copy import deepcopy
from dataclasses import replace
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from helpers import DATA
from numpy.random import RandomState
from own_problems import Mixed, RightIsDear, Writable
from pymoo.core.mixed import MixedVariableGA
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from test_studies import no_plots, stored, untimed  # noqa: F401

from tssp_pymoo import IDBO, TSSP, InputError, InputWarning, load_instance, operators
from tssp_pymoo.studies import (
    Budget,
    Study,
    Variant,
    load_results,
    load_study,
    merge_studies,
    run_study,
)
from tssp_pymoo.studies.running.fingerprint import fingerprint
from tssp_pymoo.studies.running.tasks import instance_digest, variant_digest
from tssp_pymoo.studies.storage import merging

SMALL = Study("small", ["U10"], ["idbo", "gwo"], runs=2, budget=Budget(evaluations=200))
pytestmark = pytest.mark.usefixtures("no_plots")


def test_any_pymoo_problem_can_stand_beside_the_lists(tmp_path):
    problems = {"ball": get_problem("sphere"), "g1": get_problem("g1"), "U10": "U10"}
    study = replace(SMALL, instances=problems, variants=["idbo", "ga-default"])
    results = run_study(study, tmp_path, jobs=1)
    direct = minimize(get_problem("sphere"), IDBO(), ("n_eval", 200), seed=1)
    assert (results.values("ball", "idbo")[1], results.failures) == (direct.F[0], [])
    assert np.isnan(results.values("ball", "idbo", "makespan")).all()
    assert np.isnan(results.values("g1", "ga-default")).all()
    assert (results.values("g1", "ga-default", "violation") > 0).all()
    assert results.instances == {"ball": 0, "g1": -15, "U10": 256.4}
    assert untimed(run_study(study, tmp_path, jobs=1)) == untimed(load_results(tmp_path))
    assert stored(tmp_path) == 12


def test_named_variables_in_a_study(tmp_path):
    variants = ["idbo", Variant("mixed", MixedVariableGA, {"pop_size": 20})]
    results = run_study(
        replace(SMALL, instances=[Mixed(), TSSP(load_instance("U10"))], variants=variants),
        tmp_path,
        jobs=1,
    )
    assert list(results.instances) == ["Mixed", "U10"]
    assert [run.evaluations for run in untimed(results).values()] == [200] * 8


def test_a_factory_makes_a_variant_of_each_list(tmp_path):
    plain = run_study(SMALL, tmp_path, jobs=1)
    results = run_study(replace(SMALL, problem=RightIsDear, alpha=2), tmp_path, jobs=1)
    direct = minimize(RightIsDear(load_instance("U10"), alpha=2), IDBO(), ("n_eval", 200), seed=0)
    assert results.values("U10", "idbo")[0] == direct.F[0] > plain.values("U10", "idbo")[0]
    assert (results.instances, stored(tmp_path)) == ({"U10": None}, 8)
    run_study(replace(SMALL, problem=lambda instance: RightIsDear(instance)), tmp_path, jobs=1)
    assert stored(tmp_path) == 12


def test_a_problems_digest_follows_its_content_and_not_its_caches():
    def digest(problem):
        study = replace(SMALL, instances=[problem])
        return instance_digest(study, study.instances[0])

    used, sphere = TSSP(load_instance("U10")), get_problem("sphere")
    used.schedule(dict.fromkeys(used.vars, 0))
    sphere.pareto_front()
    assert (digest(used), digest(sphere)) == (
        digest(TSSP(load_instance("U10"))),
        digest(get_problem("sphere")),
    )
    others = [
        TSSP(load_instance("U20")),
        TSSP(used.instance, beta=1),
        RightIsDear(used.instance),
        get_problem("sphere", n_var=3),
    ]
    assert len(set(map(digest, [used, sphere, *others]))) == 6


def test_a_problem_that_holds_a_web_of_objects_has_a_digest():
    problem, nodes = get_problem("sphere"), [SimpleNamespace() for _ in range(30)]
    for node in nodes:
        node.neighbours = nodes[:]
    before, problem.depot = fingerprint(problem), nodes[0]
    assert fingerprint(problem) == fingerprint(deepcopy(problem)) != before


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"instances": [get_problem("zdt1")]}, "on ZDT1: .* has 2"),
        ({"instances": [get_problem("sphere")], "alpha": 2}, "need an order list"),
        (
            {"instances": [get_problem("sphere")], "variants": [Variant("gwo", encoding="single")]},
            "cannot take the encoding 'single'",
        ),
        (
            {"problem": lambda instance: TSSP(instance), "beta": 1},
            "unexpected keyword argument 'beta'",
        ),
        ({"problem": lambda instance: instance.name}, "must give a pymoo problem, not 'U10'"),
        ({"problem": "TSSP"}, "class or a function"),
        ({"seeds": [1, 2, 1]}, "seed 1 is given 2 times"),
        ({"seeds": [-1]}, "at least 0, not -1"),
        ({"seeds": 5}, "list of whole numbers, not 5"),
        ({"seeds": []}, "0 seeds are too few"),
        ({"seeds": [4, 5], "runs": 3}, "2 seeds are too few for 3 runs"),
    ],
)
def test_a_study_that_cannot_run_is_refused_before_anything_is_written(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        run_study(replace(SMALL, **changes), tmp_path / "out", jobs=1)
    assert not (tmp_path / "out").exists()


def test_seeds_can_be_chosen(tmp_path):
    study = replace(SMALL, seeds=[7, 100, 1], variants=[Variant("idbo", encoding=Writable)])
    runs = run_study(study, tmp_path, jobs=1).runs["U10", "idbo"]
    direct = minimize(
        TSSP(load_instance("U10"), encoding=Writable), IDBO(), ("n_eval", 200), seed=100
    )
    assert (list(runs), runs[100].total) == ([7, 100, 1], direct.F[0])
    assert (study.runs, replace(study, runs=2).seeds) == (3, (7, 100))


def test_a_merge_finds_the_seeds_of_earlier_commands(tmp_path):
    for seeds in ([0, 10], [7]):
        run_study(replace(SMALL, seeds=seeds), tmp_path / "a", jobs=1)
    assert list(merge_studies([tmp_path / "a"], tmp_path / "all").runs["U10", "gwo"]) == [0, 7, 10]


def test_a_stated_default_overrules_the_factorys(tmp_path):
    variants = [Variant("own", "gwo"), Variant("double", "gwo", encoding="double")]
    study = replace(SMALL, variants=variants, problem=partial(TSSP, alpha=3, encoding="single"))
    own, stated = (run_study(s, tmp_path, jobs=1) for s in (study, replace(study, alpha=1)))
    plain = run_study(SMALL, tmp_path, jobs=1).values("U10", "gwo").tolist()
    assert stated.values("U10", "double").tolist() == plain
    assert stated.values("U10", "own").tolist() != plain != own.values("U10", "double").tolist()


@pytest.mark.parametrize(
    "kind",
    [
        Path,
        deque,
        lambda t: range(len(t)),
        lambda t: RandomState(len(t)),
        lambda t: pd.DataFrame({"x": [len(t) / 2], "y": [t]}),
    ],
)
@pytest.mark.parametrize("name", ["held", "cache"])
def test_a_digest_sees_into_what_a_problem_holds(kind, name):
    problems = [get_problem("sphere") for _ in range(3)]
    for problem, text in zip(problems, ("a", "a", "bb"), strict=True):
        setattr(problem, name, kind(text))
    first, same, other = map(fingerprint, problems)
    assert first == same != other


def test_parts_merge_into_what_one_study_gives(tssp, tmp_path, monkeypatch):
    (tmp_path / "s.toml").write_text(
        'instances = ["U10", "U20"]\nvariants = ["idbo", "gwo"]\nbudget = {evaluations = 200}'
    )
    for folder, *options in [
        ("a", "--seeds", "5-6"),
        ("b", "--seeds", "6,9", "--instances", "U10"),
        ("whole", "--seeds", "5-6,9"),
    ]:
        assert tssp("study", "s.toml", "-o", folder, "--jobs", 1, *options)[0] == 0
    status, _, said = tssp("merge", "a", "b", "-o", "all")
    assert (status, stored("all"), stored("a")) == (0, 10, 8)
    assert "gwo on U20: 1" in said
    assert (tmp_path / "all/runs.csv").read_text().count("\n") == 11
    monkeypatch.setattr(merging, "write_output", lambda *_: None)
    merge_studies(["b"], "all")
    assert stored("all") == 10
    assert tssp("study", "s.toml", "-o", "all", "--jobs", 1, "--seeds", "5,6,9")[0] == 0
    assert (stored("all"), untimed(load_results("all"))) == (12, untimed(load_results("whole")))
    assert "not '9-5'" in tssp("study", "s.toml", "-o", "a", "--seeds", "9-5")[2]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"variants": [Variant("idbo", options={"s": 1})]},
            "the variant idbo in .*b is not the one",
        ),
        ({"instances": {"U10": "U20"}}, "the instance U10 in"),
        ({"budget": Budget(evaluations=100)}, "has the budget"),
        ({"beta": 1}, "has the weights"),
    ],
)
def test_different_studies_are_not_merged(tmp_path, changes, message):
    run_study(SMALL, tmp_path / "a", jobs=1)
    run_study(replace(SMALL, **changes), tmp_path / "b", jobs=1)
    with pytest.raises(InputError, match=message):
        merge_studies([tmp_path / "a", tmp_path / "b"], tmp_path / "all")
    with pytest.raises(InputError, match=message):
        merge_studies([tmp_path / "b"], tmp_path / "a")
    assert (stored(tmp_path / "a"), (tmp_path / "all").exists()) == (4, False)


def test_a_study_of_format_2_opens():
    runs = load_results(DATA / "format-2/study").runs
    assert [list(own) for own in runs.values()] == [[3, 8]] * 6
    assert runs["G1", "gwo"][3].total is None
    assert load_study(DATA / "format-2/study.toml").seeds == (3, 8)


def test_the_runs_of_two_releases_are_not_merged(tmp_path):
    old, new = DATA / "format-1/study", tmp_path / "new"
    run_study(replace(load_study(DATA / "format-1/study.toml"), seeds=[4]), new, jobs=1)
    with pytest.raises(InputError, match="version"):
        merge_studies([old, new], tmp_path / "all")
    merged = merge_studies([old, shutil.copytree(old, tmp_path / "copy")], tmp_path / "both")
    assert list(merged.runs["U10", "gwo"]) == [0, 1]


def test_each_setting_of_an_algorithm_changes_its_key():
    revision = operators.RankVelocityRevision
    changed = [IDBO(), IDBO(s=1), IDBO(stealing=None), IDBO(velocity_revision=revision(False))]
    assert len({variant_digest(SMALL, Variant("v", own)) for own in changed}) == 4


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            'instances = [{ problem = "pymoo.problems.single:Sphere", size = 3 }]',
            "instance 1: cannot build .*'size'",
        ),
        (
            'instances = [{ problem = "pymoo.problems.single:Rastrigin", n_var = "x" }]',
            "instance 1: cannot build",
        ),
        ('instances = ["U10", { name = "a" }]', "instance 2: the key 'problem' is missing"),
        ('instances = [{ problem = "builtins:dict" }]', "must give a pymoo problem"),
        ('instances = ["U10"]\nproblem = "mine.py:Gone"', "cannot load mine.py:Gone"),
        ('instances = ["U10"]\nseeds = "1-5"', "seeds must be a list"),
    ],
)
def test_bad_problems_in_a_study_file(tmp_path, text, message):
    (tmp_path / "s.toml").write_text(f'variants = ["idbo"]\n{text}')
    with pytest.raises(InputError, match=message):
        load_study(tmp_path / "s.toml")


def test_a_merge_says_when_only_some_runs_have_diagnostics(tmp_path, monkeypatch):
    monkeypatch.setattr(merging, "write_output", lambda *_: None)
    monkeypatch.setattr("tssp_pymoo.studies.running.runner.write_output", lambda *_: None)
    for name, watched in (("idbo", True), ("gwo", False)):
        study = Study(
            "s", ["U10"], [name], runs=1, budget=Budget(evaluations=200), diagnostics=watched
        )
        run_study(study, tmp_path / name, jobs=1)
    with pytest.warns(InputWarning, match="only 1 of the 2 runs have diagnostics"):
        merge_studies([tmp_path / "idbo", tmp_path / "gwo"], tmp_path / "all")
