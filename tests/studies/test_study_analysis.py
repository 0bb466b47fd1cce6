"""Effects, hypervolume, the ECDF and critical differences, where the answer is known."""

import csv
import shutil
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from helpers import DATA, example_schedule
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.problems import get_problem
from pymoo.problems.functional import FunctionalProblem
from rich import console
from test_statistics import outcome, results_of
from test_studies import no_plots, stored, untimed  # noqa: F401

from tssp_pymoo import InputError, generate_instance, simulate
from tssp_pymoo.algorithms.driver import Improvement
from tssp_pymoo.studies import (
    Budget,
    Results,
    Study,
    Variant,
    grid,
    load_results,
    load_study,
    run_study,
)
from tssp_pymoo.studies.analysis.ecdf import ecdf_of, targets_of
from tssp_pymoo.studies.analysis.statistics import cliques, critical_difference
from tssp_pymoo.studies.reporting import figures

NOISE = [-1, 0, 1]


def made_up(total, instances=(1,)):
    variants = grid("idbo", k=[0, 1], b=[0, 1, 2], s=[0, 1])
    runs = {
        (str(scale), v.name): {n: outcome(scale * total(n, **v.options)) for n in range(3)}
        for scale, v in product(instances, variants)
    }
    return Results(
        name="made up",
        instances=dict.fromkeys(map(str, instances)),
        variants={v.name: v.parameters for v in variants},
        runs=runs,
        factors={v.name: v.factors for v in variants},
    )


def planted(seed, k, b, s):
    """A seed's own level is no effect, but it scatters that of s."""
    return 100 + 50 * seed + 4 * k + [0, -2, 7][b] + 6 * k * s + NOISE[seed] * s


def test_effects_are_those_that_were_planted():
    effects = {effect.label: effect[-4:-1] for effect in made_up(planted).effects()}
    half = 4.302653 / 3**0.5  # Student's t for three seeds, whose deviation is 1
    assert effects.pop("s: 0 → 1") == pytest.approx((3, 3 - half, 3 + half))
    known = {"k: 0 → 1": 7, "b: 0 → 1": -2, "b: 0 → 2": 7, "k: 0 → 1 × s: 0 → 1": 6}
    assert len(effects) == 8
    for label, found in effects.items():
        assert found == pytest.approx([known.get(label, 0)] * 3, abs=1e-9)


def test_over_several_instances_effects_are_shares_of_their_mean_errors():
    results = made_up(lambda seed, k, b, s: 90 + 20 * k, instances=(1, 1000))
    assert (results.effects()[0].size, results.effects("1000")[0].size) == pytest.approx((200, 2e4))


def test_a_seed_that_a_cell_lacks_is_left_out_and_a_partial_grid_has_no_effects():
    results = made_up(planted)
    del results.runs["1", "idbo k=1 b=0 s=0"][2]
    assert results.effects()[0].size == pytest.approx(7)
    del results.factors["idbo k=1 b=0 s=0"]
    assert results.effects() == []


def test_the_ecdf_counts_targets_of_all_runs():
    def run(*steps):
        return replace(outcome(steps[-1][1]), trace=tuple(Improvement(1, *s) for s in steps))

    first, half_way, last = (1, 10 + 1.5**29), (50, 10 + 1.5**15), (80, 11)
    results = results_of(a=[run(first, half_way, last), run(first)], b=[run(first, half_way)])
    assert targets_of(results, "I") == pytest.approx(10 + 1.5 ** np.arange(29, -1, -1))
    found = {name: np.transpose(curve).tolist() for name, curve in ecdf_of(results).items()}
    assert found == {
        "a": [[1, 2 / 60], [50, 16 / 60], [80, 31 / 60]],
        "b": [[1, 1 / 30], [50, 0.5]],
    }


def test_the_critical_difference_is_demsars():
    """His example has 4 algorithms on 14 data sets: 1.25, and ranks 3.143, 2, 2.893 and 1.964."""
    assert critical_difference([[{0: 1.0}] * 4] * 14) == pytest.approx(1.25, abs=0.005)
    assert cliques([3.143, 2, 2.893, 1.964], 1.25) == [(1.964, 3.143)]
    assert cliques([3.143, 2, 2.893, 1.964], 1.12) == [(1.964, 2.893), (2.893, 3.143)]
    assert cliques([1, 2, 3], 0.5) == []


