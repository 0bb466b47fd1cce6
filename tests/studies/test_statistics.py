"""Tests, verdicts and tables, on made-up results whose answer is known."""

import csv
import math
from dataclasses import replace

import pytest

from tssp_pymoo import InputError
from tssp_pymoo.algorithms.driver import Improvement
from tssp_pymoo.studies import Results
from tssp_pymoo.studies.analysis.statistics import friedman, holm
from tssp_pymoo.studies.reporting.output import write_output
from tssp_pymoo.studies.reporting.tables import tables_of
from tssp_pymoo.studies.runs import Outcome


def outcome(*totals):
    trace = tuple(Improvement(n, 10 * n, total) for n, total in enumerate(totals, 1))
    known = {"total": totals[-1], "trace": trace, "violation": 0.0, "evaluations": 100}
    return Outcome(**dict.fromkeys(list(Outcome.__annotations__)[:-4], 9) | known)


def infeasible(violation):
    return replace(outcome(0), total=None, trace=(), violation=violation)


def results_of(**totals):
    runs = {
        ("I", name): {n: v if isinstance(v, Outcome) else outcome(v) for n, v in enumerate(values)}
        for name, values in totals.items()
    }
    return Results(
        name="s", instances={"I": 10.0}, variants={name: {} for name in totals}, runs=runs
    )


def column(results, heading):
    header, *rows = tables_of(results)[1].rows
    return [row[header.index(heading)] for row in rows]


def ranked(results):
    return friedman([list(results.scores("I").values())])


def test_holm():
    assert holm([0.04, 0.01, 0.03, 0.6]) == pytest.approx([0.09, 0.04, 0.09, 0.6])


def test_eight_wins_of_eight():
    results = results_of(a=range(1, 9), b=range(12, 28, 2), c=range(1, 9))
    # The two-sided p of 8 wins is 2/2⁸, and Holm doubles the smaller of two.
    assert results.compare("I") == {"b": (2 / 256, 4 / 256, 1.0, "worse"), "c": (1, 1, 0.5, "tie")}
    ranks, p = ranked(results)
    assert ranks == [1.5, 3, 1.5]
    assert p == pytest.approx(0.000335, rel=0.01)  # χ² = 16 on 2 degrees of freedom


def test_the_tables_say_who_is_better_and_who_is_worse():
    results = results_of(a=range(21, 29), high=range(32, 48, 2), low=[11] * 8, same=range(21, 29))
    assert column(results, "Verdict") == ["–", "worse", "better", "tie"]
    assert column(results, "A") == ["–", "0.00", "1.00", "0.50"]
    assert column(results, "Mean") == ["24.5", "39.0", "11.0", "24.5"]
    assert column(results, "SD") == ["2.4", "4.9", "0.0", "2.4"]
    assert column(results, "Best") == ["21.0", "32.0", "11.0", "21.0"]
    assert column(results, "Gap %") == ["145.00", "290.00", "10.00", "145.00"]
    assert [row[:2] for row in tables_of(results)[0].rows[1:]] == [
        ["a", "2.50"],
        ["high", "4.00"],
        ["low", "1.00"],
        ["same", "2.50"],
    ]
    assert results.table().splitlines()[2:] == [
        "| a | 24.5 |",
        "| high | 39.0 − |",
        "| low | 11.0 + |",
        "| same | 24.5 = |",
    ]
    assert results.table("high").splitlines()[2:4] == ["| a | 24.5 + |", "| high | 39.0 |"]
    with pytest.raises(InputError, match="reference must be one of a, high"):
        results.table("middle")


def test_holms_correction_can_turn_a_loss_into_a_tie():
    # It wins only the seed with the third smallest difference: p = 2 × 5/2⁸.
    totals = {"a": [50] * 8, "b": [51, 52, 47, 54, 55, 56, 57, 58]}
    assert column(results_of(**totals), "Verdict") == ["–", "worse"]
    beside_another = results_of(**totals, c=[50] * 8)
    assert [column(beside_another, key)[1] for key in ("p", "Holm p", "Verdict")] == [
        "0.039",
        "0.078",
        "tie",
    ]


