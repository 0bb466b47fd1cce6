"""Studies of problems that keep state, draw random numbers or meet delays."""

import itertools
import json
from dataclasses import replace
from functools import partial
from textwrap import indent

import numpy as np
import pytest
from helpers import ROOT
from pymoo.constraints.as_penalty import ConstraintsAsPenalty
from test_studies import no_plots, stored  # noqa: F401

from tssp_pymoo import TSSP, InputError, InputWarning, load_instance
from tssp_pymoo.studies import Budget, Study, load_results, load_study, run_study
from tssp_pymoo.studies.running.fingerprint import fingerprint

pytestmark = pytest.mark.usefixtures("no_plots")
U10, SHARED = load_instance("U10"), np.random.default_rng(5)
TINY = Study("tiny", ["U10"], ["gwo", "idbo-ls"], runs=3, budget=Budget(evaluations=700))


class Holding:
    def __init__(self):
        self.rng = np.random.default_rng(5)

    def __call__(self, batch):
        return self.rng.normal(0, 20, len(batch))


def from_the_module(batch):
    return SHARED.normal(0, 20, len(batch))


def counting():
    calls = itertools.count()
    return lambda batch: np.full(len(batch), next(calls) % 7)


class Subclass(TSSP):
    def _evaluate(self, x, out, *args, **kwargs):
        super()._evaluate(x, out, *args, **kwargs)
        out["F"] += SHARED.normal(0, 20)


def with_a(term):
    return partial(TSSP, terms={"noise": term})


NOISY = {
    "object": {"problem": with_a(Holding())},
    "module": {"problem": with_a(from_the_module)},
    "batch": {"problem": with_a(lambda batch: batch.rng.normal(0, 20, len(batch)))},
    "ready": {"instances": [with_a(Holding())(U10)]},
    "subclass": {"problem": Subclass},
    "global": {"problem": with_a(lambda batch: np.random.normal(0, 20, len(batch)))},
}
STATEFUL = NOISY | {"closure": {"problem": with_a(counting())}}


def totals(results):
    return {
        (*names, seed): run.total
        for names, own in results.runs.items()
        for seed, run in own.items()
    }


@pytest.mark.parametrize("kind", STATEFUL)
def test_the_numbers_depend_neither_on_the_jobs_nor_on_the_other_seeds(kind, tmp_path):
    study, state = replace(TINY, **STATEFUL[kind]), SHARED.bit_generator.state
    serial = totals(run_study(study, tmp_path / "one", jobs=1))
    assert len(serial) == 6
    assert totals(run_study(study, tmp_path / "two", jobs=2)) == serial
    alone = totals(run_study(replace(study, seeds=[2]), tmp_path / "alone", jobs=1))
    assert alone.items() < serial.items()
    assert SHARED.bit_generator.state == state


@pytest.mark.parametrize("kind", NOISY)
def test_a_noisy_winner_is_scored_again(kind, tmp_path):
    results = run_study(replace(TINY, **NOISY[kind]), tmp_path, jobs=1)
    for (instance, variant), runs in results.runs.items():
        for seed, run in runs.items():
            true = TSSP(U10).evaluate(results.genome(instance, variant, seed))[0]
            assert run.total == pytest.approx(true, abs=3)
            built_in = run.makespan + run.pallet_open_time + 0.2 * run.gathering_time
            assert built_in + run.terms.get("noise", run.total - true) == pytest.approx(run.total)
    seen, fresh = (results.values("U10", "idbo-ls", m).mean() for m in ("searched_total", "total"))
    assert seen < fresh


def test_terms_that_vary_without_chance_add_up_to_the_total(tmp_path):
    by_row = with_a(lambda batch: -np.arange(len(batch)))
    study = replace(TINY, problem=by_row, variants=["woa", "ls"], budget=Budget(evaluations=3000))
    for runs in run_study(study, tmp_path, jobs=1).runs.values():
        for run in runs.values():
            built_in = run.makespan + run.pallet_open_time + 0.2 * run.gathering_time
            assert built_in + run.terms["noise"] == pytest.approx(run.total)


def test_a_winner_under_delays_is_scored_on_fresh_scenarios(tmp_path):
    path = tmp_path / "late.toml"
    path.write_text(
        'instances = ["U10"]\nvariants = ["gwo"]\nruns = 1\nbudget = { evaluations = 400 }\n'
        "delays = { stalls = 0.1 }\nscenarios = 3\nrisk = 0.5\n"
    )
    results = run_study(load_study(path), tmp_path / "out", jobs=1)
    (run,), genome = results.runs["U10", "gwo"].values(), results.genome("U10", "gwo")
    problem = TSSP(U10, delays={"stalls": 0.1}, scenarios=3, risk=0.5)
    assert run.terms == {"searched_total": problem.evaluate(genome)[0]}
    fresh = problem.with_fresh_scenarios().decode(genome).objective
    assert (run.total, run.makespan) == (fresh["total"][0], fresh["makespan"][0])


