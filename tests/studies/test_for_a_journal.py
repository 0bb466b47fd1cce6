"""What a paper takes from a study: its table, its figures and its indicators."""

import shutil
import subprocess

import numpy as np
import pytest
from helpers import DATA
from pymoo.algorithms.moo.nsga2 import NSGA2
from scipy import stats
from test_statistics import infeasible, results_of

from tssp_pymoo import TSSP, load_instance
from tssp_pymoo.studies import Budget, Study, Variant, grid, load_results, load_study, run_study
from tssp_pymoo.studies.analysis.fronts import measure_fronts
from tssp_pymoo.studies.reporting.journal_table import as_latex
from tssp_pymoo.studies.runs import TERM_COLUMNS, Outcome
from tssp_pymoo.studies.variants import short_labels


def test_the_table_has_means_deviations_marks_and_counts():
    results = results_of(a=range(21, 29), high=range(32, 48, 2), low=[11] * 8, same=range(21, 29))
    *_, row, _, counts, _, _, _ = results.table(format="latex").splitlines()
    assert row.replace(r"\makebox[1em]", "").split(" & ") == [
        "I",
        r"24.5 $\pm$ 2.4",
        r"39.0 $\pm$ 4.9 {$-$}",
        r"\textbf{11.0 $\pm$ 0.0} {$+$}",
        r"24.5 $\pm$ 2.4 {$=$} \\",
    ]
    assert counts == r"$+$/$=$/$-$ &  & 0/0/1 & 1/0/0 & 0/1/0 \\"


def test_a_low_mean_of_few_feasible_runs_is_not_the_best():
    table = results_of(a=[20, 22], b=[11, infeasible(1)]).table(format="latex")
    assert r"\textbf{21.0 $\pm$ 1.4} & 11.0 (1 of 2)" in table


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    variants = grid("gwo", pop_size=[10], a=[1, 2, 3], encoding={"d_1%": "double", "&": "single"})
    study = Study("s", ["U10"], variants, runs=6, budget=Budget(evaluations=60), diagnostics=True)
    run_study(study, path := tmp_path_factory.mktemp("study"), jobs=1, figures=["pdf"])
    return path


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="no pdflatex on the PATH")
def test_the_tables_compile_and_the_journals_fits_the_page(folder):
    for name in ("summary", "table"):
        body = rf"\begin{{document}}\input{{{name}}}\end{{document}}"
        (folder / "paper.tex").write_text(
            rf"\documentclass{{article}}\usepackage{{booktabs}}{body}"
        )
        command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "paper.tex"]
        log = subprocess.check_output(command, cwd=folder, text=True)
    assert "Overfull" not in log


def test_no_figure_has_type_3_fonts(folder):
    figures = [path for path in folder.glob("*.pdf") if path.stem != "paper"]
    assert {"diversity", "exploration", "success"} < {path.stem for path in figures}
    assert all(b"/Type3" not in path.read_bytes() for path in figures)


def test_labels_leave_out_what_all_variants_share(folder):
    assert next(iter(load_results(folder).labels.values())) == "a=1 encoding=d_1%"
    for variants, labels in [
        ([*grid("a", n=[1]), *grid("b", n=[1])], ["a", "b"]),
        ([Variant("x"), *grid("a", n=[1, 2], m=[3])], ["x", "a n=1", "a n=2"]),
        (grid("a", n=[1]), ["a n=1"]),
    ]:
        assert list(short_labels({v.name: v.factors for v in variants}).values()) == labels


def test_an_effect_has_the_p_of_its_seeds(folder):
    results = load_results(folder)
    (effect,) = (own for own in results.effects() if own.factors == ("encoding",))
    totals = np.array([results.values("U10", name) for name in results.variants])
    assert effect.p == pytest.approx(stats.ttest_rel(totals[::2].mean(0), totals[1::2].mean(0))[1])
    assert f"| {effect.p:.2g} |" in (folder / "summary.md").read_text("utf-8")


def test_igd_plus_is_measured_from_the_front_of_all_runs():
    fronts = [[[0, 100], [10, 0]], [[0, 100]], [[5, 150], [10, 50]], []]
    third = (np.hypot(0.5, 0.5) + 0.5) / 2
    blank = dict.fromkeys(
        ["total", "evaluations", "generations", "seconds", "cpu_seconds", "trace"]
    )
    blank |= dict.fromkeys(TERM_COLUMNS)
    runs = {seed: Outcome(**blank, front=front) for seed, front in enumerate(fronts)}
    measure_fronts([runs], [20, 200])
    distances = [run.terms.get("igd_plus") for run in runs.values()]
    assert distances == [0, pytest.approx(0.5), pytest.approx(third), None]


def test_a_study_of_chosen_objectives_reports_igd_plus(tmp_path):
    terms = {"right": lambda batch: batch.side.sum(1)}
    problem = TSSP(load_instance("U10"), terms=terms, objectives=["makespan", "right"])
    options = {"runs": 2, "budget": Budget(evaluations=60), "reference_point": [900, 11]}
    results = run_study(Study("s", [problem], grid(NSGA2, pop_size=[10, 20]), **options), tmp_path)
    assert results.reference_points == {"U10": {"makespan": 900, "right": 11}}
    assert all(results.values("U10", "NSGA2 pop_size=10", "igd_plus") > 0)
    header = (tmp_path / "runs.csv").read_text("utf-8").splitlines()[0]
    assert header.endswith("hypervolume,pop_size,igd_plus")


def test_a_stored_study_with_diagnostics_opens():
    assert load_study(DATA / "format-3/diagnosed.toml").diagnostics
    results = load_results(DATA / "format-3/diagnosed")
    assert results.success("U10", "gwo")["step"].tried == 2 * 20


def test_greek_names_are_set_as_mathematics():
    assert as_latex("α≥λ") == r"$\alpha$$\ge$$\lambda$"
