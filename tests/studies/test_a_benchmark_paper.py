"""What a paper on benchmark functions takes from a study, and what must not mislead it."""

import math
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from matplotlib.figure import Figure
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.soo.nonconvex.g3pcx import G3PCX
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from scipy import stats

from tssp_pymoo import DBO, IDBO, InputError, InputWarning, studies
from tssp_pymoo.algorithms.driver import Improvement
from tssp_pymoo.operators import (
    GaussianStealing,
    RankVelocityRevision,
    SineCosineDance,
    TangentDance,
)
from tssp_pymoo.plotting import plot_convergence
from tssp_pymoo.studies import Budget, Results, Study, Variant, grid, run_study, tune
from tssp_pymoo.studies.reporting import figures
from tssp_pymoo.studies.reporting.tables import tables_of
from tssp_pymoo.studies.runs import Outcome

BRIEF = Budget(evaluations=200)


def run(total):
    trace = () if total is None else (Improvement(1, 10, total + 50), Improvement(5, 90, total))
    times = {"evaluations": 100, "generations": 5, "seconds": 0, "cpu_seconds": 0}
    terms = dict.fromkeys(["makespan", "pallet_open_time", "gathering_time"])
    return Outcome(total=total, violation=total is None, trace=trace, **times, **terms)


def results_of(optima, **totals):
    """`totals` are by instance and variant. A variant's name is its level of the factor "part"."""
    names = {level: f"a part={level}" for own in totals.values() for level in own}
    return Results(
        name="s",
        instances=dict(zip(totals, optima, strict=True)),
        variants={name: {} for name in names.values()},
        factors={name: {"part": level} for level, name in names.items()},
        runs={
            (instance, names[level]): dict(enumerate(map(run, values)))
            for instance, own in totals.items()
            for level, values in own.items()
        },
    )


def test_a_grid_of_an_own_algorithm_calls_that_algorithms_parts(tmp_path):
    calls = []

    def own_step(keys, swarm, rng):
        calls.append(swarm.generation)
        return keys

    class MyDBO(DBO):
        def __init__(self, stealing=own_step, **options):
            super().__init__(10, stealing=stealing, **options)

    variants = grid(MyDBO, stealing=[True, False], velocity_revision=[True])
    run_study(Study("s", ["U10"], variants, runs=1, budget=Budget(generations=3)), tmp_path, jobs=1)
    assert calls[-2:] == [2, 3]
    on, off = (variant.build() for variant in variants)
    assert (on.stealing, off.stealing) == (own_step, None)
    assert on.velocity_revision == RankVelocityRevision()  # it has none of its own
    assert grid("dbo", dance=[True])[0].build().dance == TangentDance()
    (kept,) = grid(partial(IDBO, stealing=own_step), stealing=[True])
    assert (kept.name, kept.build().stealing) == ("IDBO stealing=on", own_step)
    assert grid("idbo", stealing=[True])[0].build().stealing == GaussianStealing()


def test_an_infeasible_run_counts_as_the_worst_and_the_summary_says_so():
    cells = {"off": [10, 11, 12, 13], "on": [9, None, None, None]}
    results = results_of([None, None], f=cells, g={"off": [None] * 4, "on": [None] * 4})
    (effect,) = results.effects()
    assert effect.size == (-1 + 2 + 1 + 0) / 4 and effect.p > 0.4
    caption, (_, row) = tables_of(results)[-1]
    assert "Infeasible runs (3) count as the worst" in caption and caption.endswith("run: g")
    assert row[2:5] == [f"{own:.3g}" for own in (effect.size, effect.low, effect.high)]


@pytest.mark.parametrize("is_known", [True, False])
def test_pooled_effects_do_not_depend_on_a_functions_offset(is_known):
    def effect(offset):
        f = {"off": np.array([4.0, 6]) + offset, "on": np.array([1.0, 1]) + offset}
        optima = [offset, 0] if is_known else [None, None]
        return results_of(optima, f=f, g={"off": [1, 2], "on": [2, 4]}).effects()[0].size

    assert effect(0) == pytest.approx(effect(1000))
    assert not is_known or effect(0) == pytest.approx(100 * (-4 / 3 + 1.5 / 2.25) / 2)