def test_runs_are_paired_by_seed_and_the_verdict_follows_the_pairs():
    # b is a little worse on every seed, which only a paired test can see.
    a = [10 * n for n in range(1, 13)]
    b = [total + 0.1 * n for n, total in enumerate(a, 2)]
    results = results_of(a=a, b=b)
    results.runs["I", "b"] = dict(reversed(results.runs["I", "b"].items()))
    assert results.compare("I")["b"].verdict == "worse"
    del results.runs["I", "b"][0]
    assert results.compare("I")["b"].p == 2 / 2**11


def test_one_huge_win_does_not_turn_many_losses_into_a_win():
    results = results_of(a=[1000] * 16, b=[1, *range(1001, 1016)])
    assert results.compare("I")["b"].verdict == "worse"


def test_no_tie_is_declared_where_no_result_could_have_been_significant():
    losers = {name: range(12, 24, 2) for name in "bc"}
    assert column(results_of(a=range(6), b=losers["b"]), "Verdict")[1:] == ["worse"]
    assert column(results_of(a=range(6), **losers), "Verdict")[1:] == ["too few runs"] * 2


def test_equal_samples_and_too_few_runs(tmp_path):
    equal = results_of(a=[5] * 8, b=[5] * 8, c=[5 + 1e-13] * 8)
    assert (equal.compare("I")["c"], ranked(equal)[1]) == ((1.0, 1.0, 0.5, "tie"), 1.0)
    few = results_of(a=[1], b=[2], c=[])
    assert (few.compare("I"), ranked(few)) == ({"b": (None, None, 1.0, "too few runs")}, ([], None))
    for results in (equal, few, results_of(a=[infeasible(1)], b=[])):
        write_output(results, tmp_path)
        assert "nan" not in (tmp_path / "summary.md").read_text("utf-8")


def test_tiny_totals_are_neither_tied_nor_hidden():
    results = results_of(a=[1e-9 * n for n in range(1, 9)], b=[1e-8 * n for n in range(1, 9)])
    assert results.table().splitlines()[2:] == ["| a | 4.5e-09 |", "| b | 4.5e-08 − |"]


def test_friedmans_blocks_are_the_instances_means():
    instances = [[{0: 1, 1: 9}, {0: 4, 1: 4}, {0: 6, 1: 6}], [{0: 2}, {0: 1}, {0: 3}]]
    assert friedman(instances) == ([2, 1, 3], pytest.approx(math.exp(-2)))  # χ² = 4


def test_an_infeasible_run_does_not_hide_the_others_from_friedman():
    bad = infeasible(1).score
    cells = [{0: bad, 1: 9}, {0: 4, 1: bad}, {0: 50, 1: 60}]
    assert friedman([cells, cells])[0] == [3, 2, 1]


def test_infeasible_runs_rank_last_and_stay_out_of_the_means():
    results = results_of(a=range(21, 29), b=[*map(infeasible, range(1, 8)), 11])
    assert results.table().splitlines()[3] == "| b | 11.0 (1 of 8 feasible) − |"
    assert column(results, "Feasible") == ["8", "1"]
    assert infeasible(1).score < infeasible(2).score


def test_convergence_is_the_first_generation_within_one_percent():
    assert outcome(200, 102, 100.9, 100).convergence_generation == 3
    assert outcome(-50, -98, -99.1, -100).convergence_generation == 3


def test_evaluations_to_a_common_target(tmp_path):
    quick, slow = outcome(200, 110, 100), outcome(200, 150, 140, 105)
    results = results_of(a=[quick, quick, slow], b=[slow, outcome(200, 111)], c=[outcome(300)])
    assert results.target("I") == pytest.approx(110)  # 90 % of the way from 200 to 100
    # b gets there once after 40 evaluations, and spends another 100 in vain.
    assert column(results, "At target") == ["3", "1", "0"]
    assert column(results, "Evaluations to it") == ["27", "140", "–"]
    write_output(results, tmp_path)
    rows = csv.DictReader((tmp_path / "runs.csv").read_text("utf-8-sig").splitlines())
    assert [row["evaluations_to_target"] for row in rows] == ["20", "20", "40", "40", "", ""]