def test_a_study_can_report_retimed_totals(tmp_path):
    study = replace(TINY, variants=["ls"], budget=Budget(evaluations=20_000), retime=True)
    results = run_study(study, tmp_path, jobs=1)
    assert results.values("U10", "ls", "error") == pytest.approx([0] * 3, abs=1e-6)
    assert all(results.values("U10", "ls", "searched_total") > 256.5)
    assert all(
        run_study(replace(study, retime=False), tmp_path, jobs=1).values("U10", "ls") > 256.5
    )
    with pytest.raises(InputError, match="retime knows only"):
        run_study(replace(study, **NOISY["batch"]), tmp_path)


def operator(docstring, factor=1):
    exec(f"def dance(x, *_):\n    {docstring}\n    return {factor} * x[:, None][:, 0]", own := {})
    own["dance"].__module__ = "mine"
    return own["dance"]


def test_a_docstring_is_no_part_of_a_digest():
    digests = [fingerprint(operator(text)).digest for text in ('"Old."', '"New."', "")]
    assert len(set(digests)) == 1
    assert fingerprint(operator('"Old."', 2)).digest not in digests


def test_a_comment_above_or_in_a_class_is_no_part_of_a_digest():
    def digest(comment):
        inner = (
            f"{comment}class Dance:\n    size: int = 1\n    {comment}    def __call__(self): ..."
        )
        exec(f"{inner}\ndef make():\n{indent(inner, '    ')}", own := {"__name__": "mine"})
        return fingerprint(own["Dance"], own["make"]).digest

    assert digest("\n") == digest("# A comment\n\n")


def test_after_an_upgrade_the_runs_are_made_again_and_the_old_ones_still_load(
    tmp_path, monkeypatch
):
    study = replace(TINY, variants=["gwo"], runs=1)
    first = run_study(study, tmp_path, jobs=1)
    monkeypatch.setattr("tssp_pymoo.studies.running.fingerprint._versions", lambda: ["later"])
    assert load_results(tmp_path).runs == first.runs
    run_study(study, tmp_path, jobs=1)
    assert len((tmp_path / "journal.jsonl").read_text().splitlines()) == 2


def test_reading_options_that_no_list_is_read_by_get_a_warning(recwarn):
    replace(
        Study("s", [ROOT / "problems/small.csv"], ["ls"], reading={"any_slot_order": True}), runs=2
    )
    assert not recwarn
    with pytest.warns(InputWarning, match="all lists are read already"):
        Study("s", [U10], ["ls"], reading={"any_slot_order": True})


def test_a_name_that_the_study_lacks_is_refused_in_words(tmp_path):
    results = run_study(replace(TINY, variants=["gwo"], runs=1), tmp_path, jobs=1)
    for call in (results.values, results.genome, partial(results.evaluations_to, target=1)):
        with pytest.raises(InputError, match=r"^the variant must be one of gwo, not 'ga'"):
            call("U10", "ga")
        with pytest.raises(KeyError, match="not 'U11'"):
            call("U11", "gwo")


def test_diagnostics_are_stored_and_change_no_result(tmp_path):
    plain = run_study(TINY, tmp_path, jobs=1)
    assert (
        "diagnostics" not in json.loads((tmp_path / "journal.jsonl").open().readline())["outcome"]
    )
    with pytest.raises(InputError, match="diagnostics=True"):
        plain.diversity("U10", "gwo")
    for _ in range(2):
        assert totals(run_study(replace(TINY, diagnostics=True), tmp_path, jobs=1)) == totals(plain)
        assert stored(tmp_path) == 12
    generations, diversity = load_results(tmp_path).diversity("U10", "gwo")
    assert (generations.tolist(), diversity.shape) == (list(range(1, 10)), (3, 9))
    assert load_results(tmp_path).success("U10", "gwo")["step"].tried == 3 * (700 - 80)


def on_time(instance):
    limit = {"ends": lambda batch: batch.objective["makespan"] - 260}
    return TSSP(instance, constraints=limit, delays={"stalls": 0.1}, scenarios=3)


def test_a_constraint_is_judged_on_the_fresh_scenarios_too(tmp_path):
    study = replace(TINY, variants=["gwo"], problem=on_time, budget=Budget(evaluations=2000))
    results = run_study(study, tmp_path, jobs=1)
    for run in results.runs["U10", "gwo"].values():
        assert run.violation == pytest.approx(run.makespan - 260) and run.total is None


def test_a_penalty_wrapper_is_rescored_but_cannot_draw_afresh_itself(tmp_path):
    def penalised(instance):
        return ConstraintsAsPenalty(on_time(instance), penalty=10)

    results = run_study(replace(TINY, variants=["gwo"], problem=penalised), tmp_path, jobs=1)
    totals = (results.values("U10", "gwo", name) for name in ("total", "searched_total"))
    assert not results.failures and (next(totals) != next(totals)).all()
    with pytest.raises(InputError, match="a wrapper keeps its scenarios"):
        penalised(U10).with_fresh_scenarios()