NEAR = results_of(
    [300], f={"old": 300 + np.arange(1, 6) * 1e-4, "new": 300 + np.arange(1, 5) * 2**-44}
)


def test_a_table_of_errors_by_rank_sums():
    table = NEAR.table(measure="error", test="rank-sum")
    assert "| 0.0003 |" in table and "| 1.42e-13 + |" in table
    assert "?" in NEAR.table(measure="error")  # four pairs are too few
    latex = NEAR.table(measure="error", test="rank-sum", format="latex")
    assert r"\textbf{1.42$\times$10\textsuperscript{$-$13} $\pm$" in latex
    assert "The error:" in latex and "rank sums" in latex
    found = NEAR.compare("f", measure="error", test="rank-sum")["a part=new"]
    assert found.p == stats.mannwhitneyu([5, 6, 7, 8, 9], [1, 2, 3, 4]).pvalue and found.effect == 0
    with pytest.raises(InputError, match="f has no known optimum"):
        replace(NEAR, instances={"f": None}).table(measure="error")


def test_each_plot_draws_on_given_axes_and_errors_have_a_logarithmic_one():
    ax = Figure().add_subplot()
    assert studies.plot_curves(NEAR, "f", ax, measure="error") is ax and ax.get_yscale() == "log"
    assert [line.get_ydata()[-1] for line in ax.lines] == pytest.approx(
        [3e-4, 2.5 * 2**-44], abs=0, rel=1e-3
    )
    for plot, *names in ("violins", "f"), ("ecdf",), ("effects",):
        ax = Figure().add_subplot()
        assert getattr(studies, f"plot_{plot}")(NEAR, *names, ax=ax).lines
    assert figures.figures_of(NEAR)["error"].axes[0].get_yscale() == "log"