def test_the_hypervolume_is_that_of_all_feasible_points_up_to_the_reference(tmp_path):
    points = np.array([[1, 3], [2, 2], [3, 1], [3, 3], [0, 9], [0.5, 0.5]])
    objectives = [lambda x: x[0], lambda x: x[1]]
    problem = FunctionalProblem(2, objectives, [lambda x: 2 - x.sum()], xl=0, xu=9)
    variants = [
        Variant(name, NSGA2, {"pop_size": 2, "sampling": own})
        for name, own in (("all", points), ("fewer", points[1:]))
    ]
    options = {"reference_point": [4, 4], "budget": Budget(generations=1), "runs": 6}
    results = run_study(Study("s", {"p": problem}, variants, **options), tmp_path, jobs=1)
    assert [results.values("p", name, "hypervolume")[0] for name in results.variants] == [6, 5]
    assert results.runs["p", "all"][0].front == [[0, 9], [1, 3], [2, 2], [3, 1]]
    assert results.genome("p", "all").tolist() == results.runs["p", "all"][0].front
    assert results.compare("p")["fewer"].verdict == "worse"
    summary = (tmp_path / "summary.md").read_text("utf-8")
    assert "reference point f1 4, f2 4" in summary and "| all | 1.00 | 6 |" in summary
    assert "p,all,0,1,f2,3.0" in (tmp_path / "fronts.csv").read_text("utf-8")
    assert (tmp_path / "fronts.png").exists()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"reference_point": [1, 2, 3]}, "reference_point has 3 values, and the objectives are 2"),
        ({"reference_point": {"other": [1, 2]}}, "reference_point has no entry for ZDT1"),
        ({"reference_point": [1, 2], "variants": ["gwo"]}, "gwo minimises one objective"),
        ({"optima": {"ZDT": 1}}, "an instance of optima must be one of ZDT1, not 'ZDT'"),
        ({"live": {}}, "a live study takes order lists"),
        ({"live": {"jiter": 1}}, "unknown key 'jiter'"),
    ],
)
def test_a_study_that_does_not_add_up_is_refused(changes, message, tmp_path):
    study = Study("s", [get_problem("zdt1")], [Variant("nsga2", NSGA2)])
    with pytest.raises(InputError, match=message):
        run_study(replace(study, **changes), tmp_path, jobs=1)


@pytest.mark.usefixtures("no_plots")
def test_a_live_study_has_the_mean_waits_of_simulate(tmp_path):
    def oldest(waiting, crane):
        return waiting[0]

    stream, delays = generate_instance(8, arrival_rate=300), {"jitter": 5}
    variants = ["nearest", Variant("own", oldest), "gwo"]
    study = Study(
        "s", {"day": stream}, variants, live=delays, runs=2, budget=Budget(evaluations=90)
    )
    results = run_study(study, tmp_path, jobs=1)
    for name, options in (
        ("nearest", {}),
        ("own", {"policy": oldest}),
        ("gwo", {"evaluations": 90}),
    ):
        direct = simulate(stream, **{"policy": name, **options, **delays}, seed=1)
        assert results.runs["day", name][1].total == direct.mean_wait
        assert results.values("day", name, "p95_wait")[1] == direct.p95_wait


def test_the_folder_has_factors_errors_and_each_figure_in_each_format(tssp):
    Path("s.toml").write_text(
        'instances = ["U10"]\nbudget.generations = 2\nruns = 2\n[[variants]]\nalgorithm = "gwo"\n'
        "pop_size = 5\ngrid = { neighbourhood = [false, true], a = [1, 2] }"
    )
    assert tssp("study", "s.toml", "-o", "out", "--jobs", 1, "--figures", "svg")[0] == 0
    row = list(csv.DictReader(Path("out/runs.csv").read_text().splitlines()))[-1]
    assert list(row)[-4:] == ["evaluations_to_target", "error", "neighbourhood", "a"]
    assert (row["neighbourhood"], row["a"]) == ("on", "2")
    assert float(row["error"]) == pytest.approx(float(row["total"]) - 256.4)
    assert "neighbourhood: off → on × a: 1 → 2" in Path("out/summary.md").read_text("utf-8")
    for name, kind in product(("ecdf", "effects", "critical-difference"), ("png", "svg")):
        assert Path(f"out/{name}.{kind}").exists()
    status, _, said = tssp("study", "s.toml", "-o", "out", "--figures", "eps")
    assert (status, "not 'eps'" in said) == (2, True)


def test_a_legend_has_every_name_whole_and_each_curve_its_band():
    names = [f"a long name that goes on and on and on, number {n}" for n in range(20)]
    figure = figures.figures_of(results_of(**{name: [3, 4, 5] for name in names}))["convergence"]
    figure.draw_without_rendering()
    (legend,), (ax,) = figure.legends, figure.axes
    assert [text.get_text() for text in legend.get_texts()] == names
    assert all(figure.bbox.contains(*corner) for corner in legend.get_window_extent().corners())
    assert len(ax.collections) == 20


@pytest.mark.usefixtures("no_plots")
def test_a_notebook_gets_progress_and_tables_in_which_text_stays_text(
    tmp_path, capsys, monkeypatch
):
    monkeypatch.setattr(console, "_is_jupyter", lambda: True)
    study = Study("<b>", ["U10"], [Variant("<i>", "gwo")], runs=2, budget=Budget(generations=1))
    page = run_study(study, tmp_path, jobs=1)._repr_html_()
    assert capsys.readouterr().out == "\rRuns: 1 of 2\rRuns: 2 of 2\n"
    assert "<td>&lt;i&gt;</td>" in page and "<b>" not in page
    assert "<td>S1 (10, 3)</td>" in example_schedule()._repr_html_()


@pytest.mark.usefixtures("no_plots")
@pytest.mark.parametrize("name", ["fronts", "live"])
def test_a_study_of_format_3_opens_and_its_runs_are_made_again(name, tmp_path):
    folder = shutil.copytree(DATA / f"format-3/{name}", tmp_path / name)
    before = load_results(folder)
    assert before.measure == {"fronts": "hypervolume", "live": "mean_wait"}[name]
    again = run_study(load_study(DATA / f"format-3/{name}.toml"), folder, jobs=1)
    assert (untimed(again), stored(folder)) == (untimed(before), 2 * 4)
