import pytest

from tssp_pymoo.algorithms.driver import Improvement
from tssp_pymoo.studies import Results
from tssp_pymoo.studies.output import write_output
from tssp_pymoo.studies.runs import Outcome
from tssp_pymoo.studies.statistics import compare, friedman, holm


def outcome(*totals):
    trace = tuple(Improvement(n, 10 * n, total) for n, total in enumerate(totals, 1))
    return Outcome(
        **dict.fromkeys(Outcome.__annotations__, 9) | {"total": totals[-1], "trace": trace}
    )


def results_of(**totals):
    runs = {("I", name): dict(enumerate(map(outcome, values))) for name, values in totals.items()}
    return Results(
        name="s", instances={"I": 1.0}, variants={name: {} for name in totals}, runs=runs
    )


def test_holm():
    assert holm([0.04, 0.01, 0.03, 0.6]) == pytest.approx([0.09, 0.04, 0.09, 0.6])


def test_eight_wins_of_eight():
    results = results_of(a=range(1, 9), b=range(12, 28, 2), c=range(1, 9))
    # The two-sided p of 8 wins is 2/2⁸, and Holm doubles the smaller of two.
    assert compare(results, "I") == {"b": (2 / 256, 4 / 256, 1.0), "c": (1.0, 1.0, 0.5)}
    ranks, p = friedman(results)
    assert ranks == {"a": 1.5, "b": 3, "c": 1.5}
    assert p == pytest.approx(0.000335, rel=0.01)  # χ² = 16 on 2 degrees of freedom


def test_equal_samples_and_too_few_runs(tmp_path):
    equal = results_of(a=[5] * 8, b=[5] * 8, c=[5] * 8)
    assert (compare(equal, "I")["b"], friedman(equal)[1]) == ((1.0, 1.0, 0.5), 1.0)
    few = results_of(a=[1], b=[2], c=[])
    assert (compare(few, "I"), friedman(few)) == ({"b": (None, None, 1.0)}, ({}, None))
    for results in (equal, few):
        write_output(results, tmp_path)
        assert "nan" not in (tmp_path / "summary.md").read_text("utf-8")


def test_convergence_is_the_first_generation_within_one_percent():
    assert outcome(200, 102, 100.9, 100).convergence_generation == 3