def test_runs_go_to_a_frame_and_come_from_a_file(tmp_path):
    frame = NEAR.to_frame()
    assert frame.groupby("part")["error"].max().to_dict() == {
        "new": 2**-42,
        "old": pytest.approx(5e-4),
    }
    rows = "".join(f"f;theirs;{error}\n" for error in (1, 2, "3e0", 4, ""))
    (path := tmp_path / "theirs.csv").write_text(
        f"From the paper\nInstance;Algorithm;Error\n{rows}"
    )
    joined = NEAR.with_runs(path)
    assert "| theirs | 2.5 (4 of 5 feasible) − |" in joined.table(measure="error", test="rank-sum")
    assert studies.plot_violins(joined, "f", Figure().add_subplot()).lines
    assert len(joined.to_frame()) == 14


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("instance,total\nf,1", "needs the columns"),
        ("instance,algorithm,total\ng,x,1", "line 2: the instance must be"),
        ("instance,algorithm,total\nf,a part=old,1", "a name of its own"),
        ("instance;algorithm;total\nf;x;1,5", "'1,5' is no plain number"),
        ("instance,algorithm,total\nf,x,1,5", "more cells than the header"),
        ("instance,algorithm,total,seed\nf,x,1,2\nf,x,1,2", "the seed 2 twice"),
        ("instance,algorithm,total\nf,x,1\nf,X,2", "'X' was spelled 'x' before"),
        ("instance,algorithm,total", "has no runs"),
    ],
)
def test_a_bad_file_of_runs(text, message, tmp_path):
    (path := tmp_path / "runs.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        NEAR.with_runs(path)


def test_fronts_that_miss_the_reference_point_are_ranked_by_their_distance(tmp_path):
    variants = [Variant(f"{n}", NSGA2, {"pop_size": n}) for n in (200, 10)]
    zdt = {"zdt1": get_problem("zdt1", n_var=10)}
    study = Study("s", zdt, variants, runs=6, budget=BRIEF, reference_point=[0.01, 0.01])
    with pytest.warns(InputWarning, match="do not dominate the reference_point"):
        results = run_study(study, tmp_path, jobs=1)
    assert results.table().endswith("| 10 | 0.0 + |")


def test_a_finished_study_draws_again_only_what_has_changed(tmp_path, monkeypatch):
    study, drawn = Study("s", ["U10"], ["random"], runs=1, budget=BRIEF), []
    run_study(study, tmp_path, jobs=1)
    draw = figures.figures_of
    monkeypatch.setattr(figures, "figures_of", lambda own: drawn.append(own) or draw(own))
    run_study(study, tmp_path, jobs=1)
    assert not drawn
    (tmp_path / "violins.png").unlink()
    run_study(study, tmp_path, jobs=1)
    run_study(replace(study, runs=2), tmp_path, jobs=1)
    assert len(drawn) == 2 and (tmp_path / "violins.png").exists()


@pytest.mark.parametrize("algorithm", [IDBO(10), GA(10)])
def test_the_convergence_of_a_pymoo_result(algorithm):
    sphere, is_ours = get_problem("sphere"), isinstance(algorithm, IDBO)
    found = minimize(sphere, algorithm, ("n_gen", 9), seed=0, save_history=not is_ours)
    (line,) = plot_convergence(found, Figure().add_subplot()).lines
    assert tuple(line.get_xydata()[-1]) == (found.algorithm.evaluator.n_eval, found.F[0])
    assert line.get_xdata()[0] == 10 and line.get_ydata()[0] > found.F[0]
    with pytest.raises(InputError, match="save_history=True"):
        plot_convergence(minimize(sphere, GA(10), ("n_gen", 2)))


def test_tuning_tries_no_setting_twice(tmp_path):
    space = {"a": [2, 1, 0.5], "pop_size": [80]}  # the first is GWO's own
    tune("gwo", ["U10"], budget=BRIEF, space=space, trials=9, seeds=[0], folder=tmp_path, jobs=1)
    tried = [own.get("a", 2) for own in studies.load_results(tmp_path).variants.values()]
    assert sorted(tried) == [0.5, 1, 2]


@pytest.mark.parametrize(
    ("algorithm", "name", "point"),
    [(G3PCX, "sphere", None), (NSGA2, "zdt1", None), (NSGA2, "zdt1", [2, 9])],
)
def test_tuning_takes_fronts_and_any_of_pymoos_algorithms(algorithm, name, point, tmp_path):
    options = {"budget": BRIEF, "trials": 6, "seeds": [0], "folder": tmp_path, "jobs": 1}
    tune(algorithm, [get_problem(name)], reference_point=point, **options)
    totals = studies.load_results(tmp_path).to_frame()["total"]
    assert len(totals) == 6 and totals.nunique() > 1 and all(map(math.isfinite, totals))


def test_a_maker_gets_its_own_switch_and_an_operator_that_it_needs():
    def switched(dance=False):
        return IDBO(dance=TangentDance()) if dance is True else IDBO(dance=None)

    for maker, kind in (switched, TangentDance), (lambda dance: DBO(dance=dance), SineCosineDance):
        on, off = (variant.build().dance for variant in grid(maker, dance=[True, False]))
        assert isinstance(on, kind)
        assert off is None


def test_what_a_file_of_runs_does_not_state_is_not_compared(tmp_path):
    (path := tmp_path / "runs.csv").write_text("instance,algorithm,total\n" + "f,theirs,1\n" * 8)
    joined = NEAR.with_runs(path)
    for measure in "evaluations", "generations", "seconds":
        assert joined.table(measure=measure, test="rank-sum").endswith("| theirs | – |")
    assert joined.to_frame().query("algorithm == 'theirs'").evaluations.isna().all()
    with pytest.raises(InputError, match="another scale"):
        replace(NEAR, measure="hypervolume").with_runs(path)


def test_the_mean_violation_counts_the_infeasible_runs():
    results = results_of({"f": None}, f={"new": [1, None, None, 2]})
    assert results.table(measure="violation").endswith("| 0.5 |")
